#' The regression's data: ones, the lags, any regressors, then the responses
#'
#' Its rows are the times with every value observed, unless those are too few to
#' start from; the gaps are then bridged.
#' @param series A `latentts_series`.
#' @param lags Integer.
#' @param linked Flag: whether its sequences must stay apart.
#' @noRd
lagged_design <- function(series, lags, linked = FALSE) {
  y <- series$values
  lengths <- sequence_lengths(series)
  rows <- sequence(pmax(lengths - lags, 0), series$ends - lengths + lags + 1)
  if (anyNA(y)) {
    whole <- which(lags_known(series, lags) & rowSums(is.na(y)) == 0)
    if (length(whole) < min(length(rows) / 2, 20 * (lags * ncol(y) + 1))) {
      y <- filled_values(series)
    } else {
      rows <- whole
    }
  }
  x <- series$extra$regressors %||% matrix(0, nrow(y), 0)
  ends <- if (linked) setdiff(findInterval(series$ends, rows), 0)
  design <- new_series(
    cpp_lagged_design(y, x, rows, lags), ends %||% length(rows)
  )
  if (!is.null(series$extra$chain)) {
    design$extra <- list(chain = series$extra$chain[rows, , drop = FALSE])
  }
  validate_series(design)
}

#' @param model A `mar_model`.
#' @inheritParams lagged_design
#' @noRd
own_design <- function(model, series) {
  lagged_design(series, given_lags(model), is_markov(model))
}

# The regressions are the quicker way to the score, but their sums over parts of
# the data don't add. With one series the filter is quick too.
#' @export
em_problem.mar_model <- function(model, task) {
  floor <- fitted_floor(model, task$series)
  scores_only <- !is.null(task[["scores_only"]])
  pivots <- list(pivots = lag_pivots(model, task))
  if (!is_complete(task$series) || !scores_only && length(floor) == 1) {
    return(c(fitted_ascent(task, floor), pivots))
  }
  design <- own_design(model, task$series)
  regress <- regression_problem(
    replace(task, "series", list(design)), floor
  )$run
  c(pivots, run = design_runner(regress, model, if (scores_only) design))
}

#' A problem's `run`, which makes the design of each series unless it has one
#' @param regress The `run` of a `regression_problem()`.
#' @inheritParams own_design
#' @param design A `latentts_series` from `own_design()`, or NULL.
#' @noRd
design_runner <- function(regress, model, design) {
  force(list(regress, model, design))
  function(starts, series, settings) {
    regress(starts, design %||% own_design(model, series), settings)
  }
}

#' Turning a line about the data's centre keeps it clear of the intercept
#' @inheritParams em_problem
#' @noRd
lag_pivots <- function(model, task) {
  table <- task$table
  lags <- c(table$places$ar)
  count <- length(table$places$intercept)
  intercepts <- rep_len(table$places$intercept, length(lags))
  alone <- !table$leader %in% table$leader[duplicated(table$leader)]
  scan <- cpp_scan_values(task$series$values)
  centres <- rep_len(
    rep(colMeans(scan[2:3, , drop = FALSE]), each = count), length(lags)
  )
  slopes <- -centres * (table$free & alone)[intercepts]
  cbind(intercepts, table$leader[lags], slopes)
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
  design <- own_design(model, series)
  floor <- regime_floor(task, design)
  exact <- is_complete(series)
  found <- list(starts = 1)
  if (exact || needs_search(task)) {
    regressions <- replace(task, "series", list(design))
    found <- best_run(regression_problem(regressions, floor), regressions)
    if (exact) {
      return(without_lost_digits(replace(found, "task", list(task))))
    }
    task <- with_model(task, model_from_flat(found$parameters, model))
  }
  depth <- default_depth(model, replace(series, "observed", 0))
  run <- best_run(ascent_problem(task, floor, depth), task)
  replace(run, "starts", found$starts)
}

#' The factors of the design lose rows that are tiny beside the others, which
#' matters to a regime as narrow as those
#' @param run A run from `best_run()`.
#' @noRd
without_lost_digits <- function(run) {
  sd <- run$parameters[run$task$table$places[["sd"]]]
  narrow <- any(sd < 1e-12 * diff(run$task$series$range))
  if (narrow && run$degenerate == 0) with_own_loglik(run, 1e-3) else run
}

