# Given its path of components, a series is a linear function of the initial
# state and the noises. These oracles list every path, in plain R.

table_1 <- marma_model(
  c(0.4, 0.4, 0.2), c(5, 0, -5), rbind(c(0.9, -0.6), c(-0.9, 0.1), c(0, 0.8)),
  NULL, sqrt(c(1, 1, 5)), c(0, 0), diag(3, 2)
)
table_2 <- marma_model(
  c(0.8, 0.2), c(1, 10), c(0.1, -0.8), c(0.2, -0.3), sqrt(c(10, 1)), 0, 3
)

# Rows of `y` and `x` are a constant, then loadings on independent sources. A
# MAR starts from `first`, its latest values, newest first.
linear_form <- function(model, path, first = NULL) {
  n <- max(ncol(model$ar), ncol(model$ma), 1)
  times <- length(path)
  pad <- function(x) c(x, numeric(n - length(x)))
  x <- matrix(0, n, 1 + n + times)
  x[, 1] <- pad(c(first, model$initial_mean))
  if (is.null(first)) {
    roots <- eigen(model$initial_cov, TRUE)
    x[, 1 + 1:n] <- roots$vectors %*% diag(sqrt(pmax(roots$values, 0)), n)
  }
  y <- NULL
  states <- list()
  for (t in seq_len(times)) {
    k <- path[t]
    states[[t]] <- x
    level <- replace(0 * x[1, ], 1, model$intercept[k])
    noise <- replace(0 * level, 1 + n + t, model$sd[k])
    ar <- pad(model$ar[k, ])
    if (is.null(first)) {
      y <- rbind(y, level + x[1, ] + noise)
      x <- cbind(ar, diag(1, n, n - 1)) %*% x + outer(
        ar + pad(model$ma[k, ]), noise
      )
    } else {
      y <- rbind(y, level + c(ar %*% x) + noise)
      x <- rbind(y[t, ], x)[1:n, , drop = FALSE]
    }
  }
  list(y = y, x = states)
}

enumerate_regimes <- function(model, y) {
  first <- NULL
  if (inherits(model, "mar_model")) {
    first <- rev(y[seq_len(ncol(model$ar))])
    y <- y[-seq_len(ncol(model$ar))]
  }
  components <- seq_along(model$weights)
  paths <- unname(as.matrix(expand.grid(rep(list(components), length(y)))))
  seen <- !is.na(y)
  each <- lapply(asplit(paths, 1), function(path) {
    form <- linear_form(model, path, first)
    loadings <- form$y[seen, -1, drop = FALSE]
    error <- y[seen] - form$y[seen, 1]
    precision <- if (any(seen)) solve(tcrossprod(loadings)) else diag(0)
    gain <- t(loadings) %*% precision
    rest <- diag(ncol(loadings)) - gain %*% loadings
    given <- function(x) {
      part <- x[, -1, drop = FALSE]
      list(
        mean = c(x[, 1] + part %*% gain %*% error),
        cov = tcrossprod(part %*% rest)
      )
    }
    loss <- sum(seen) * log(2 * pi) - c(determinant(precision)$modulus) +
      sum(error * precision %*% error)
    list(
      score = sum(log(model$weights[path])) - loss / 2,
      x = lapply(form$x, given), y = given(form$y)
    )
  })
  score <- vapply(each, `[[`, 0, "score")
  weight <- exp(score - log_sum(score))
  average <- function(f) Reduce(`+`, Map(function(p, w) w * f(p), each, weight))
  means <- lapply(seq_along(y), function(t) average(function(p) p$x[[t]]$mean))
  list(
    loglik = log_sum(score), paths = paths, weight = weight,
    probs = matrix(
      sapply(components, function(k) weight %*% (paths == k)), length(y)
    ),
    mean = do.call(rbind, means),
    cov = lapply(seq_along(y), function(t) {
      average(function(p) p$x[[t]]$cov + tcrossprod(p$x[[t]]$mean - means[[t]]))
    }),
    # Any function of a missing value's mean and sd along each path
    of_y = function(t, f) {
      average(function(p) f(p$y$mean[t], sqrt(p$y$cov[t, t])))
    }
  )
}

random_regimes <- function(size, p, q = NULL) {
  lags <- function(n) {
    matrix(runif(size * n, -1, 1) / seq_len(n), size, byrow = TRUE)
  }
  weights <- proportions(runif(size) + 0.2)
  sd <- runif(size, 0.5, 2)
  if (is.null(q)) {
    return(mar_model(weights, 2 * rnorm(size), lags(p), sd))
  }
  n <- max(p, q, 1)
  marma_model(
    weights, 2 * rnorm(size), lags(p), lags(q), sd, rnorm(n),
    random_covariance(n)
  )
}
