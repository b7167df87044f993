test_that("the lynx maximum is reached by default", {
  fit <- fit_mar(log10(lynx), 2, 2)
  expect_near(fit$loglik, 17.72217, 1e-5)
  expect_near(fit$model[c("weights", "intercept", "ar", "sd")], c(
    0.68368, 0.31632, 0.97842, 0.71069, 1.52793, 1.10221, -0.88705, -0.28355,
    0.21279, 0.08871
  ), 1e-4)
  expect_identical(c(nobs(fit), fit$df), c(112, 9))
  expect_near(logLik(fit), fit$loglik)
})

test_that("one MAR update is a weighted regression", {
  set.seed(1)
  for (order in c(1, 2, 5)) {
    start <- random_regimes(2, order)
    y <- draw(start, 203)
    lags <- embed(y, order + 1)
    weights <- smooth_states(start, y)$probs[-seq_len(order), 2]
    reference <- lm(lags[, 1] ~ lags[, -1], weights = weights)
    at_every_width(function() {
      model <- without_warnings(
        fit_mar(y, start = start, control = updates(1))
      )$model
      expect_near(c(model$intercept[2], model$ar[2, ]), coef(reference))
      expect_near(model$sd[2]^2, weighted.mean(residuals(reference)^2, weights))
      expect_near(model$weights[2], mean(weights))
    })
  }
})

test_that("fits are maxima, with gaps, sequences, orders and fixed values", {
  set.seed(2)
  mar <- mar_model(c(0.6, 0.4), c(3, 6), list(c(0.6, -0.3), -0.5), c(1, 2))
  marma <- marma_model(
    c(0.6, 0.4), c(3, 9), rbind(c(0.6, -0.3), c(-0.5, 0)), c(0.3, -0.4), 1:2
  )
  holds <- list(NULL, "sd", list(intercept = c(TRUE, FALSE), weights = TRUE))
  for (truth in list(mar, marma)) {
    for (share in c(0, 0.1)) {
      y <- lapply(c(150, 1, 100), function(n) with_gaps(draw(truth, n), share))
      fitter <- if (inherits(truth, "mar_model")) fit_mar else fit_marma
      for (fixed in holds) {
        fit <- fitter(y, start = truth, fixed = fixed)
        held <- !is_estimated(fit)
        expect_identical(coef(fit)[held], coef(truth)[held])
        expect_near(fit$trace[1], logLik(truth, y = y))
        expect_near(fit$loglik, logLik(fit$model, y = y))
        expect_gte(min(diff(fit$trace)), 0)
        expect_local_maximum(fit)
      }
    }
  }
  y <- with_gaps(draw(mar, 600), 0.1)
  fit <- fit_mar(y, 2, c(1, 2))
  expect_identical(fit$model$order, 1L + (fit$model$ar[, 1] > 0))
  expect_identical(fit$model$ar[fit$model$order == 1, 2], 0)
  expect_identical(fit$df, 8L)
  expect_near(fit$loglik, fit_mar(y, start = mar)$loglik, 1e-5)
})

test_that("default fits recover the paper's two models", {
  for (truth in list(table_2, table_1)) {
    for (seed in 1:3) {
      y <- draw(truth, 3000, seed = seed)
      fit <- fit_marma(
        y, length(truth$weights), c(ncol(truth$ar), ncol(truth$ma)),
        control = em_control(threads = 2)
      )
      expect_true(fit$converged)
      expect_gte(fit$loglik, c(logLik(truth, y = y)))
      expect_false(is.unsorted(-fit$model$weights))
      model <- fit$model
      order <- order(model$intercept)[rank(truth$intercept)]
      expect_near(model$weights[order], truth$weights, 0.03)
      expect_near(model$intercept[order], truth$intercept, 0.3)
      # Three standard errors of the least well determined coefficient
      within <- if (ncol(truth$ma) > 0) 0.42 else 0.04
      expect_near(model$ar[order, ], truth$ar, within)
      expect_near(model$ma[order, ], truth$ma, within)
      expect_near(model$sd[order] / truth$sd, 1 + 0 * order, 0.12)
    }
  }
})

test_that("EM moves wrong coefficients to the maximum", {
  y <- draw(table_2, 1000, seed = 4)
  start <- table_2
  start$ar[] <- c(-0.4, 0.3)
  start$ma[] <- c(-0.3, 0.4)
  set.seed(1)
  seed <- .Random.seed
  fit <- fit_marma(y, start = start, method = "em")
  expect_identical(.Random.seed, seed)
  expect_true(fit$converged)
  expect_gte(min(diff(fit$trace)), 0)
  expect_near(fit$loglik, fit_marma(y, start = table_2)$loglik, 1)
  expect_near(fit$loglik, logLik(fit$model, y = y))
  expect_near(fit_marma(lh, 1, c(1, 1), "em")$loglik, -28.76203, 1e-3)
})

