# The fit of a switching state-space model.

#' @export
lay_out.switching_specification <- function(specification, data) {
  template <- specification$template
  model <- specification$start %||% template$model
  series <- if (inherits(data$y, "data_source")) {
    survey_source(data$y, model, specification$start, specification$form)
  } else {
    prepare_series(data$y, specification$form)
  }
  series <- with_inputs(model, series, data$inputs)
  model$regimes <- lapply(model$regimes, accept_inputs, series)
  series <- check_series(model, series)
  model <- with_diffuse_held(model, series) |>
    with_asked_chain(specification$chain)
  if (!is.null(template)) {
    model <- with_guessed_variances(model, template, series)
  }
  tied <- joined_ties(model[["tied"]], regime_tie_names(specification$tied))
  model$tied <- NULL
  model <- with_asked_ties(validate_model(model), tied)
  if (is.null(template)) {
    return(list(model = model, series = series))
  }
  list(model = blanked(model), series = series, guesses = model$regimes)
}

#' What a call gives in place of a model, as a `switching_template`
#' @param start A template; a list of state-space models or their templates; or
#'   one of those.
#' @param size The user's `regimes`.
#' @noRd
as_switching_template <- function(start, size) {
  if (inherits(start, "latentts_fit")) start <- model_of(start, "start")
  if (inherits(start, c("lgssm_model", "lgssm_template"))) {
    if (is.null(size)) {
      abort("`start` is one regime's model. Give the number of `regimes` too.")
    }
    start <- rep(list(start), check_size(size, "regimes", NULL))
  }
  if (is.list(start) && !is.object(start) && length(start) > 0) {
    count <- length(start)
    start <- switching_model(start, matrix(1 / count, count, count))
    if (!inherits(start, "switching_template")) start <- list(model = start)
    # Any chain may be asked for.
    start$model[c("transition", "initial", "stationary_chain")] <- NULL
    start$model$weights <- rep(1 / count, count)
    start$open <- TRUE
  } else if (!inherits(start, "switching_template")) {
    abort(
      "`start` must be a `switching_model()`, a list of state-space models, ",
      "or one such as `local_level()` with a number of `regimes`. It is ",
      describe(start), "."
    )
  }
  check_size(size, "regimes", n_regimes(start$model))
  start
}

#' A model whose regimes hold the loadings on which a diffuse start rests. The
#' likelihood would depend on how they scale it
#' @inheritParams diffuse_places
#' @noRd
with_diffuse_held <- function(model, series) {
  table <- parameter_table(model, FALSE)
  rests <- diffuse_places(model, series)
  if (!any(table$free[rests])) {
    return(model)
  }
  held <- by_block(table, seq_along(table$free) %in% rests)
  model$regimes <- lapply(model$regimes, with_more_held, list(
    transition = held$state_transition[, , 1],
    observation = held$observation[, , 1]
  ))
  model
}

#' @export
check_task.switching_model <- function(model, task) {
  check_regime_task(task, sum(diffuse_states(model$regimes[[1]])))
  found <- count_distinct(task$series, 2)
  if (found < 2) refuse_few_values(found, 2, n_regimes(model), "regime")
  task
}

#' @export
climb_settings.switching_model <- function(model, task) {
  places <- task$table$places
  sizes <- noise_sizes(
    task[["guesses"]][[1]] %||% model$regimes[[1]], task$series
  )
  free <- any(task$table$free[c(places$state_cov, places$obs_cov)])
  list(
    stationary = is_stationary_start(model$regimes[[1]]),
    covariances = c(
      covariance_settings(places$state_cov, sizes$state_cov),
      covariance_settings(places$obs_cov, sizes$obs_cov)
    ),
    mean_parameters = as.integer(free)
  )
}

#' The standard deviation at which each noise alone would explain the data's
#' moves, for `state_cov` and `obs_cov`
#' @param regime An `lgssm_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
noise_sizes <- function(regime, series) {
  moves <- step_sizes(series)
  loading <- regime[["noise_loading"]]
  list(
    state_cov = shock_sizes(regime, loading, moves, nrow(series$values)),
    obs_cov = moves
  )
}

#' @export
em_problem.switching_model <- function(model, task) {
  fitted_ascent(task, series_floors(task$series))
}

#' @export
maximise.switching_model <- function(model, task) {
  floor <- series_floors(task$series)
  run <- settled_maximum(
    task, function() search_switching(task, floor),
    function(task) best_run(ascent_problem(task, floor), task)
  )
  with_own_loglik(run, 1e-3)
}

#' @export
smaller_models.switching_model <- function(model, task) {
  alike <- length(unique(model$regimes)) == 1 && !is.list(model[["tied"]])
  if (alike) without_state(model, task, n_regimes(model))
}

# The commonest regime comes first, unless the regimes differ in more than their
# values, or the first gives the state its stationary law.
#' @export
state_order.switching_model <- function(model, series) {
  alike <- length(unique(blanked(model)$regimes)) == 1 &&
    !is_stationary_start(model$regimes[[1]])
  if (alike) order(-regime_shares(model)) else seq_len(n_regimes(model))
}

#' @export
review_fit.switching_model <- function(model, fit, task, run) {
  fit <- review_fit.regime_model(model, fit, task, run)
  warn_of_shallow_filter(model, task$series)
  fit
}

#' @export
prior_pieces.switching_model <- function(model, task) {
  table <- task$table
  first <- model$regimes[[1]]
  sizes <- noise_sizes(first, task$series)
  variances <- lapply(names(sizes), function(name) {
    at <- apply(table$places[[name]], 3, function(x) diag(as.matrix(x)))
    free <- table$free[at]
    units <- rep_len(sizes[[name]], length(at))[free]
    spread_piece(at[free], 1, prior_rules$width * units, task, shape = 0.5)
  })
  units <- coefficient_units(model, table, task$series)
  free <- table$free & !is.na(units)
  c(variances, list(normal_piece(which(free), 10 * units[free], task)))
}

#' For each coefficient a change that is not small, and NA for other parameters
#' @param model A `switching_model`, with no value unknown.
#' @param table Its list from `parameter_table()`.
#' @param series A `latentts_series` that suits it.
#' @noRd
coefficient_units <- function(model, table, series) {
  moves <- step_sizes(series)
  spreads <- apply(filled_values(series_head(series, 1e4)), 2, spread_of)
  seen <- pmax(spreads, moves)
  states <- state_sizes(model$regimes[[1]], seen)
  inputs <- series$extra$inputs
  inputs <- if (!is.null(inputs)) sqrt(colMeans(inputs^2)) + 1e-300
  units <- list(
    state_transition = outer(states, states, `/`) / 4, state_intercept = states,
    state_input = outer(states, inputs %||% 1, `/`), noise_loading = 1,
    observation = outer(seen, states, `/`), obs_intercept = seen,
    obs_input = outer(seen, inputs %||% 1, `/`)
  )
  flatten(Map(function(at, name) {
    rep_len(units[[name]] %||% NA, length(at))
  }, table$places, names(table$places)))
}
