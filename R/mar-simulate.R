#' @export
anchor.mar_model <- function(model, series) {
  first <- which(lags_known(series, given_lags(model)))[1]
  model$first_values <- series$values[first - rev(seq_len(given_lags(model))), ]
  model
}

# From its `first_values`, else after a burn-in from its mean, else from zero.
#' @export
first_states.mar_model <- function(model, count) {
  n <- state_size(model)
  first <- model$first_values
  burn_in <- 0
  check <- if (length(first) == 0 && !has_covariates(model)) stationarity(model)
  if (isTRUE(check$stationary) && is_settled(model)) {
    burn_in <- min(ceiling(log(1e-8) / log(check$radius)), 1e5) + n
    first <- rough_mean(model)
  }
  if (length(first) == 0) first <- 0
  list(first = matrix(first, n, count), burn_in = burn_in)
}

#' Whether a burn-in leaves the law of a model's first regime as it was
#' @param model A `mar_model`.
#' @noRd
is_settled <- function(model) !is_markov(model) || model$stationary_chain

#' The mean that a stationary MAR would have if its regimes were independent,
#' or zero if it would have none
#' @inheritParams is_settled
#' @noRd
rough_mean <- function(model) {
  average <- function(x) {
    colSums(regime_shares(model) * matrix(x, nrow(model$ar)))
  }
  width <- series_width(model)
  lags <- matrix(.rowSums(average(model$ar), width^2, given_lags(model)), width)
  mean <- attempt(solve(diag(width) - lags, average(model$intercept)))
  if (is.numeric(mean)) mean else 0
}

#' @export
shown_draws.mar_model <- function(model, draws) draws["y"]

#' @export
first_states.marma_model <- function(model, count) {
  first <- draw_normals(model$initial_mean, model$initial_cov, count)
  list(first = first, burn_in = 0)
}
