#' Filters for MAR and MARMA models
#'
#' The exact law of the state is a mixture with a Gaussian for every past path
#' of components, so it has to be approximated. Questions to a [mar_model()] or
#' a [marma_model()] take three more arguments, which say how.
#'
#' * `method = "collapse"`, the default, keeps a Gaussian for each history of
#'   the last `depth` components, and merges older differences by their moments.
#'   It is deterministic and smooth in the parameters. By default `depth` is
#'   what makes it exact, where anything does: for a MAR with no missing values,
#'   or a MARMA with none and no MA part, as long as that takes at most 256
#'   histories. Otherwise it allows about 32 histories, and up to 256 for a high
#'   order. Compare two depths to see the error.
#' * `method = "exact"` merges nothing. It refuses a series that would need more
#'   than about a million Gaussians, such as 21 times with two components.
#' * `method = "particle"` is the mixture Kalman filter, with `particles` paths
#'   (1,000 by default), drawn from R's generator. It resamples when their
#'   effective number falls by half, and reports that number at each time as
#'   `ess`. Its smoother simulates backward, so that paths don't coalesce at the
#'   start of a long series, and reports the `distinct` particles that they pass
#'   through at each time.
#'
#' [filter_states()] and [smooth_states()] give `probs` for the components, and
#' the `mean` and `cov` of the state, whose spread between paths is included.
#' [sample_states()] and [decode()] give components. [decode()] keeps the best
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

#' What MAR and MARMA models share as kinds
#' @noRd
regime_kind <- function() {
  states <- function(given) {
    function(model, series, method = "collapse", depth = NULL,
             particles = NULL) {
      regime_states(
        regime_query(model, series, method, depth, particles), given
      )
    }
  }
  list(
    noun = "component",
    parameters = regime_parameters,
    with_parameters = function(model, parameters) {
      model[names(parameters)] <- parameters
      validate_model(model)
    },
    df = function(model, free) {
      sum(unlist(free)) - sum(free$weights) + simplex_df(free$weights)
    },
    check_data = function(model, series) {
      check_cells(nrow(series$values), length(model$weights), "components")
      check_family_data(normal_family(), series)
    },
    show = show_regimes,
    degeneracy = discrete_kind("component")$degeneracy,
    details = regime_details,
    panels = function(model) {
      c(
        discrete_panels()[c("series", "states")],
        list(density = next_density_panel), diagnostic_panels()
      )
    },
    roles = function(model) c(sd = "positive", weights = "simplex"),
    estimation = regime_estimation,
    forecast = forecast_regimes,
    anchor = anchor_regimes,
    simulate = simulate_regimes,
    loglik = function(model, series, method = "collapse", depth = NULL,
                      particles = NULL) {
      query <- regime_query(model, series, method, depth, particles)
      cpp_regime_loglik(query)$loglik
    },
    filter_states = states(1),
    smooth_states = states(2),
    decode = decode_regimes,
    sample_states = sample_regimes,
    expected_stats = function(model, series, method) {
      check_choice(method, "smoother", "method")
      smoothed <- regime_states(regime_query(model, series), 2)
      rows <- !is.na(smoothed$mean[, 1])
      list(
        loglik = smoothed$loglik,
        occupation = colSums(smoothed$probs[rows, , drop = FALSE])
      )
    },
    fitted = function(model, series, method = "collapse", depth = NULL,
                      particles = NULL) {
      query <- regime_query(model, series, method, depth, particles)
      possible(cpp_regime_tails(query, FALSE, 0), series)$table[, 2]
    },
    residuals = regime_residuals
  )
}

#' @param model A `mar_model` or `marma_model`.
#' @noRd
regime_parameters <- function(model) {
  names <- c("intercept", "ar", "ma", "sd", "weights")
  unclass(model)[intersect(names, names(model))]
}

#' A model as the C++ entry points take it
#' @inheritParams regime_parameters
#' @param centre Number near the data, about which the filter works.
#' @noRd
regime_system <- function(model, centre = 0) {
  list(
    shape = c(dim(model$ar), ncol(model[["ma"]]) %||% 0),
    mar = inherits(model, "mar_model"), centre = centre,
    parameters = flatten(regime_parameters(model)),
    # A validated model's stationary law is already filled in.
    stationary = FALSE, initial = c(model$initial_mean, model$initial_cov)
  )
}

