#' Normal emissions
#'
#' In state \eqn{k}, an observation is normal with mean \eqn{\mu_k} and standard
#' deviation \eqn{\sigma_k}.
#'
#' @section Degenerate fits:
#' The likelihood grows without bound as a state shrinks onto one value. A
#' fitted `sd` therefore has a floor: a thousandth of the median gap between the
#' data's distinct values. A fit is degenerate if a state reaches that floor, or
#' holds fewer than five observations with an `sd` under a fiftieth of the
#' typical one. Like rules hold for a t's scale, a gamma's spread and a
#' multivariate normal's narrowest direction. A search prefers any regular fit
#' to a degenerate one, and warns if that leaves a quarter or more of one series
#' tied at one value.
#'
#' @param mean Numeric vector: the mean in each state.
#' @param sd Numeric vector: the standard deviation in each state, or one for
#'   all.
#' @inheritParams emit_negbin
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @inherit residuals.latentts_fit references
#' @examples
#' emit_normal(mean = c(55, 80), sd = c(6, 7))
#' @export
emit_normal <- function(mean, sd, tied = NULL) {
  check_required(c("mean", "sd"))
  if (length(sd) == 1) sd <- rep(sd, length(mean))
  new_emission("normal", list(mean = mean, sd = sd, tied = tied))
}

normal_family <- function() {
  list(
    name = "normal",
    label = "normal",
    discrete = FALSE,
    parameters = c("mean", "sd"),
    ranges = c("real", "positive"),
    links = c("identity", "log"),
    guess = function(y, mu) sqrt(mean((y - mu)^2)),
    validate = validate_normal,
    check_data = identity,
    settings = normal_settings,
    stream_settings = function(start) {
      list(scale = 1, sd_floor = stream_floor(start$sd))
    },
    least_distinct = 2,
    moments = function(emission) list(mean = emission$mean, sd = emission$sd),
    from_moments = function(mean, sd) rbind(mean, sd),
    log_density = function(emission, k, y) {
      stats::dnorm(y, emission$mean[k], emission$sd[k], log = TRUE)
    },
    quantile = function(emission, k, p) {
      stats::qnorm(p, emission$mean[k], emission$sd[k])
    },
    score = function(emission, sums) {
      c(sums[, 2], sums[, 3] - sums[, 1]) / emission$sd
    },
    log_cdf = function(emission, k, y, lower) {
      stats::pnorm(y, emission$mean[k], emission$sd[k], lower, log.p = TRUE)
    },
    draw = function(emission, states) {
      stats::rnorm(length(states), emission$mean[states], emission$sd[states])
    },
    statistics = normal_statistics
  )
}

#' @param parameters Named list, not yet checked.
#' @noRd
validate_normal <- function(parameters) {
  mean <- as.vector(check_finite(parameters[["mean"]], "mean"))
  sd <- as.vector(check_finite(parameters[["sd"]], "sd"))
  check_entries(sd, sd > 1e-300, "sd", "be positive")
  if (length(sd) != length(mean)) {
    abort(
      "`mean` has length ", length(mean), ", but `sd` has length ", length(sd),
      ". Give one of each for every state."
    )
  }
  list(mean = mean, sd = sd)
}

#' The data's scale, and the floor under a standard deviation
#'
#' Gaps between values measure the data's resolution. Unlike the overall spread,
#' they don't grow with an outlier or with the distance between states.
#' @param series A `latentts_series`.
#' @param start An `emit_normal` or NULL. A start sets the scale, so that a fit
#'   takes the same steps however its data are held.
#' @noRd
normal_settings <- function(series, start = NULL) {
  values <- distinct_values(series, 2)
  if (length(values) < 2) {
    return(list(scale = 1, sd_floor = 0))
  }
  list(
    scale = if (is.null(start)) {
      spread_of(values)
    } else {
      max(start$sd, spread_of(start$mean))
    },
    sd_floor = max(stats::median(diff(values)) / 1000, 1e-290)
  )
}

#' Raw sums from the standardised ones that C++ keeps
#' @param emission An `emit_normal`.
#' @param sums Matrix with a row for each state: weighted sums of 1, z and z^2.
#' @noRd
normal_statistics <- function(emission, sums) {
  mean <- emission$mean
  deviation <- emission$sd * sums[, 2]
  sum_y <- mean * sums[, 1] + deviation
  list(
    sum_y = sum_y,
    sum_y2 = emission$sd^2 * sums[, 3] + mean * (sum_y + deviation)
  )
}
