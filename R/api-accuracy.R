#' @importFrom generics accuracy
#' @export
generics::accuracy

#' Measure the errors of a forecast
#'
#' Gives the forecast package's measures of error, such as RMSE and MASE, so
#' that a forecast can be compared with those of its models. That package must
#' be installed.
#'
#' @param object A forecast of one sequence of one series, from
#'   [forecast()][predict.latentts_fit] or `predict()`.
#' @param x Numeric vector or `ts`: the values that came to pass. Leave it out
#'   to measure only the one-step errors in the data that were forecast from.
#' @param ... Other arguments of [forecast::accuracy()].
#' @return A numeric matrix with a column for each measure. It has a row for the
#'   test set if `x` is given. It has one for the training set too, unless the
#'   forecast is from a stream or from over 5,000 times.
#' @examples
#' if (requireNamespace("forecast", quietly = TRUE)) {
#'   early <- window(log(UKgas), end = c(1984, 4))
#'   ahead <- forecast(fit_structural(early ~ trend() + season()), h = 8)
#'   accuracy(ahead, window(log(UKgas), start = 1985))
#' }
#' @export
accuracy.latentts_forecast <- function(object, x, ...) {
  if (!requireNamespace("forecast", quietly = TRUE)) {
    abort("`accuracy()` needs the forecast package. Install it.")
  }
  fan <- attr(object, "fan")
  if (nrow(object) != length(fan$ahead) || anyNA(object$mean)) {
    abort("`accuracy()` needs the means of one sequence of one series.")
  }
  fitted <- past_predictions(fan)
  if (missing(x) && is.null(fitted)) {
    abort("Give the values that came to pass as `x`.")
  }
  past <- list(x = c(fan$values, if (nrow(fan$values) == 0) NA))
  past$fitted <- fitted %||% past$x
  tsp <- fan$tsp %||% c(1, length(past$x), 1)
  past <- lapply(past, stats::ts, end = tsp[2], frequency = tsp[3])
  mean <- stats::ts(object$mean, tsp[2] + 1 / tsp[3], frequency = tsp[3])
  plain <- structure(
    list(mean = mean, x = past$x, fitted = past$fitted),
    class = "forecast"
  )
  errors <- accuracy(plain, x, ...)
  if (is.null(fitted)) errors["Test set", , drop = FALSE] else errors
}

#' The one-step predictions of the data that a forecast is from, or NULL if it
#' hasn't kept them all
#' @param fan List from a forecast.
#' @noRd
past_predictions <- function(fan) {
  if (is.null(fan[["whole"]]) || nrow(fan$values) == 0) {
    return(NULL)
  }
  series <- new_series(fan$values, nrow(fan$values))
  if (length(fan$whole$extra) > 0) series$extra <- fan$whole$extra
  c(ask(subject_of(fan$whole$model, series), "fitted"))
}
