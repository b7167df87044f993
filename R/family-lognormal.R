#' Log-normal emissions
#'
#' For positive values whose logarithm is normal, as in [dlnorm()]. In state
#' \eqn{k}, \eqn{\log y}{log(y)} has mean `meanlog[k]` and standard deviation
#' `sdlog[k]`. In a regression, `meanlog` follows the linear predictor.
#'
#' Likelihoods, fitted values and forecasts are those of \eqn{y} itself, so you
#' can compare a fit with one of another family by [AIC()].
#'
#' @param meanlog Numeric vector: the mean of the logarithm in each state.
#' @param sdlog Numeric vector: its standard deviation in each state, or one for
#'   all.
#' @inheritParams emit_negbin
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' emit_lognormal(meanlog = c(0, 2), sdlog = 0.5)
#' fit_mixture(rivers, components = 2, family = "lognormal")
#' @export
emit_lognormal <- function(meanlog, sdlog, tied = NULL) {
  check_required(c("meanlog", "sdlog"))
  new_emission("lognormal", list(meanlog = meanlog, sdlog = sdlog, tied = tied))
}

lognormal_family <- function() {
  scalar_family(
    "log-normal", c(meanlog = "real", sdlog = "positive"), "continuous",
    links = "identity", working = log, noise = 2, normal = TRUE,
    check_data = check_within(0, Inf, "be positive for the log-normal family"),
    cost = lane_cost(5),
    d = function(y, p) stats::dlnorm(y, p$meanlog, p$sdlog, log = TRUE),
    p = function(y, p, lower) stats::plnorm(y, p$meanlog, p$sdlog, lower, TRUE),
    q = function(level, p) stats::qlnorm(level, p$meanlog, p$sdlog),
    r = function(n, p) stats::rlnorm(n, p$meanlog, p$sdlog),
    moments = function(p) {
      mean <- exp(p$meanlog + p$sdlog^2 / 2)
      list(mean = mean, sd = mean * sqrt(expm1(p$sdlog^2)))
    },
    guess = function(y, mu, average) list(sqrt(average((y - mu)^2)))
  )
}
register_family("lognormal", lognormal_family)
