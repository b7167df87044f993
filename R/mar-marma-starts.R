#' The best `model` of a search, and the `run` that found it
#'
#' With several components the search runs a shallow filter from a broad initial
#' law, which is cheap and puts no barrier at the edge of stationarity.
#' @inheritParams smoother_em
#' @param model A `marma_model` of the size wanted.
#' @noRd
search_marma <- function(model, series, free, floor, control) {
  series$source <- NULL
  control$tol <- max(control$tol, 1e-4)
  size <- length(model$weights)
  n <- state_size(model)
  broad <- model
  broad$initial_cov <- diag(spread_of(sorted_sample(series))^2, n)
  shape <- if (size == 1) model else broad
  depth <- min(max(ncol(model$ar), 1), max(1, depth_within(9, size)))
  y <- filled_values(series_head(series, 5000))[, 1]
  problem <- c(climbing_problem(shape, series, free, floor, depth), list(
    starts = function(count) marma_starts(model, y, count),
    variants = function(run) {
      marma_variants(model_from_flat(run$parameters, broad))
    },
    loosen = identity, part = series_head,
    screen_size = 300 * max(size, 4 * (size == 1)),
    cost = 60 * size^(depth + 1) * (1 + n^2 / 8),
    wanted = if (size > 1) wanted_starts(size) else 1 + 12 * ncol(model$ma)
  ))
  run <- best_run(problem, series, NULL, control)
  best <- invertible(model_from_flat(run$parameters, shape))
  radius <- mixture_radius(best$ar, best$weights)
  stationary <- with_default_law(with_radius_under(best, 0.999))
  if (radius >= 0.999 && size > 1) {
    # Stay stationary unless that costs more than the initial law could explain.
    problem <- climbing_problem(stationary, series, free, floor, depth)
    rival <- best_run(problem, series, flat_parameters(stationary), control)
    stationary <- if (rival$loglik > run$loglik - 5 * n) {
      model_from_flat(rival$parameters, stationary)
    }
  }
  list(
    model = if (size == 1) best else stationary %||% best, run = run
  )
}

#' A model with its AR roots shrunk just enough
#' @param model A `marma_model`.
#' @param most Number: the largest `mixture_radius()` allowed.
#' @noRd
with_radius_under <- function(model, most) {
  radius <- mixture_radius(model$ar, model$weights)
  if (radius > most) model$ar <- model$ar * (most / radius)^(col(model$ar) / 2)
  model
}

#' The coefficients of one ARMA for all of a series, by base R's methods
#' @param y Numeric vector with no NA.
#' @param p,q Integers.
#' @noRd
overall_arma <- function(y, p, q) {
  y <- (y - mean(y)) / max(spread_of(y), 1e-140)
  # Rounding makes the answer the same in any units.
  y <- round(utils::head(y, 1000), 5)
  for (method in if (p + q <= 8) c("CSS-ML", "ML")) {
    fit <- attempt(
      suppressWarnings(stats::arima(y, c(p, 0, q), method = method))
    )
    if (!inherits(fit, "error")) {
      return(list(ar = fit$coef[seq_len(p)], ma = fit$coef[p + seq_len(q)]))
    }
  }
  ar <- numeric(p)
  if (p > 0 && !is_constant(y)) {
    correlations <- stats::acf(y, p, plot = FALSE)$acf
    ar <- stats::acf2AR(c(correlations, numeric(p))[seq_len(p + 1)])[p, ]
  }
  list(ar = ar, ma = numeric(q))
}

#' Starts for a MARMA, a column each
#' @param model A `marma_model` of the size wanted.
#' @param y Numeric vector with no NA.
#' @param count Integer.
#' @noRd
marma_starts <- function(model, y, count) {
  size <- length(model$weights)
  overall <- overall_arma(y, ncol(model$ar), ncol(model$ma))
  errors <- stats::filter(y - mean(y), c(1, -overall$ar), sides = 1) + mean(y)
  vapply(seq_len(count), function(i) {
    plain <- i %% 4 == 2
    grid <- sort(if (plain) y else errors)
    moments <- start_moments(start_style((i + 1) %/% 2), grid, size)
    model[c("intercept", "sd")] <- moments
    if (size == 1) model$intercept <- mean(y)
    model$ar[] <- rep(if (plain) 0 else overall$ar, each = size)
    model$ma[] <- rep(
      if (plain) 0 else overall$ma * 0.95^(size > 1),
      each = size
    )
    if (i > 2) {
      model$ar <- model$ar + random_lags(model$ar, c(0.1, 0.5)[i %% 2 + 1])
      model$ma <- random_lags(model$ma, if (size == 1) 1 else 0.3)
      if (size == 1) model <- with_radius_under(model, 0.995)
    }
    flatten(regime_parameters(model))
  }, flat_parameters(model))
}

#' @param like Numeric matrix of components by lags.
#' @param size Number: the largest first coefficient.
#' @noRd
random_lags <- function(like, size) {
  size * stats::runif(length(like), -1, 1) / col(like)
}

#' Starts that rearrange a fitted MARMA, a column each
#' @param model A `marma_model`.
#' @noRd
marma_variants <- function(model) {
  size <- length(model$weights)
  vapply(seq_len(8 * (size - 1)), function(i) {
    pair <- sample.int(size, 2, prob = 1 / (model$weights + 0.05))
    way <- i %% 4
    if (way == 0) {
      model$ar[pair, ] <- model$ar[rev(pair), ]
      model$ma[pair, ] <- model$ma[rev(pair), ]
    } else if (way == 1) {
      model$ar[pair[1], ] <- random_lags(model$ar, 1)[1, ]
      model$ma[pair[1], ] <- 0
    } else {
      shift <- model$sd[pair[2]] * stats::rnorm(1) * c(-1, 1)
      model$intercept[pair] <- model$intercept[pair[2]] + shift
      jolt <- random_lags(model$ar, 0.5)[1, ]
      model$ar[pair[1], ] <- model$ar[pair[2], ] + jolt
      model$ma[pair[1], ] <- model$ma[pair[2], ]
      model$sd[pair] <- model$sd[pair[2]] * c(stats::runif(1, 0.4, 1), 1)
    }
    model$sd <- model$sd * 1.3
    model$weights <- (model$weights + 1 / size) / 2
    flatten(regime_parameters(model))
  }, flat_parameters(model))
}

#' Of the twins that a single ARMA has, the one with an invertible MA part
#' @param model A `marma_model`.
#' @noRd
invertible <- function(model) {
  if (length(model$weights) > 1) {
    return(model)
  }
  roots <- polyroot(c(1, model$ma))
  inside <- Mod(roots) < 1
  if (any(inside)) {
    model$sd <- model$sd / prod(Mod(roots[inside]))
    roots[inside] <- 1 / Conj(roots[inside])
    product <- Reduce(function(x, root) c(x, 0) - c(0, x) / root, roots, 1)
    model$ma[seq_along(roots)] <- Re(product[-1])
  }
  model
}
