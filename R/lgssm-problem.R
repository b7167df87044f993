#' What the C++ M-step needs, in batch and online
#' @param model An `lgssm_model`.
#' @param free Named list of logical masks.
#' @param obs_scale Numeric vector: each series' unit.
#' @noRd
lgssm_estimation <- function(model, free, obs_scale) {
  list(
    start = flat_parameters(model), free = as.double(flatten(free)),
    obs_scale = obs_scale, state_scale = state_sizes(model, obs_scale)
  )
}

#' The problem that `search_starts()` solves
#' @inheritParams fit_lgssm_batch
#' @param model An `lgssm_model`: the plainest start.
#' @param method String: the user's method.
#' @noRd
lgssm_problem <- function(model, series, free, method, plan) {
  obs_scale <- step_sizes(series)
  head <- series_head(series, min(100, series$ends[1]))
  filtered <- cpp_lgssm_states(lgssm_query(model, head), FALSE)$mean
  spec <- c(lgssm_estimation(model, free, obs_scale), list(
    centre = apply(filtered, 2, stats::median),
    variance_floor = variance_floor(model, free, obs_scale),
    magnitude = apply(cpp_scan_values(series$values) * c(0, -1, 1), 2, max),
    forward = method == "forward"
  ))
  spec$steps <- direct_steps(model, series, free, spec)
  spec$linear <- as.double(
    rep(!names(free) %in% lgssm_fields[1:2], lengths(free))
  )
  spec$free[spec$steps > 0] <- 0
  list(
    model = model, run = lgssm_runner(model, spec), centre = spec$centre,
    steps = spec$steps,
    # The statistics end with each series' least innovation variance.
    combine = function(a, b) {
      least <- length(a) - seq_along(obs_scale) + 1
      replace(a + b, least, pmin(a[least], b[least]))
    },
    starts = function(count) {
      vapply(plan$starts(series, count), flat_parameters, spec$start)
    },
    loosen = identity,
    part = series_head,
    cost = 10 * sum(dim(model$observation)[1:2])^2,
    wanted = plan$wanted,
    screen_size = 4000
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
