# Oracles in plain R that share no code with the package.

log_sum <- function(x) {
  if (max(x) == -Inf) -Inf else max(x) + log(sum(exp(x - max(x))))
}

log_densities <- function(emission, y) {
  out <- if (is.null(emission$lambda)) {
    outer(y, seq_along(emission$mean), function(y, k) {
      dnorm(y, emission$mean[k], emission$sd[k], log = TRUE)
    })
  } else {
    outer(y, emission$lambda, dpois, log = TRUE)
  }
  replace(out, is.na(out), 0)
}

path_score <- function(model, density, path) {
  n <- length(path)
  log(model$initial[path[1]]) + sum(density[cbind(seq_len(n), path)]) +
    sum(log(model$transition[cbind(path[-n], path[-1])]))
}

best_score <- function(model, density) {
  moves <- log(model$transition)
  best <- log(model$initial) + density[1, ]
  for (t in seq_len(nrow(density))[-1]) {
    scores <- t(best + moves)
    best <- scores[cbind(seq_along(best), max.col(scores, "first"))] +
      density[t, ]
  }
  max(best)
}

enumerate_paths <- function(model, y) {
  states <- seq_along(model$initial)
  n <- length(y)
  paths <- unname(as.matrix(expand.grid(rep(list(states), n))))
  density <- log_densities(model$emission, y)
  score <- apply(paths, 1, path_score, model = model, density = density)
  weight <- exp(score - log_sum(score))
  jumps <- Vectorize(function(i, j) {
    sum(weight * (paths[, -n] == i & paths[, -1] == j))
  })
  list(
    loglik = log_sum(score), best = max(score), paths = paths, weight = weight,
    probs = matrix(sapply(states, function(k) weight %*% (paths == k)), n),
    jumps = outer(states, states, jumps)
  )
}

# Forward and backward variables in logarithms, for series too long to list.
log_forward_backward <- function(model, y) {
  density <- log_densities(model$emission, y)
  moves <- log(model$transition)
  n <- length(y)
  alpha <- beta <- 0 * replace(density, TRUE, 0)
  scale <- numeric(n)
  predicted <- log(model$initial)
  for (t in seq_len(n)) {
    scale[t] <- log_sum(predicted + density[t, ])
    alpha[t, ] <- predicted + density[t, ] - scale[t]
    predicted <- apply(alpha[t, ] + moves, 2, log_sum)
  }
  jumps <- 0 * model$transition
  for (t in rev(seq_len(n - 1))) {
    terms <- t(t(moves) + density[t + 1, ] + beta[t + 1, ] - scale[t + 1])
    beta[t, ] <- apply(terms, 1, log_sum)
    jumps <- jumps + exp(alpha[t, ] + terms)
  }
  list(
    loglik = sum(scale), filtered = exp(alpha), probs = exp(alpha + beta),
    jumps = jumps
  )
}

random_emission <- function(size, family, spread = 3) {
  if (family == "poisson") {
    emit_poisson(rexp(size) * spread^2)
  } else {
    emit_normal(rnorm(size) * spread, runif(size, 0.5, 2))
  }
}

random_hmm <- function(size, family, zeros = FALSE, spread = 3) {
  rows <- matrix(rexp((size + 1) * size), size + 1)
  if (zeros) rows[rows < apply(rows, 1, median)] <- 0
  rows <- rows / rowSums(rows)
  hmm_model(
    rows[-1, , drop = FALSE], random_emission(size, family, spread), rows[1, ]
  )
}

draw <- function(model, n, ...) simulate(model, n_obs = n, ...)$y

two_states <- rbind(c(0.8, 0.2), c(0.3, 0.7))
small_hmm <- hmm_model(two_states, emit_poisson(c(2, 9)), c(0.5, 0.5))
small_counts <- c(3, 7, NA, 12, 0, 9)

# Chains that forget where they began quickly, slowly or never.
awkward_chains <- list(
  mixing = diag(0.7, 3) + 0.1,
  absorbing = rbind(c(0.999, 0.001, 0), c(0, 0.999, 0.001), c(0, 0, 1)),
  periodic = rbind(c(0, 1, 0), c(0, 0, 1), c(1, 0, 0)),
  nearly_reducible = diag(1 - 3e-9, 3) + 1e-9,
  sticky = diag(0.997, 3) + 0.001,
  unreachable = rbind(c(0.5, 0.5, 0), c(0.5, 0.5, 0), c(0, 0, 1)),
  never_entered = rbind(c(0, 0.5, 0.5), c(0, 0.9, 0.1), c(0, 0.2, 0.8))
)

# Calls `check(model, y)` for each awkward chain, with close and far states.
for_awkward_chains <- function(n, check) {
  for (transition in awkward_chains) {
    for (spacing in c(0.05, 3)) {
      emission <- emit_normal(spacing * 1:3, 1)
      y <- draw(hmm_model(awkward_chains$sticky, emission), n)
      check(hmm_model(transition, emission, c(0.6, 0.4, 0)), y)
    }
  }
}
