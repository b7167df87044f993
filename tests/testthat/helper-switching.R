# Given its path of regimes, any switching model is a linear function of
# independent normals. These oracles list every path, in plain R. A "form" has
# a row for each value, by time and then series, as `y`; and each time's state
# as `x`. Its columns are a constant, any `flat` diffuse sources, and the rest.

root_of <- function(cov) {
  roots <- eigen(as.matrix(cov), TRUE)
  roots$vectors %*% diag(sqrt(pmax(roots$values, 0)), NROW(cov))
}

# Gives a new matrix of loadings on unused sources at each call.
source_maker <- function(total, used = 1) {
  function(root) {
    out <- matrix(0, nrow(root), total)
    out[, used + seq_len(ncol(root))] <- root
    used <<- used + ncol(root)
    out
  }
}

plus <- function(x, constant) {
  x[, 1] <- x[, 1] + constant
  x
}

switching_form <- function(model, path, inputs) {
  first <- model$regimes[[1]]
  n <- nrow(first$transition)
  if (identical(first$initial_cov, "stationary")) {
    f <- first$transition
    loading <- first$noise_loading %||% diag(n)
    noise <- c(loading %*% first$state_cov %*% t(loading))
    first$initial_cov <- matrix(solve(diag(n^2) - f %x% f, noise), n)
    first$initial_mean <- solve(diag(n) - f, first$state_intercept)
  }
  diffuse <- is.infinite(diag(first$initial_cov))
  fresh <- source_maker(1 + 2 * n + length(path) * (n + nrow(first$obs_cov)))
  finite <- replace(first$initial_cov, is.infinite(first$initial_cov), 0)
  x <- fresh(diag(n)[, diffuse, drop = FALSE]) + fresh(root_of(finite))
  x <- plus(x, first$initial_mean)
  form <- list(flat = sum(diffuse))
  for (t in seq_along(path)) {
    own <- model$regimes[[path[t]]]
    effect <- function(intercept, slopes) {
      c(intercept %||% 0) + if (is.null(slopes)) 0 else slopes %*% inputs[t, ]
    }
    if (t > 1) {
      noise <- (own$noise_loading %||% diag(n)) %*% root_of(own$state_cov)
      x <- own$transition %*% x + fresh(noise)
      x <- plus(x, effect(own$state_intercept, own$state_input))
    }
    form$x[[t]] <- x
    y <- own$observation %*% x + fresh(root_of(own$obs_cov))
    form$y <- rbind(form$y, plus(y, effect(own$obs_intercept, own$obs_input)))
  }
  form
}

# `given` has the rows before the path. One series' state is the values before
# each time, and that of several begins with the row itself.
autoregression_form <- function(model, path, inputs, given) {
  size <- length(model$weights %||% model$initial)
  r <- ncol(given)
  p <- nrow(given)
  fresh <- source_maker(1 + length(path) * r)
  none <- function(rows) fresh(matrix(0, rows, 0))
  lags <- plus(none(r * p), c(t(given[rev(seq_len(p)), ])))
  form <- list(flat = 0)
  of <- function(x, k) matrix(matrix(x, size)[k, ], r)
  for (t in seq_along(path)) {
    k <- path[t]
    root <- if (r == 1) cbind(model$sd[k]) else root_of(model$cov[, , k])
    level <- of(model$intercept, k)
    if (!is.null(inputs)) {
      level <- level + of(model$coefficients, k) %*% inputs[t, ]
    }
    y <- plus(of(model$ar, k) %*% lags + fresh(root), level)
    form$y <- rbind(form$y, y)
    later <- rbind(y, lags)[seq_len(r * p), , drop = FALSE]
    form$x[[t]] <- if (r == 1) lags else later
    lags <- later
  }
  form
}

arma_form <- function(model, path, inputs) {
  form <- linear_form(model, path)
  if (!is.null(inputs)) {
    effects <- rowSums(model$coefficients[path, , drop = FALSE] * inputs)
    form$y <- plus(form$y, effects)
  }
  c(form, flat = 0)
}

