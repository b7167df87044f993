#' Forecast
#'
#' Gives the distribution of the next observations, given the data so far. Its
#' limits are quantiles of that distribution, so they need not be symmetric
#' about the mean, and for counts they are whole numbers. `forecast()` is
#' `predict()` with the argument names of the forecast package. `plot()` draws
#' the forecast after the recent data; of several sequences, it draws the last.
#' A forecast with one `level` is drawn with the 50% and 80% bands inside it.
#'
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
#' @param level Numeric vector: the probability between each pair of limits,
#'   from 0 to 1. `forecast()` also takes percentages, such as `c(80, 95)`.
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
#'   given. Otherwise each step has one trial, or in a structural model as many
#'   as the last observation had.
#' @param inputs For a state-space model: those that go with `y`.
#' @param parameters String: `"known"`, or for a fit `"estimated"`. Or a numeric
#'   matrix of draws, with the columns of [coef()][coef.latentts_fit].
#' @param x A forecast.
#' @param columns The names or numbers of the series to draw; by default, the
#'   first four.
#' @param history Whole number of past times to show.
#' @param ... For `plot()`, arguments of [plot.default()]. For `forecast()`,
#'   those of `predict()`. For `predict()`, the [filter's][latentts-regimes]
#'   `depth` in a MAR, MARMA or switching model, or the number of `draws` in a
#'   structural model of [counts][latentts-counts].
#' @return By `type`:
#' * `"response"`: a data frame of class `latentts_forecast`, with `time`,
#'   `mean`, `sd`, `lower` and `upper`, and `series` and `sequence` where there
#'   are several. Sequences that have ids or names keep them in a further
#'   column. With several levels, the limits are named like `lower_80` and
#'   `upper_80`. A categorical response has `NA` for its mean, sd and limits,
#'   and a column such as `prob_yes` with the probability of each category.
#' * `"states"`: a list like that of [filter_states()], with a row for each
#'   step.
#' * `"density"`: a matrix of the density, or for counts the probability, with a
#'   row for each row of the `"response"` and a column for each of `at`.
#' @order 1
#' @family questions
#' @seealso [accuracy()][accuracy.latentts_forecast] to score a forecast.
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
  level <- check_levels(level)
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
      new_forecast(origins, laws, level, data_name(object, y, substitute(y))),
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
  if (is.numeric(level) && isTRUE(all(level > 1))) level <- level / 100
  given <- names(Filter(Negate(is.null), list(...)))
  if (!missing(h) && "n.ahead" %in% given) abort("Give the steps only as `h`.")
  if (missing(h) && any(c("newdata", "n.ahead") %in% given)) {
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

#' @param level The user's argument.
#' @noRd
check_levels <- function(level) {
  if (!is.numeric(level) || !length(level) %in% 1:20 ||
    !isTRUE(all(level > 0 & level < 1))) {
    abort(
      "`level` must lie strictly between 0 and 1, such as 0.95 or ",
      "`c(0.8, 0.95)`."
    )
  }
  sort(unique(as.double(level)))
}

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
#' @param level Numeric vector.
#' @param name String from `data_name()`, or NULL.
#' @noRd
new_forecast <- function(origins, laws, level, name) {
  values <- origins[[1]]$values
  width <- ncol(values)
  steps <- vapply(origins, `[[`, 0L, "steps")
  times <- lapply(origins, function(x) x$times[rep(seq_len(x$steps), width)])
  each <- function(f, ...) vapply(laws, f, 0, ...)
  table <- data.frame(
    time = joined_times(times), mean = each(function(law) law$mean),
    sd = each(function(law) law$sd)
  )
  for (p in level) {
    names <- paste0(
      c("lower", "upper"), if (length(level) > 1) paste0("_", 100 * p)
    )
    table[[names[1]]] <- each(law_quantile, (1 - p) / 2)
    table[[names[2]]] <- each(law_quantile, (1 + p) / 2)
  }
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
  for (label in unique(unlist(lapply(chances, names)))) {
    table[[paste0("prob_", label)]] <- vapply(
      chances, function(p) c(p, NA_real_)[label], 0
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
      time = index_time(last$index)[kept], name = name, tsp = last$index$tsp,
      whole = if (length(kept) == nrow(last$values)) last[c("model", "extra")],
      values = last$values[kept, , drop = FALSE],
      formula = c(last$model[["regression"]]) %||% last$model[["formula"]],
      ordered = model_traits(last$model)$ordered,
      label = if (is.null(last$index$form)) "Index" else "Time"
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
