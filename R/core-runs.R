# EM runs on a problem, which is a list of:
# * `run(starts, series, settings)`: EM from each column of a matrix. It holds
#   no data, since it may travel to workers.
# * `minima`: the statistics that combine over parts by their least, not a sum.
# * `pivots`: any further entries for `coordinate_jacobian()`.
# * `errors(parameters, series)` and `scores(values, series)`, optional: quick
#   ways to `rough_errors()`, and to the score at each column of a matrix of
#   the free parameters.
# * `rough()`, optional: a cheaper problem whose likelihood is nearly the same,
#   or NULL.
# For a search it also has:
# * `starts(count)`: a matrix of starts, the plainest first, and the same on
#   every call.
# * `later_starts(numbers)`, optional: just those of them, so that a search
#   makes only as many as it needs.
# * `variants(run, count)`, optional: at most so many starts near a finished
#   run that might beat it.
# * `twinned_starts(count)`, optional: a few for the model with a state fewer.
# * `loosen(parameters)`, optional: a start with nothing stuck at a boundary.
# * `cost`: about the nanoseconds that an E-step takes for one time.
# * `wanted`: the starts that a cheap search would try; and `exhaustive`, an
#   optional flag to try them all even if the first agree.
# * `screen_size`: enough times to tell good starts from bad, and
#   `subset(series, size)`, which picks them.
# A run is a list of `parameters`, `loglik`, `trace`, `status`, `degenerate`,
# each state's `charges`, `statistics` in named blocks, and the `score` if the
# settings ask for it. A search's also say how many runs `reached` them, in
# which turn they `led`, their `floor`, and how many `starts` it tried.

#' A function that runs EM on a problem and reports progress
#' @param problem A problem.
#' @param control An `em_control`.
#' @param bar A `progress_bar()`.
#' @param more Named list of further settings for the C++ driver.
#' @noRd
em_runner <- function(problem, control, bar = progress_bar(FALSE),
                      more = list()) {
  settings <- c(control["accelerate"], engine_options(control$threads), more)
  function(starts, series, max_iter = control$max_iter, tol = control$tol,
           search = NULL) {
    label <- function() {
      if (!is.null(more$expect)) {
        return(count_of(series$source$parts, "part"))
      }
      runs <- if (is.null(search)) count_of(NCOL(starts), "start") else "search"
      paste(runs, "on", count_of(nrow(series$values), "time"))
    }
    problem$run(cbind(starts, deparse.level = 0), series, c(settings, list(
      tol = tol, max_iter = max_iter, search = search,
      report = if (bar$shown) function(share) bar$update(label(), share)
    )))
  }
}

#' An `em_runner()` over all the data, which a series may only stand for
#' @inheritParams best_run
#' @inheritParams em_runner
#' @inheritParams source_expectation
#' @noRd
whole_runner <- function(problem, task, bar = progress_bar(FALSE),
                         more = list(), foreseen = NULL) {
  if (!is.null(task$series$source)) {
    more$expect <- source_expectation(problem, task, foreseen)
  }
  em_runner(problem, task$control, bar, more)
}

#' Run EM from a task's values, or search if some are unknown. A search's run
#' may have `twinned(count, max_iter, tol)`, which gives runs from such starts
#' @param problem A problem.
#' @param task List from `new_task()`, which the run carries away.
#' @noRd
best_run <- function(problem, task) {
  bar <- progress_bar(task$control$progress)
  on.exit(bar$close())
  run <- if (needs_search(task)) {
    problem <- within_constraints(problem, task)
    runner <- em_runner(problem, task$control, bar)
    found <- search_starts(problem, task$series, task$control, runner)
    found$twinned <- if (!is.null(problem$twinned_starts)) {
      function(count, ...) {
        starts <- constrain_starts(problem$twinned_starts(count), task$table)
        em_runner(problem, task$control)(starts, task$series, ...)
      }
    }
    found
  } else {
    start <- flat_parameters(task$model)
    c(whole_runner(problem, task, bar)(start, task$series)[[1]], starts = 1)
  }
  c(run, list(task = task))
}

#' A problem whose starts all keep a task's constraints. A `hasty` task has few,
#' and no variants, and one with a `seed` starts only from that
#' @inheritParams best_run
#' @noRd
within_constraints <- function(problem, task) {
  own <- problem
  table <- task$table
  seed <- task[["seed"]]
  problem$starts <- function(count) {
    starts <- constrain_starts(seed %||% own$starts(count), table)
    if (any(task$held)) {
      first <- model_from_flat(starts[, 1], task$model, validate_model)
      check_held(parameter_table(first), ifelse(task$held, table$value, NA))
    }
    starts
  }
  problem$later_starts <- if (!is.null(own$later_starts) && is.null(seed)) {
    function(numbers) constrain_starts(own$later_starts(numbers), table)
  }
  hasty <- !is.null(task[["hasty"]])
  problem$wanted <- min(
    own$wanted, if (!is.null(seed)) 2, if (hasty) search_rules$hasty_starts
  )
  problem$variants <- if (!is.null(own$variants) && !hasty) {
    function(run, count) constrain_starts(own$variants(run, count), table)
  }
  problem$loosen <- function(x) {
    c(constrain_starts((own$loosen %||% identity)(x), table))
  }
  problem
}

#' A run with the log-likelihood that its model gives when asked. If rounding
#' had moved that, the run has not converged
#' @param run A run from `best_run()`.
#' @param slack Number: a gap within which the run is left as it is.
#' @noRd
with_own_loglik <- function(run, slack = -1) {
  if (!is.finite(run$loglik)) {
    return(run)
  }
  task <- run$task
  own <- whole_loglik(model_from_flat(run$parameters, task$model), task$series)
  gap <- abs(own - run$loglik)
  if (gap <= slack) {
    return(run)
  }
  if (gap > 1e-3) run$status <- "likelihood_decreased"
  run$others <- Filter(function(x) x$loglik < own, run[["others"]])
  replace(run, "loglik", own)
}
