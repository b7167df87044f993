#' The runs that led a search in their turn, each with its `model`
#'
#' With several components the search runs a shallow filter from a broad initial
#' law, which is cheap and puts no barrier at the edge of stationarity.
#' @inheritParams ascent_problem
#' @noRd
search_marma <- function(task, floor) {
  task$control$tol <- max(task$control$tol, 1e-4)
  size <- n_regimes(task$model)
  n <- state_size(task$model)
  if (size > 1) {
    task$model$initial_cov <- diag(spread_of(sorted_sample(task$series))^2, n)
  }
  model <- task$model
  depth <- min(max(ncol(model$ar), 1), max(1, depth_within(9, size)))
  sample <- series_head(task$series, 5000)
  run <- best_run(c(ascent_problem(task, floor, depth), list(
    starts = function(count) reproducibly(marma_starts(model, sample, count)),
    variants = if (size > 1) {
      function(run, n) {
        reproducibly(marma_variants(with_values(model, run$parameters), n))
      }
    },
    subset = series_head, screen_size = 300 * max(size, 4 * (size == 1)),
    cost = 60 * size^(depth + 1) * (1 + n^2 / 8),
    wanted = if (size > 1) wanted_starts(size) else 1 + 12 * ncol(model$ma),
    # Most starts of a larger ARMA may agree on a lesser maximum.
    exhaustive = size == 1 && max(ncol(model$ar), ncol(model$ma)) > 1
  )), task)
  lapply(run[["leaders"]] %||% list(run), function(leader) {
    found <- pilot_model(leader, task, floor, depth)
    replace(leader, c("model", "starts"), list(found, run$starts))
  })
}

#' A search's model with the initial law, or the MA part, that a fit has
#' @param run A run of the search.
#' @inheritParams ascent_problem
#' @noRd
pilot_model <- function(run, task, floor, depth) {
  edge <- 0.999
  if (n_regimes(task$model) == 1) {
    # The next climb works out a stationary law for itself.
    finish <- if (task$model$stationary) identity else settle
    best <- model_from_flat(run$parameters, task$model, finish)
    movable <- all(unlist(by_block(task$table)[c("ma", "sd")]))
    return(if (movable) invertible(best) else best)
  }
  best <- model_from_flat(run$parameters, task$model)
  if (!follows_first_law(best)) {
    return(with_default_law(best))
  }
  shrunk <- if (all(by_block(task$table)$ar)) with_radius_under(best, edge)
  stationary <- with_default_law(shrunk %||% best)
  if (mixture_radius(best$ar, settled_mixing(best)) < edge) {
    return(stationary)
  }
  # Stay stationary unless that costs more than the initial law could explain.
  task <- with_model(task, stationary)
  rival <- best_run(ascent_problem(task, floor, depth), task)
  if (rival$loglik <= run$loglik - 5 * state_size(best)) {
    return(best)
  }
  model_from_flat(rival$parameters, stationary)
}

#' A model with its AR roots shrunk just enough: lag j times c^j takes the
#' radius of the second moments to c^2 times itself
#' @param model A `marma_model`.
#' @param most Number: the largest `mixture_radius()` allowed.
#' @noRd
with_radius_under <- function(model, most) {
  radius <- mixture_radius(model$ar, settled_mixing(model))
  if (radius > most) model$ar <- model$ar * (most / radius)^(col(model$ar) / 2)
  model
}

#' The coefficients of one ARMA for all of a series, by Hannan and Rissanen's
#' regression on its lags and on the errors of a long autoregression
#' @param y Numeric vector with no NA.
#' @param p,q Integers: the orders.
#' @noRd
overall_arma <- function(y, p, q) {
  # Rounding makes the answer the same in any units.
  y <- round((y - sum(y) / length(y)) / max(spread_of(y), 1e-140), 5)
  regress <- function(x) {
    ridge <- diag(1e-3 * length(y), ncol(x))
    if (ncol(x) > 0) solve.default(crossprod(x) + ridge, crossprod(x, y))
  }
  past <- lagged(y, p + q + 5)
  errors <- c(y - past %*% regress(past))
  both <- as.double(regress(cbind(lagged(y, p), lagged(errors, q))))
  list(
    ar = within_circle(both[seq_len(p)]),
    ma = -within_circle(-both[p + seq_len(q)])
  )
}

