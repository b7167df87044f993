#' A fit's model, with a MAR set to start from its data's first values
#' @inheritParams regime_details
#' @noRd
anchor_regimes <- function(model, series) {
  if (inherits(model, "mar_model")) {
    first <- which(lags_known(series, ncol(model$ar)))[1]
    model$first_values <- series$values[first - rev(seq_len(ncol(model$ar)))]
  }
  model
}

#' A MAR starts from its `first_values`, else after a burn-in from its mean,
#' else from zero
#' @inheritParams show_regimes
#' @param lengths Integer vector: the length of each sequence.
#' @param nsim Integer.
#' @param series Not used.
#' @noRd
simulate_regimes <- function(model, lengths, nsim, series = NULL) {
  lengths <- rep(lengths, nsim)
  n <- state_size(model)
  burn_in <- 0
  if (inherits(model, "marma_model")) {
    roots <- eigen(model$initial_cov, symmetric = TRUE)
    noise <- matrix(stats::rnorm(n * length(lengths)), n)
    spreads <- sqrt(pmax(roots$values, 0))
    first <- model$initial_mean + roots$vectors %*% (spreads * noise)
  } else {
    first <- model$first_values
    check <- if (length(first) == 0) stationarity(model)
    if (isTRUE(check$stationary)) {
      burn_in <- min(ceiling(log(1e-8) / log(check$radius)), 1e5) + n
      first <- sum(model$weights * model$intercept) /
        (1 - sum(model$weights * model$ar))
    }
    first <- matrix(
      c(first, 0)[seq_len(max(length(first), 1))], n, length(lengths)
    )
  }
  total <- sum(as.double(lengths) + burn_in)
  check_cells(total, n + 2, "columns")
  state <- sample.int(length(model$weights), total, TRUE, model$weights)
  draws <- cpp_regime_simulate(
    regime_system(model), lengths + burn_in, first, state, stats::rnorm(total)
  )
  check_simulated(draws$y)
  kept <- sequence(lengths + burn_in) > burn_in
  c(
    list(y = draws$y[kept], state = state[kept]),
    if (nrow(draws$x) > 0) list(x = if (n == 1) c(draws$x) else draws$x)
  )
}
