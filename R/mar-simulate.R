#' @export
draw_data.regime_model <- function(model, lengths, nsim, series) {
  lengths <- rep(lengths, nsim)
  draw_regimes(model, lengths, first_states(model, length(lengths)))
}

#' @export
draw_onward.regime_model <- function(model, series, rows, nsim) {
  check_forecast_lags(model, series, rows)
  depth <- default_depth(model, series_head(series, max(rows[1] - 1, 1)))
  query <- regime_query(model, series_head(series, rows[1]), depth = depth)
  n <- state_size(model)
  normals <- possible(cpp_regime_last_state(query), query$series)$normals
  normals <- matrix(normals, 1 + n + n^2)
  weights <- exp(normals[1, ] - max(normals[1, ]))
  drawn <- sample.int(length(weights), nsim, TRUE, weights)
  first <- matrix(0, n, nsim)
  for (at in split(seq_len(nsim), drawn)) {
    own <- normals[-1, drawn[at[1]]]
    first[, at] <- draw_normals(own[1:n], matrix(own[-(1:n)], n), length(at))
  }
  start <- list(first = first, burn_in = 0)
  draw_regimes(model, rep(length(rows), nsim), start)
}

#' @param model A `mar_model` or `marma_model`.
#' @param lengths Integer vector: the length of every sequence to draw.
#' @param start List like that from `first_states()`.
#' @noRd
draw_regimes <- function(model, lengths, start) {
  n <- state_size(model)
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
  first <- draw_normals(model$initial_mean, model$initial_cov, count)
  list(first = first, burn_in = 0)
}

#' A column for each draw
#' @param mean,cov A numeric vector, and a matrix that may be singular.
#' @param count Integer.
#' @noRd
draw_normals <- function(mean, cov, count) {
  roots <- eigen(cov, symmetric = TRUE)
  noise <- matrix(stats::rnorm(length(mean) * count), ncol = count)
  mean + roots$vectors %*% (sqrt(pmax(roots$values, 0)) * noise)
}
