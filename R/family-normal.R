#' Raw sums from those of z = (y - mean) / sd, which C++ keeps
#' @inheritParams normal_units
#' @param sums Named list of the E-step's statistics.
#' @noRd
normal_statistics <- function(emission, sums) {
  mean <- emission$mean
  deviation <- emission$sd * sums[["z"]]
  sum_y <- mean * sums[["observed"]] + deviation
  list(
    sum_y = sum_y,
    sum_y2 = emission$sd^2 * sums[["z2"]] + mean * (sum_y + deviation)
  )
}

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
#' typical one. Similar rules hold for the scale of a t distribution, the spread
#' of a gamma, and the narrowest direction of a multivariate normal. A search
#' prefers any regular fit to a degenerate one, and warns if that leaves a
#' quarter or more of one series equal to one value. Short of collapse, a narrow
#' state may be [spurious][latentts-maxima].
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
  scalar_family(
    "normal", c(mean = "real", sd = "positive"), "continuous",
    links = c("identity", "log"), aliases = "gaussian", noise = 2,
    d = function(y, p) stats::dnorm(y, p$mean, p$sd, log = TRUE),
    p = function(y, p, lower) stats::pnorm(y, p$mean, p$sd, lower, TRUE),
    q = function(level, p) stats::qnorm(level, p$mean, p$sd),
    r = function(n, p) stats::rnorm(n, p$mean, p$sd),
    moments = function(p) list(mean = p$mean, sd = p$sd),
    guess = function(y, mu, average) list(1.25 * average(abs(y - mu))),
    takes_matrix = TRUE, widest = Inf, normal = TRUE,
    sufficient = is_unstructured, units = normal_units, cost = lane_cost(4),
    statistics = normal_statistics, running = function(emission) {
      if (is_unstructured(emission)) {
        return("normal")
      }
      linear <- !identical(emission[["link"]], "log")
      if (linear && length(emission[[1]]) > 0) "normal_lines"
    },
    blank = function(family, size, y, request) {
      if (NCOL(y) == 1) {
        return(remembered(emit_normal, numeric(size), 1))
      }
      family_named("mvnormal")$blank(family, size, y, request)
    }
  )
}
register_family("normal", normal_family)

#' A start sets the scale, so that a fit takes the same steps however its data
#' are held
#' @param emission An `emit_normal`, with NA in a search.
#' @param series A `latentts_series` of its column, or NULL for a stream.
#' @noRd
normal_units <- function(emission, series, ...) {
  if (is.null(series)) {
    return(list(scale = 1, sd_floor = stream_floor(emission$sd)))
  }
  units <- data_units(series)
  mean <- emission[["mean"]] %||% NA
  if (!anyNA(c(mean, emission$sd)) && units$sd_floor > 0) {
    units$scale <- max(emission$sd, spread_of(mean))
  }
  units
}
