# Questions to a state-space model.

#' @export
answer_loglik.lgssm_model <- function(model, series, ...) {
  cpp_lgssm_loglik(lgssm_query(model, series))[1]
}

#' @export
answer_filter.lgssm_model <- function(model, series, ...) {
  lgssm_states(model, series, FALSE)[c("loglik", "mean", "cov")]
}

#' @export
answer_smooth.lgssm_model <- function(model, series, ...) {
  lgssm_states(model, series, TRUE)
}

#' @export
answer_sample.lgssm_model <- function(model, series, draws, ...) {
  cells <- as.double(draws) * nrow(model$transition)
  check_cells(nrow(series$values), cells, "draws of states")
  cpp_lgssm_sample(determined_query(model, series), draws)
}

#' @export
answer_fitted.lgssm_model <- function(model, series, ...) {
  forecast <- cpp_lgssm_predictions(possible_query(model, series))
  by_series(replace(forecast$mean, forecast$variance == Inf, NA), series)
}

#' @export
answer_residuals.lgssm_model <- function(model, series, type, joint = FALSE,
                                         ...) {
  query <- possible_query(model, series)
  if (check_flag(joint, "joint") || uses_future(type)) {
    return(by_series(cpp_lgssm_residuals(query, uses_future(type)), series))
  }
  forecast <- cpp_lgssm_predictions(query)
  scores <- (series$values - forecast$mean) / sqrt(forecast$variance)
  scores[!is.finite(scores) | is.infinite(forecast$variance)] <- NA
  by_series(scores, series)
}

#' @export
answer_stats.lgssm_model <- function(model, series, method, ...) {
  forward <- uses_forward(method)
  if (forward) check_forward_size(nrow(model$transition), "fifth")
  query <- determined_query(model, series)
  c(loglik = cpp_lgssm_loglik(query)[1], cpp_lgssm_moments(query, forward))
}

#' @export
answer_forecast.lgssm_model <- function(model, series, rows, ...) {
  moments <- cpp_lgssm_predictions(possible_query(model, series))
  list(
    laws = Map(normal_law, 1, moments$mean[rows, ], moments$variance[rows, ]),
    states = states_at(answer_filter(model, series), rows)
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
