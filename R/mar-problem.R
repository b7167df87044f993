#' The regression's data: ones, the lags, then the response
#'
#' Its rows are the times with every value observed, unless those are too few to
#' start from; the gaps are then bridged.
#' @param series A `latentts_series` with one column.
#' @param lags Integer.
#' @noRd
lagged_design <- function(series, lags) {
  y <- series$values
  rows <- which(lags_known(series, lags) & !is.na(y))
  possible <- which(sequence(sequence_lengths(series)) > lags)
  if (length(rows) < min(length(possible) / 2, 20 * (lags + 1))) {
    y <- filled_values(series)
    rows <- possible
  }
  values <- matrix(1, length(rows), lags + 2)
  for (lag in seq_len(lags)) values[, lag + 1] <- y[rows - lag]
  values[, lags + 2] <- y[rows]
  validate_series(new_series(values, length(rows)))
}

#' The problem that `search_starts()` solves: a mixture of regressions
#' @param model A `mar_model`.
#' @param design A `latentts_series` from `lagged_design()`.
#' @param free Named list of logical masks.
#' @param floor Number: the floor under a standard deviation.
#' @noRd
mar_problem <- function(model, design, free, floor) {
  size <- length(model$weights)
  spec <- list(
    emission = list(
      family = "linear_normal", states = size, settings = list(sd_floor = floor)
    ),
    free = as.integer(flatten(free)), method = "mixture", stationary = FALSE
  )
  regression_starts <- function(count, base = NULL) {
    mar_starts(model, series_windows(design, 2000)$values, count, base)
  }
  list(
    run = discrete_runner(spec),
    starts = regression_starts,
    variants = function(run) {
      regression_starts(12 * (size - 1), model_from_flat(run$parameters, model))
    },
    loosen = identity,
    part = series_windows,
    cost = size * (4 + ncol(design$values)^2 / 4),
    wanted = wanted_starts(size),
    screen_size = max(4000, 500 * size)
  )
}

#' Starts for a MAR, a column each
#' @param model A `mar_model` of the size wanted.
#' @param design Numeric matrix: ones, the lags, then the response.
#' @param count Integer.
#' @param base A `mar_model` of which each start redraws one component, or NULL.
#' @noRd
mar_starts <- function(model, design, count, base) {
  size <- length(model$weights)
  centre <- mean(design[, ncol(design)])
  x <- cbind(1, design[, -c(1, ncol(design)), drop = FALSE] - centre)
  y <- design[, ncol(design)] - centre
  regress <- function(order, rows = seq_along(y)) {
    used <- seq_len(order + 1)
    beta <- stats::lm.fit(x[rows, used, drop = FALSE], y[rows])$coefficients
    c(replace(beta, is.na(beta), 0), numeric(ncol(x) - order - 1))
  }
  overall <- do.call(rbind, lapply(model$order, regress))
  errors <- sort(y - x %*% overall[which.max(model$order), ])
  spread <- max(spread_of(errors), 1e-8 * spread_of(y), 1e-140)
  # A regression on a few neighbouring or scattered rows suggests a component.
  local_fit <- function(order) {
    few <- min(length(y), (order + 2) * sample(c(1, 2, 6), 1))
    key <- if (stats::runif(1) < 0.5) x[, ncol(x)] else stats::runif(length(y))
    regress(
      order, order(abs(key - key[sample.int(length(y), 1)]))[seq_len(few)]
    )
  }
  vapply(seq_len(count), function(i) {
    beta <- overall
    start <- base %||% model
    redrawn <- if (i %% 3 != 1) seq_len(size)
    if (!is.null(base)) redrawn <- i %% size + 1
    if (is.null(redrawn)) {
      moments <- start_moments(start_style((i + 2) / 3), errors, size)
      beta[, 1] <- beta[, 1] + moments$mean
      start$sd <- pmax(moments$sd, 1e-3 * spread)
    }
    for (k in redrawn) beta[k, ] <- local_fit(model$order[k])
    start$sd[redrawn] <- spread * stats::runif(length(redrawn), 0.3, 1)
    changed <- redrawn %||% seq_len(size)
    start$ar[changed, ] <- beta[changed, -1]
    start$intercept[changed] <- beta[changed, 1] +
      centre * (1 - rowSums(start$ar)[changed])
    start$weights <- (start$weights + 1 / size) / 2
    flatten(regime_parameters(start))
  }, flat_parameters(model))
}
