#' Residuals and fitted values
#'
#' A pseudo-residual is the normal quantile of an observation's place in the
#' model's distribution function for it. Under the true model it is standard
#' normal. For counts, that place is taken midway up the function's jump. The
#' nearer tail is computed in logarithms, so an outlier's residual is large and
#' finite. For a state-space model this is the standardised prediction error,
#' and is `NA` where the prediction's variance is zero or, at a diffuse start,
#' infinite.
#'
#' For a continuous family, the forecast pseudo-residual is
#' \deqn{z_t = \Phi^{-1}(P(Y_t \le y_t \mid y_1, \ldots, y_{t-1})),}{
#'   z[t] = qnorm(P(Y[t] <= y[t] | y[1], ..., y[t-1])),}
#' and the ordinary one conditions on all other observations instead.
#'
#' @inheritParams logLik.latentts_fit
#' @param type String: the kind of residual.
#' * `"forecast"`: pseudo-residuals given the past. Under the true model they
#'   are also independent.
#' * `"ordinary"`: pseudo-residuals given all other observations, which are
#'   better at finding outliers.
#' * `"response"`: the data less `fitted()`.
#' * `"auxiliary"`, for a state-space model: each smoothed disturbance over its
#'   standard deviation, in a named column. A large `noise` points to an
#'   outlier, and a large `level` to a break. A state's disturbance at one time
#'   moves it to the next, so a break shows at the last time before it. A
#'   component with no variance gives the statistic that tests for a shift in it
#'   there.
#' @param ... For counts, the flag `randomise = TRUE` takes a uniform point of
#'   the step in the distribution function, in place of its middle, which makes
#'   the residuals exactly normal. For a state-space model, the flag `joint =
#'   TRUE` conditions a series's forecast residual on the series before it in
#'   the same row too, which makes the columns independent. Such a model also
#'   takes the `inputs` that go with `y`. MAR, MARMA and switching models take
#'   the arguments in [latentts-regimes].
#' @return A number for each time and series, with the data's time index.
#'   Residuals are `NA` where the data are. `fitted()` is the mean of each
#'   observation given the past.
#' @family questions
#' @references Zucchini, W., MacDonald, I. L. and Langrock, R. (2016). *Hidden
#'   Markov Models for Time Series: An Introduction Using R*, second edition.
#'   CRC Press.
#'
#' Galus, S. (2013). *Normal hidden Markov models*.
#' @examples
#' fit <- fit_hmm(Nile, states = 2)
#' plot(residuals(fit))
#' head(fitted(fit))
#' @export
residuals.latentts_fit <- function(object,
                                   type = c(
                                     "forecast", "ordinary", "response",
                                     "auxiliary"
                                   ),
                                   y = NULL, ...) {
  type <- check_choice(type, eval(formals()$type), "type")
  subject <- subject_of(object, y, "object")
  values <- if (type == "response") {
    errors <- c(subject$series$values) - ask(subject, "fitted", ...)
    errors <- with_wrapped(errors, subject$model)
    if (anyNA(errors)) replace(errors, is.na(errors), NA) else errors
  } else {
    ask(subject, "residuals", type = type, ...)
  }
  with_time(values, subject$series)
}

#' @rdname residuals.latentts_fit
#' @export
residuals.latentts_model <- residuals.latentts_fit

#' @rdname residuals.latentts_fit
#' @export
fitted.latentts_fit <- function(object, y = NULL, ...) {
  subject <- subject_of(object, y, "object")
  with_time(ask(subject, "fitted", ...), subject$series)
}

#' @rdname residuals.latentts_fit
#' @export
fitted.latentts_model <- fitted.latentts_fit
