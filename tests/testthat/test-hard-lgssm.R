test_that("moving or scaling the data moves or scales the fit", {
  y <- draw(local_level(1, 4), 2000, seed = 1)
  for (method in c("em", "forward", "online")) {
    base <- fit_lgssm(y, local_level(2, 2), method = method)
    for (change in list(c(1e9, 1), c(0, 1e-8), c(0, 1e8))) {
      start <- local_level(2 * change[2]^2, 2 * change[2]^2)
      fit <- fit_lgssm(change[1] + change[2] * y, start, method = method)
      expect_identical(fit$status, base$status)
      expect_near(fit$loglik + 1999 * log(change[2]), base$loglik, 1e-4)
      expect_near(coef(fit)[3:4] / change[2]^2, coef(base)[3:4], 1e-3)
    }
  }
  y <- draw(paper_lgssm, 300, seed = 2)
  base <- fit_lgssm(y, states = 1)
  other <- fit_lgssm(t(t(y) * c(1e-8, 1e8)), states = 1)
  expect_near(other$loglik, base$loglik, 1e-4)
})

test_that("coefficients are estimated far from zero, online too", {
  y <- 1e9 + draw(local_level(1, 4), 5000, seed = 3)
  for (method in c("em", "online")) {
    start <- lgssm_model(1, 1, 2, 2)
    fit <- fit_lgssm(y, start, fixed = "observation", method = method)
    expect_near(coef(fit)[1], 1, 1e-9)
    expect_near(coef(fit)[3:4], c(1, 4), 0.3)
  }
})

test_that("alternating sensors are both used, and trailing NAs add nothing", {
  truth <- lgssm_model(0.9, c(1, 1), 1, diag(c(0.5, 3)), 0, 1)
  y <- draw(truth, 600, seed = 4)
  y[(row(y) + col(y)) %% 2 == 0] <- NA
  longer <- rbind(y, matrix(NA, 10, 2))
  expect_identical(c(logLik(truth, y = longer)), c(logLik(truth, y = y)))
  loss <- function(x) {
    -logLik(
      lgssm_model(0.9, c(1, 1), exp(x[1]), diag(exp(x[2:3])), 0, 1),
      y = y
    )
  }
  best <- optim(c(0, 0, 0), loss, control = list(reltol = 1e-13))
  for (data in list(y, longer)) {
    fit <- fit_lgssm(data, truth, fixed = only_noises, diagonal = TRUE)
    expect_near(fit$loglik, -best$value, 1e-6)
  }
})

test_that("four chained integrators stay positive semidefinite", {
  transition <- diag(4)
  transition[cbind(1:3, 2:4)] <- 1
  truth <- lgssm_model(transition, c(1, 0, 0, 0), diag(1e-10, 4), 1, 0, diag(4))
  y <- draw(truth, 300, seed = 5)
  expect_covariance <- function(x) {
    expect_identical(x, t(x))
    expect_gte(min(eigen(cov2cor(x))$values), -1e-9)
  }
  for (accelerate in c(FALSE, TRUE)) {
    for (method in c("em", "forward")) {
      control <- em_control(tol = 0, max_iter = 200, accelerate = accelerate)
      fit <- without_warnings(
        fit_lgssm(
          y, truth,
          method = method, fixed = only_noises, control = control
        )
      )
      expect_identical(fit$iterations, 200L)
      expect_gte(min(diff(fit$trace)), -1e-7)
      expect_covariance(fit$model$state_cov)
    }
  }
  smoothed <- smooth_states(fit)$cov
  for (t in c(1, 2, 150, 300)) expect_covariance(smoothed[, , t])
})

test_that("precise sensors on a vague state lose no digits", {
  for (vague in c(1e12, 1e40, Inf)) {
    model <- lgssm_model(1, c(1, 1, 1), 1, diag(1e-6, 3), 0, vague)
    y <- rbind(c(5.001, 5, 4.999), 6)
    expect_near(filter_states(model, y)$cov[1] * 3e6, 1, 1e-12)
    expect_near(filter_states(model, y)$mean[1], 5, 1e-12)
  }
})

