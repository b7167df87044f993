# What the fits of MAR and MARMA models share.

#' @export
check_task.regime_model <- function(model, task) {
  df <- count_free(task$table)
  usable <- count_observed(model, task$series)
  needed <- df + 1 + length(model[["initial_mean"]])
  if (usable < needed) {
    abort(
      "`y` has ", count_of(usable, "usable observation"), ", but a model of ",
      "this order with ", count_of(df, "free parameter"), " needs at least ",
      needed, ". Give more data, or use a lower `order` or fewer components."
    )
  }
  size <- length(model$weights)
  needed <- if (any(by_block(task$table)$sd)) max(2, size) else 1
  found <- count_distinct(task$series, needed)
  if (found < needed) refuse_few_values(found, needed, size, "component")
  task
}

#' The floor under a standard deviation. Fails if the lags are collinear
#' @param task List from `new_task()`.
#' @param design A `latentts_series` from `lagged_design()`.
#' @noRd
regime_floor <- function(task, design) {
  series <- task$series
  free <- by_block(task$table)
  floor <- data_units(series)$sd_floor
  if (!any(free$ar) || nrow(design$values) <= ncol(design$values)) {
    return(floor)
  }
  left <- cpp_unexplained_spreads(design$values)[-1]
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

#' The problem of following the collapsed likelihood's exact gradient
#' @inheritParams regime_floor
#' @param floor Number: the floor under a standard deviation.
#' @param depth Integer, or NULL for the default.
#' @param paths Integer matrix of components from zero, to raise the mean of
#'   log p(y, path) instead.
#' @noRd
ascent_problem <- function(task, floor, depth = NULL, paths = diag(0L, 0)) {
  model <- task$model
  query <- regime_query(model, task$series, depth = depth)
  query$system$stationary <- isTRUE(model[["stationary"]])
  scale <- spread_of(sorted_sample(task$series))
  mixed <- length(model$weights) > 1 && length(model[["ma"]]) > 0
  spec <- list(
    free = as.integer(task$table$free), sd_floor = floor, paths = paths,
    invertible = mixed &&
      (needs_search(task) || mixture_radius(-model$ma, model$weights) < 1),
    scale = if (scale > 0) scale else if (anyNA(model$sd)) 1 else max(model$sd)
  )
  query$series <- NULL
  list(run = ascent_runner(query, spec))
}

#' A problem's `run`, holding no data, since it may travel to workers
#' @param query,spec Named lists for the C++ problem.
#' @noRd
ascent_runner <- function(query, spec) {
  force(list(query, spec))
  function(starts, series, settings) {
    cpp_regime_ascent(c(query, list(series = series)), spec, starts, settings)
  }
}

#' @export
em_problem.marma_model <- function(model, task) {
  floor <- fitted_floor(model, task$series)
  c(ascent_problem(task, floor), rough = function() {
    depth <- rough_depth(model, task$series)
    if (!is.null(depth)) ascent_problem(task, floor, depth)
  })
}

#' A floor under the standard deviations that a fitted model's are above
#' @param model A `mar_model` or `marma_model`.
#' @param series A `latentts_series`.
#' @noRd
fitted_floor <- function(model, series) {
  min(data_units(series)$sd_floor, stream_floor(model$sd))
}

#' @export
state_order.regime_model <- function(model, series) order(-model$weights)

#' @export
review_fit.regime_model <- function(model, fit, task, run) {
  if (!is.null(run)) fit$free <- Filter(length, fit$free)
  review_states(fit, task, run, 1)
}

#' Each component's normal mean, then each one's sd, in a column for each start
#' @param errors Numeric vector.
#' @param size Integer: the number of components.
#' @param numbers Integer vector: which starts.
#' @noRd
noise_starts <- function(errors, size, numbers) {
  errors <- errors[!is.na(errors)]
  if (size == 1) {
    noise <- c(mean.default(errors), max(spread_of(errors), 1e-280))
    return(matrix(noise, 2, length(numbers)))
  }
  y <- cbind(errors[cpp_sort(quantile_rows(errors, size))])
  sketches <- cpp_partitions(list(cpp_standardised(y)), size, numbers)
  scalar_start(list(family = "normal"), y, NULL)$fit(sketches$weights, size)
}