#' @inheritParams regime_parameters
#' @param series A `latentts_series` that suits it.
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
  size <- length(model$weights)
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
    depth <- min(depth, max(sequence_lengths(series)))
    check_gaussians(model, size^depth, "Use a smaller `depth`.")
  }
  centre <- stats::median(sorted_sample(series, 99))
  list(
    model = model, series = series, histories = size^depth,
    particles = particles %||% 0,
    system = regime_system(model, if (is.na(centre)) 0 else centre)
  )
}

#' @inheritParams regime_parameters
#' @noRd
state_size <- function(model) max(ncol(model$ar), ncol(model[["ma"]]), 1)

#' @inheritParams regime_parameters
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

#' The most past components that the exact filter must tell apart
#' @inheritParams regime_query
#' @noRd
longest_memory <- function(model, series) {
  if (inherits(model, "marma_model")) {
    return(max(sequence_lengths(series)))
  }
  lags <- ncol(model$ar)
  runs <- rle(modelled_rows(series, lags) & !lags_known(series, lags))
  max(0, runs$lengths[runs$values]) + 1
}

#' @inheritParams regime_query
#' @noRd
default_depth <- function(model, series) {
  within <- function(histories) depth_within(histories, length(model$weights))
  complete <- series$observed == length(series$values)
  if (inherits(model, "mar_model")) {
    return(if (complete) 0 else within(256))
  }
  if (complete && ncol(model$ma) == 0) {
    return(min(ncol(model$ar), within(256)))
  }
  max(within(32), min(state_size(model) + 1, within(256)))
}

#' @param histories,size Integers: the most histories, and the components.
#' @noRd
depth_within <- function(histories, size) {
  floor(log(histories + 0.5, max(size, 2)))
}

#' A C++ answer, unless the data were impossible
#' @param answer List with `impossible`, a row or zero.
#' @param series A `latentts_series`.
#' @param subject String: how a message names the model.
#' @noRd
possible <- function(answer, series, subject = "The model") {
  if (answer$impossible > 0) refuse_row(series, answer$impossible, subject)
  answer
}

#' @param query List from `regime_query()`.
#' @param given Integer: 1 to filter, 2 to smooth.
#' @noRd
regime_states <- function(query, given) {
  rows <- nrow(query$series$values)
  check_cells(rows, state_size(query$model)^2, "covariances")
  if (given == 2) check_smoothed_particles(query)
  answer <- possible(cpp_regime_states(query, given), query$series)
  given_rows <- is.na(answer$probs[, 1])
  answer$probs[given_rows, ] <- rep(query$model$weights, each = sum(given_rows))
  extras <- if (query$particles > 0) c("ess", if (given == 2) "distinct")
  answer[c("loglik", "probs", "mean", "cov", extras)]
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

#' @inheritParams regime_query
#' @param method String: "viterbi" or "local".
#' @noRd
decode_regimes <- function(model, series, method, depth = NULL) {
  query <- regime_query(model, series, depth = depth)
  if (method == "local") {
    return(max.col(regime_states(query, 2)$probs, "first"))
  }
  check_cells(nrow(series$values), query$histories, "histories")
  path <- possible(cpp_regime_decode(query), series)$path + 1L
  replace(path, is.na(path), which.max(model$weights))
}

#' @inheritParams regime_query
#' @param draws Integer.
#' @noRd
sample_regimes <- function(model, series, draws, method = "collapse",
                           depth = NULL, particles = NULL) {
  check_cells(nrow(series$values), draws, "draws")
  query <- regime_query(model, series, method, depth, particles)
  check_smoothed_particles(query)
  paths <- possible(cpp_regime_sample(query, draws), series)$paths + 1L
  given <- is.na(paths)
  paths[given] <- sample.int(
    length(model$weights), sum(given), TRUE, model$weights
  )
  paths
}

#' @inheritParams regime_query
#' @param type String: "forecast" or "ordinary".
#' @noRd
regime_residuals <- function(model, series, type, method = "collapse",
                             depth = NULL, particles = NULL) {
  ordinary <- type == "ordinary"
  if (ordinary) check_choice(method, "collapse", "method")
  query <- regime_query(model, series, method, depth, particles)
  widest <- if (query$system$mar) 4096 else max(256, query$histories)
  table <- possible(cpp_regime_tails(query, ordinary, widest), series)$table
  scores <- normal_scores(table[, 3] - table[, 1], table[, 4] - table[, 1])
  replace(scores, is.na(scores) | is.na(series$values), NA)
}
