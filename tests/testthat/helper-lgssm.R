# The dense joint Gaussian of all states and observations, in plain R.

slice_of <- function(x, t) {
  if (length(dim(x)) == 3) matrix(x[, , t], nrow(x)) else x
}

# Each variable as a mean, loadings on independent noises, and loadings on the
# diffuse states: a row for every state at every time, then every observation.
joint_gaussian <- function(model, times) {
  n <- nrow(model$transition)
  r <- nrow(model$observation)
  diffuse <- is.infinite(diag(model$initial_cov))
  noise <- matrix(0, times * (n + r), times * (n + r))
  map <- diag(times * (n + r))
  x <- function(t) (t - 1) * n + seq_len(n)
  y <- function(t) times * n + (t - 1) * r + seq_len(r)
  # Any variance will do beneath a flat prior, and this one allows no noise.
  noise[x(1), x(1)] <- replace(model$initial_cov, model$initial_cov == Inf, 1)
  for (t in seq_len(times)) {
    if (t > 1) {
      noise[x(t), x(t)] <- slice_of(model$state_cov, t - 1)
      map[x(t), ] <- map[x(t), ] +
        slice_of(model$transition, t - 1) %*% map[x(t - 1), ]
    }
    noise[y(t), y(t)] <- slice_of(model$obs_cov, t)
    map[y(t), ] <- map[y(t), ] + slice_of(model$observation, t) %*% map[x(t), ]
  }
  list(
    mean = c(map[, x(1), drop = FALSE] %*% model$initial_mean),
    cov = map %*% noise %*% t(map),
    flat = map[, which(diffuse), drop = FALSE], x = x, y = y
  )
}

# The posterior given `y`, with a flat prior on diffuse states.
dense_posterior <- function(model, y) {
  y <- as.matrix(y)
  joint <- joint_gaussian(model, nrow(y))
  seen <- unlist(lapply(seq_len(nrow(y)), joint$y))[!is.na(t(y))]
  error <- t(y)[!is.na(t(y))] - joint$mean[seen]
  precision <- solve(joint$cov[seen, seen])
  gain <- joint$cov[, seen, drop = FALSE] %*% precision
  log_det <- function(x) c(determinant(x)$modulus)
  mean <- joint$mean + gain %*% error
  cov <- joint$cov - gain %*% joint$cov[seen, , drop = FALSE]
  loss <- (length(seen) - ncol(joint$flat)) * log(2 * pi) - log_det(precision) +
    sum(error * precision %*% error)
  if (ncol(joint$flat) > 0) {
    flat <- joint$flat[seen, , drop = FALSE]
    information <- t(flat) %*% precision %*% flat
    score <- t(flat) %*% precision %*% error
    rest <- joint$flat - gain %*% flat
    mean <- mean + rest %*% solve(information, score)
    cov <- cov + rest %*% solve(information, t(rest))
    loss <- loss + log_det(information) - sum(score * solve(information, score))
  }
  times <- seq_len(nrow(y))
  second <- cov + tcrossprod(mean)
  total <- function(times, a, b) {
    Reduce(`+`, lapply(times, function(t) second[a(t), b(t), drop = FALSE]))
  }
  x <- joint$x
  before <- function(t) x(t - 1)
  list(
    loglik = -loss / 2, all_mean = c(mean), all_cov = cov, x = x, y = joint$y,
    mean = do.call(rbind, lapply(times, function(t) mean[x(t)])),
    cov = lapply(times, function(t) cov[x(t), x(t)]),
    lag_cov = lapply(times[-1], function(t) cov[before(t), x(t)]),
    statistics = list(
      S0 = total(times[-1], x, x), S1 = total(times, x, x),
      S2 = total(times[-1], before, before), S3 = total(times[-1], before, x),
      S4 = total(times, x, joint$y), S5 = total(times, joint$y, joint$y)
    )
  )
}

random_covariance <- function(size, rank = size + 2) {
  tcrossprod(matrix(rnorm(size * rank), size)) / rank
}

random_lgssm <- function(n, r, slices = 1, rank = n + 2, diffuse = 0) {
  over_time <- function(make) {
    values <- lapply(seq_len(slices), function(t) make())
    array(unlist(values), c(dim(values[[1]]), slices))
  }
  transition <- function() {
    x <- matrix(rnorm(n^2), n)
    x * runif(1, 0.6, 1) / max(Mod(eigen(x)$values))
  }
  initial_cov <- random_covariance(n)
  for (i in sample(n, diffuse)) {
    initial_cov[i, ] <- initial_cov[, i] <- 0
    initial_cov[i, i] <- Inf
  }
  lgssm_model(
    over_time(transition), over_time(function() matrix(rnorm(n * r), r)),
    over_time(function() random_covariance(n, rank)),
    over_time(function() random_covariance(r)), rnorm(n), initial_cov
  )
}

with_gaps <- function(y, share = 0.2) replace(y, runif(length(y)) < share, NA)

paper_lgssm <- lgssm_model(
  rbind(c(0.9, 0.2), c(-0.1, 0.8)), rbind(c(1, 0), c(0.5, 1)),
  rbind(c(0.3, 0.1), c(0.1, 0.2)), rbind(c(2, 0.4), c(0.4, 1)), c(0, 0), diag(2)
)
paper_start <- paper_lgssm
paper_start$state_cov <- paper_start$obs_cov <- diag(5, 2)
only_noises <- c("transition", "observation", "initial_mean", "initial_cov")
