# The fit of a MARMA.

#' @export
maximise.marma_model <- function(model, task) {
  floor <- regime_floor(task, lagged_design(task$series, ncol(model$ar)))
  pilot <- if (needs_search(task)) search_marma(task, floor)
  if (!is.null(pilot)) task <- with_model(task, pilot$model)
  run <- if (task$method == "em") {
    c(reproducibly(smoother_em(task, floor)), list(task = task))
  } else {
    best_run(ascent_problem(task, floor), task)
  }
  if (!is.null(pilot) && task$control$tol > 0) {
    run <- joined_runs(pilot$run, run)
  }
  replace(run, "starts", pilot$run$starts %||% 1)
}

#' @export
review_fit.marma_model <- function(model, fit, task, run) {
  fit <- review_fit.regime_model(model, fit, task, run)
  warn_of_shallow_filter(model, task$series)
  warn_of_invertibility_edge(fit)
  fit
}

#' @param fit A `marma_fit`.
#' @noRd
warn_of_invertibility_edge <- function(fit) {
  model <- fit$model
  if (fit$converged && length(model$weights) > 1 && any(fit$free$ma) &&
    abs(mixture_radius(-model$ma, model$weights) - 1) < 1e-3) {
    warn(
      "The fit stopped at the edge of the MA parts that are invertible, where ",
      "the likelihood still rises. So it is no true maximum, and may have no ",
      "standard errors. Try a lower MA order, or fewer components.",
      class = "approximation"
    )
  }
}

#' Warn if a deeper filter disagrees, as the fit may have profited by its error
#' @param model A fitted `marma_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
warn_of_shallow_filter <- function(model, series) {
  head <- series_head(series, 500)
  depth <- default_depth(model, series)
  deeper <- depth_within(4096 / state_size(model)^2, length(model$weights))
  if (deeper <= depth || length(model$weights) == 1) {
    return(invisible())
  }
  loglik <- function(depth) answer_loglik(model, head, depth = depth)
  gap <- loglik(depth) - loglik(deeper)
  if (isTRUE(abs(gap) > 0.5)) {
    warn(
      "The fit's log-likelihood is unreliable: a filter of depth ", deeper,
      " differs by ", round(abs(gap), 1), " from the one of depth ", depth,
      " that was maximised, as the MA part forgets slowly. Try a smaller ",
      "model.",
      class = "approximation"
    )
  }
}
