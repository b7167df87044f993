#' Fit a mixture autoregression
#'
#' Finds the maximum-likelihood [mar_model()] by EM, with no starting values
#' needed. Each M-step is a weighted regression for each component, worked in
#' the QR factors of the lagged data, so a series far from zero or close to a
#' random walk loses no accuracy. Components come in order of decreasing weight,
#' unless `start` is given. [emit_normal()] says when a fit is degenerate.
#'
#' With missing values, the search uses the times whose lags are all observed.
#' The fit then maximises the full likelihood, in which they are integrated out.
#'
#' @section Model:
#' At each time, component \eqn{k} is drawn with probability \eqn{w_k}, and
#' \deqn{y_t = c_k + \sum_j a_{kj} y_{t-j} + N(0, \sigma_k^2).}{
#'   y[t] = intercept[k] + sum_j ar[k, j] y[t-j] + N(0, sd[k]^2).}
#'
#' @inheritParams fit_mixture
#' @param order Whole number of lags, or one for each component. Not needed with
#'   `start`.
#' @return A [fit][latentts-fit] of class `mar_fit`.
#' @inherit mar_model references
#' @family fitting functions
#' @examples
#' fit <- fit_mar(log10(lynx), components = 2, order = 2)
#' summary(fit)
#' plot(fit)
#' @export
fit_mar <- function(y, components, order, method = c("em", "online"),
                    start = NULL, fixed = NULL, control = em_control(), ...) {
  check_required("y")
  specification <- specify(
    "mar", method, eval(formals()$method), start, fixed, control, list(...),
    size = if (!missing(components)) components,
    order = if (!missing(order)) order
  )
  estimate(specification, list(y = y), match.call())
}
