# The fit of a model whose regimes switch, by its filter's exact gradient.

#' The problem of following that gradient
#' @param task List from `new_task()`.
#' @param floor Numeric vector: the floor under each series' standard deviation.
#' @param depth Integer, or NULL for the default.
#' @param paths Integer matrix of regimes from zero, to raise the mean of
#'   log p(y, path) instead.
#' @noRd
ascent_problem <- function(task, floor, depth = NULL, paths = diag(0L, 0)) {
  query <- regime_query(task$model, task$series, depth = depth)
  own <- climb_settings(task$model, task)
  query$system$stationary <- own$stationary
  query[c("model", "series")] <- NULL
  list(run = ascent_runner(query, c(own, list(
    free = as.integer(task$table$free), leader = task$table$leader,
    sd_floor = floor, paths = paths
  ))))
}

#' What the model's own climb in C++ takes, and whether the state's `stationary`
#' law follows the parameters
#' @inheritParams regime_system
#' @inheritParams ascent_problem
#' @noRd
climb_settings <- function(model, task) UseMethod("climb_settings")

#' A problem's `run`, holding no data, since it may travel to workers
#' @param query,spec Named lists for the C++ problem.
#' @noRd
ascent_runner <- function(query, spec) {
  force(list(query, spec))
  function(starts, series, settings) {
    cpp_regime_ascent(c(query, list(series = series)), spec, starts, settings)
  }
}

#' The same problem, with a rougher one beside it
#' @inheritParams ascent_problem
#' @noRd
fitted_ascent <- function(task, floor) {
  c(ascent_problem(task, floor), rough = function() {
    depth <- rough_depth(task$model, task$series)
    if (!is.null(depth)) ascent_problem(task, floor, depth)
  })
}

#' The least standard deviation that each series may have
#' @param series A `latentts_series`.
#' @noRd
series_floors <- function(series) {
  vapply(seq_len(ncol(series$values)), function(j) {
    data_units(series_columns(series, j))$sd_floor
  }, 0)
}

#' The places and units of some covariances, as a climb of matrices takes them
#' @param places Integer array with a slice for each regime.
#' @param scale Numeric vector: each variable's unit.
#' @noRd
covariance_settings <- function(places, scale) {
  lapply(seq_len(dim(places)[3]), function(k) {
    list(regime = k, place = places[1, 1, k], scale = scale)
  })
}

#' The best of the climbs from a task's values, or from the runs that led a
#' rougher search
#' @inheritParams ascent_problem
#' @param search Function that gives those runs, each with its `model`.
#' @param climb Function of a task with no value unknown, which gives a run.
#' @noRd
settled_maximum <- function(task, search, climb) {
  if (!needs_search(task)) {
    return(c(settled_run(task, climb), starts = 1))
  }
  pilots <- search()
  runs <- lapply(pilots, function(pilot) {
    run <- settled_run(with_model(task, pilot$model), climb)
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
#' @inheritParams settled_maximum
#' @noRd
settled_run <- function(task, climb) {
  # One regime is exact at any depth.
  checked <- is.null(task[["hasty"]]) && n_regimes(task$model) > 1
  repeat {
    run <- climb(task)
    run$starts <- NULL
    if (!checked || !run$status %in% c("converged", "boundary")) break
    model <- model_from_flat(run$parameters, task$model)
    depth <- better_depth(model, task$series)
    if (is.null(depth)) break
    task <- with_model(task, replace(model, "depth", depth))
  }
  run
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

#' Refuse a task that contradicts itself, or has too few values
#' @inheritParams ascent_problem
#' @param spare Integer: the further values that the state takes up.
#' @noRd
check_regime_task <- function(task, spare) {
  check_derived_free(
    task, "in a chain that starts from its stationary distribution"
  )
  check_regimes_differ(task)
  df <- count_free(task$table)
  usable <- count_observed(task$model, task$series) * ncol(task$series$values)
  usable <- min(usable, task$series$observed)
  needed <- df + 1 + spare
  if (usable < needed) {
    abort(
      "`y` has ", count_of(usable, "usable observation"), ", but a model of ",
      "this order with ", count_of(df, "free parameter"), " needs at least ",
      needed, ". Give more data, or use a lower `order` or fewer ",
      state_noun(task$model), "s."
    )
  }
}

#' @inheritParams ascent_problem
#' @noRd
check_regimes_differ <- function(task) {
  table <- task$table
  if (is.null(task$model[["tied"]]) || n_regimes(task$model) == 1) {
    return(invisible())
  }
  first <- relabelled_places(table, rep(1, n_regimes(task$model)))
  alike <- table$leader == table$leader[first] |
    !table$free & !table$free[first] & table$value == table$value[first]
  if (all(alike[state_owners(table, chain_of(task$model)) > 0])) {
    noun <- state_noun(task$model)
    abort(
      "With these ties every ", noun, " is the same, so the data can't tell ",
      "them apart. Let some parameter differ, or fit one ", noun, "."
    )
  }
}

#' @export
review_fit.regime_model <- function(model, fit, task, run) {
  review_logits(fit, task)
  if (!is.null(run)) fit$free <- Filter(length, fit$free)
  review_states(fit, task, run, seq_len(ncol(task$series$values)))
}
