#' Forecast
#'
#' Gives the model's predictive law of the next observations, which is a mixture
#' unless the model is a state-space one. The limits are that law's quantiles,
#' and so are whole numbers for counts. They take the parameters as known.
#' For a hidden Markov model with last filtered probabilities \eqn{\phi},
#' transition matrix \eqn{P} and emission densities \eqn{f_k}, the density
#' \eqn{h} steps ahead is
#' \deqn{\sum_k (\phi P^h)_k f_k(y).}{sum_k (phi P^h)[k] f(y | k).}
#'
#' A MAR or MARMA forecast has a normal for each path of components. Past 16,384
#' of them the limits and density come from simulated paths, as the printed
#' forecast and its attribute `exact` say; the mean and sd stay exact. It draws
#' from its own fixed seed.
#'
#' @param object A model, a fit or a stream.
#' @param n.ahead,h Whole number of steps ahead.
#' @param level Number between 0 and 1: the probability between the limits.
#' @param y The data to forecast from, in any form of [latentts-data]; by
#'   default a fit's own, or all that a stream has seen. Each of several
#'   sequences gets its own forecast, stacked in order.
#' @param type String: what to return.
#' @param at Numeric vector of values, for `type = "density"`.
#' @param newdata For a model with covariates or inputs: their future values,
#'   with a row for each step. A binomial response such as `cbind(k, n - k)`
#'   takes its trials from there if they are given, and otherwise has one.
#' @param inputs For a state-space model: those that go with `y`.
#' @param x A forecast.
#' @param history Whole number of past times to show.
#' @param ... For `plot()`, arguments of [plot.default()]. For `forecast()`,
#'   those of `predict()`.
#' @return By `type`:
#' * `"response"`: a data frame of class `latentts_forecast`, with `time`,
#'   `mean`, `sd`, `lower` and `upper`, and `series` and `sequence` where there
#'   are several. A categorical response has `prob_` and each level instead.
#' * `"states"`: a list like that of [filter_states()], with a row for each
#'   step.
#' * `"density"`: a matrix of the density, or for counts the probability, with a
#'   row for each row of the `"response"` and a column for each of `at`.
#' @family questions
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' predict(fit, n.ahead = 3)
#' predict(fit, n.ahead = 3, type = "states")
#' predict(fit, type = "density", at = 0:4)
#'
#' plot(predict(fit_mar(log10(lynx), 2, 2), n.ahead = 20))
#' @export
predict.latentts_fit <- function(object,
                                 n.ahead = 1, # nolint: object_name_linter.
                                 level = 0.95, y = NULL,
                                 type = c("response", "states", "density"),
                                 at = NULL, newdata = NULL, inputs = NULL,
                                 ...) {
  if (!is.null(newdata) && missing(n.ahead)) n.ahead <- NROW(newdata) # nolint
  type <- check_choice(type, c("response", "states", "density"), "type")
  steps <- check_count(n.ahead, "n.ahead", highest = limits$horizon)
  if (check_number(level, "level", 0, 1) %in% 0:1) {
    abort("`level` must lie strictly between 0 and 1, such as 0.95.")
  }
  origins <- forecast_origins(object, y, inputs)
  outlooks <- lapply(origins, function(origin) {
    ahead <- matrix(NA_real_, steps, ncol(origin$values))
    series <- new_series(
      rbind(origin$values, ahead), nrow(origin$values) + steps
    )
    series$extra <- future_extra(origin, newdata, steps)
    subject <- subject_of(origin$model, series)
    ask(subject, "forecast", rows = nrow(origin$values) + seq_len(steps), ...)
  })
  laws <- do.call(c, lapply(outlooks, `[[`, "laws"))
  switch(type,
    response = new_forecast(origins, laws, steps, level),
    states = Reduce(stack_states, lapply(outlooks, `[[`, "states")),
    density = {
      at <- as.vector(check_finite(at, "at"))
      do.call(rbind, lapply(laws, law_density, at))
    }
  )
}

#' @rdname predict.latentts_fit
#' @export
predict.latentts_model <- predict.latentts_fit

#' @rdname predict.latentts_fit
#' @export
predict.latentts_stream <- predict.latentts_fit

#' @rdname predict.latentts_fit
#' @export
forecast.latentts_fit <- function(object, h = 10, level = 0.95, ...) {
  # The forecast package gives levels in percent.
  if (is_number(level) && level > 1) level <- level / 100
  predict(object, n.ahead = h, level = level, ...)
}

#' @rdname predict.latentts_fit
#' @export
forecast.latentts_model <- forecast.latentts_fit

#' @rdname predict.latentts_fit
#' @export
forecast.latentts_stream <- forecast.latentts_fit

