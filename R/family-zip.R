#' @rdname emit_negbin
#' @export
emit_zip <- function(lambda, zero, tied = NULL) {
  check_required(c("lambda", "zero"))
  new_emission("zip", list(lambda = lambda, zero = zero, tied = tied))
}

zip_family <- function() {
  scalar_family(
    "zero-inflated Poisson", c(lambda = "rate", zero = "probability"), "counts",
    links = c("log", "identity"),
    cost = lane_cost(5, regression = 18),
    d = function(y, p) {
      counted <- log1p(-p$zero) + stats::dpois(y, p$lambda, log = TRUE)
      row_log_sum_exp(cbind(counted, log(p$zero * (y == 0))))
    },
    p = function(y, p, lower) {
      counted <- log1p(-p$zero) + stats::ppois(y, p$lambda, lower, log.p = TRUE)
      row_log_sum_exp(cbind(counted, log(p$zero * ((y >= 0) == lower))))
    },
    q = function(level, p) {
      stats::qpois(pmax(level - p$zero, 0) / pmax(1 - p$zero, 1e-300), p$lambda)
    },
    r = function(n, p) stats::rpois(n, p$lambda) * (stats::runif(n) >= p$zero),
    moments = function(p) {
      mean <- (1 - p$zero) * p$lambda
      list(mean = mean, sd = sqrt(mean * (1 + p$zero * p$lambda)))
    },
    guess = function(y, mu, average) {
      list(clamp(average(y == 0) / 2, 0.1, 0.9))
    }
  )
}
register_family("zip", zip_family)
