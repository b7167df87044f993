# The fit of a MARMA.

#' @export
maximise.marma_model <- function(model, task) {
  floor <- regime_floor(task, lagged_design(task$series, ncol(model$ar)))
  if (!needs_search(task)) {
    return(c(settled_run(task, floor), starts = 1))
  }
  pilots <- search_marma(task, floor)
  runs <- lapply(pilots, function(pilot) {
    run <- settled_run(with_model(task, pilot$model), floor)
    if (task$control$tol > 0) joined_runs(pilot, run) else run
  })
  assured <- run_merits(runs[1], task$control)
  runs <- rank_runs(runs, task$control)
  c(runs[[1]], list(
    starts = pilots[[1]]$starts, others = runs[-1], assured = assured
  ))
}

#' A climb from a task's values, whose filter is deepened until the likelihood
#' settles or the cost is too high
#' @inheritParams ascent_problem
#' @noRd
settled_run <- function(task, floor) {
  repeat {
    run <- if (task$method == "em") {
      c(reproducibly(smoother_em(task, floor)), list(task = task))
    } else {
      best_run(ascent_problem(task, floor), task)
    }
    run$starts <- NULL
    if (run$status != "converged") break
    model <- model_from_flat(run$parameters, task$model)
    if (is_at_invertibility_edge(model, task$table)) run$status <- "boundary"
    depth <- if (is.null(task[["hasty"]])) better_depth(model, task$series)
    if (is.null(depth)) break
    task <- with_model(task, replace(model, "depth", depth))
  }
  run
}

#' @export
smaller_models.marma_model <- function(model, task) {
  size <- length(model$weights)
  # The starts of one ARMA with two coefficients cover all that it can be.
  if (size == 1 && length(model$ar) + length(model$ma) <= 2) {
    return(list())
  }
  embed <- function(x) {
    for (name in c("ar", "ma")) {
      x[[name]] <- pad_lags(x[[name]], ncol(model[[name]]))
    }
    flat_parameters(x)
  }
  lower <- names(Filter(length, model[c("ar", "ma")]))
  c(without_state(model, task, size), lapply(lower, function(name) {
    lags <- lapply(model[c("ar", "ma")], function(x) matrix(0, size, ncol(x)))
    lags[[name]] <- lags[[name]][, -1, drop = FALSE]
    weights <- rep(1 / size, size)
    smaller <- remembered(marma_model, weights, 0, lags$ar, lags$ma, 1)
    list(model = blanked(smaller), embed = embed)
  }))
}

#' @export
review_fit.marma_model <- function(model, fit, task, run) {
  fit <- review_fit.regime_model(model, fit, task, run)
  warn_of_shallow_filter(model, task$series)
  if (fit$status == "boundary") {
    warn(
      "The fit stopped at the edge of the MA parts that are invertible, where ",
      "the likelihood still rises. So it is no true maximum, and may have no ",
      "standard errors. Try a lower MA order, or fewer components.",
      class = "approximation"
    )
  }
  fit
}

#' @param model A fitted `marma_model`.
#' @param table Its list from `parameter_table()`.
#' @noRd
is_at_invertibility_edge <- function(model, table) {
  length(model$weights) > 1 && any(by_block(table)$ma) &&
    abs(mixture_radius(-model$ma, model$weights) - 1) < 1e-3
}

#' A run whose trace starts with that of the run that it carried on, if both
#' climbed the same likelihood
#' @param before,after Runs.
#' @noRd
joined_runs <- function(before, after) {
  gap <- abs(before$loglik - after$trace[1])
  if (isTRUE(gap <= 1e-10 * max(abs(before$loglik), 1))) {
    after$trace <- c(before$trace[-length(before$trace)], after$trace)
  }
  after
}
