# The fit of a state-space model.

#' @export
check_task.lgssm_model <- function(model, task) {
  task$table <- keep_diagonal(model, task$table, task$diagonal)
  task <- with_tied(task, task$tied)
  model <- task$model
  task$method <- lgssm_method(model, task)
  key <- list(model, task$table[c("value", "free", "leader")], task$method)
  task$table <- recall("held", key, lgssm_table(model, task$table, task$method))
  check_lgssm_fittable(model, task$series, task$table, task$method)
  free <- by_block(task$table)
  task$model <- with_bounded_likelihood(model, task$series, free)
  task
}

#' The method that a fit uses. EM has no M-step for a model with structure, and
#' is slow with a season or with many series
#' @param model An `lgssm_model`, with NA for values still to be found.
#' @param task List from `new_task()`.
#' @noRd
lgssm_method <- function(model, task) {
  if (task$method == "forward" && !is_plain(model)) {
    abort(
      "`method = \"forward\"` can't fit a model with ties, a loading, scales ",
      "or a stationary start. Use the default method."
    )
  }
  if (task$method != "em") {
    return(task$method)
  }
  climbs <- !is_plain(model) || isTRUE(task$any_method) &&
    task$control$accelerate && is_slow_by_em(model, task$table) &&
    !has_extreme_units(step_sizes(task$series))
  if (climbs) "ml" else "em"
}

#' @inheritParams check_lgssm_fittable
#' @noRd
is_slow_by_em <- function(model, table) {
  free <- by_block(table)
  seasonal <- nrow(model$transition) > 2 && !is.null(trend_states(model))
  long <- has_long_state(model) && !any(free$transition)
  many <- has_many_series(model) && !varies(model$obs_cov) &&
    !has_correlations(free$obs_cov | !model$obs_cov %in% c(0, NA))
  (seasonal || long || many) && count_free(table) <= limits$information
}

# A free initial law may match the first observation exactly. It is then held.
#' @export
maximise.lgssm_model <- function(model, task) {
  if (has_open_factors(task)) {
    return(with_exact_loglik(best_factor_run(task)))
  }
  free <- by_block(task$table)
  coefficients <- any(free$transition, free$observation)
  if (task$method == "ml" && !any(coefficients, free$initial_cov)) {
    return(with_exact_loglik(NextMethod()))
  }
  searched <- any(needs_search(task), task[["embedded"]])
  first <- plainest_model(task)
  check_first_model(first, task$series, coefficients)
  run <- with_exact_loglik(best_run(em_problem(first, task), task))
  fell <- searched & run$status == "likelihood_decreased"
  if (!any(run$degenerate > 0, fell) || !any(free$initial_cov)) {
    return(run)
  }
  # Unless a search holds the basis too, the states just rescale.
  if (searched) {
    task <- with_pinned_basis(task, first)
  } else {
    task$table <- hold_named(task$table, "initial")
  }
  retry <- best_run(em_problem(plainest_model(task), task), task)
  if (retry$degenerate > 0) {
    return(run)
  }
  if (!searched) warn_of_held_initial_law()
  with_exact_loglik(retry)
}

#' A run with the square-root filter's log-likelihood. The sparse filter and the
#' forward pass lose digits where variances differ by many powers of ten, and a
#' climb that has profited from that has not converged
#' @param run A run from `best_run()`.
#' @noRd
with_exact_loglik <- function(run) {
  task <- run$task
  inexact <- task$method == "forward" || task$method == "ml" &&
    (!suits_sparse(task$model) || run$degenerate > 0)
  if (inexact) with_own_loglik(run) else run
}

#' Refuse a start that can't produce the data, or whose free coefficients would
#' act on states that the data leave undetermined
#' @inheritParams lgssm_query
#' @param coefficients Flag: whether any are free.
#' @noRd
check_first_model <- function(model, series, coefficients) {
  if (coefficients && any(diffuse_states(model))) {
    determined_query(model, series, "`start`")
  } else if (is.null(sparse_filter(model, series))) {
    possible_query(model, series, "`start`")
  }
}

#' A task's start, or the first of its search
#' @param task List from `new_task()`.
#' @noRd
plainest_model <- function(task) {
  if (!needs_search(task)) {
    return(task$model)
  }
  first <- reproducibly(task$starts(task$model, task$series, 1))[[1]]
  table <- task$table
  values <- constrain_starts(flat_parameters(first, table), table)
  model_from_flat(c(values), first, validate_model, table)
}

#' A search that holds its initial covariance, and enough more to pin the basis
#' @param task List from `new_task()`.
#' @param first Its first start, which gives the values.
#' @noRd
with_pinned_basis <- function(task, first) {
  table <- task$table
  if (length(basis_pins(first, table)) == 0) {
    task$table <- hold_named(table, canonical_holds(first))
    return(replace(task, "starts", list(canonical_starts)))
  }
  at <- c(table$places$initial_cov, spare_pins(first, table))
  task$table <- hold(table, at)
  values <- replace(table$value, at, flat_parameters(first)[at])
  with_model(task, with_values(task$model, values))
}

warn_of_held_initial_law <- function() {
  warn(
    "With a free initial distribution the fit was degenerate, matching the ",
    "first observation exactly. So that was held at its start. Say ",
    "`fixed = \"initial\"` to ask for this.",
    class = "degenerate"
  )
}

#' @export
describe_collapse.lgssm_model <- function(model, which) {
  paste0(
    "the variance of series ", which, " collapsed, so that some of its values ",
    "are fitted exactly and the likelihood means nothing. Hold `obs_cov` with ",
    "`fixed`, or use fewer states."
  )
}

#' @export
refuse_impossible.lgssm_model <- function(model, series, subject) {
  possible_query(model, series, subject)
  refuse_overflow(subject)
}
