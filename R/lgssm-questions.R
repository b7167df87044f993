# Questions to a state-space model.

#' @export
answer_loglik.lgssm_model <- function(model, series, ...) {
  sparse_filter(model, series)$loglik %||%
    cpp_lgssm_loglik(lgssm_query(model, series))[1]
}

#' @export
answer_filter.lgssm_model <- function(model, series, ...) {
  lgssm_states(model, series, FALSE)[c("loglik", "mean", "cov")] |>
    with_state_names(model)
}

#' @export
answer_smooth.lgssm_model <- function(model, series, ...) {
  with_state_names(lgssm_states(model, series, TRUE), model)
}

#' @export
answer_sample.lgssm_model <- function(model, series, draws, ...) {
  cells <- as.double(draws) * count_states(model)
  check_cells(nrow(series$values), cells, "draws of states")
  paths <- cpp_lgssm_sample(determined_query(model, series), draws)
  if (!is.null(state_names(model))) colnames(paths) <- state_names(model)
  paths
}

#' @export
answer_fitted.lgssm_model <- function(model, series, ...) {
  predicted_means(lgssm_predictions(model, series), series)
}

#' @export
forecast_columns.lgssm_model <- function(model, subject) {
  series <- subject$series
  forecast <- lgssm_predictions(model, series)
  list(
    fitted = blank_unknown(predicted_means(forecast, series), "fitted", series),
    residuals = standardised_errors(forecast, series)
  )
}

#' @param forecast List from `lgssm_predictions()`.
#' @param series A `latentts_series`.
#' @noRd
predicted_means <- function(forecast, series) {
  by_series(replace(forecast$mean, forecast$variance == Inf, NA), series)
}

#' @inheritParams predicted_means
#' @noRd
standardised_errors <- function(forecast, series) {
  scores <- (series$values - forecast$mean) / sqrt(forecast$variance)
  scores[!is.finite(scores) | is.infinite(forecast$variance)] <- NA
  by_series(scores, series)
}

#' @export
answer_residuals.lgssm_model <- function(model, series, type, joint = FALSE,
                                         ...) {
  joint <- check_flag(joint, "joint") && ncol(series$values) > 1
  if (type == "auxiliary") {
    return(auxiliary_residuals(model, series))
  }
  if (joint || uses_future(type)) {
    return(by_series(conditioned_residuals(model, series, type), series))
  }
  standardised_errors(lgssm_predictions(model, series), series)
}

#' Residuals given the series before in the same row, or given all other values
#' @inheritParams lgssm_query
#' @param type String.
#' @noRd
conditioned_residuals <- function(model, series, type) {
  answer <- if (uses_future(type) && suits_sparse(model)) {
    none <- matrix(0, count_states(model), 0)
    cpp_sparse_components(sparse_query(model, series), none, none, FALSE)
  }
  answer$deletions %||%
    cpp_lgssm_residuals(possible_query(model, series), uses_future(type))
}

#' @export
answer_stats.lgssm_model <- function(model, series, method, ...) {
  forward <- uses_forward(method)
  if (forward) check_forward_size(count_states(model), "fifth")
  query <- determined_query(model, series)
  c(loglik = cpp_lgssm_loglik(query)[1], cpp_lgssm_moments(query, forward))
}

#' @export
answer_forecast.lgssm_model <- function(model, series, rows, ...) {
  check_cells(length(rows), count_states(model)^2, "covariances")
  moments <- lgssm_predictions(model, series)
  list(
    laws = Map(normal_law, 1, moments$mean[rows, ], moments$variance[rows, ]),
    states = function() {
      kept <- sparse_filter(
        model, series, kept = length(rows)
      )[c("mean", "cov")]
      (kept %||% states_at(answer_filter(model, series), rows)) |>
        with_state_names(model)
    }
  )
}

#' @export
check_origins.lgssm_model <- function(model, lengths, steps) {
  stacked <- attempt(check_slices(model, lengths))
  if (inherits(stacked, "error")) {
    abort(
      conditionMessage(stacked), " The last ", steps, " are to come. ",
      future_slices_mend
    )
  }
  if (stacked) {
    abort(
      "The model's slices end with the data. Forecast one sequence at a time."
    )
  }
}
