# The fit of a MARMA.

#' @export
maximise.marma_model <- function(model, task) {
  floor <- regime_floor(task, lagged_design(task$series, ncol(model$ar)))
  settled_maximum(task, function() search_marma(task, floor), function(task) {
    run <- if (task$method == "em") {
      c(reproducibly(smoother_em(task, floor)), list(task = task))
    } else {
      best_run(ascent_problem(task, floor), task)
    }
    fitted <- with_values(task$model, run$parameters)
    edge <- run$status == "converged" &&
      is_at_invertibility_edge(fitted, task$table)
    if (edge) run$status <- "boundary"
    run
  })
}

#' @export
smaller_models.marma_model <- function(model, task) {
  size <- n_regimes(model)
  # The starts of one ARMA with two coefficients cover all that it can be.
  if (size == 1 && length(model$ar) + length(model$ma) <= 2 ||
    is.list(model[["tied"]])) {
    return(list())
  }
  embed <- function(x) {
    for (name in c("ar", "ma")) {
      x[[name]] <- pad_lags(x[[name]], ncol(model[[name]]))
    }
    flat_parameters(x)
  }
  # With a lag fewer, a conditional likelihood would cover another row.
  lower <- names(Filter(length, model[c("ar"[given_lags(model) == 0], "ma")]))
  c(without_state(model, task, size), lapply(lower, function(name) {
    model[[name]] <- model[[name]][, -1, drop = FALSE]
    n <- state_size(model)
    model[c("initial_mean", "initial_cov")] <- list(numeric(n), diag(0, n))
    list(model = with_known_ties(model), embed = embed)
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
  n_regimes(model) > 1 && any(by_block(table)$ma) &&
    abs(mixture_radius(-model$ma, settled_mixing(model)) - 1) < 1e-3
}
