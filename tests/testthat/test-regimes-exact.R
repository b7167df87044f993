test_that("the paper's two models have their known values", {
  y <- c(2.4, 10.9, -1.3, 3.8, 9.2, 0.5, -4.1, 11.6, 1.9, 2.2)
  smoothed <- smooth_states(table_2, y, method = "exact")
  expect_near(smoothed$loglik, -32.161923, 1e-6)
  expect_near(smoothed$probs[, 2], c(
    0.000123, 0.996748, 0, 0.000001, 0.708837, 0, 0, 0.913874, 0, 0
  ), 1e-6)
  expect_near(smoothed$mean, c(
    0.122968, 0.396036, -0.859431, -0.518114, 0.943626, 1.485726, -0.447145,
    -1.440571, -1.704644, 0.610929
  ), 1e-6)
  for (method in c("exact", "collapse")) {
    y <- c(4.2, 9.1, -3.5, 0.7, 6.3, -7.9)
    smoothed <- smooth_states(table_1, y, method = method)
    expect_near(smoothed$loglik, -26.060858, 1e-6)
    expect_near(
      t(smoothed$mean[c(1, 6), ]), c(-0.595634, 3.619563, 1.244176, -0.779932),
      1e-6
    )
  }
  expect_near(stationarity(table_1)$radius, 0.941, 5e-4)
})

test_that("the exact filter matches the enumeration of paths", {
  set.seed(1)
  for (i in 1:36) {
    size <- i %% 3 + 1
    mar <- i > 24
    model <- random_regimes(size, sample(mar:3, 1), if (!mar) sample(0:3, 1))
    given <- seq_len(ncol(model$ar) * mar)
    rows <- length(given) + seq_len(8 - size)
    y <- draw(model, max(rows)) * sample(c(1, 1, 8), 1)
    if (i %% 2 == 0) y[sample(rows, 2)] <- NA
    truth <- enumerate_regimes(model, y)
    smoothed <- smooth_states(model, y, method = "exact")
    expect_near(smoothed$loglik, truth$loglik)
    expect_near(smoothed$probs[rows, ], truth$probs)
    expect_near(smoothed$mean[rows, ], truth$mean)
    expect_near(smoothed$cov[, , rows], truth$cov)
    expect_near(smooth_states(model, y, depth = 8), smoothed)
    best <- decode(model, y, depth = 8)[rows]
    expect_near(
      truth$weight[colSums(t(truth$paths) != best) == 0], max(truth$weight)
    )

    t <- rows[4]
    filtered <- filter_states(model, y, method = "exact")
    truth <- enumerate_regimes(model, y[1:t])
    expect_near(filtered$probs[t, ], truth$probs[4, ])
    expect_near(filtered$mean[t, ], truth$mean[4, ])
    expect_near(filtered$cov[, , t], truth$cov[[4]])
  }
})

test_that("residuals, fitted values and densities match it too", {
  set.seed(2)
  for (model in list(random_regimes(2, 2), random_regimes(2, 1, 2), table_2)) {
    given <- ncol(model$ar) * inherits(model, "mar_model")
    y <- replace(draw(model, 6 + given), 5 + given, NA)
    t <- 3 + given
    score <- function(truth) {
      qnorm(truth$of_y(3, function(m, s) pnorm(y[t], m, s)))
    }
    past <- enumerate_regimes(model, c(y[seq_len(t - 1)], NA))
    others <- enumerate_regimes(model, replace(y, t, NA))
    expect_near(fitted(model, y)[t], past$of_y(3, function(m, s) m))
    expect_near(residuals(model, y = y)[t], score(past))
    expect_near(residuals(model, "ordinary", y = y)[t], score(others))
    expect_identical(
      is.na(residuals(model, y = y)), is.na(y) | seq_along(y) <= given
    )
    expect_near(
      mixture_density(model, y, t, at = -1:1)$density,
      past$of_y(3, function(m, s) dnorm(-1:1, m, s))
    )
    expect_equal(
      mixture_density(model, y[seq_len(t - 1)]), mixture_density(model, y, t)
    )
    for (type in c("filtering", "smoothing")) {
      density <- mixture_density(model, y, 6 + given, type, method = "exact")
      parts <- attr(density, "components")
      truth <- enumerate_regimes(model, y)
      expect_near(sum(parts$weight * parts$mean), truth$mean[6, 1])
      expect_near(
        sum(parts$weight * (parts$sd^2 + (parts$mean - truth$mean[6, 1])^2)),
        truth$cov[[6]][1]
      )
    }
  }
})

test_that("collapsing and particles converge to the exact answer", {
  set.seed(3)
  for (model in list(table_2, random_regimes(2, 2, 1), random_regimes(2, 2))) {
    y <- replace(draw(model, 14), c(5, 6, 9), NA)
    for (ask in c(filter_states, smooth_states)) {
      exact <- ask(model, y, method = "exact")
      error <- function(...) {
        gaps <- unlist(ask(model, y, ...)[1:4]) - unlist(exact)
        max(abs(gaps) / pmax(1, abs(unlist(exact))), na.rm = TRUE)
      }
      expect_lt(error(depth = 10), max(error(depth = 1) / 50, 1e-10))
      expect_lt(error(), 0.02)
      expect_lt(error(method = "particle", particles = 20000), 0.05)
    }
  }
})