# A lower order is fitted to the same rows.
#' @export
smaller_models.mar_model <- function(model, task) {
  size <- n_regimes(model)
  if (size == 1 || is.list(model[["tied"]])) {
    return(list())
  }
  even <- is_constant(model$order)
  fewer <- if (even) {
    without_state(model, task, size)
  } else if (size <= nested_rules$states && !is_markov(model)) {
    lapply(which(!duplicated(model$order)), without_component, model)
  }
  lags <- task$table$places$ar
  orders <- if (!any(task$table$leader[lags] != lags)) {
    lapply(setdiff(model$order, 0), function(own) {
      replace(model$order, max(which(model$order == own)), own - 1L)
    })
  } else if (even) {
    list(model$order - 1L)
  }
  c(fewer, lapply(orders, lower_order, model))
}

#' @param order Integer vector: each component's, none above the model's.
#' @param model A blank `mar_model`.
#' @noRd
lower_order <- function(order, model) {
  lags <- given_lags(model)
  with_lags <- function(ar, count) {
    shape <- replace(dim(ar), length(dim(ar)), count)
    array(c(ar, numeric(prod(shape)))[seq_len(prod(shape))], shape)
  }
  model$ar <- with_lags(model$ar, max(order))
  model$ar[!within_order(model$ar, order)] <- 0
  model$order <- order
  list(
    model = with_known_ties(model),
    rows = function(x) {
      if (max(order) < lags) same_start(x, lags, order)$series else x
    },
    embed = function(x) {
      flat_parameters(replace(x, "ar", list(with_lags(x$ar, lags))))
    }
  )
}

#' A smaller model that lacks one component. Another may not suit its order, so
#' it comes back with next to no weight
#' @param k Integer: that component.
#' @param model A blank `mar_model`.
#' @noRd
without_component <- function(k, model) {
  size <- n_regimes(model)
  embed <- function(x) {
    x <- select_states(x, append(seq_len(size - 1), 1, k - 1))
    x$ar[!within_order(x$ar, model$order)] <- 0
    x$weights <- proportions(replace(x$weights, k, 1e-8))
    flat_parameters(x)
  }
  list(model = select_states(model, -k), embed = embed, twin = TRUE)
}

#' A MAR as a chain of normal regressions, whose parameters lie in one order
#' @param task List from `new_task()`, whose series is from `lagged_design()`.
#' @param floor Numeric vector: the floor under each standard deviation.
#' @noRd
regression_problem <- function(task, floor) {
  model <- task$model
  size <- n_regimes(model)
  width <- ncol(task$series$values)
  count <- series_width(model)
  most <- if (count == 1) limits$order + 1 else limits$dimension
  if (width - 1 > most) {
    abort(
      "The model has ", width - count - 1, " lags and regressors in each ",
      "equation, past the limit of ", most - count, ". Use fewer.",
      class = "limit"
    )
  }
  kernel <- if (count == 1) "linear_normal" else "linear_mvnormal"
  response <- new_kernel(kernel, 1:width, size * count * width, c(1, floor[1]))
  prepare <- function() {
    sample <- start_sample(task$series, size, TRUE)
    starts <- if (count == 1) line_starts else mvar_starts
    list(
      sample = sample, starts = list(starts(model, task$table, sample$values)),
      several = count > 1
    )
  }
  chain <- chain_of(model)
  spec <- discrete_spec(chain, size, list(response), task)
  cost <- 4 + width^2 / 4 + sum(chain[["cost"]])
  discrete_problem(task, spec, cost, prepare)
}

#' Those regressions' start, as a family's `start` gives it
#' @inheritParams lower_order
#' @param table The model's.
#' @param values Numeric matrix from `lagged_design()`.
#' @noRd
line_starts <- function(model, table, values) {
  width <- ncol(values)
  places <- matrix(seq_len(n_regimes(model) * (width - 1)), ncol = width - 1)
  leaders <- array(table$leader[places], dim(places))
  shared <- nrow(places) > 1 & colSums(leaders != leaders[1, col(leaders)]) == 0
  lines <- list(
    family = "normal", link = "identity", tied = which(shared),
    coefficients = cbind(model$intercept, model$ar, model[["coefficients"]])
  )
  colnames(lines$coefficients) <- seq_len(width - 1)
  y <- values[, width, drop = FALSE]
  scalar_start(lines, y, cbind(0, 1, values[, -width, drop = FALSE]))
}
