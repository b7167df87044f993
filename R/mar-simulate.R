#' @export
draw_data.regime_model <- function(model, lengths, nsim, series) {
  lengths <- rep(lengths, nsim)
  n <- state_size(model)
  start <- first_states(model, length(lengths))
  total <- sum(as.double(lengths) + start$burn_in)
  check_cells(total, n + 2, "columns")
  lengths <- lengths + start$burn_in
  state <- sample.int(length(model$weights), total, TRUE, model$weights)
  draws <- cpp_regime_simulate(
    regime_system(model), lengths, start$first, state, stats::rnorm(total)
  )
  check_simulated(draws$y)
  kept <- sequence(lengths) > start$burn_in
  c(
    list(y = draws$y[kept], state = state[kept]),
    if (nrow(draws$x) > 0) list(x = if (n == 1) c(draws$x) else draws$x)
  )
}

#' @export
anchor.mar_model <- function(model, series) {
  first <- which(lags_known(series, ncol(model$ar)))[1]
  model$first_values <- series$values[first - rev(seq_len(ncol(model$ar)))]
  model
}

# From its `first_values`, else after a burn-in from its mean, else from zero.
#' @export
first_states.mar_model <- function(model, count) {
  n <- state_size(model)
  first <- model$first_values
  burn_in <- 0
  check <- if (length(first) == 0) stationarity(model)
  if (isTRUE(check$stationary)) {
    burn_in <- min(ceiling(log(1e-8) / log(check$radius)), 1e5) + n
    first <- sum(model$weights * model$intercept) /
      (1 - sum(model$weights * model$ar))
  }
  if (length(first) == 0) first <- 0
  list(first = matrix(first, n, count), burn_in = burn_in)
}

#' @export
first_states.marma_model <- function(model, count) {
  roots <- eigen(model$initial_cov, symmetric = TRUE)
  noise <- matrix(stats::rnorm(state_size(model) * count), ncol = count)
  spread <- roots$vectors %*% (sqrt(pmax(roots$values, 0)) * noise)
  list(first = model$initial_mean + spread, burn_in = 0)
}
