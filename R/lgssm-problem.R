# A state-space model as a problem for the EM driver.

#' @export
em_problem.lgssm_model <- function(model, task) {
  wanted <- task$wanted
  problem <- if (task$method == "ml" || !is_plain(model)) {
    if (is_large_panel(model, task$series)) wanted <- min(wanted, 3)
    tidy <- if (is_factor_model(model)) factor_signs(task$table) else identity
    climb_problem(model, task, tidy = tidy)
  } else {
    moment_problem(model, task)
  }
  c(problem, list(wanted = wanted, starts = function(count) {
    models <- reproducibly(task$starts(task$model, task$series, count))
    do.call(cbind, lapply(models, flat_parameters, task$table))
  }))
}

#' The problem that EM proper solves, but for its starts
#' @inheritParams em_problem
#' @noRd
moment_problem <- function(model, task) {
  series <- task$series
  free <- by_block(task$table)
  obs_scale <- step_sizes(series)
  head <- series_head(series, min(100, series$ends[1]))
  scan <- cpp_scan_values(series$values)
  filtered <- cpp_lgssm_states(lgssm_query(model, head), FALSE)$mean
  spec <- c(lgssm_estimation(model, task$table, obs_scale), list(
    centre = vapply(seq_len(ncol(filtered)), function(j) {
      cpp_median(filtered[, j])
    }, 0),
    variance_floor = variance_floor(model, free, obs_scale),
    magnitude = pmax.int(0, -scan[2, ], scan[3, ]),
    forward = task$method == "forward",
    linear = as.double(rep(!names(free) %in% lgssm_fields[1:2], lengths(free)))
  ))
  spec$steps <- direct_steps(model, series, free, spec)
  spec$free[spec$steps > 0] <- 0
  list(
    run = lgssm_runner(model, spec), minima = "least_variance",
    cost = 10 * sum(dim(model$observation)[1:2])^2,
    subset = series_head, screen_size = 4000
  )
}

#' What the C++ M-step needs, in batch and online
#' @param model An `lgssm_model`.
#' @param table Its list from `parameter_table()`.
#' @param obs_scale Numeric vector: each series' unit.
#' @noRd
lgssm_estimation <- function(model, table, obs_scale) {
  list(
    start = flat_parameters(model, table), free = as.double(table$free),
    obs_scale = obs_scale, state_scale = state_sizes(model, obs_scale)
  )
}

#' A problem's `run`, holding no data, since it may travel to workers
#' @param model An `lgssm_model`.
#' @param spec Named list for the C++ problem.
#' @noRd
lgssm_runner <- function(model, spec) {
  force(list(model, spec))
  function(starts, series, settings) {
    cpp_lgssm_em(lgssm_query(model, series), spec, starts, settings)
  }
}

#' The innovation variances under which a fit counts as degenerate
#' @inheritParams lgssm_estimation
#' @param free Named list of logical masks.
#' @noRd
variance_floor <- function(model, free, obs_scale) {
  if (varies(model$obs_cov) || !any(unlist(free[lgssm_covariances]))) {
    return(0 * obs_scale)
  }
  noise <- diag(model$obs_cov)
  # A free initial law collapses readily, and is cheap to hold if in doubt.
  share <- if (any(free$initial_cov)) 1e-6 else 1e-11
  floor <- pmin(share * obs_scale^2, ifelse(noise > 0, 1e-4 * noise, Inf))
  floor * (noise == 0 | any(free$obs_cov))
}

#' @export
regression_blocks.lgssm_model <- function(model, task) {
  places <- task$table$places
  inputs <- task$series$extra$inputs
  intercepts <- function(slopes, own) {
    if (!is.null(slopes)) own %||% slopes[, first_ones(inputs)]
  }
  # A stationary start knows the intercept, but not the inputs.
  begins_apart <- is_stationary_start(model) && !is.null(places$state_input)
  if (is.null(inputs) || begins_apart) {
    return(NULL)
  }
  state <- diffuse_level(model, by_block(task$table))
  level <- if (!is.na(state)) 0
  list(list(
    name = "inputs", columns = seq_len(ncol(inputs)),
    level = if (!is.na(state) && !is.null(places$obs_input)) {
      c(state, model$observation[state])
    },
    slopes = rbind(places$state_input, places$obs_input),
    intercepts = c(
      intercepts(places$state_input, places$state_intercept),
      intercepts(places$obs_input, level %||% places$obs_intercept)
    )
  ))
}

#' The state that takes up any constant added to the one series, or NA
#' @param model An `lgssm_model`.
#' @param free Named list of logical masks.
#' @noRd
diffuse_level <- function(model, free) {
  transition <- model$transition
  if (varies(transition) || varies(model$observation) ||
    nrow(model$observation) > 1) {
    return(NA)
  }
  stays <- colSums(transition != diag(nrow(transition)) | free$transition) == 0
  which(stays & diffuse_states(model) & model$observation != 0)[1]
}