# The log density of the values that are not NA, and `given()`, which conditions
# any other rows of the form on them. Diffuse sources have a flat prior.
conditioned_form <- function(form, y) {
  seen <- !is.na(y)
  flat <- 1 + seq_len(form$flat)
  noise <- form$y[seen, -c(1, flat), drop = FALSE]
  design <- form$y[seen, flat, drop = FALSE]
  inverse <- function(x) if (length(x) > 0) solve(x) else x
  log_det <- function(x) c(determinant(x)$modulus)
  precision <- inverse(tcrossprod(noise))
  spread <- inverse(t(design) %*% precision %*% design)
  start <- spread %*% t(design) %*% precision %*% (y[seen] - form$y[seen, 1])
  error <- y[seen] - form$y[seen, 1] - design %*% start
  loss <- (sum(seen) - form$flat) * log(2 * pi) - log_det(precision) -
    log_det(spread) + sum(error * precision %*% error)
  list(loglik = -loss / 2, given = function(x) {
    own <- x[, -c(1, flat), drop = FALSE]
    gain <- own %*% t(noise) %*% precision
    left <- x[, flat, drop = FALSE] - gain %*% design
    list(
      mean = c(x[, 1] + x[, flat, drop = FALSE] %*% start + gain %*% error),
      cov = tcrossprod(own - gain %*% noise) + left %*% spread %*% t(left)
    )
  })
}

chain_log_prior <- function(model, path, z = NULL) {
  if (!is.null(model$weights)) {
    return(sum(log(model$weights[path])))
  }
  moves <- vapply(seq_along(path)[-1], function(t) {
    if (is.null(z)) {
      return(model$transition[path[t - 1], path[t]])
    }
    proportions(exp(model$transition[path[t - 1], , ] %*% c(1, z[t])))[path[t]]
  }, 0)
  log(model[["initial"]][path[1]]) + sum(log(moves))
}

# Everything about the rows after any that an autoregression is given.
enumerate_switching <- function(model, y, inputs = NULL, z = NULL) {
  y <- as.matrix(y)
  lags <- if (inherits(model, "mar_model")) rev(dim(model$ar))[1] else 0
  rows <- (lags + 1):nrow(y)
  given <- y[seq_len(lags), , drop = FALSE]
  inputs <- if (!is.null(inputs)) as.matrix(inputs)[rows, , drop = FALSE]
  values <- c(t(y[rows, ]))
  regimes <- seq_along(model$weights %||% model[["initial"]])
  paths <- unname(as.matrix(expand.grid(rep(list(regimes), length(rows)))))
  each <- lapply(asplit(paths, 1), function(path) {
    form <- switch(class(model)[1],
      switching_model = switching_form(model, path, inputs),
      marma_model = arma_form(model, path, inputs),
      autoregression_form(model, path, inputs, given)
    )
    own <- conditioned_form(form, values)
    if (isTRUE(model$conditional)) {
      first <- replace(values, -seq_len(ncol(model$ar)), NA)
      own$loglik <- own$loglik - conditioned_form(form, first)$loglik
    }
    list(
      score = own$loglik + chain_log_prior(model, path, z[rows]),
      x = lapply(form$x, own$given), y = own$given(form$y)
    )
  })
  score <- vapply(each, `[[`, 0, "score")
  weight <- exp(score - log_sum(score))
  average <- function(f) Reduce(`+`, Map(function(p, w) w * f(p), each, weight))
  means <- lapply(
    seq_along(rows), function(t) average(function(p) p$x[[t]]$mean)
  )
  list(
    rows = rows, loglik = log_sum(score), paths = paths, weight = weight,
    probs = sapply(regimes, function(k) weight %*% (paths == k)),
    mean = do.call(rbind, means),
    cov = lapply(seq_along(rows), function(t) {
      average(function(p) p$x[[t]]$cov + tcrossprod(p$x[[t]]$mean - means[[t]]))
    }),
    # Any function of a missing value's mean and sd along each path
    of_y = function(row, column, f) {
      at <- (row - lags - 1) * ncol(y) + column
      average(function(p) f(p$y$mean[at], sqrt(p$y$cov[at, at])))
    }
  )
}

random_transition <- function(size) {
  proportions(matrix(rexp(size^2), size) + diag(size), 1)
}

# A constructor's arguments for a chain of some kind.
random_chain <- function(kind, size) {
  switch(kind,
    independent = list(weights = proportions(runif(size) + 0.2)),
    markov = list(transition = random_transition(size)),
    started = list(
      transition = random_transition(size), initial = proportions(runif(size))
    ),
    logit = list(
      transition = array(
        rnorm(2 * size^2), c(size, size, 2),
        list(NULL, NULL, c("(Intercept)", "z"))
      ),
      initial = proportions(runif(size)), covariates = ~z
    )
  )
}

