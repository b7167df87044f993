#' Fit a mixture or Markov-switching ARMA model
#'
#' Fits a [marma_model()] by maximum likelihood, with a [search][em_control]
#' that needs no starting values. The chain, regressors, ties and order of the
#' components are as in [fit_mar()]. [emit_normal()] says when a fit is
#' degenerate.
#'
#' @section Model:
#' At each time, component \eqn{k} is drawn with probability \eqn{w_k}, and one
#' noise \eqn{e_t \sim N(0, \sigma_k^2)}{e[t] ~ N(0, sd[k]^2)} enters both of
#' \deqn{y_t = c_k + x_t[1] + e_t, \qquad x_{t+1} = T_k x_t + h_k e_t.}{
#'   y[t] = intercept[k] + x[t][1] + e[t],    x[t+1] = T[k] x[t] + h[k] e[t].}
#' [marma_model()] gives \eqn{T_k} and \eqn{h_k}.
#'
#' @section Methods:
#' * `"ml"` maximises the likelihood of the [collapsing
#'   filter][latentts-regimes] by quasi-Newton steps on its exact gradient.
#' * `"em"` treats the components as the missing data. Each iteration draws
#'   paths of them from the mixture Kalman smoother, then raises the mean of
#'   \eqn{\log p(y, path)}{log p(y, path)}, with a Kalman pass along each. An
#'   update is kept only if it raises the likelihood. A run starts with 20
#'   paths, and doubles them whenever an update gains less than 0.01. It has
#'   converged when that happens with 160 paths. It is slower and ends a little
#'   short of `"ml"`. It draws from its own fixed seed, so it gives the same
#'   answer on every call.
#'
#' With several components, a start whose MA part is invertible in mean square
#' stays so, since beyond that the filter's approximation is poor. A fit that
#' ends at that edge warns, and has the `status` `"boundary"`.
#'
#' A fit could gain likelihood from the filter's error alone. So while a much
#' deeper filter changes the log-likelihood by more than 0.05, the fit goes on
#' with a deeper one, and the fitted model keeps that `depth`. This stops when
#' the number of histories times the length of the series would pass 250,000, or
#' fewer for a high order. The fit warns if the two filters then differ by more
#' than 0.5.
#'
#' The state starts from its stationary moments, so the fit stays stationary,
#' unless `start` gives a distribution, which is then held. If a search finds
#' that the data call for a model that isn't stationary, the state starts with
#' the data's own variance instead.
#'
#' @inheritParams fit_mar
#' @inheritParams marma_model
#' @param order Two whole numbers, `c(p, q)`: the AR and MA orders. Not needed
#'   with `start`.
#' @param method String: see Methods.
#' @return A [fit][latentts-fit] of class `marma_fit`.
#' @inherit marma_model references
#' @family fitting functions
#' @examples
#' fit_marma(lh, components = 1, order = c(1, 1))
#'
#' fit <- fit_marma(faithful$waiting, components = 2, order = c(1, 0))
#' summary(fit)
#'
#' # Hamilton's model: an autoregression about a mean that switches
#' fit_marma(Nile, 2, c(1, 0),
#'   chain = "markov", tied = c("ar", "sd"), conditional = TRUE
#' )
#' @export
fit_marma <- function(y, components, order, method = c("ml", "em"),
                      start = NULL, fixed = NULL, control = em_control(),
                      chain = c("independent", "markov"), tied = NULL,
                      data = NULL, id = NULL, transition = NULL,
                      conditional = FALSE) {
  check_required("y")
  specification <- specify(
    "marma", method, eval(formals()$method), start, fixed, control,
    size = if (!missing(components)) components,
    order = if (!missing(order)) order, additive = "ml",
    chain = if (!missing(chain)) chain, tied = tied, covariates = transition,
    conditional = if (!missing(conditional)) conditional
  )
  data <- data_arguments(y, data, substitute(id), NULL, parent.frame())
  estimate(specification, data, match.call())
}
