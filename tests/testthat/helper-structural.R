# Structural models from blocks, and their posterior by dense GLS.

harmonic_block <- function(frequency, variance) {
  turn <- c(cos(frequency), -sin(frequency), sin(frequency), cos(frequency))
  list(
    transition = matrix(turn, 2), loading = cbind(1, 0),
    variance = rep(variance, 2)
  )
}

regression_block <- function(x, variance = 0) {
  list(transition = matrix(1), loading = cbind(c(x)), variance = variance)
}

season_block <- function(period, variance) {
  list(
    transition = rbind(-1, diag(1, period - 2, period - 1)),
    loading = diag(1, 1, period - 1),
    variance = c(variance, numeric(period - 2))
  )
}

# The states come in `order`, and all start diffuse.
structural_model <- function(blocks, noise, order = NULL) {
  variances <- unlist(lapply(blocks, `[[`, "variance"))
  n <- length(variances)
  times <- max(vapply(blocks, function(x) nrow(x$loading), 0))
  transition <- diag(0, n)
  loadings <- matrix(0, times, n)
  done <- 0
  for (block in blocks) {
    at <- done + seq_along(block$variance)
    transition[at, at] <- block$transition
    loadings[, at] <- block$loading[rep_len(
      seq_len(nrow(block$loading)), times
    ), ]
    done <- max(at)
  }
  order <- order %||% seq_len(n)
  lgssm_model(
    transition[order, order], array(t(loadings[, order]), c(1, n, times)),
    diag(variances[order], n), noise
  )
}

random_structural <- function(times) {
  some <- function(size) sample(c(0, size, size), 1) * runif(1, 0.1, 1)
  noise <- some(1)
  trend <- list(
    transition = rbind(1, 0:1), loading = cbind(1, 0),
    variance = c(runif(1, 0.05, 1), some(0.001))
  )
  blocks <- list(
    if (runif(1) < 0.5) trend else regression_block(1, trend$variance[1])
  )
  if (runif(1) < 0.4) blocks <- c(blocks, list(season_block(4, some(0.1))))
  if (runif(1) < 0.4) {
    decaying <- regression_block(1, some(1))
    decaying$transition[] <- runif(1, -0.9, 0.9)
    blocks <- c(blocks, list(decaying))
  }
  # These fit in the data just once, so the first values can't tell them apart.
  for (k in seq_len(sample(0:5, 1))) {
    blocks <- c(blocks, list(harmonic_block(2 * pi * k / times, some(0.01))))
  }
  for (j in seq_len(sample(3, 1))) {
    unit <- 10^runif(1, -6, 6)
    late <- seq_len(times) > times * (0.3 + j / 5)
    x <- list(rnorm(times), 50 + rnorm(times), late, late * rnorm(times))
    blocks <- c(
      blocks,
      list(regression_block(unit * sample(x, 1)[[1]], some(0.01) / unit^2))
    )
  }
  n <- length(unlist(lapply(blocks, `[[`, "variance")))
  structural_model(blocks, noise, sample(n))
}

# For one series and a constant transition, with every state diffuse. `at` has
# the times whose states are wanted.
dense_gls <- function(model, y, at = seq_along(y)) {
  n <- nrow(model$transition)
  times <- length(y)
  g <- matrix(model$observation, n, times)
  power <- diag(n)
  cov <- diag(0, n)
  x <- matrix(0, times, n)
  sigma <- diag(c(model$obs_cov), times)
  # Each state's covariance with the signals up to its time.
  links <- matrix(0, n, times)
  kept <- list()
  for (t in seq_len(times)) {
    links[, t] <- cov %*% g[, t]
    sigma[t, 1:t] <- sigma[1:t, t] <- sigma[t, 1:t] + g[, t] %*% links[, 1:t]
    x[t, ] <- g[, t] %*% power
    if (t %in% at) kept[[t]] <- list(power = power, cov = cov, links = links)
    links <- model$transition %*% links
    power <- model$transition %*% power
    cov <- model$transition %*% cov %*% t(model$transition) + model$state_cov
  }
  seen <- which(!is.na(y))
  # A variance along a diffuse direction changes nothing, and allows no noise.
  first <- c(x[seen, ] %*% x[1, ] / sum(x[1, ]^2)) * (model$obs_cov[1] == 0)
  first <- first / max(1, abs(first))
  lift <- qr.solve(x[seen, ], first, tol = 1e-300)
  root <- chol(sigma[seen, seen] + tcrossprod(first))
  white <- function(a) backsolve(root, a, transpose = TRUE)
  fit <- qr(white(x[seen, ]), tol = 1e-300)
  errors <- qr.resid(fit, white(y[seen]))
  moments <- lapply(at, function(t) {
    state <- kept[[t]]
    later <- state$cov
    for (s in seq_len(times - t) + t) {
      later <- later %*% t(model$transition)
      state$links[, s] <- later %*% g[, s]
    }
    lifted <- state$power %*% lift
    links <- white(t(state$links[, seen] + lifted %*% first))
    rest <- t(state$power) - crossprod(white(x[seen, ]), links)
    spread <- backsolve(qr.R(fit), rest, transpose = TRUE)
    list(
      mean = state$power %*% qr.coef(fit, white(y[seen])) +
        crossprod(links, errors),
      cov = state$cov + tcrossprod(lifted) - crossprod(links) +
        crossprod(spread)
    )
  })
  list(
    loglik = -(length(seen) - n) * log(2 * pi) / 2 - sum(log(diag(root))) -
      sum(log(abs(diag(qr.R(fit))))) - sum(errors^2) / 2,
    mean = do.call(rbind, lapply(moments, function(x) c(x$mean))),
    cov = lapply(moments, `[[`, "cov")
  )
}

yearly_model <- function(harmonics) {
  waves <- lapply(2 * pi * seq_len(harmonics) / 365.25, harmonic_block, 1e-5)
  structural_model(c(list(regression_block(1, 0.001)), waves), 1)
}
