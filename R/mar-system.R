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
#' @noRd
state_size <- function(model) max(ncol(model$ar), ncol(model[["ma"]]), 1)

#' @param model A `latentts_model`.
#' @param caller String: the function's name.
#' @noRd
check_regime_model <- function(model, caller) {
  if (!inherits(model, c("mar_model", "marma_model"))) {
    abort(
      "`", caller, "()` is for MAR and MARMA models, not a ", class(model)[1],
      "."
    )
  }
}
