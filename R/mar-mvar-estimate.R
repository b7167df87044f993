# What the fit of a vector autoregression adds to that of a MAR.

#' The regressions' start, as a family's `start` gives it
#' @inheritParams line_starts
#' @noRd
mvar_starts <- function(model, table, values) {
  r <- series_width(model)
  responses <- ncol(values) - r + seq_len(r)
  x <- values[, -responses, drop = FALSE]
  decomposition <- qr(x, tol = 1e-14)
  errors <- qr.resid(decomposition, values[, responses])
  overall <- qr.coef(decomposition, values[, responses])
  overall[is.na(overall)] <- 0
  pooled <- crossprod(errors) / nrow(x)
  # Each component leans on all the rows by so many of its own.
  pooling <- ncol(values)
  fit_one <- function(weights) {
    root <- sqrt(weights + pooling / nrow(x))
    fit <- stats::.lm.fit(x * root, errors * root, 1e-14)
    beta <- overall
    beta[fit$pivot, ] <- beta[fit$pivot, ] + fit$coefficients
    c(t(beta), crossprod(fit$residuals) / sum(root^2))
  }
  lines <- seq_len(r * ncol(x))
  fit <- function(weights, size) {
    fitted <- apply(weights, 2, fit_one)
    rbind(
      by_start(t(fitted[lines, , drop = FALSE]), size),
      matrix(fitted[-lines, ], ncol = ncol(weights) / size)
    )
  }
  # Components often differ in their spread alone.
  scaled <- errors / rep(sqrt(diag(pooled)) + 1e-300, each = nrow(x))
  list(features = cbind(scaled, log(rowSums(scaled^2) + 0.1)), fit = fit)
}

#' @export
climb_settings.mvar_model <- function(model, task) {
  places <- task$table$places
  scale <- apply(filled_values(series_head(task$series, 1e4)), 2, spread_of)
  scale[scale == 0] <- 1
  free <- any(task$table$free[places$cov])
  list(
    stationary = FALSE, covariances = covariance_settings(places$cov, scale),
    mean_parameters = free * (1 + state_size(model))
  )
}

#' @export
prior_pieces.mvar_model <- function(model, task) {
  places <- task$table$places
  r <- series_width(model)
  design <- own_design(model, series_head(task$series, 1e5))$values
  x <- design[, seq_len(ncol(design) - r), drop = FALSE]
  lines <- c(places$intercept, places$ar, places[["coefficients"]])
  dim(lines) <- c(n_regimes(model), r, ncol(x))
  equations <- lapply(seq_len(r), function(i) {
    within <- sqrt(sum(task$shares * model$cov[i, i, ]))
    line_piece(lines[, i, ], x, within, task)
  })
  c(
    equations, noise_matrix_pieces(asplit(places$cov, 3), task),
    prior_pieces(chain_of(model), task)
  )
}
