#' @importFrom generics accuracy
#' @export
generics::accuracy

#' Measure the errors of a forecast
#'
#' Gives the forecast package's measures of error, such as RMSE and MASE, so
#' that a forecast can be compared with those of its models. That package must
#' be installed.
#'
#' @param object A [forecast][predict.latentts_fit] of one sequence; or a fit,
#'   whose one-step errors are then measured.
#' @param x The values that came to pass, in order: a numeric vector, a `ts`, or
#'   a data frame like the data. Leave it out to measure only the one-step
#'   errors in the data that were forecast from.
#' @param columns For several series, the name or number of the one to measure.
#' @param ... Other arguments of [forecast::accuracy()].
#' @return A numeric matrix with a column for each measure. It has a row for the
#'   test set if `x` is given, and one for the training set. MASE is scaled by
#'   the differences over one season if the data's times have a frequency, and
#'   otherwise over one step. A forecast from a stream, or from over 5,000
#'   times, doesn't keep all its data, so it has no row for the training set and
#'   no MASE.
#' @examples
#' if (requireNamespace("forecast", quietly = TRUE)) {
#'   early <- window(log(UKgas), end = c(1984, 4))
#'   ahead <- forecast(fit_structural(early ~ trend() + season()), h = 8)
#'   accuracy(ahead, window(log(UKgas), start = 1985))
#' }
#' @export
accuracy.latentts_forecast <- function(object, x, ..., columns = NULL) {
  fan <- attr(object, "fan")
  if (nrow(object) != length(fan$laws)) {
    abort(
      "`accuracy()` scores one sequence. Forecast one, by giving it as `y`."
    )
  }
  j <- scored_column(columns, fan)
  means <- vapply(fan_laws(fan, j), `[[`, 0, "mean")
  if (anyNA(means)) abort("Categories have no mean for `accuracy()` to score.")
  fitted <- past_predictions(fan)[, j]
  if (missing(x) && is.null(fitted)) {
    abort("Give the values that came to pass as `x`.")
  }
  plain <- plain_forecast(means, fan$values[, j], fitted, fan)
  if (missing(x)) {
    return(accuracy(plain, ...))
  }
  errors <- accuracy(plain, later_values(x, fan, j, plain$mean), ...)
  if (!is.null(fitted)) {
    return(errors)
  }
  errors["Test set", colnames(errors) != "MASE", drop = FALSE]
}

#' @rdname accuracy.latentts_forecast
#' @export
accuracy.latentts_fit <- function(object, ..., columns = NULL) {
  subject <- subject_of(object, NULL, "object")
  series <- subject$series
  j <- scored_column(columns, series)
  fitted <- as.matrix(ask(subject, "fitted"))[, j]
  if (length(series$ends) > 1 || all(is.na(fitted))) {
    abort("`accuracy()` scores one sequence that has fitted values.")
  }
  plain <- plain_forecast(NA, series$values[, j], fitted, series$index[[1]])
  accuracy(plain, ...)
}

#' @inheritParams of_columns
#' @noRd
scored_column <- function(columns, series) {
  j <- chosen_columns(columns, series)
  if (length(j) > 1) {
    abort(
      "`accuracy()` scores one series. Choose it with `columns`, as in ",
      "`columns = 1`."
    )
  }
  j
}

#' A forecast as the forecast package has it
#' @param means,past,fitted Numeric vectors; the last two may be empty.
#' @param index List with the past's `tsp` or `time`, or neither.
#' @noRd
plain_forecast <- function(means, past, fitted, index) {
  if (!requireNamespace("forecast", quietly = TRUE)) {
    abort("`accuracy()` needs the forecast package. Install it.")
  }
  if (length(past) == 0) past <- NA_real_
  dated <- inherits(index[["time"]], time_classes) && length(past) > 2
  period <- if (dated) calendar_period(index$time)
  period <- if (isTRUE(2 * period < length(past))) round(period) else 1
  tsp <- index[["tsp"]] %||% c(1, 1 + (length(past) - 1) / period, period)
  timed <- function(x) stats::ts(x, end = tsp[2], frequency = tsp[3])
  structure(class = "forecast", list(
    mean = stats::ts(means, tsp[2] + 1 / tsp[3], frequency = tsp[3]),
    x = timed(past), fitted = timed(fitted %||% past)
  ))
}

#' The values that came to pass, on the times of the forecast
#' @param x The user's argument.
#' @inheritParams fan_panel
#' @param means The forecast's, as a `ts`.
#' @noRd
later_values <- function(x, fan, j, means) {
  name <- colnames(fan$values)[j]
  if (isTRUE(name %in% colnames(x))) x <- x[, name, drop = TRUE]
  if (stats::is.ts(x) && NCOL(x) == 1 && isTRUE(all.equal(
    stats::frequency(x), fan[["tsp"]][3]
  )) && stats::tsp(x)[2] > fan$tsp[2]) {
    return(x)
  }
  values <- prepare_series(x)$values
  if (ncol(values) != 1) {
    abort("`x` must be one series, or have a column named like the response.")
  }
  stats::ts(
    c(values), stats::tsp(means)[1], frequency = stats::frequency(means)
  )
}

#' The one-step predictions of the data that a forecast is from, as a matrix; or
#' NULL if it hasn't kept them all
#' @param fan List from a forecast.
#' @noRd
past_predictions <- function(fan) {
  if (is.null(fan[["whole"]]) || nrow(fan$values) == 0) {
    return(NULL)
  }
  series <- new_series(fan$values, nrow(fan$values))
  if (length(fan$whole$extra) > 0) series$extra <- fan$whole$extra
  as.matrix(ask(subject_of(fan$whole$model, series), "fitted"))
}
