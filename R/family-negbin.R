#' Negative binomial, zero-inflated, binomial, gamma and t emissions
#'
#' Each function takes its parameters as vectors with an entry for each state.
#' Any parameter but the first may instead be one number that serves all states.
#'
#' * `emit_negbin()`: counts with mean `mu` and variance `mu + mu^2 / size`.
#' * `emit_zip()`: zero-inflated Poisson counts. With probability `zero` the
#'   count is 0; otherwise it is Poisson with rate `lambda`.
#' * `emit_binomial()`: successes in `size` trials, which is known, not
#'   estimated. In a formula, `cbind(successes, failures)` gives it row by row.
#' * `emit_gamma()`: positive values with that `mean` and `shape`, whose
#'   variance is `mean^2 / shape`.
#' * `emit_t()`: Student's t with `df` degrees of freedom, shifted by `mean` and
#'   stretched by `scale`.
#'
#' These families are fitted by scoring steps along the exact gradient. The
#' binomial and the gamma can also [stream][em_stream()]. A fitted `size`,
#' `shape` or `df` is at most a million.
#'
#' @param mu,lambda,mean,prob Numeric vector: the location in each state.
#' @param size,shape,scale,df,zero Numeric vectors: the other parameters, as in
#'   the description.
#' @param tied Labels as for [fit_hmm()], or a character vector of the
#'   parameters that all states share, and that a fit keeps equal.
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' emit_negbin(mu = c(2, 10), size = 4, tied = "size")
#' fit_hmm(diff(log(EuStockMarkets[1:500, "DAX"])), 2, family = "t")
#' @export
emit_negbin <- function(mu, size, tied = NULL) {
  check_required(c("mu", "size"))
  new_emission("negbin", list(mu = mu, size = size, tied = tied))
}

negbin_family <- function() {
  scalar_family(
    "negative binomial", c(mu = "rate", size = "positive"), "counts",
    links = c("log", "identity"), aliases = "nbinom",
    cost = lane_cost(6, regression = 25),
    d = function(y, p) stats::dnbinom(y, p$size, mu = p$mu, log = TRUE),
    p = function(y, p, lower) {
      stats::pnbinom(y, p$size, mu = p$mu, lower.tail = lower, log.p = TRUE)
    },
    q = function(level, p) mapply(negbin_quantile, level, p$size, p$mu),
    r = function(n, p) stats::rnbinom(n, p$size, mu = p$mu),
    moments = function(p) list(mean = p$mu, sd = sqrt(p$mu + p$mu^2 / p$size)),
    guess = function(y, mu, average) {
      excess <- average((y - mu)^2 - mu) / average(mu^2)
      list(1 / clamp(excess, 0.1, 10))
    }
  )
}
register_family("negbin", negbin_family)

#' By bisection under Markov's bound, as `qnbinom()` can hang on a huge mean
#' @param level,size,mu Numbers.
#' @noRd
negbin_quantile <- function(level, size, mu) {
  first_count(
    function(y) stats::pnbinom(y, size, mu = mu) - level,
    c(-1, ceiling(mu / (1 - level)))
  )
}
