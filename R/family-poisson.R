#' Poisson emissions
#'
#' In state \eqn{k}, a count is Poisson with mean \eqn{\lambda_k}.
#'
#' @param lambda Numeric vector: the rate in each state. A rate of 0 always
#'   gives a zero count.
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @inherit fit_mixture references
#' @examples
#' emit_poisson(c(2, 9))
#' @export
emit_poisson <- function(lambda) {
  check_required("lambda")
  new_emission("poisson", list(lambda = lambda))
}

poisson_family <- function() {
  scalar_family(
    "Poisson", c(lambda = "rate"), "counts",
    links = c("log", "identity"), sufficient = is_unstructured,
    cost = lane_cost(4),
    d = function(y, p) stats::dpois(y, p$lambda, log = TRUE),
    p = function(y, p, lower) stats::ppois(y, p$lambda, lower, log.p = TRUE),
    q = function(level, p) stats::qpois(level, p$lambda),
    r = function(n, p) stats::rpois(n, p$lambda),
    moments = function(p) list(mean = p$lambda, sd = sqrt(p$lambda)),
    statistics = function(emission, sums) list(sum_y = sums[["y"]])
  )
}
register_family("poisson", poisson_family)