test_that("sampled paths follow the posterior", {
  set.seed(4)
  model <- random_regimes(2, 1, 1)
  y <- replace(draw(model, 5), 3, NA)
  truth <- enumerate_regimes(model, y)
  particle <- list(method = "particle", particles = 20000)
  for (method in list(list(), list(depth = 2), particle)) {
    paths <- do.call(sample_states, c(list(model, y, 20000), method))
    shares <- tabulate(colSums((paths - 1) * 2^(0:4)) + 1, 32) / 20000
    expect_near(shares, truth$weight, 0.015)
  }
})

test_that("particles are reproducible, and stay diverse in a long series", {
  y <- draw(table_2, 2000, seed = 5)
  run <- function() {
    set.seed(6)
    smooth_states(table_2, y, method = "particle", particles = 200)
  }
  smoothed <- run()
  expect_identical(run(), smoothed)
  expect_gt(median(smoothed$ess), 100)
  expect_gt(min(smoothed$distinct[1:50]), 40)
  deterministic <- smooth_states(table_2, y)
  expect_near(smoothed$loglik, deterministic$loglik, 1.5)
  expect_near(smoothed$probs[1:200, ], deterministic$probs[1:200, ], 0.2)
})

test_that("smoothing is unchanged by its windows of memory", {
  y <- draw(table_2, 1500, seed = 7)
  expect_near(
    smooth_states(table_2, y, depth = 11),
    smooth_states(table_2, y, depth = 9), 1e-7
  )
})

test_that("one component is arima()", {
  y <- replace(lh, c(7, 20, 21), NA)
  for (order in list(c(1, 1), c(3, 0), c(0, 2), c(2, 2))) {
    reference <- arima(y, c(order[1], 0, order[2]))
    model <- marma_model(
      1, coef(reference)[["intercept"]], reference$model$phi,
      reference$model$theta[seq_len(order[2])], sqrt(reference$sigma2)
    )
    expect_near(logLik(model, y = y), reference$loglik)
    expect_near(residuals(model, y = y) * model$sd, residuals(reference))
  }
  fit <- fit_marma(lh, 1, c(1, 1))
  expect_near(fit$loglik, -28.76203, 1e-5)
  expect_near(coef(fit)[c(2, 3, 1)], coef(arima(lh, c(1, 0, 1))), 1e-3)
  expect_near(AIC(fit), AIC(arima(lh, c(1, 0, 1))), 1e-4)
})

test_that("sequences are independent, and lags never cross them", {
  set.seed(8)
  for (model in list(random_regimes(2, 2), table_2)) {
    y <- lapply(c(20, 1, 20), draw, model = model)
    y[[3]][c(2, 9)] <- NA
    each <- function(ask, ...) {
      lapply(y, function(part) ask(model, y = part, ...))
    }
    expect_near(logLik(model, y = y), sum(unlist(each(logLik))))
    expect_identical(decode(model, y), unlist(each(decode)))
    expect_near(residuals(model, y = y), each(residuals))
    expect_near(
      residuals(model, "ordinary", y = y), each(residuals, "ordinary")
    )
    expect_near(
      smooth_states(model, y)$probs[, 1],
      lapply(each(smooth_states), function(x) x$probs[, 1])
    )
    expect_identical(dim(sample_states(model, y, 3)), c(41L, 3L))
  }
  expect_identical(attr(logLik(random_regimes(2, 2), y = y), "nobs"), 33)
})

test_that("simulations have the stationary moments", {
  model <- marma_model(
    c(0.7, 0.3), c(0, 3), rbind(c(0.2, 0.3), c(-1.1, 0)), c(0.4, 0), 1:2
  )
  sim <- simulate(model, n_obs = 2e5, seed = 9)
  expect_near(cov(sim$x) / model$initial_cov, matrix(1, 2, 2), 0.05)
  expect_near(mean(sim$state == 2), 0.3, 0.005)
  model <- mar_model(c(0.5, 0.5), c(0, 2), c(0.3, 1.1), 1)
  expect_identical(stationarity(model)$component_radius > 1, c(FALSE, TRUE))
  expect_near(stationarity(model)$radius, 0.65)
  expect_near(mean(simulate(model, 20000, 10, n_obs = 1)$y), 1 / 0.3, 0.1)
})

test_that("bad models and impossible requests are refused", {
  expect_refused(
    logLik(table_2, y = rnorm(200), method = "exact"), "collapse", "limit"
  )
  expect_refused(
    logLik(table_2, y = rnorm(200), depth = 40), "`depth`", "limit"
  )
  expect_refused(logLik(table_2, y = 1:3, particles = 9), "doesn't apply")
  expect_refused(
    mar_model(c(0.5, 0.5), 1:3, 1:2, 1), "`intercept` has length 3"
  )
  expect_refused(mar_model(c(0.5, 0.5), 0, diag(3), 1), "a row for each")
  expect_refused(
    mar_model(c(0.5, 0.5), 0, diag(2), 1, order = 1), "ar\\[2,2\\]"
  )
  expect_refused(marma_model(1, 0, 0.5, NULL, 0), "positive")
  expect_refused(
    marma_model(1, 0, numeric(31), NULL, 1), "limit of 30", "limit"
  )
  expect_refused(stationarity(small_hmm), "MAR and MARMA")
  expect_refused(mixture_density(random_regimes(2, 2), 1:5, 2), "first values")
  expect_false(marma_model(1, 0, 1.2, NULL, 1)$stationary)
})
