# From a task to a fit.

#' @param task List from `new_task()`.
#' @noRd
solve_task <- function(task) {
  check_observed(task$series)
  task <- check_task(task$model, task)
  check_penalised_method(task)
  if (task$method %in% names(one_pass_options())) {
    return(solve_in_one_pass(task))
  }
  solve_in_batch(task)
}

#' @inheritParams solve_task
#' @noRd
solve_in_batch <- function(task) {
  centred <- centre_regressors(task)
  run <- best_maximum(centred)
  if (task$control$penalty && is.finite(run$loglik)) {
    run <- penalised_run(run, centred)
  }
  values <- c(
    turned_to(centred$restore(run$parameters), free_angles(task$table))
  )
  model <- model_from_flat(above_underflow(values, task$table), run$task$model)
  series <- task$series
  if (run$status == "impossible") {
    first <- if (needs_search(task)) "The search's best start" else "`start`"
    refuse_impossible(model, series, first)
  }
  if (centred$moved) run$loglik <- whole_loglik(model, series)
  solved <- with_model(replace(task, "table", run$task["table"]), model)
  run$order <- search_order(model, task)
  if (is.unsorted(run$order)) {
    shape <- parameter_table(select_states(task$model, run$order))
    solved$table <- hold(shape, task$held)
    solved <- with_model(solved, settle(select_states(model, run$order)))
    run$degenerate <- match(run$degenerate, run$order, nomatch = 0)
  }
  review_fit(solved$model, new_fit(solved, run), task, run)
}

#' Flat parameters in which a positive one that has run to zero, as the size of
#' a state of zeros does, is still valid
#' @param values Numeric vector.
#' @param table List from `parameter_table()`.
#' @noRd
above_underflow <- function(values, table) {
  tiny <- which(values > 0 & values <= 1e-300)
  if (length(tiny) > 0) {
    positive <- table$free[tiny] & parameter_ranges(table)[tiny] == "positive"
    values[tiny[positive]] <- 2e-300
  }
  values
}

#' The order of the states, or NULL if they must keep their labels: those of a
#' start, of known states, or of held values or ties that tell the states apart
#' @param model The fitted `latentts_model`.
#' @inheritParams solve_task
#' @noRd
search_order <- function(model, task) {
  if (!needs_search(task) || !is.null(task$series$extra$known)) {
    return(NULL)
  }
  order <- state_order(model, task$series)
  if (!is.unsorted(order)) {
    return(order)
  }
  places <- relabelled_places(task$table, order)
  if (!is_symmetry(task$table, places, task$held)) {
    return(NULL)
  }
  if (!any(task$held)) {
    return(order)
  }
  # A logit's coefficients change with the state that is their reference.
  after <- flat_parameters(settle(select_states(model, order)))
  if (all(abs(after - task$table$value)[task$held] < 1e-12)) order
}

#' @inheritParams solve_task
#' @noRd
solve_in_one_pass <- function(task) {
  rough_fit <- function(series) {
    rough <- list(series, "em", em_control(tol = 0.01))
    task[c("series", "method", "control")] <- rough
    suppressWarnings(solve_in_batch(task))$model
  }
  asked <- task
  if (needs_search(task)) {
    task <- with_model(task, pilot_start(task$model, task, rough_fit))
  }
  pass <- one_pass(task$model, task)
  trace <- vapply(list(task$model, pass$model), answer_loglik, 0, task$series)
  run <- list(
    loglik = trace[2], trace = trace, status = "end_of_data", degenerate = 0,
    starts = 1, fields = pass[names(pass) != "model"]
  )
  fit <- new_fit(with_model(task, pass$model), run)
  review_fit(pass$model, fit, asked, NULL)
}

#' @export
one_pass.default <- function(model, task) {
  schedule <- do.call(stream_schedule, task$options, quote = TRUE)
  stream <- new_stream(model, by_block(task$table), schedule) |>
    advance_stream(task$series, task$control)
  if (stream$state$steps <= schedule$burn_in && any(task$table$free)) {
    abort(
      "`y` has only ", count_of(stream$state$steps, "observed time"), ", and ",
      "the first update comes after `burn_in` = ", schedule$burn_in,
      ". Lower that, or use `method = \"em\"`."
    )
  }
  unclass(stream)[c("model", "path", "iterates", "skipped")]
}

#' The fit that a search finds on other data, for the model that a fit has
#' @param fit A `latentts_fit` of a class whose starts need no specification.
#' @param series A `latentts_series` that suits it.
#' @noRd
search_again <- function(fit, series) {
  table <- fit_table(fit, fit$model)
  held <- parameter_table(fit$model)$free & !table$free
  own <- list(model = blanked(fit$model, table), fixed = by_block(table, held))
  given <- as.list(fit$call)
  own$options <- given[names(given) %in% one_pass_options()[[fit$method]]]
  specification <- c(fit[c("method", "control")], own)
  estimate(specification, list(y = series), fit$call)
}