test_that("a search ignores threads, shifts and units", {
  y <- draw(table_2, 300, seed = 5)
  fitters <- list(
    function(y, ...) fit_mar(y, 2, 1, ...),
    function(y, ...) fit_marma(y, 2, c(1, 1), ...)
  )
  for (fitter in fitters) {
    base <- fitter(y)
    expect_identical(fitter(y, control = list(threads = 2))$model, base$model)
    for (change in list(c(1e9, 1), c(0, 1e-8), c(0, 1e8))) {
      fit <- fitter(change[1] + change[2] * y)
      expect_true(fit$converged)
      expect_near(fit$loglik + nobs(fit) * log(change[2]), base$loglik, 1e-4)
      expect_near(fit$model$ar, base$model$ar, 1e-3)
    }
  }
})

test_that("hard series give a fit, or say what is wrong", {
  set.seed(6)
  walk <- 1e6 + cumsum(rnorm(500, sd = 0.01))
  fit <- fit_mar(walk, 2, 2)
  expect_true(fit$converged)
  expect_gte(fit$loglik, sum(dnorm(diff(walk)[-1], 0, 0.01, log = TRUE)))
  for (order in 1:2) {
    expect_refused(fit_mar(1e6 + 0.01 * 1:200, 2, order), "collinear")
    expect_refused(fit_marma(1:200, 2, c(order, 0)), "collinear")
  }
  expect_refused(fit_mar(rep(1, 50), 2, 1), "constant")
  expect_refused(fit_mar(c(rep(1, 9), 5), 1, 2), "constant at all the times")
  expect_refused(fit_marma(rep(1, 50), 1, c(0, 1)), "constant")
  expect_refused(fit_marma(rnorm(12), 1, c(0, 6)), "at least 15")
  expect_refused(fit_marma(walk, 2, 1), "c\\(p, q\\)")
  expect_refused(fit_mar(walk, 2), "`order`")

  y <- arima.sim(list(ma = 0.5), 2000)
  for (size in 1:2) {
    start <- marma_model(
      rep(1 / size, size), 1:size - 1, NULL, rep(1.5, size), 1
    )
    fit <- without_warnings(
      fit_marma(y, start = start, control = list(max_iter = 60))
    )
    expect_gte(fit$loglik, arima(y, c(0, 0, 1))$loglik - 1e-3)
  }
})

test_that("collapses and caps are reported", {
  set.seed(7)
  y <- c(rep(0, 40), rnorm(60, 3))
  fits <- list(
    function(...) {
      fit_mar(y, start = mar_model(1:2 / 3, c(0, 3), c(0, 0), 0.5), ...)
    },
    function(...) {
      fit_marma(
        y,
        start = marma_model(1:2 / 3, c(0, 3), c(0, 0), NULL, 0.5), ...
      )
    }
  )
  for (fit in fits) {
    expect_warned(result <- fit(), "component 1 collapsed", "degenerate")
    expect_identical(result$status, "degenerate")
    expect_true(is.finite(result$loglik))
    expect_warned(
      fit(control = list(max_iter = 1), fixed = "sd"), "max_iter", "convergence"
    )
  }
})

test_that("regime fits print, plot and simulate", {
  pdf(NULL)
  on.exit(dev.off())
  y <- list(log10(lynx)[1:60], c(NA, log10(lynx)[61:114]), 3)
  fits <- list(fit_mar(y, 2, 2:1), fit_marma(y, 2, c(2, 0)), fit_mar(y, 1, 0))
  for (fit in fits) {
    expect_silent(plot(fit))
    expect_silent(plot(mixture_density(fit, row = 62 + 2, type = "smoothing")))
    expect_output(print(summary(fit)), "stationary")
    expect_identical(dim(simulate(fit, 2))[1], 232L)
    expect_near(sum(expected_stats(fit)$occupation), nobs(fit), 1 + 1e-8)
  }
  expect_snapshot(summary(table_2))
})

test_that("one component does as well as arima() near a unit root", {
  cases <- list(list(BJsales, 2, 2), list(WWWusage, 3, 2), list(co2, 3, 2))
  for (case in cases) {
    fit <- fit_marma(case[[1]], 1, unlist(case[2:3]))
    reference <- suppressWarnings(
      arima(case[[1]], c(case[[2]], 0, case[[3]]), method = "ML")
    )
    expect_true(fit$model$stationary)
    expect_gte(fit$loglik, reference$loglik - 1e-3)
  }
})

test_that("a fit doesn't climb the filter's error unannounced", {
  for (y in list(nhtemp, LakeHuron)) {
    warnings <- capture_warnings(fit <- fit_marma(y, 2, c(1, 1)))
    expect_lt(mixture_radius(-fit$model$ma, fit$model$weights), 1)
    gap <- abs(fit$loglik - logLik(fit, depth = 10))
    expect_identical(any(grepl("unreliable", warnings)), c(gap > 0.5))
  }
})
