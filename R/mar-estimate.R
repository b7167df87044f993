# What the fits of MAR and MARMA models share.

#' @export
check_task.mar_model <- function(model, task) {
  check_regime_task(task, length(model[["initial_mean"]]))
  size <- n_regimes(model)
  noise <- task$table$places[[if (series_width(model) > 1) "cov" else "sd"]]
  needed <- if (any(task$table$free[noise])) max(2, size) else 1
  found <- count_distinct(task$series, needed)
  if (found < needed) refuse_few_values(found, needed, size, state_noun(model))
  if (task$method == "online") task$table <- stream_table(model, task$table)
  task
}

#' @export
check_task.marma_model <- check_task.mar_model

#' The floor under each series' standard deviation. Fails if the lags are
#' collinear
#' @param task List from `new_task()`.
#' @param design A `latentts_series` from `lagged_design()`.
#' @noRd
regime_floor <- function(task, design) {
  series <- task$series
  free <- by_block(task$table)
  floor <- series_floors(series)
  plain <- length(floor) == 1 && is.null(series$extra$regressors)
  if (plain && !any(free$ar) || nrow(design$values) <= ncol(design$values)) {
    return(floor)
  }
  left <- cpp_unexplained_spreads(design$values)[-1]
  if (plain) {
    check_own_lags(series$range, left, any(free$sd))
  } else {
    check_lagged_rank(design$values[, -1, drop = FALSE], left)
  }
  pmin(floor, 1e-4 * left[length(left) - length(floor) + seq_along(floor)])
}

#' @param range Numeric: the least and greatest value of the one series.
#' @param left Numeric vector: what the lags before leave of each one.
#' @param noise_free Whether a standard deviation is estimated.
#' @noRd
check_own_lags <- function(range, left, noise_free) {
  rounding <- 8 * .Machine$double.eps * max(abs(range))
  exact <- which(left <= max(1e-9 * left[1], rounding))[1]
  if (exact %in% 1) {
    abort(
      "`y` is constant at all the times that one of its lags reads, so that ",
      "lag's coefficient can't be estimated. Give more varied data."
    )
  }
  if (!is.na(exact) && (exact < length(left) || noise_free)) {
    abort(
      "`y` and its lags are collinear: each value follows exactly from the ",
      count_of(exact - 1, "value"), " before it, as on a straight line. There ",
      "is no noise to model. Remove the deterministic part, or check the data."
    )
  }
}

#' @param x Numeric matrix of lags, regressors and responses.
#' @param left Numeric vector: what the columns before leave of each one.
#' @noRd
check_lagged_rank <- function(x, left) {
  scan <- cpp_scan_values(x)
  rounding <- 8 * .Machine$double.eps * pmax(-scan[2, ], scan[3, ])
  if (any(left <= pmax(1e-10 * (scan[3, ] - scan[2, ]), rounding))) {
    abort(
      "The series, their lags and any regressors are collinear: one is ",
      "constant, or follows exactly from the others. Drop it. The model makes ",
      "its own lags, so a formula needs none."
    )
  }
}

#' @export
climb_settings.mar_model <- function(model, task) {
  scale <- spread_of(sorted_sample(task$series))
  if (scale == 0) scale <- if (anyNA(model$sd)) 1 else max(model$sd)
  list(stationary = FALSE, invertible = FALSE, scale = scale)
}

#' @export
climb_settings.marma_model <- function(model, task) {
  own <- climb_settings.mar_model(model, task)
  own$stationary <- model$stationary && follows_first_law(model)
  own$invertible <- n_regimes(model) > 1 && length(model$ma) > 0 &&
    (needs_search(task) || mixture_radius(-model$ma, settled_mixing(model)) < 1)
  own
}

#' @export
em_problem.marma_model <- function(model, task) {
  fitted_ascent(task, fitted_floor(model, task$series))
}

#' A floor under the standard deviations that a fitted model's are above
#' @param model A `mar_model` or `marma_model`.
#' @param series A `latentts_series`.
#' @noRd
fitted_floor <- function(model, series) {
  sd <- model[["sd"]] %||% sqrt(apply(model$cov, 3, diag))
  pmin(series_floors(series), apply(rbind(sd), 1, stream_floor))
}

# Components go by weight. Regimes go by their mean at the data's own average
# lags and regressors, and then by their spread.
#' @export
state_order.mar_model <- function(model, series) {
  if (!is_markov(model)) {
    return(order(-model$weights))
  }
  size <- n_regimes(model)
  width <- series_width(model)
  first <- function(x) matrix(x, size * width)[seq_len(size), , drop = FALSE]
  means <- first(model$intercept)
  if (inherits(model, "mar_model")) {
    centres <- colMeans(series$values, na.rm = TRUE)
    means <- means + first(model$ar) %*% rep(centres, given_lags(model))
  }
  if (!is.null(model[["coefficients"]])) {
    means <- means + first(model$coefficients) %*% colMeans(
      series$extra$regressors
    )
  }
  order(means, model[["sd"]] %||% model$cov[1, 1, ])
}

#' @export
state_order.marma_model <- state_order.mar_model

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
