#' The typical size of each series' move between observations
#' @param series A `latentts_series`.
#' @noRd
step_sizes <- function(series) {
  recall_in_fit("steps", series, measured_steps(series_head(series, 1e5)))
}

#' @param head A `latentts_series`.
#' @noRd
measured_steps <- function(head) {
  owner <- rep(seq_along(head$ends), sequence_lengths(head))
  vapply(seq_len(ncol(head$values)), function(j) {
    seen <- !is.na(head$values[, j])
    y <- head$values[seen, j]
    own <- owner[seen]
    steps <- (y[-1] - y[-length(y)])[own[-1] == own[-length(y)]]
    sizes <- c(
      if (length(steps) > 1) spread_of(steps), if (length(y) > 1) spread_of(y),
      abs(y[1]), 1
    )
    sizes[match(TRUE, sizes > 0)]
  }, 0)
}

#' How large a move in each state the data could show
#' @param model An `lgssm_model`.
#' @param obs_scale Numeric vector, from `step_sizes()`.
#' @noRd
state_sizes <- function(model, obs_scale) {
  effect <- colSums(typical_sizes(model$observation) / obs_scale)
  transition <- typical_sizes(model$transition)
  for (lag in seq_along(effect)) {
    if (all(effect > 0)) break
    effect <- ifelse(effect > 0, effect, c(effect %*% transition))
  }
  ifelse(effect > 0, 1 / effect, 1)
}

#' @param x Numeric matrix, or an array of them over time.
#' @noRd
typical_sizes <- function(x) {
  if (varies(x)) rowMeans(abs(x), dims = 2) else abs(x)
}

#' Whether the series are so many and long that their principal components, with
#' no lags, are all but the states
#' @inheritParams free_starts
#' @noRd
is_large_panel <- function(model, series) {
  has_many_series(model) && series$observed > 2e4
}

#' Starts with everything free, from the principal components of the data and
#' their lags
#' @param model An `lgssm_model` of the size wanted.
#' @param series A `latentts_series` that suits it.
#' @param count Integer.
#' @noRd
free_starts <- function(model, series, count) {
  n <- nrow(model$transition)
  y <- filled_values(series_head(series, 5000))
  least <- ceiling(n / ncol(y))
  shared <- if (is_large_panel(model, series)) lagged_components(y, least, n)
  lapply(seq_len(count), function(i) {
    lags <- least + c(1, 0, 3, 7)[(i - 1) %% 4 + 1]
    x <- shared %||% lagged_components(
      y, min(lags, max(least, nrow(y) %/% 3)), n
    )
    floor <- 10^-((i - 1) %/% 4 %% 3 + 1)
    x <- in_held_basis(x, regress_on_states(x, y, floor), model)
    start <- regress_on_states(x, y, floor)
    if (i > 1 + 3 * is.null(shared)) {
      # Random dynamics reach maxima that the components don't suggest.
      sizes <- sqrt(colMeans(x^2))
      jolt <- stats::rnorm(n^2) / sqrt(n) * outer(sizes, sizes, `/`)
      transition <- start$transition + jolt * c(0.1, 0.7)[i %% 2 + 1]
      start$transition <- transition / max(1, spectral_radius(transition))
    }
    model[names(start)] <- start
    model
  })
}

#' @param y Numeric matrix with no NA.
#' @param lags,n Integers: the lags to stack, and the components to keep.
#' @return A matrix with a row for each time, and columns of unit size.
#' @noRd
lagged_components <- function(y, lags, n) {
  times <- nrow(y)
  sizes <- apply(y, 2, function(x) max(spread_of(x), 1e-9 * abs(x), 1e-300))
  y <- t(t(y) / sizes)
  stacked <- lapply(seq_len(lags) - 1, function(lag) {
    y[pmax(seq_len(times) - lag, 1), , drop = FALSE] * 0.9^lag
  })
  x <- svd(do.call(cbind, stacked), nu = n, nv = 0)$u * sqrt(times)
  # Their signs are arbitrary, so let each rise with the first series.
  x * rep(ifelse(crossprod(x, y[, 1]) < 0, -1, 1), each = times)
}

