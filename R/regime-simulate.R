#' @export
draw_data.regime_model <- function(model, lengths, nsim, series) {
  if (is.null(series) && has_covariates(model)) refuse_missing_covariates()
  start <- first_states(model, length(lengths) * nsim)
  if (is.null(series) || start$burn_in > 0) {
    total <- sum(as.double(lengths) + start$burn_in)
    check_cells(total * nsim, state_size(model) + 2, "columns")
    values <- matrix(NA_real_, total, series_width(model))
    series <- new_series(values, cumsum(lengths + start$burn_in))
  }
  state <- draw_regimes(chain_of(model), series, nsim)
  draws <- draw_given_regimes(model, series, start$first, state, FALSE)
  kept <- rep(sequence(sequence_lengths(series)) > start$burn_in, nsim)
  lapply(
    draws, function(x) if (is.matrix(x)) x[kept, , drop = FALSE] else x[kept]
  )
}

#' @export
draw_onward.regime_model <- function(model, series, rows, nsim) {
  check_forecast_lags(model, series, rows)
  depth <- default_depth(model, series_head(series, max(rows[1] - 1, 1)))
  query <- regime_query(model, series_head(series, rows[1]), depth = depth)
  n <- state_size(model)
  normals <- possible(cpp_regime_last_state(query), query$series)$normals
  normals <- matrix(normals, 2 + n + n^2)
  weights <- exp(normals[1, ] - max(normals[1, ]))
  drawn <- sample.int(length(weights), nsim, TRUE, weights)
  first <- matrix(0, n, nsim)
  for (at in split(seq_len(nsim), drawn)) {
    own <- normals[-(1:2), drawn[at[1]]]
    first[, at] <- draw_normals(own[1:n], matrix(own[-(1:n)], n), length(at))
  }
  ahead <- take_rows(series, rows, length(rows))
  regimes <- normals[2, drawn] * is_markov(model)
  state <- matrix(0L, length(rows), nsim)
  for (at in split(seq_len(nsim), regimes)) {
    law <- as.double(seq_len(n_regimes(model)) == regimes[at[1]])
    chain <- starting_from(chain_of(model), law)
    state[, at] <- draw_regimes(chain, ahead, length(at))
  }
  draw_given_regimes(model, ahead, first, c(state), TRUE)
}

#' The number of series that a model describes
#' @inheritParams regime_system
#' @noRd
series_width <- function(model) UseMethod("series_width")

#' @export
series_width.regime_model <- function(model) 1L

#' Whether a model needs anything beside its series' times
#' @inheritParams regime_system
#' @noRd
has_covariates <- function(model) UseMethod("has_covariates")

#' @export
has_covariates.regime_model <- function(model) {
  !is.null(model[["coefficients"]] %||% model[["covariates"]])
}

#' Simulated `y` and `x` as users get them, with any names
#' @inheritParams regime_system
#' @param draws List of those two matrices.
#' @noRd
shown_draws <- function(model, draws) UseMethod("shown_draws")

#' @export
shown_draws.regime_model <- function(model, draws) draws

#' @inheritParams draw_chain
#' @noRd
draw_regimes <- function(chain, series, nsim) {
  check_cells(nrow(series$values), nsim, "simulations")
  if (chain$memory != "none") {
    return(draw_chain(chain, series, nsim))
  }
  total <- nrow(series$values) * nsim
  sample.int(length(chain$weights), total, TRUE, chain$weights)
}

#' @inheritParams regime_system
#' @param first Numeric matrix with the state that each sequence begins from.
#' @param state Integer vector: paths over the series, one after another.
#' @param onward Flag: whether those states are of the row before.
#' @noRd
draw_given_regimes <- function(model, series, first, state, onward) {
  check_cells(length(state), state_size(model) + 2, "columns")
  query <- replace(regime_subject(model, NULL), "series", list(series))
  draws <- cpp_regime_simulate(query, first, state, onward)
  check_simulated(draws$y)
  draws <- lapply(shown_draws(model, draws), function(x) {
    if (ncol(x) == 1) c(x) else x
  })
  append(draws, list(state = state), 1)
}

#' A column for each draw
#' @param mean,cov A numeric vector, and a matrix that may be singular.
#' @param count Integer.
#' @noRd
draw_normals <- function(mean, cov, count) {
  # An eigenvalue's error is relative to the largest, so far units go apart.
  units <- sqrt(pmax(diag(cov), 0))
  units[units == 0 | max(units) < 1e3 * min(units[units > 0], Inf)] <- 1
  roots <- eigen(cov / outer(units, units), symmetric = TRUE)
  noise <- matrix(stats::rnorm(length(mean) * count), ncol = count)
  mean + units * roots$vectors %*% (sqrt(pmax(roots$values, 0)) * noise)
}
