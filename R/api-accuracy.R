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
#' @param x The values that came to pass: a numeric vector, a `ts`, or a data
#'   frame like the data. If they have times like the forecast's, they are
#'   matched by those, and otherwise in order. A response such as `log(y)` is
#'   worked out from a data frame's columns, but a vector or a single `ts` must
#'   be on that scale already. Leave `x` out to measure only the one-step errors
#'   in the data that were forecast from.
#' @param columns For several series, the name or number of the one to measure.
#' @param ... Other arguments of [forecast::accuracy()].
#' @return A numeric matrix with a column for each measure. It has a row for the
#'   test set if `x` is given, and one for the training set. MASE is scaled by
#'   the differences over one season if the data's times have a frequency, and
#'   otherwise over one step. A forecast from a stream, or from over 5,000
#'   times, doesn't keep all its data, so it has no row for the training set and
#'   no MASE; nor has one from a fit with case weights. The errors of angles are
#'   taken the short way round the circle, and have only ME, RMSE and MAE.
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
  later <- if (!missing(x)) later_values(x, fan, j)
  errors <- measured_errors(plain, later, is_angle(fan, j), ...)
  if (!is.null(fitted)) {
    return(errors)
  }
  errors["Test set", colnames(errors) != "MASE", drop = FALSE]
}

#' @rdname accuracy.latentts_forecast
#' @export
accuracy.latentts_fit <- function(object, ..., columns = NULL) {
  given <- ...names() %||% character(...length())
  if (any(given %in% c("", NA, "x"))) {
    abort(
      "A fit has only its own errors. To score later values, give a forecast, ",
      "as in `accuracy(forecast(fit, h = 12), x)`."
    )
  }
  subject <- subject_of(object, NULL, "object")
  series <- subject$series
  j <- scored_column(columns, series)
  if (length(series$ends) == 1 && !model_traits(subject$model)$ordered) {
    series <- repeated_cases(series, FALSE, "`accuracy()` needs")
  }
  fitted <- as.matrix(ask(subject_of(subject$model, series), "fitted"))[, j]
  if (length(series$ends) > 1 || all(is.na(fitted))) {
    abort("`accuracy()` scores one sequence that has fitted values.")
  }
  plain <- plain_forecast(NA, series$values[, j], fitted, series$index[[1]])
  measured_errors(plain, NULL, isTRUE(circular_columns(subject$model)[j]), ...)
}

#' The forecast package's table of errors
#' @param plain List from `plain_forecast()`.
#' @param later Numeric vector with a value for each step ahead, or NULL.
#' @param circular Flag: whether the values are angles.
#' @param ... Other arguments of [forecast::accuracy()].
#' @noRd
measured_errors <- function(plain, later, circular, ...) {
  if (!is.null(later)) later <- replace(plain$mean, TRUE, later)
  if (circular) {
    plain$x <- turned_near(plain$x, plain$fitted)
    if (!is.null(later)) later <- turned_near(later, plain$mean)
  }
  errors <- if (is.null(later)) {
    accuracy(plain, ...)
  } else {
    accuracy(plain, later, ...)
  }
  if (circular) errors[, c("ME", "RMSE", "MAE"), drop = FALSE] else errors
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

#' The value that came to pass at each step of a forecast, or NA
#' @param x The user's argument.
#' @inheritParams fan_panel
#' @noRd
later_values <- function(x, fan, j) {
  # Gaps and order don't matter to values that are matched by time.
  series <- suppressWarnings(
    scan_series(read_data(response_in(x, fan, j), list(), "x")),
    classes = "latentts_warning_time"
  )
  if (ncol(series$values) != 1 || length(series$ends) != 1) {
    abort("`x` must be one series, or have a column named like the response.")
  }
  times <- comparable_times(series$index[[1]], fan)
  if (is.null(times)) {
    return(series$values[seq_along(fan$ahead)])
  }
  key <- function(times) round(as.double(times) - as.double(fan$ahead[1]), 5)
  rows <- match(key(fan$ahead), key(times))
  if (all(is.na(rows))) {
    abort(
      "`x` has none of the forecast's times, which begin at ",
      format(fan$ahead[1]), ". To take its values in order, give a plain ",
      "vector."
    )
  }
  series$values[rows]
}

#' Some values' times, or NULL if either they or the forecast have none
#' @param index List or NULL: their index.
#' @inheritParams later_values
#' @noRd
comparable_times <- function(index, fan) {
  # Those of a bare `ts()` say nothing, unless the data's were such too.
  is_bare <- function(tsp) identical(tsp[-2], c(1, 1))
  if (is.null(index) || time_label(fan) == "Index" ||
    is_bare(index$tsp) && !is_bare(fan[["tsp"]])) {
    return(NULL)
  }
  times <- index_time(index)
  unit <- function(x) inherits(x, c("Date", "POSIXct"), which = TRUE) > 0
  if (!identical(unit(times), unit(fan$ahead))) {
    abort(
      "The times of `x` are of another kind than the forecast's. Convert ",
      "them, or give a plain vector to take its values in order."
    )
  }
  times
}

#' Of a table like the data, one response and any dates
#' @inheritParams later_values
#' @noRd
response_in <- function(x, fan, j) {
  name <- colnames(fan$values)[j]
  formulas <- fan[["formula"]]
  lone <- length(formulas) == 1
  own <- if (length(formulas) %in% c(1, ncol(fan$values))) {
    formulas[[min(j, length(formulas))]]
  }
  left <- (attr(own, "predvars") %||% own)[[2]]
  computed <- any(all.vars(left) %in% colnames(x))
  if (!computed && !isTRUE(name %in% colnames(x))) {
    return(x)
  }
  table <- as_table(x)
  if (!computed) {
    return(with_times_of(table[[name]], table))
  }
  frame <- formula_frame(
    stats::as.formula(call("~", left, 1), environment(own)), table
  )
  with_times_of(as.matrix(frame[[1]])[, if (lone) j else 1], table)
}

#' @param values Vector with an entry for each row of a table.
#' @param table Data frame from `as_table()`.
#' @noRd
with_times_of <- function(values, table) {
  tsp <- attr(table, "index")$tsp
  if (!is.null(tsp)) {
    return(stats::ts(values, tsp[1], frequency = tsp[3]))
  }
  dates <- attr(table, "index")$time %||% Find(is_time_column, table)
  if (is.null(dates)) values else data.frame(dates, values)
}

#' The one-step predictions of the data that a forecast is from, as a matrix; or
#' NULL if it hasn't kept them all, or they don't each count once
#' @param fan List from a forecast.
#' @noRd
past_predictions <- function(fan) {
  if (is.null(fan[["whole"]]) || nrow(fan$values) == 0 ||
    !is.null(fan$whole$extra[["cases"]])) {
    return(NULL)
  }
  series <- new_series(fan$values, nrow(fan$values))
  if (length(fan$whole$extra) > 0) series$extra <- fan$whole$extra
  as.matrix(ask(subject_of(fan$whole$model, series), "fitted"))
}