#' A model's fields, as if `x` were its states
#' @param x,y Numeric matrices with a row for each time.
#' @param floor Number: the share of each variable's moves that is added noise.
#' @noRd
regress_on_states <- function(x, y, floor) {
  regress <- function(x, y) {
    fit <- stats::lm.fit(x, y)
    map <- matrix(fit$coefficients, ncol(x))
    map[is.na(map)] <- 0
    noise <- colMeans((y - x %*% map)^2) + floor * colMeans(diff(y)^2) +
      1e-20 * colMeans(y^2)
    list(map = t(map), noise = diag(pmax(noise, 1e-280), ncol(y)))
  }
  state <- regress(x[-nrow(x), , drop = FALSE], x[-1, , drop = FALSE])
  seen <- regress(x, y)
  list(
    transition = state$map, observation = seen$map, state_cov = state$noise,
    obs_cov = seen$noise, initial_mean = x[1, ],
    initial_cov = state$noise
  )
}

#' What the observable canonical form holds, with the initial covariance
#' @param model An `lgssm_model` of the size wanted.
#' @noRd
canonical_holds <- function(model) {
  n <- nrow(model$transition)
  list(
    transition = row(model$transition) <= n - nrow(model$observation),
    observation = row(model$observation) <= n, initial_cov = TRUE
  )
}

#' Starts whose states are the series now, then one step on, and so on
#' @inheritParams free_starts
#' @noRd
canonical_starts <- function(model, series, count) {
  n <- nrow(model$transition)
  y <- filled_values(series_head(series, 5000))
  r <- ncol(y)
  leads <- lapply(seq_len(ceiling(n / r)) - 1, function(lead) {
    y[pmin(seq_len(nrow(y)) + lead, nrow(y)), , drop = FALSE]
  })
  x <- do.call(cbind, leads)[, seq_len(n), drop = FALSE]
  held <- canonical_holds(model)
  lapply(seq_len(count), function(i) {
    start <- regress_on_states(
      x, y,
      floor = c(0.1, 0.5, 0.01)[(i - 1) %% 3 + 1]
    )
    if (i > 3) {
      start$transition <- start$transition * stats::runif(n^2, 0.5, 1.1)
    }
    shift <- col(start$transition) - row(start$transition) == r
    start$transition[held$transition] <- shift[held$transition]
    start$observation[held$observation] <- diag(1, r, n)[held$observation]
    start$initial_cov <- diag(apply(x, 2, stats::var), n)
    model[names(start)] <- start
    model
  })
}

#' Models that share the data's variation among the unknown variances
#' @inheritParams free_starts
#' @noRd
template_starts <- function(model, series, count) {
  n <- nrow(model$transition)
  given <- c(diag(model$state_cov), model$obs_cov)
  unknown <- is.na(given)
  total <- step_sizes(series)^2
  lapply(seq_len(count), function(i) {
    shares <- 10^stats::runif(n + 1, if (i > n + 2) -4 else 0, 0)
    if (i > 1 && i <= n + 2) shares[-(i - 1)] <- 0.01
    values <- given
    values[unknown] <- total * shares[unknown] / sum(shares[unknown])
    model$state_cov[seq.int(1, n^2, n + 1)] <- values[1:n]
    model$obs_cov[] <- values[n + 1]
    model
  })
}

# Online EM would stall at a variance that the pilot left near zero.
#' @export
pilot_start.lgssm_model <- function(model, task, rough_fit) {
  least_share <- 1e-3
  head <- series_head(task$series, 1000)
  model <- rough_fit(head)
  obs_scale <- step_sizes(head)
  scales <- list(state_cov = state_sizes(model, obs_scale), obs_cov = obs_scale)
  for (name in names(scales)) {
    lift <- least_share * scales[[name]]^2 * diag(by_block(task$table)[[name]])
    diag(model[[name]]) <- diag(model[[name]]) + lift
  }
  model
}
