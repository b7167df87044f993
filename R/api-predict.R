#' Forecast
#'
#' Gives the model's predictive law of the next observations, which is a mixture
#' unless the model is a state-space one. The limits are that law's quantiles,
#' and so are whole numbers for counts.
#' For a hidden Markov model with last filtered probabilities \eqn{\phi},
#' transition matrix \eqn{P} and emission densities \eqn{f_k}, the density
#' \eqn{h} steps ahead is
#' \deqn{\sum_k (\phi P^h)_k f_k(y).}{sum_k (phi P^h)[k] f(y | k).}
#'
#' A MAR, MARMA or switching forecast has a normal for each path of regimes.
#' Past 16,384 of them the limits and density come from simulated paths, as the
#' printed forecast and its attribute `exact` say; the mean and sd stay exact.
#' It draws from its own fixed seed.
#'
#' @section Uncertainty in the parameters:
#' By default the estimates are taken as known, which makes the limits too
#' narrow on a short series. A printed forecast says so when its fit has fewer
#' than 25 observations for each parameter.
#'
#' With `parameters = "estimated"`, the forecast is the average of the
#' predictive distributions under 200 posterior draws, which are made as by
#' [sample_parameters()]. They come from the fit's own data and from a fixed
#' seed, so the answer is the same on every call. For more draws, or to use one
#' set for several forecasts, pass the result of [sample_parameters()] itself.
#'
#' @param object A model, a fit or a stream.
#' @param n.ahead,h Whole number of steps ahead; with `newdata`, by default its
#'   rows.
#' @param level Number between 0 and 1: the probability between the limits.
#' @param y The data to forecast from, in any form of [latentts-data]; by
#'   default a fit's own, or all that a stream has seen. Each of several
#'   sequences gets its own forecast, stacked in order.
#' @param type String: what to return.
#' @param at Numeric vector of values, for `type = "density"`.
#' @param newdata For a model with covariates or inputs: their future values,
#'   with a row for each step. Columns are matched by name, and dated rows are
#'   sorted. With the fit's `id` column, or as a list of inputs, it gives each
#'   sequence its own rows, and only those sequences are forecast; otherwise all
#'   share them. A mixture forecasts a new id from its weights. A binomial
#'   response such as `cbind(k, n - k)` takes its trials from there if they are
#'   given. Otherwise it has one, or in a structural model those of the last
#'   observation.
#' @param inputs For a state-space model: those that go with `y`.
#' @param parameters String: `"known"`, or for a fit `"estimated"`. Or a numeric
#'   matrix of draws, with the columns of [coef()][coef.latentts_fit].
#' @param x A forecast.
#' @param history Whole number of past times to show.
#' @param ... For `plot()`, arguments of [plot.default()]. For `forecast()`,
#'   those of `predict()`.
#' @return By `type`:
#' * `"response"`: a data frame of class `latentts_forecast`, with `time`,
#'   `mean`, `sd`, `lower` and `upper`, and `series` and `sequence` where there
#'   are several. Sequences that have ids or names keep them in a further
#'   column. A categorical response has `prob_` and each level instead.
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
#' predict(fit, n.ahead = 3, parameters = "estimated")
#'
#' plot(predict(fit_mar(log10(lynx), 2, 2), n.ahead = 20))
#' @export
predict.latentts_fit <- function(object,
                                 n.ahead = 1, # nolint: object_name_linter.
                                 level = 0.95, y = NULL,
                                 type = c("response", "states", "density"),
                                 at = NULL, newdata = NULL, inputs = NULL,
                                 ..., parameters = c("known", "estimated")) {
  type <- check_choice(type, c("response", "states", "density"), "type")
  steps <- if (is.null(newdata) || !missing(n.ahead)) {
    check_count(n.ahead, "n.ahead", highest = limits$horizon)
  }
  if (check_number(level, "level", 0, 1) %in% 0:1) {
    abort("`level` must lie strictly between 0 and 1, such as 0.95.")
  }
  origins <- with_futures(forecast_origins(object, y, inputs), newdata, steps)
  models <- drawn_models(object, parameters, y)
  outlooks <- lapply(origins, function(origin) {
    subject <- subject_of(origin$model, extended_series(origin))
    rows <- nrow(origin$values) + seq_len(origin$steps)
    naming_sequence(origin = origin, origins = origins, {
      plug_in <- ask(subject, "forecast", rows = rows, ...)
      if (is.null(models)) {
        plug_in
      } else {
        mixed_outlook(models, subject$series, rows, ...)
      }
    })
  })
  laws <- do.call(c, lapply(outlooks, `[[`, "laws"))
  switch(type,
    response = structure(
      new_forecast(origins, laws, level),
      draws = if (!is.null(models)) length(models),
      few = if (is.null(models)) few_observations(object)
    ),
    states = Reduce(stack_states, lapply(outlooks, function(x) x$states())),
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
  if (missing(h) && !is.null(list(...)[["newdata"]])) {
    return(predict(object, level = level, ...))
  }
  predict(object, n.ahead = h, level = level, ...)
}

#' @rdname predict.latentts_fit
#' @export
forecast.latentts_model <- forecast.latentts_fit

#' @rdname predict.latentts_fit
#' @export
forecast.latentts_stream <- forecast.latentts_fit

#' Run some code, and say in its error which of several sequences it was about
#' @param code An expression.
#' @param origin,origins One of `with_futures()`, and all of them.
#' @noRd
naming_sequence <- function(code, origin, origins) {
  withCallingHandlers(code, latentts_error = function(error) {
    if (attr(origins, "count") == 1) {
      return()
    }
    id <- attr(origins, "ids")[[1]][origin$sequence] %||% origin$sequence
    error$message <- paste0("In sequence ", format(id), ": ", error$message)
    stop(error)
  })
}

#' @param a,b Lists of `probs`, `mean` and `cov`, or some of those.
#' @noRd
stack_states <- function(a, b) {
  Map(function(a, b) {
    if (varies(a)) array(c(a, b), dim(a) + c(0, 0, dim(b)[3])) else rbind(a, b)
  }, a, b)
}

#' @param origins List from `with_futures()`.
#' @param laws List of laws: by sequence, then series, then step.
#' @param level Number.
#' @noRd
new_forecast <- function(origins, laws, level) {
  values <- origins[[1]]$values
  width <- ncol(values)
  steps <- vapply(origins, `[[`, 0L, "steps")
  times <- lapply(origins, function(x) x$times[rep(seq_len(x$steps), width)])
  each <- function(f, ...) vapply(laws, f, 0, ...)
  table <- data.frame(
    time = joined_times(times), mean = each(function(law) law$mean),
    sd = each(function(law) law$sd),
    lower = each(law_quantile, (1 - level) / 2),
    upper = each(law_quantile, (1 + level) / 2)
  )
  if (width > 1) {
    labels <- colnames(values) %||% seq_len(width)
    table$series <- rep(rep(labels, length(steps)), rep(steps, each = width))
  }
  sequence <- rep(vapply(origins, `[[`, 0L, "sequence"), steps * width)
  ids <- sequence_columns(
    attr(origins, "ids"), sequence, attr(origins, "count"), names(table)
  )
  table[names(ids)] <- ids
  chances <- lapply(laws, function(law) {
    levels <- family_of(law$emission)$levels(law$emission)
    stats::setNames(law_density(law, seq_along(levels)), levels)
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
      laws = utils::tail(laws, last$steps * width), ahead = last$times,
      time = index_time(last$index)[kept],
      values = with_wrapped(last$values[kept, , drop = FALSE], last$model)
    )
  )
}

#' @param times List of each sequence's times, which may differ in class.
#' @noRd
joined_times <- function(times) {
  mixed <- length(unique(lapply(times, oldClass))) > 1
  do.call(c, if (mixed) lapply(times, as.double) else times)
}

#' @export
`[.latentts_forecast` <- function(x, ...) {
  attributes(x)[c("level", "exact", "fan", "draws", "few")] <- NULL
  class(x) <- "data.frame"
  x[...]
}
