#' @rdname emit_negbin
#' @export
emit_gamma <- function(mean, shape, tied = NULL) {
  check_required(c("mean", "shape"))
  new_emission("gamma", list(mean = mean, shape = shape, tied = tied))
}

gamma_family <- function() {
  scalar_family(
    "gamma", c(mean = "positive", shape = "positive"), "continuous",
    links = c("log", "inverse", "identity"), noise = -1,
    check_data = check_within(0, Inf, "be positive for the gamma family"),
    cost = lane_cost(6), running = sums_kernel,
    d = function(y, p) stats::dgamma(y, p$shape, p$shape / p$mean, log = TRUE),
    p = function(y, p, lower) {
      rate <- p$shape / p$mean
      stats::pgamma(y, p$shape, rate, lower.tail = lower, log.p = TRUE)
    },
    q = function(level, p) stats::qgamma(level, p$shape, p$shape / p$mean),
    r = function(n, p) {
      pmax(stats::rgamma(n, p$shape, p$shape / p$mean), 1e-300)
    },
    moments = function(p) list(mean = p$mean, sd = p$mean / sqrt(p$shape)),
    guess = function(y, mu, average) {
      list(1 / clamp(average((y / mu - 1)^2), 1e-3, 10))
    }
  )
}
register_family("gamma", gamma_family)
