#' Gamma emissions with a mass at zero
#'
#' For amounts that may be exactly zero, such as rainfall or an animal's step
#' length. A value is 0 with probability `zero`. Otherwise it has the gamma
#' distribution with the given `mean` and `shape`, so the overall mean is
#' `(1 - zero) * mean`. In a regression, the gamma's mean follows the linear
#' predictor. The pseudo-residual of a zero is taken within the step that the
#' distribution function has there, as for a count.
#'
#' @param mean Numeric vector: the mean of the positive values in each state.
#' @param shape,zero Numeric vectors with an entry for each state, or one for
#'   all.
#' @inheritParams emit_negbin
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' emit_zigamma(mean = c(1, 8), shape = 0.9, zero = c(0.8, 0.1))
#' fit_hmm(sunspot.year, states = 2, family = "zigamma")
#' @export
emit_zigamma <- function(mean, shape, zero, tied = NULL) {
  check_required(c("mean", "shape", "zero"))
  new_emission(
    "zigamma", list(mean = mean, shape = shape, zero = zero, tied = tied)
  )
}

zigamma_family <- function() {
  gamma <- family_named("gamma")
  positive <- function(p) c(p[c("mean", "shape")], family = "gamma")
  scalar_family(
    "zero-inflated gamma",
    c(mean = "positive", shape = "positive", zero = "probability"),
    "continuous",
    links = gamma$links, noise = -1, atom = 0, cost = lane_cost(7),
    running = sums_kernel, locate = fit_positives_to, least_distinct = 3,
    check_data = function(series, ...) {
      refuse_values(
        series, series$values < 0, "not be negative for this gamma family",
        "Mend the value, or use NA."
      )
      series
    },
    d = function(y, p) {
      rest <- log1p(-p$zero) + gamma$log_density(positive(p), TRUE, y)
      ifelse(rep_len(y == 0, length(rest)), log(p$zero), rest)
    },
    p = function(y, p, lower) {
      rest <- log1p(-p$zero) + gamma$log_cdf(positive(p), TRUE, y, lower)
      row_log_sum_exp(cbind(rest, log(p$zero * ((y >= 0) == lower))))
    },
    q = function(level, p) {
      rest <- pmax(level - p$zero, 0) / pmax(1 - p$zero, 1e-300)
      gamma$quantile(positive(p), TRUE, rest)
    },
    r = function(n, p) {
      gamma$draw(positive(p), rep(TRUE, n)) * (stats::runif(n) >= p$zero)
    },
    moments = function(p) {
      variance <- (1 - p$zero) * (1 / p$shape + p$zero)
      list(mean = (1 - p$zero) * p$mean, sd = p$mean * sqrt(variance))
    },
    guess = function(y, mu, average) {
      excess <- average((y > 0) * (y / mu - 1)^2) / (average(y > 0) + 1e-9)
      list(1 / clamp(excess, 1e-3, 10), clamp(average(y == 0), 1e-3, 0.9))
    }
  )
}
register_family("zigamma", zigamma_family)

#' As `fit_means_to()`. Zeros tell rows apart, but hardly move a mean
#' @inheritParams fit_means_to
#' @noRd
fit_positives_to <- function(emission, rate, design) {
  zeros <- rate == 0
  typical <- if (all(zeros)) 1 else stats::median(rate[!zeros])
  own <- fit_locations_to(emission, replace(rate, zeros, typical), design)
  fit <- own$fit
  own$fit <- function(weights, counts, size) {
    weights <- weights * ifelse(zeros, 1e-3, 1)
    fit(weights, column_sums(weights), size)
  }
  if (!is_regression(emission)) own$features <- rate
  own
}