#' For each sequence: the `model`, its past `values`, and their `index`
#' @param object A model, a fit or a stream.
#' @param y Data or NULL.
#' @param inputs The user's argument.
#' @noRd
forecast_origins <- function(object, y, inputs) {
  if (inherits(object, "latentts_stream") && is.null(y)) {
    stream <- validate_stream(object)
    model <- model_of(stream, "object")
    origin <- kind_of(model)$stream$origin(model, stream)
    seen <- stream$state$rows
    return(list(c(origin, list(index = list(tsp = c(seen, seen, 1))))))
  }
  subject <- subject_of(object, y, "object")
  series <- with_inputs(subject$series, inputs, subject$model)
  model <- subject$model
  if (inherits(model, "lgssm_model") &&
    check_slices(model, sequence_lengths(series))) {
    abort(
      "The model's slices end with the data. Forecast one sequence at a time."
    )
  }
  Map(
    function(rows, index) {
      list(
        model = model, values = series$values[rows, , drop = FALSE],
        index = index %||% list(tsp = c(1, length(rows), 1)), shown = TRUE,
        extra = lapply(series$extra, function(x) x[rows, , drop = FALSE])
      )
    },
    sequence_rows(series), series$index
  )
}

#' An origin's covariates, followed by those of the steps ahead
#' @param origin One of `forecast_origins()`.
#' @param newdata The user's argument.
#' @param steps Integer.
#' @noRd
future_extra <- function(origin, newdata, steps) {
  model <- origin$model
  past <- origin$extra
  needed <- has_covariates(model) || n_inputs(model) > 0 ||
    any(vapply(past[grep("design", names(past))], ncol, 0L) > 2)
  if (!needed && is.null(newdata)) {
    # Without covariates the designs are constant, and no later state is known.
    if (length(past) == 0) {
      return(NULL)
    }
    ahead <- lapply(past, function(x) x[rep(nrow(x), steps), , drop = FALSE])
  } else if (NROW(newdata) != steps) {
    abort(
      "The model needs `newdata` with a row of covariates for each of the ",
      steps, " steps."
    )
  } else {
    ahead <- covariate_series(model, newdata)
    if (length(ahead$ends) > 1) {
      abort(
        "`newdata` has several values of `id`. Forecast one sequence at a ",
        "time, with its past rows as `y` and its future ones as `newdata`."
      )
    }
    ahead <- ahead$extra
  }
  if (!is.null(past$known)) ahead$known <- matrix(NA_real_, steps)
  Map(rbind, lapply(names(ahead), function(name) past[[name]]), ahead) |>
    stats::setNames(names(ahead))
}

#' @param a,b Lists of `probs`, `mean` and `cov`, or some of those.
#' @noRd
stack_states <- function(a, b) {
  Map(function(a, b) {
    if (varies(a)) array(c(a, b), dim(a) + c(0, 0, dim(b)[3])) else rbind(a, b)
  }, a, b)
}

#' @param origins List from `forecast_origins()`.
#' @param laws List of laws: by sequence, then series, then step.
#' @param steps Integer.
#' @param level Number.
#' @noRd
new_forecast <- function(origins, laws, steps, level) {
  values <- origins[[1]]$values
  width <- ncol(values)
  times <- lapply(origins, function(x) rep(future_times(x$index, steps), width))
  if (length(unique(lapply(times, oldClass))) > 1) {
    times <- lapply(times, as.double)
  }
  each <- function(f, ...) vapply(laws, f, 0, ...)
  table <- data.frame(
    time = do.call(c, times), mean = each(function(law) law$mean),
    sd = each(function(law) law$sd),
    lower = each(law_quantile, (1 - level) / 2),
    upper = each(law_quantile, (1 + level) / 2)
  )
  if (width > 1) {
    table$series <- rep(colnames(values) %||% seq_len(width), each = steps)
  }
  if (length(origins) > 1) {
    table$sequence <- rep(seq_along(origins), each = steps * width)
  }
  chances <- lapply(laws, function(law) {
    prob <- law$emission[["prob"]]
    if (is.matrix(prob)) colSums(law$weights * prob)
  })
  for (name in unique(unlist(lapply(chances, names)))) {
    table[[paste0("prob_", name)]] <- vapply(
      chances, function(p) c(p, NA_real_)[name], 0
    )
  }
  last <- origins[[length(origins)]]
  kept <- if (isTRUE(last$shown)) utils::tail(seq_len(nrow(last$values)), 5000)
  structure(
    table,
    class = c("latentts_forecast", "data.frame"), level = level,
    exact = vapply(laws, `[[`, NA, "exact"),
    fan = list(
      laws = utils::tail(laws, steps * width),
      ahead = future_times(last$index, steps),
      time = index_time(last$index)[kept],
      values = last$values[kept, , drop = FALSE]
    )
  )
}

#' @export
`[.latentts_forecast` <- function(x, ...) {
  attributes(x)[c("level", "exact", "fan")] <- NULL
  class(x) <- "data.frame"
  x[...]
}