random_switching <- function(kind, chain, size, regressors = FALSE) {
  small <- function(...) array(runif(prod(...), -0.5, 0.5), c(...))
  chain <- random_chain(chain, size)
  if (kind %in% c("switching", "diffuse", "stationary")) {
    return(do.call(switching_model, c(
      list(random_lgssms(kind, size, regressors)), chain
    )))
  }
  p <- sample(1:2, 1)
  own <- if (kind == "mvar") {
    list(
      intercept = 4 * small(size, 2), ar = small(size, 2, 2, p),
      cov = replicate(size, random_covariance(2)),
      coefficients = if (regressors) small(size, 2, 1)
    )
  } else {
    list(
      intercept = 2 * rnorm(size), ar = small(size, p),
      sd = runif(size, 0.5, 2),
      coefficients = if (regressors) small(size, 1)
    )
  }
  if (regressors || !is.null(chain$covariates)) {
    own$formula <- reformulate(
      if (regressors) "x" else "1",
      if (kind == "mvar") "cbind(a, b)" else "a"
    )
  }
  if (kind %in% c("marma", "conditional")) {
    own$ma <- small(size, sample(0:2, 1))
    own$conditional <- kind == "conditional"
  }
  make <- switch(kind, mar = mar_model, mvar = mvar_model, marma_model)
  do.call(make, c(own, chain))
}

random_lgssms <- function(kind, size, inputs) {
  n <- sample(1:3, 1)
  r <- sample(1:2, 1)
  shared <- random_lgssm(
    n, r, diffuse = if (kind == "diffuse") sample(n, 1) else 0
  )
  loaded <- n > 1 && runif(1) < 0.3
  lapply(seq_len(size), function(k) {
    own <- if (kind == "diffuse") shared else random_lgssm(n, r)
    stationary <- kind == "stationary"
    radius <- max(Mod(eigen(own$transition)$values))
    lgssm_model(
      own$transition * if (stationary) 0.8 / radius else 1, own$observation,
      random_covariance(n - loaded), random_covariance(r),
      if (stationary) 0 else own$initial_mean,
      if (stationary) "stationary" else own$initial_cov,
      state_intercept = rnorm(n), obs_intercept = rnorm(r),
      state_input = if (inputs) rnorm(n), obs_input = if (inputs) rnorm(r),
      noise_loading = if (loaded) matrix(rnorm(n * (n - 1)), n)
    )
  })
}

switching_kinds <- c(
  "mar", "marma", "conditional", "mvar", "switching", "diffuse", "stationary"
)

# A random model with random data, and `ask()`, which puts a question on them.
switching_case <- function(kind, chain, times, size = 2, regressors = FALSE) {
  model <- random_switching(kind, chain, size, regressors)
  y <- matrix(2 * rnorm(times * series_width(model)), times)
  colnames(y) <- c("a", "b")[seq_len(ncol(y))]
  later <- row(y) > max(given_lags(model), 4 * (kind == "diffuse"))
  y[later & runif(length(y)) < 0.25] <- NA
  if (kind == "diffuse" && runif(1) < 0.5) y[1, 1] <- NA
  x <- if (regressors) rnorm(times)
  z <- if (chain == "logit") rnorm(times)
  ask <- function(f, ..., data = y) {
    if (!is.null(model$formula)) {
      data <- as.data.frame(cbind(data, x = x, z = z))
    }
    if (inherits(model, "switching_model")) {
      return(f(model, y = data, ..., inputs = x))
    }
    f(model, y = data, ...)
  }
  oracle <- function(data = y) enumerate_switching(model, data, x, z)
  list(model = model, y = y, x = x, z = z, ask = ask, oracle = oracle)
}

# Calls `check(case)` for every kind of model under every chain that it takes.
for_switching_cases <- function(times, check, chains = NULL) {
  for (kind in switching_kinds) {
    lagged <- kind %in% switching_kinds[1:4]
    kinds <- c("independent", "markov", "started", if (lagged) "logit")
    for (chain in intersect(kinds, chains %||% kinds)) {
      check(switching_case(kind, chain, times, regressors = runif(1) < 0.5))
    }
  }
}
