#' @rdname emit_vonmises
#' @export
emit_wrapped_cauchy <- function(mean, rho, tied = NULL) {
  check_required(c("mean", "rho"))
  new_emission("wrapped_cauchy", list(mean = mean, rho = rho, tied = tied))
}

wrapped_cauchy_family <- function() {
  narrowing <- function(rho) (1 - rho) / (1 + rho)
  circular_family(
    "wrapped Cauchy", c(rho = "probability"),
    check_values = function(fields) {
      check_entries(fields$rho, fields$rho < 1, "rho", "be under 1")
    },
    d = function(turn, rho) {
      log1p(-rho^2) - log(2 * pi * ((1 - rho)^2 + 4 * rho * sin(turn / 2)^2))
    },
    log_tail = function(turn, rho) {
      log(atan2(narrowing(rho) * cos(turn / 2), sin(turn / 2)) / pi)
    },
    r = function(n, rho) 2 * atan(narrowing(rho) * stats::rcauchy(n)),
    resultant = identity, concentration = identity
  )
}
register_family("wrapped_cauchy", wrapped_cauchy_family)
