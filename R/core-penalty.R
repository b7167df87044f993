# `em_control(penalty = TRUE)`. The penalty is set by the plain fit, and is then
# climbed from each of the best maxima that its search met.

most_penalised_starts <- 8

#' @param task List from `new_task()`.
#' @noRd
check_penalised_method <- function(task) {
  if (task$control$penalty && !task$method %in% c("em", "ml", "forward")) {
    abort(
      "`penalty = TRUE` can't be used with `method = \"", task$method, "\"`, ",
      "which doesn't maximise the likelihood. Use the default method."
    )
  }
}

#' The run with the highest penalised likelihood, whose `trace` is of that
#' @param run A run from `best_maximum()`.
#' @param asked The list from `new_task()` that it came from.
#' @noRd
penalised_run <- function(run, asked) {
  task <- replace(run$task, "control", asked["control"])
  task <- with_prior(
    with_model(task, model_from_flat(run$parameters, task$model))
  )
  penalty <- new_target(task, "penalty")
  if (is.null(penalty)) {
    return(run)
  }
  runs <- Filter(function(x) is.finite(x$loglik), c(list(run), run$others))
  starts <- lapply(utils::head(runs, most_penalised_starts), `[[`, "parameters")
  if (!needs_search(asked)) {
    starts <- c(starts, list(flat_parameters(asked$model)))
  }
  starts <- vapply(starts, penalty$inside, run$parameters)
  climb <- whole_runner(
    task$problem, task, more = list(penalty = penalty$target)
  )
  runs <- lapply(climb(starts, task$series), function(x) {
    c(x, penalised = x$trace[length(x$trace)])
  })
  heights <- vapply(runs, `[[`, 0, "penalised")
  if (!any(is.finite(heights))) {
    abort("The penalty can't be worked out for this fit. Leave it out.")
  }
  runs <- runs[cpp_order(-heights)]
  first <- c(TRUE, -diff(sort(heights, TRUE)) > maxima_rules$same) %in% TRUE
  runs <- Map(`[[<-`, runs[first], "reached", tabulate(cumsum(first)))
  runs <- with_excesses(runs, task)
  runs <- runs[order(vapply(runs, function(x) {
    task$control$regular * sum(x[["excess"]]) - x$penalised
  }, 0))]
  c(runs[[1]], list(starts = run$starts, others = runs[-1], task = run$task))
}
