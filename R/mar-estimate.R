# What the fits of MAR and MARMA models share.

#' The series, if it is long and varied enough for the fit
#' @param model A `mar_model` or `marma_model`.
#' @param series A `latentts_series`.
#' @param free Named list of logical masks.
#' @noRd
check_regime_data <- function(model, series, free) {
  kind <- kind_of(model)
  check_observed(series)
  df <- kind$df(model, free)
  usable <- count_observed(model, series)
  needed <- df + 1 + state_size(model) * inherits(model, "marma_model")
  if (usable < needed) {
    abort(
      "`y` has ", count_of(usable, "usable observation"), ", but a model of ",
      "this order with ", count_of(df, "free parameter"), " needs at least ",
      needed, ". Give more data, or use a lower `order` or fewer components."
    )
  }
  needed <- if (any(free$sd)) max(2, length(model$weights)) else 1
  found <- length(distinct_values(series, needed))
  if (found < needed) {
    refuse_few_values(found, needed, length(model$weights), "component")
  }
  series
}

#' The floor under a standard deviation. Fails if the lags are collinear
#' @inheritParams check_regime_data
#' @param design A `latentts_series` from `lagged_design()`.
#' @noRd
regime_floor <- function(series, design, free) {
  floor <- normal_settings(series)$sd_floor
  columns <- design$values[, -1, drop = FALSE]
  if (!any(free$ar) || nrow(columns) <= ncol(columns) + 1) {
    return(floor)
  }
  centred <- cbind(1, columns - mean(columns[, 1]))
  left <- abs(diag(qr.R(qr(centred, tol = 0))))[-1] / sqrt(nrow(columns))
  rounding <- 8 * .Machine$double.eps * max(abs(series$range))
  exact <- which(left <= max(1e-9 * left[1], rounding))[1]
  if (!is.na(exact) && (exact < length(left) || any(free$sd))) {
    abort(
      "`y` and its lags are collinear: each value follows exactly from the ",
      count_of(exact - 1, "value"), " before it, as on a straight line. There ",
      "is no noise to model. Remove the deterministic part, or check the data."
    )
  }
  min(floor, 1e-4 * left[length(left)])
}

#' The problem of climbing the collapsed likelihood by its gradient
#' @inheritParams check_regime_data
#' @param floor Number: the floor under a standard deviation.
#' @param depth Integer, or NULL for the default.
#' @param paths Integer matrix of components from zero, to climb the mean of
#'   log p(y, path) instead.
#' @noRd
climbing_problem <- function(model, series, free, floor, depth = NULL,
                             paths = matrix(0L, 0, 0)) {
  query <- regime_query(model, series, depth = depth)
  query$system$stationary <- isTRUE(model$stationary)
  scale <- spread_of(sorted_sample(series))
  spec <- list(
    free = as.integer(flatten(free)), sd_floor = floor, paths = paths,
    invertible = length(model$weights) > 1 && length(model[["ma"]]) > 0 &&
      mixture_radius(-model$ma, model$weights) < 1,
    scale = if (scale > 0) scale else max(model$sd)
  )
  query$series <- NULL
  list(
    model = model, run = climbing_runner(query, spec),
    centre = query$system$centre
  )
}

#' A problem's `run`, holding no data, since it may travel to workers
#' @param query,spec Named lists for the C++ problem.
#' @noRd
climbing_runner <- function(query, spec) {
  force(list(query, spec))
  function(starts, series, settings) {
    cpp_regime_climb(c(query, list(series = series)), spec, starts, settings)
  }
}

#' @inheritParams check_regime_data
#' @param run The winning run, whose statistics start with each component's
#'   weight of observations.
#' @param fixed The user's argument.
#' @param settings Named list of `method`, `control` and `call`.
#' @param sort Flag: whether to order the components by decreasing weight.
#' @noRd
new_regime_fit <- function(model, run, series, fixed, settings, sort) {
  model <- model_from_flat(run$parameters, model)
  if (run$status == "impossible") {
    possible(cpp_regime_loglik(regime_query(model, series)), series, "`start`")
    refuse_overflow("`start`")
  }
  order <- if (sort) order(-model$weights) else seq_along(model$weights)
  model <- permute_states(model, order)
  run$degenerate <- match(run$degenerate, order, nomatch = 0)
  free <- free_parameters(model, fixed)
  warn_of_unused_states(model, free, list(observed = run$statistics[order]))
  fit <- new_fit(model, run, series, free[lengths(free) > 0], settings)
  if (sort && length(order) > 1) warn_of_ties(fit, series)
  fit
}
