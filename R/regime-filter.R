#' Filters for models whose regimes switch
#'
#' The exact distribution of the state is a mixture with a Gaussian for every
#' past path of regimes, so it has to be approximated. For a [mar_model()],
#' [mvar_model()], [marma_model()] or [switching_model()], `filter_states()`,
#' `smooth_states()` and `logLik()` take three more arguments, which say how.
#'
#' * `method = "collapse"`, the default, keeps a Gaussian for each history of
#'   the last `depth` regimes, and merges older differences by their moments.
#'   It is deterministic and smooth in the parameters. This is the generalised
#'   pseudo-Bayes filter of order `depth + 1`, and a depth of 1 is Kim's filter.
#'   Under a Markov chain the depth is at least 1. By default it is what makes
#'   the filter exact, where anything does: for a MAR with no missing values, or
#'   a MARMA with none and no MA part, as long as that takes at most 256
#'   histories. Otherwise it allows about 32 histories: up to 256 for a high
#'   order, and fewer for a switching model with three or more states. A model
#'   may have a `depth` of its own. Compare two depths to see the error.
#' * `method = "exact"` merges nothing. It refuses a series that would need more
#'   than about a million Gaussians, such as 21 times with two components.
#' * `method = "particle"` is the mixture Kalman filter, with `particles` paths
#'   (1,000 by default), drawn from R's generator. It resamples when their
#'   effective number falls by half, and reports that number at each time as
#'   `ess`. Its smoother simulates backward, so that paths don't coalesce at the
#'   start of a long series, and reports the `distinct` particles that they pass
#'   through at each time.
#'
#' Where `"collapse"` merges, its smoother weighs the histories to first order.
#' That fails just before a gross outlier, where it keeps the filter's weights
#' within each merge, as Kim's smoother does. Where the state forgets slowly,
#' its smoothed variance can be out by a factor of three or more, so check it
#' against a larger `depth` or `"particle"`.
#'
#' [filter_states()] and [smooth_states()] give `probs` for the regimes, and
#' the `mean` and `cov` of the state, whose spread between paths is included.
#' [sample_states()] and [decode()] give regimes. [decode()] keeps the best
#' past for each history, so its path is the most probable one wherever the
#' filter is exact. It and `residuals(type = "ordinary")` take only `depth`.
#'
#' @inherit marma_model references
#' @examples
#' model <- marma_model(c(0.8, 0.2), c(1, 10), c(0.1, -0.8), c(0.2, -0.3), 2)
#' y <- simulate(model, n_obs = 12, seed = 1)$y
#' logLik(model, y = y, method = "exact")
#' logLik(model, y = y, depth = 2)
#' set.seed(1)
#' filter_states(model, y, method = "particle", particles = 200)$ess
#' @name latentts-regimes
NULL

#' @inheritParams regime_system
#' @param method,depth,particles The user's arguments.
#' @noRd
regime_query <- function(model, series, method = "collapse", depth = NULL,
                         particles = NULL) {
  method <- check_choice(method, c("collapse", "particle", "exact"), "method")
  unused <- c(
    depth = !is.null(depth) && method != "collapse",
    particles = !is.null(particles) && method != "particle"
  )
  if (any(unused)) {
    abort(
      "`", names(which(unused))[1], "` doesn't apply to `method = \"", method,
      "\"`. Leave it out, or change the method."
    )
  }
  size <- n_regimes(model)
  if (method == "particle") {
    particles <- check_count(particles %||% 1000, "particles")
    check_gaussians(
      model, size * as.double(particles), "Use fewer `particles`."
    )
    depth <- 0
  } else if (method == "exact") {
    depth <- longest_memory(model, series)
    check_gaussians(model, size^depth, "Use `method = \"collapse\"`.")
  } else {
    depth <- check_count(depth %||% default_depth(model, series), "depth", 0)
    depth <- max(min(depth, max(sequence_lengths(series))), is_markov(model))
    check_gaussians(model, size^depth, "Use a smaller `depth`.")
  }
  c(
    regime_subject(model, series),
    list(histories = size^depth, particles = particles %||% 0)
  )
}

#' @inheritParams state_size
#' @param count Number of Gaussians held at once.
#' @param mend String.
#' @noRd
check_gaussians <- function(model, count, mend) {
  n <- state_size(model)
  most <- min(2^20, 2^23 %/% (1 + n + n^2))
  if (count > most) {
    abort(
      "The filter would hold ", format(count, digits = 3), " Gaussians at ",
      "once, past the limit of ", big_number(most), " for this model. ", mend,
      class = "limit"
    )
  }
}

#' @inheritParams regime_states
#' @noRd
check_smoothed_particles <- function(query) {
  n <- state_size(query$model)
  check_cells(
    nrow(query$series$values), query$particles * (3 + n + n^2),
    "numbers for the particles"
  )
}

#' @param query List from `regime_query()`.
#' @param given Integer: 1 to filter, 2 to smooth.
#' @param more Character vector: further parts of C++'s answer to keep.
#' @noRd
regime_states <- function(query, given, more = NULL) {
  model <- query$model
  rows <- nrow(query$series$values)
  check_cells(rows, state_size(model)^2, "covariances")
  if (given == 2) check_smoothed_particles(query)
  answer <- possible(cpp_regime_states(query, given), query$series)
  first <- function(count) rep(first_law(model), each = count)
  answer$probs <- fill_given_rows(
    answer$probs, model, query$series, first,
    if (given == 2) `%*%` else function(after, back) first(nrow(after))
  )
  extras <- if (query$particles > 0) c("ess", if (given == 2) "distinct")
  named_states(model, answer[c("loglik", "probs", "mean", "cov", extras, more)])
}

#' An answer with any names that the model has for its continuous state
#' @inheritParams regime_system
#' @param answer List with a `mean` and `cov`.
#' @noRd
named_states <- function(model, answer) UseMethod("named_states")

#' @export
named_states.regime_model <- function(model, answer) answer