test_that("an ARMA with no observation noise matches arima()", {
  y <- lh - mean(lh)
  for (order in list(c(2, 0, 0), c(1, 0, 1))) {
    reference <- arima(y, order, include.mean = FALSE)
    form <- makeARIMA(reference$model$phi, reference$model$theta, numeric())
    variance <- reference$sigma2
    model <- lgssm_model(
      form$T, form$Z, form$V * variance, 0, 0, form$Pn * variance
    )
    expect_near(logLik(model, y = y), reference$loglik)
    expect_near(residuals(model, y = y) * sqrt(variance), residuals(reference))
    gappy <- replace(y, c(5, 20, 21), NA)
    truth <- dense_posterior(model, gappy)
    expect_near(smooth_states(model, gappy)$mean, truth$mean)
    expect_near(smooth_states(model, gappy)$cov, truth$cov)
    expect_near(expected_stats(model, gappy, "forward")[-1], truth$statistics)
  }
})

test_that("EM says what it can't move, and moves the rest", {
  y <- c(lh - mean(lh))
  start <- lgssm_model(
    rbind(c(0.1, 0.1), c(1, 0)), c(1, 0), diag(c(1, 0)), 0, y[2:1], diag(0, 2)
  )
  held <- c("observation", "initial")
  expect_warned(
    fit <- fit_lgssm(y[-1], start, fixed = held),
    "can't move `transition\\[2,1\\]` and `transition\\[2,2\\]`", "stuck"
  )
  reference <- lm(y[3:48] ~ 0 + y[2:47] + y[1:46])
  expect_near(fit$model$transition[1, ], coef(reference))
  expect_near(logLik(fit), logLik(reference))
  expect_identical(fit$df, 3L)

  start <- paper_lgssm
  start$state_cov <- matrix(0.3, 2, 2)
  fixed <- list(
    transition = diag(1:0) == 1, observation = TRUE, initial_cov = TRUE
  )
  y <- draw(start, 200, seed = 6)
  expect_warned(fit <- fit_lgssm(y, start, fixed = fixed), "singular", "stuck")
  expect_true(fit$converged)
  expect_near(
    c(1, -1) %*% (fit$model$transition - start$transition), c(0, 0), 1e-6
  )

  exact <- lgssm_model(1, 1, 0, 0, 3, 0)
  expect_identical(c(logLik(exact, y = c(3, 3))), 0)
  expect_identical(c(logLik(exact, y = c(3, 4))), -Inf)
  expect_refused(smooth_states(exact, c(3, 4)), "position 2", "impossible")
})

test_that("a variance that jumps is honoured, or the fit is refused", {
  noise <- array(rep(c(1, 1e6), each = 100), c(1, 1, 200))
  model <- lgssm_model(1, 1, 0.5, noise, 0, 10)
  y <- draw(model, 200, seed = 7)
  expect_near(logLik(model, y = y), dense_posterior(model, y)$loglik, 1e-7)
  best <- optimize(function(u) {
    model$state_cov <- u
    logLik(model, y = y)
  }, c(0, 5), maximum = TRUE, tol = 1e-7)
  for (method in c("em", "forward", "online")) {
    fit <- fit_lgssm(y, model, fixed = only_noises, method = method)
    expect_identical(fit$model$obs_cov, noise)
    expect_near(fit$loglik, best$objective, if (method == "online") 1 else 1e-7)
  }
  expect_refused(fit_lgssm(y, model), "`obs_cov` varies over time")
  expect_refused(em_stream(model, only_noises), "vary over time")
})

test_that("an initial law that makes the fit degenerate is held, and said so", {
  start <- lgssm_model(0.5, 1, 1, 1, 0, 1)
  expect_warned(
    fit <- fit_lgssm(lh - 2, start, fixed = "observation"), "was held",
    "degenerate"
  )
  expect_true(fit$converged)
  expect_identical(
    coef(fit)[5:6], c(`initial_mean[1]` = 0, `initial_cov[1,1]` = 1)
  )
})

test_that("free fits of cyclic series converge, in any units", {
  y <- log10(lynx) - mean(log10(lynx))
  fit <- fit_lgssm(y, states = 2)
  expect_true(fit$converged)
  expect_near(
    fit_lgssm(y * 1e8, states = 2)$loglik + 114 * log(1e8), fit$loglik, 1e-3
  )
  expect_warned(
    fit_lgssm(cbind(Nile, Nile), states = 1), "series 2", "degenerate"
  )
})

test_that("a diffuse start predicts nothing", {
  model <- local_trend(1, 0.1, 2)
  expect_identical(filter_states(model, 5)$cov[, , 1], diag(c(2, Inf)))
  expect_identical(is.na(fitted(model, c(5, 7, 8))), c(TRUE, TRUE, FALSE))
})

test_that("rounding near a collapse neither hides a fall nor misstates a fit", {
  for (seed in c(8426, 8750, 14746)) {
    expect_identical(random_outcome(seed), "valid")
  }
})
