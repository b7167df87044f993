#' Beta emissions
#'
#' For proportions strictly between 0 and 1. A state with mean \eqn{\mu} and
#' precision \eqn{\phi} has the shapes \eqn{\mu \phi} and \eqn{(1 - \mu) \phi}
#' in [dbeta()], and the variance \eqn{\mu (1 - \mu) / (1 + \phi)}. In a
#' regression, the logit of the mean follows the linear predictor. A fit whose
#' precision nears \eqn{10^{10}}{1e10} counts as degenerate, so rescale
#' proportions that are all tiny, or use [emit_gamma()].
#'
#' @param mean Numeric vector: the mean in each state.
#' @param precision Numeric vector: the precision in each state, or one for all.
#' @inheritParams emit_negbin
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' emit_beta(mean = c(0.2, 0.7), precision = 10)
#' fit_mixture(swiss$Agriculture / 100, components = 2, family = "beta")
#' @export
emit_beta <- function(mean, precision, tied = NULL) {
  check_required(c("mean", "precision"))
  new_emission("beta", list(mean = mean, precision = precision, tied = tied))
}

beta_family <- function() {
  a <- function(p) p$mean * p$precision
  b <- function(p) (1 - p$mean) * p$precision
  scalar_family(
    "beta", c(mean = "probability", precision = "positive"), "continuous",
    links = "logit", noise = -1,
    check_data = check_within(0, 1, "lie strictly between 0 and 1"),
    check_values = function(fields) {
      mean <- fields[["mean"]]
      check_entries(mean, !mean %in% 0:1, "mean", "be neither 0 nor 1")
    },
    cost = lane_cost(6, regression = 30),
    d = function(y, p) stats::dbeta(y, a(p), b(p), log = TRUE),
    p = function(y, p, lower) {
      stats::pbeta(y, a(p), b(p), lower.tail = lower, log.p = TRUE)
    },
    q = function(level, p) stats::qbeta(level, a(p), b(p)),
    r = function(n, p) {
      clamp(stats::rbeta(n, a(p), b(p)), 1e-300, 1 - 2^-53)
    },
    moments = function(p) {
      variance <- p$mean * (1 - p$mean) / (1 + p$precision)
      list(mean = p$mean, sd = sqrt(variance))
    },
    guess = function(y, mu, average) {
      most <- average(mu * (1 - mu))
      precision <- most / average((y - mu)^2) - 1
      list(clamp(precision, 0.5, 250 / most))
    }
  )
}
register_family("beta", beta_family)
