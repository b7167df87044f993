#' Fit a mixture or Markov-switching autoregression
#'
#' Fits a [mar_model()] by maximum likelihood, with a [search][em_control] that
#' needs no starting values. Each M-step is a weighted regression for each
#' component, worked in the QR factors of the lagged data, so a series far from
#' zero or close to a random walk loses no accuracy. With several columns the
#' model is an [mvar_model()]. [emit_normal()] says when a fit is degenerate.
#'
#' Unless `start` is given, independent components come in order of decreasing
#' weight. The regimes of a Markov chain come in order of increasing mean, which
#' is taken at the data's average lags and regressors.
#'
#' With missing values, the search uses the times whose lags are all observed.
#' The fit then maximises the full likelihood, in which they are integrated out.
#'
#' @section Model:
#' At each time, component \eqn{k} is drawn with probability \eqn{w_k}, and
#' \deqn{y_t = c_k + \sum_j a_{kj} y_{t-j} + N(0, \sigma_k^2).}{
#'   y[t] = intercept[k] + sum_j ar[k, j] y[t-j] + N(0, sd[k]^2).}
#' With `chain = "markov"`, the component is a regime that follows a Markov
#' chain from its stationary distribution. A package that estimates the first
#' regime instead reports a slightly higher likelihood; to do that here, give a
#' `start` with its own `initial`. With covariates in the transitions there is
#' no stationary distribution, so the probabilities of the first regime are
#' always estimated.
#'
#' @section Regressors:
#' Give a formula as `y`, with `data`, to add regressors to the intercept. The
#' model makes its own lags, so the formula needs none. For several series,
#' write `cbind(a, b) ~ x`. One series takes at most 30 lags and regressors
#' together. Online EM takes one series, and no formula.
#'
#' @inheritParams fit_mixture
#' @inheritParams fit_hmm
#' @param chain String: whether components are drawn afresh at each time, or
#'   follow a Markov chain. By default it is that of `start`, and `transition`
#'   implies `"markov"`.
#' @param tied Character vector of the parameters that all components share,
#'   such as `c("ar", "sd")`; a single lag such as `"ar1"`, or a term of either
#'   formula, will do too. Or a named list of arrays of labels, shaped like the
#'   parameters: within each, entries with the same label, other than 0 or `NA`,
#'   are equal.
#' @param order The number of lags: a whole number, or a vector with an entry
#'   for each component. Not needed with `start`.
#' @return A [fit][latentts-fit] of class `mar_fit`.
#' @inherit mar_model references
#' @family fitting functions
#' @examples
#' fit <- fit_mar(log10(lynx), components = 2, order = 2)
#' summary(fit)
#' plot(fit)
#'
#' # Calm and turbulent spells in daily returns
#' returns <- 100 * diff(log(EuStockMarkets[, "DAX"]))
#' fit_mar(returns, 2, 1, chain = "markov", tied = "ar")
#' @export
fit_mar <- function(y, components, order, method = c("em", "online"),
                    start = NULL, fixed = NULL, control = em_control(), ...,
                    chain = c("independent", "markov"), tied = NULL,
                    data = NULL, id = NULL, transition = NULL) {
  check_required("y")
  specification <- specify(
    "mar", method, eval(formals()$method), start, fixed, control, list(...),
    size = if (!missing(components)) components,
    order = if (!missing(order)) order,
    chain = if (!missing(chain)) chain, tied = tied, covariates = transition
  )
  data <- data_arguments(y, data, substitute(id), NULL, parent.frame())
  estimate(specification, data, match.call())
}
