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
  list(
    name = "poisson",
    label = "Poisson",
    discrete = TRUE,
    parameters = "lambda",
    ranges = "positive",
    links = c("log", "identity"),
    guess = function(y, mu) NULL,
    validate = function(parameters) {
      lambda <- check_finite(parameters[["lambda"]], "lambda", lowest = 0)
      list(lambda = as.vector(lambda))
    },
    check_data = check_counts,
    settings = function(series, start) list(),
    stream_settings = function(start) list(),
    least_distinct = 1,
    moments = function(emission) {
      list(mean = emission$lambda, sd = sqrt(emission$lambda))
    },
    # EM can't move a rate of zero.
    from_moments = function(mean, sd) pmax(mean, sd / 10),
    log_density = function(emission, k, y) {
      stats::dpois(y, emission$lambda[k], log = TRUE)
    },
    quantile = function(emission, k, p) stats::qpois(p, emission$lambda[k]),
    score = function(emission, sums) {
      per_probability(sums[, 2], emission$lambda) - sums[, 1]
    },
    log_cdf = function(emission, k, y, lower) {
      stats::ppois(y, emission$lambda[k], lower.tail = lower, log.p = TRUE)
    },
    draw = function(emission, states) {
      stats::rpois(length(states), emission$lambda[states])
    },
    statistics = function(emission, sums) list(sum_y = sums[, 2])
  )
}

#' Refuse what isn't counts, and round what is off by rounding alone
#' @param series A `latentts_series`.
#' @noRd
check_counts <- function(series) {
  y <- series$values
  if (series$range[1] < 0 || !cpp_all_whole(y)) {
    whole <- round(y)
    bad <- whole < 0 | abs(y - whole) > 1e-8 + 1e-14 * abs(y)
    cause <- if (isTRUE(y[which(bad)[1]] < 0)) "not negative" else "whole"
    refuse_values(
      series, bad, paste("be counts, which are", cause, "numbers"),
      "Mend the value, or use `family = \"normal\"`."
    )
    series$values <- whole
    series$range <- round(series$range)
  }
  if (series$range[2] > 2^53) {
    refuse_values(
      series, y > 2^53, "be counts of at most 2^53",
      "Use `family = \"normal\"`.",
      class = "limit"
    )
  }
  series
}