#' A matrix of a vector's first lags, which are zero before it begins
#' @param x Numeric vector.
#' @param count Integer.
#' @noRd
lagged <- function(x, count) {
  rows <- seq_along(x) + count - rep(seq_len(count), each = length(x))
  matrix(c(numeric(count), x)[rows], length(x))
}

#' Coefficients of an autoregression, shrunk if they are not safely stationary
#' @param x Numeric vector.
#' @noRd
within_circle <- function(x) {
  least <- min(Mod(polyroot(c(1, -x))), Inf)
  x * min(1, 0.98 * least)^seq_along(x)
}

#' Starts for a MARMA, a column each: one ARMA's lags, or random ones, with the
#' noises that partitions of its errors suggest
#' @param model A `marma_model` of the size wanted.
#' @param sample A `latentts_series` that suits it.
#' @param count Integer.
#' @noRd
marma_starts <- function(model, sample, count) {
  size <- n_regimes(model)
  y <- filled_values(sample)[, 1]
  x <- sample$extra$regressors
  if (!is.null(x)) {
    ones <- if (has_intercept(model)) 1
    effects <- utils::tail(qr.coef(qr(cbind(ones, x)), y), ncol(x))
    effects[is.na(effects)] <- 0
    model$coefficients[] <- rep(effects, each = size)
    y <- c(y - x %*% effects)
  }
  chains <- lapply(c(0.8, 0.5, 0.95)[seq_len(1 + 2 * is_markov(model))],
    staying_chain,
    model = model, series = sample, shares = rep(1 / size, size)
  )
  overall <- overall_arma(y, ncol(model$ar), ncol(model$ma))
  errors <- c(y - lagged(y - mean(y), ncol(model$ar)) %*% overall$ar)
  errors[seq_len(min(ncol(model$ar), length(y) - 2))] <- NA
  turns <- seq_len((count + 1) %/% 2)
  noises <- lapply(list(errors, y), noise_starts, size, turns)
  table <- parameter_table(model, FALSE)
  moves <- chain_places(table, chain_of(model))
  model <- unclass(model)
  level <- mean(y)
  vapply(seq_len(count), function(i) {
    plain <- i %% 4 == 2
    noise <- noises[[1 + plain]][, (i + 1) %/% 2]
    model$intercept <- if (size == 1) level else noise[seq_len(size)]
    model$sd <- noise[size + seq_len(size)]
    model$ar[] <- rep(if (plain) 0 else overall$ar, each = size)
    model$ma[] <- rep((!plain) * overall$ma * 0.95^(size > 1), each = size)
    if (i > 2 && size == 1 && i %% 2 == 1) {
      start <- arma_start(c(ncol(model$ar), ncol(model$ma)), (i + 1) / 2)
      model$ar[] <- start$ar
      model$ma[] <- start$ma
    } else if (i > 2) {
      model$ar <- model$ar + random_lags(model$ar, c(0.1, 0.5)[i %% 2 + 1])
      model$ma <- random_lags(model$ma, if (size == 1) 1 else 0.3)
      if (size == 1) model$ar[] <- within_circle(model$ar)
    }
    chain <- chains[[(i - 1) %/% 2 %% length(chains) + 1]]
    replace(flat_parameters(model, table), moves, chain)
  }, table$value)
}

#' @param like Numeric matrix of components by lags.
#' @param size Number: the largest first coefficient.
#' @noRd
random_lags <- function(like, size) {
  size * stats::runif(length(like), -1, 1) / col(like)
}

#' Starts that rearrange a fitted MARMA, a column each
#' @param model A `marma_model`.
#' @param count Integer: the most.
#' @noRd
marma_variants <- function(model, count) {
  size <- n_regimes(model)
  table <- parameter_table(model, FALSE)
  shares <- regime_shares(model)
  blur <- if (is_markov(model)) 0.2 else 0.5
  vapply(seq_len(min(count, 8 * (size - 1))), function(i) {
    pair <- sample.int(size, 2, prob = 1 / (shares + 0.05))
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
    loosened(flat_parameters(model, table), table, blur)
  }, table$value)
}

#' Of the twins that a single ARMA has, the one with an invertible MA part. A
#' root z may become 1 / Conj(z) if the sd is divided by |z|
#' @param model A `marma_model` with one component.
#' @noRd
invertible <- function(model) {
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
