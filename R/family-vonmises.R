#' Emissions for angles
#'
#' Two families describe directions, or the turning angles of a moving animal.
#' The data are in radians, of size up to `1e10`, so multiply degrees by `pi /
#' 180`. Each family has a `mean` direction and a concentration, which is zero
#' for an even spread round the circle. The wrapped Cauchy has the sharper peak
#' and the heavier tails.
#'
#' The von Mises density is
#' \deqn{\exp(\kappa \cos(y - \mu)) / (2 \pi I_0(\kappa)),}{
#'   exp(kappa cos(y - mean)) / (2 pi I0(kappa)),}
#' and the wrapped Cauchy density is
#' \deqn{(1 - \rho^2) / (2 \pi (1 + \rho^2 - 2 \rho \cos(y - \mu))).}{
#'   (1 - rho^2) / (2 pi (1 + rho^2 - 2 rho cos(y - mean))).}
#'
#' @section Results on a circle:
#' Adding one angle to all the data changes only the mean directions.
#' * Estimated directions, fitted values and the means of forecasts lie between
#'   \eqn{-\pi}{-pi} and \eqn{\pi}{pi}. Limits and intervals are measured from
#'   those, and may pass either end.
#' * An `sd` is the circular standard deviation,
#'   \eqn{\sqrt{-2 \log R}}{sqrt(-2 log(R))}, where \eqn{R} is the mean
#'   resultant length.
#' * Forecast limits and pseudo-residuals cut the circle at the point opposite
#'   the predicted direction. A response residual is the shorter turn.
#' * If angles are the first response, states come in order of increasing
#'   concentration.
#' * In a regression the mean direction is the linear predictor itself, so a
#'   coefficient is the turn for each unit of its regressor. The fit looks for
#'   turns of less than about one circle over that regressor's range.
#'
#' @param mean Numeric vector: the mean direction in each state.
#' @param kappa Numeric vector: the concentration in each state, or one for all.
#'   An estimate is at most a million.
#' @param rho The same, from 0 to just under 1.
#' @inheritParams emit_negbin
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' # An animal that rests and turns about, or travels straight on
#' track <- hmm_model(
#'   rbind(c(0.9, 0.1), c(0.2, 0.8)),
#'   emit_joint(
#'     step = emit_zigamma(c(0.3, 3), 1.5, zero = c(0.1, 0)),
#'     angle = emit_vonmises(c(pi, 0), c(0.7, 4))
#'   )
#' )
#' moves <- simulate(track, n_obs = 500, seed = 1)$y
#' fit <- fit_hmm(moves, states = 2, family = c("zigamma", "vonmises"))
#' fit
#' plot(fit, which = "marginal")
#' @export
emit_vonmises <- function(mean, kappa, tied = NULL) {
  check_required(c("mean", "kappa"))
  new_emission("vonmises", list(mean = mean, kappa = kappa, tied = tied))
}

vonmises_family <- function() {
  circular_family(
    "von Mises", c(kappa = "rate"),
    aliases = "von_mises", running = sums_kernel,
    d = function(turn, kappa) {
      -2 * kappa * sin(turn / 2)^2 - log(2 * pi * scaled_bessel(kappa, 0))
    },
    log_tail = vonmises_log_tail, r = vonmises_draws,
    resultant = function(x) scaled_bessel(x, 1) / scaled_bessel(x, 0),
    concentration = function(r) r * (2 - r^2) / (1 - r^2)
  )
}
register_family("vonmises", vonmises_family)

#' exp(-x) I(x). R's own is slow for a large x, and then gives zero
#' @param x Numeric vector.
#' @param order 0 or 1.
#' @noRd
scaled_bessel <- function(x, order) {
  distinct <- unique(x)
  m <- 4 * order^2
  z <- 8 * distinct
  later <- 1 - (m - 9) / (2 * z) * (1 - (m - 25) / (3 * z))
  values <- (1 - (m - 1) / z * later) / sqrt(2 * pi * distinct)
  small <- which(distinct < 3000)
  values[small] <- besselI(distinct[small], order, TRUE)
  values[match(x, distinct)]
}

#' By quadrature, over as much of the tail as has any weight
#' @param turn,kappa Numeric vectors.
#' @noRd
vonmises_log_tail <- function(turn, kappa) {
  rule <- recall("Legendre", 24, legendre_rule(24))
  fall <- sin(turn / 2)^2
  reach <- pmax(2 * asin(sqrt(pmin(fall + 17 / kappa, 1))) - turn, 0)
  total <- 0
  for (i in seq_along(rule$nodes)) {
    own <- sin((turn + reach * rule$nodes[i]) / 2)^2
    total <- total + rule$weights[i] * exp(2 * kappa * (fall - own))
  }
  log(total * reach / (2 * pi * scaled_bessel(kappa, 0))) - 2 * kappa * fall
}

#' Gauss and Legendre's `nodes` and `weights` on (0, 1)
#' @param count Integer.
#' @noRd
legendre_rule <- function(count) {
  i <- seq_len(count - 1)
  jacobi <- matrix(0, count, count)
  jacobi[cbind(i + 1, i)] <- i / sqrt(4 * i^2 - 1)
  roots <- eigen(jacobi, symmetric = TRUE)
  list(nodes = (1 + roots$values) / 2, weights = roots$vectors[1, ]^2)
}

#' By Best and Fisher's rejection from a wrapped Cauchy
#' @param n Integer.
#' @param kappa Numeric vector, recycled.
#' @noRd
vonmises_draws <- function(n, kappa) {
  kappa <- clamp(rep_len(kappa, n), 1e-7, 1e12)
  r <- 0.5 / kappa + sqrt(1 + 0.25 / kappa^2)
  cosines <- rep(NA_real_, n)
  while (length(left <- which(is.na(cosines))) > 0) {
    z <- cospi(stats::runif(length(left)))
    trial <- (1 + r[left] * z) / (r[left] + z)
    gap <- kappa[left] * (r[left] - trial)
    taken <- stats::runif(length(left)) <= gap * exp(1 - gap)
    cosines[left[taken]] <- trial[taken]
  }
  ifelse(stats::runif(n) < 0.5, -1, 1) * acos(clamp(cosines, -1, 1))
}
