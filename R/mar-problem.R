#' The regression's data: ones, the lags, then the response
#'
#' Its rows are the times with every value observed, unless those are too few to
#' start from; the gaps are then bridged.
#' @param series A `latentts_series` with one column.
#' @param lags Integer.
#' @noRd
lagged_design <- function(series, lags) {
  y <- series$values
  lengths <- sequence_lengths(series)
  rows <- sequence(pmax(lengths - lags, 0), series$ends - lengths + lags + 1)
  if (anyNA(y)) {
    whole <- which(lags_known(series, lags) & !is.na(y))
    if (length(whole) < min(length(rows) / 2, 20 * (lags + 1))) {
      y <- filled_values(series)
    } else {
      rows <- whole
    }
  }
  values <- cpp_lagged_design(y, rows, lags)
  validate_series(new_series(values, length(rows)))
}

#' @export
em_problem.mar_model <- function(model, task) {
  places <- task$table$places
  # Turning a line about the data's centre keeps it clear of the intercept.
  intercepts <- places$intercept[row(places$ar)]
  slopes <- -mean(task$series$range) * task$table$free[intercepts]
  pivots <- cbind(intercepts, c(places$ar), slopes)
  if (!is_complete(task$series) || is.null(task[["scores_only"]])) {
    return(c(em_problem.marma_model(model, task), list(pivots = pivots)))
  }
  floor <- fitted_floor(model, task$series)
  task$series <- lagged_design(task$series, ncol(model$ar))
  regress <- regression_problem(task, floor)$run
  list(run = function(starts, series, settings) {
    regress(starts, task$series, settings)
  })
}

#' @param series A `latentts_series`.
#' @noRd
is_complete <- function(series) {
  series$observed == length(series$values) && is.null(series$source)
}

# The regressions' factors need all the data at hand, and no gaps. Otherwise
# they serve the search alone, and the fit then follows the gradient.
#' @export
maximise.mar_model <- function(model, task) {
  series <- task$series
  design <- lagged_design(series, ncol(model$ar))
  floor <- regime_floor(task, design)
  exact <- is_complete(series)
  found <- list(starts = 1)
  if (exact || needs_search(task)) {
    regressions <- replace(task, "series", list(design))
    found <- best_run(regression_problem(regressions, floor), regressions)
    if (exact) {
      return(replace(found, "task", list(task)))
    }
    task <- with_model(task, model_from_flat(found$parameters, model))
  }
  depth <- depth_within(256, length(model$weights))
  run <- best_run(ascent_problem(task, floor, depth), task)
  replace(run, "starts", found$starts)
}

# A lower order is fitted to the same rows.
#' @export
smaller_models.mar_model <- function(model, task) {
  lags <- ncol(model$ar)
  size <- length(model$weights)
  if (size == 1) {
    return(list())
  }
  fewer <- if (is_constant(model$order)) {
    without_state(model, task, size)
  } else if (size <= nested_rules$states) {
    lapply(which(!duplicated(model$order)), without_component, model)
  }
  c(fewer, lapply(setdiff(model$order, 0), function(own) {
    order <- model$order
    order[max(which(order == own))] <- own - 1L
    lower <- mar_model(
      rep(1 / size, size), 0, matrix(0, size, max(order)), 1, order
    )
    list(
      model = blanked(lower),
      rows = function(x) {
        if (max(order) < lags) same_start(x, lags, order)$series else x
      },
      embed = function(x) {
        flat_parameters(replace(x, "ar", list(pad_lags(x$ar, lags))))
      }
    )
  }))
}

#' A smaller model that lacks one component. Another may not suit its order, so
#' it comes back with next to no weight
#' @param k Integer: that component.
#' @param model A blank `mar_model`.
#' @noRd
without_component <- function(k, model) {
  size <- length(model$weights)
  embed <- function(x) {
    x <- select_states(x, append(seq_len(size - 1), 1, k - 1))
    x$ar[k, seq_len(ncol(x$ar)) > model$order[k]] <- 0
    x$weights <- proportions(replace(x$weights, k, 1e-8))
    flat_parameters(x)
  }
  list(model = select_states(model, -k), embed = embed, twin = TRUE)
}

#' A MAR as a mixture of normal regressions, whose parameters lie in one order
#' @param task List from `new_task()`, whose series is from `lagged_design()`.
#' @param floor Number: the floor under a standard deviation.
#' @noRd
regression_problem <- function(task, floor) {
  model <- task$model
  size <- length(model$weights)
  width <- ncol(task$series$values)
  response <- new_kernel("linear_normal", 1:width, size * width, c(1, floor))
  prepare <- function() {
    sample <- start_sample(task$series, size, TRUE)
    lines <- list(
      family = "normal", link = "identity",
      coefficients = cbind(model$intercept, model$ar)
    )
    y <- sample$values[, width, drop = FALSE]
    design <- cbind(0, 1, sample$values[, -width, drop = FALSE])
    list(sample = sample, starts = list(scalar_start(lines, y, design)))
  }
  spec <- discrete_spec(chain_of(model), size, list(response), task)
  discrete_problem(task, spec, 4 + width^2 / 4, prepare)
}
