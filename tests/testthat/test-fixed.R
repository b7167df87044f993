test_that("held values give the constrained maximum, with no start", {
  y <- c(log10(lynx))
  fit <- fit_mar(y, 1, 2, fixed = list(intercept = 0))
  line <- lm(y[-(1:2)] ~ 0 + y[2:113] + y[1:112])
  expect_near(fit$loglik, logLik(line), 1e-7)
  expect_identical(c(fit$model$intercept, fit$df), c(0, 3))

  fit <- fit_marma(lh, 1, c(1, 1), fixed = list(ma = 0.1))
  reference <- arima(lh, c(1, 0, 1), fixed = c(NA, 0.1, NA), method = "ML")
  expect_near(fit$loglik, reference$loglik, 1e-4)
  expect_identical(c(fit$model$ma), 0.1)

  fit <- fit_mixture(dist ~ speed, 1, data = cars, fixed = list(speed = 3))
  expect_near(fit$loglik, logLik(lm(dist ~ offset(3 * speed), cars)), 1e-7)

  held <- list("level variance" = 0)
  fit <- expect_silent(fit_lgssm(log(airmiles), local_trend(), fixed = held))
  expect_identical(c(fit$model$state_cov[1], fit$df), c(0, 2))
  expect_local_maximum(fit)
})

test_that("a constrained fit keeps the search, and beats good starts", {
  y <- faithful$waiting
  for (mean in list(c(NA, 55), c(55, NA), c(NA, 80))) {
    fit <- fit_mixture(y, 2, fixed = list(mean = mean))
    expect_gt(fit$starts, 10)
    expect_identical(fit$model$emission$mean[!is.na(mean)], mean[!is.na(mean)])
    filled <- replace(mean, is.na(mean), 135 - sum(mean, na.rm = TRUE))
    start <- mixture_model(c(0.5, 0.5), emit_normal(filled, 6))
    given <- fit_mixture(y, start = start, fixed = list(mean = !is.na(mean)))
    expect_near(fit$loglik, given$loglik, 1e-6)
    expect_identical(fit$df, 4L)
    expect_identical(fit$free, given$free)
  }
  # What tells no state from another leaves them in their usual order.
  fit <- fit_hmm(y, 3, fixed = list(sd = 6))
  expect_false(is.unsorted(fit$model$emission$mean))
  expect_identical(fit$model$emission$sd, c(6, 6, 6))
  expect_all_methods(fit)
})

test_that("held probabilities leave the rest their share", {
  fit <- fit_hmm(Nile, 2, fixed = list("state 2 to 1" = 0))
  expect_identical(match(2L, decode(fit)), 29L)
  expect_identical(c(fit$model$transition[2, ], fit$df), c(0, 1, 6))
  weights <- c(0.2, NA, NA)
  fit <- fit_mixture(discoveries, 3, poisson, fixed = list(weights = weights))
  expect_identical(c(fit$model$weights[1], fit$df), c(0.2, 4))
  held <- list("transition[1,2]" = 0.3)
  fit <- fit_hmm(discoveries, 2, poisson, stationary = TRUE, fixed = held)
  expect_identical(c(fit$model$transition[1, 2], fit$df), c(0.3, 3))
  expect_near(logLik(fit), fit$loglik)
  expect_near(fit$model$initial %*% fit$model$transition, fit$model$initial)
})

test_that("values replace those of a start, and reach what is tied to them", {
  held <- list(lambda = c(3, NA))
  fit <- fit_hmm(discoveries, start = small_hmm, fixed = held)
  expect_identical(fit$model$emission$lambda[1], 3)
  fit <- fit_hmm(Nile, 2, tied = "sd", fixed = list("sd[2]" = 130))
  expect_identical(c(fit$model$emission$sd, fit$df), c(130, 130, 5))
  fit <- fit_mixture(faithful, 2, fixed = list("cov[1,2,1]" = 0))
  expect_identical(c(fit$model$emission$cov[2:3], fit$df), c(0, 0, 10))
  stream <- em_stream(small_hmm, fixed = list(lambda = c(NA, 8)))
  stream <- update(stream, draw(small_hmm, 500, seed = 1))
  expect_identical(stream$model$emission$lambda[2], 8)
})

test_that("values that can't be held are refused", {
  refused <- function(fixed, message, ...) {
    expect_refused(fit_hmm(Nile, 2, fixed = fixed, ...), message)
  }
  refused(list(sd = -1), "positive")
  refused(list(sd = 1:3), "fixed\\$sd")
  refused(list(mean = Inf), "finite")
  refused(list(mean = "a"), "fixed\\$mean")
  refused(list("state 3: mean" = 1), "state 1: mean")
  refused(list(initial = c(0.7, 0.7)), "sum to 1")
  refused(list(initial = 1:0), "stationary", stationary = TRUE)
  refused(list(sd = 1:2), "can't hold", tied = "sd")
  expect_refused(lgssm_model(1, 1, 1, 1, fixed = list(obs_cov = 2)), "masks")
})

test_that("a held log-odds survives the sorting of components", {
  set.seed(2)
  x <- rnorm(600)
  k <- max.col(cbind(0, x, 3 * x) - log(rexp(1800)))
  data <- data.frame(x, y = rnorm(600, c(0, 5, 10)[k]))
  held <- list("component 3: log-odds x" = 1.5)
  fit <- fit_mixture(y ~ 1, 3, data = data, weights = ~x, fixed = held)
  expect_identical(fit$model$weights[[3, 2]], 1.5)
  expect_near(fit$loglik, c(logLik(fit$model, y = data)))
})

test_that("a covariance matrix makes room for a held entry", {
  free <- fit_mixture(faithful, 2)
  value <- free$model$emission$cov[1, 1, 1]
  fit <- fit_mixture(faithful, 2, fixed = list("cov[1,1,1]" = value))
  expect_near(fit$loglik, free$loglik, 1e-5)
  fit <- fit_mixture(faithful, start = free, fixed = list("cov[1,2,1]" = 3))
  expect_identical(fit$model$emission$cov[2:3], c(3, 3))
  expect_gt(det(fit$model$emission$cov[, , 1]), 0)
})

test_that("NA alone is free, and a mask holds its value beside a given one", {
  fit <- fit_hmm(Nile, 2, fixed = list(sd = c(NA, NA)))
  expect_identical(coef(fit), coef(fit_hmm(Nile, 2)))
  expect_refused(fit_hmm(Nile, 2, fixed = list(sd = c(NaN, 1))), "finite")
  start <- mixture_model(c(0.2, 0.3, 0.5), emit_poisson(c(1, 3, 7)))
  held <- list("weights[1]" = 0.4, "weights[2]" = TRUE)
  fit <- fit_mixture(discoveries, start = start, fixed = held)
  expect_near(fit$model$weights, c(0.4, 0.3, 0.3))
})

test_that("values that only choose the states' basis cost nothing", {
  y <- scale(log(cbind(mdeaths, fdeaths)))
  free <- fit_lgssm(y, states = 2)
  fit <- fit_lgssm(y, states = 2, fixed = list("observation[1,1]" = 1))
  expect_near(c(fit$loglik, fit$df), c(free$loglik, 12), 1e-3)
  free <- fit_lgssm(Nile - 919, states = 1)
  for (held in list(list(observation = 1), list(state_cov = 1))) {
    fit <- fit_lgssm(Nile - 919, states = 1, fixed = held)
    expect_near(c(fit$loglik, fit$df), c(free$loglik, 4), 1e-3)
  }
  held <- list(transition = free$model$transition)
  fit <- fit_lgssm(Nile - 919, states = 1, fixed = held)
  expect_near(c(fit$loglik, fit$df), c(free$loglik, 3), 1e-3)
  online <- fit_lgssm(rep(lh, 6), states = 2, method = "online")
  expect_identical(online$df, 5L)
})

test_that("a factor model finds its maximum under either usual constraint", {
  y <- cbind(mdeaths, fdeaths)
  for (held in list(list(observation = c(1, NA)), list(state_cov = 1))) {
    fit <- fit_lgssm(y, states = 1, fixed = held)
    expect_identical(sum(fit$free$observation, fit$free$state_cov), 2L)
    start <- lgssm_model(0.95, c(1, 0.38), 8e4, diag(1e3, 2), 2134, 1e5)
    rival <- fit_lgssm(y, start, fixed = c("observation[1,1]", "initial_cov"))
    expect_gt(fit$loglik, rival$loglik - 0.01)
  }
})

test_that("a held covariance or initial value that sets the basis is free", {
  y <- scale(log(cbind(mdeaths, fdeaths)))
  held <- list(state_cov = matrix(c(NA, 5, 5, NA), 2))
  fit <- fit_lgssm(y, states = 2, fixed = held)
  expect_near(fit$loglik, fit_lgssm(y, states = 2)$loglik, 0.01)
  fit <- fit_lgssm(Nile - 919, states = 1, fixed = list(initial_mean = 1))
  expect_identical(fit$df, 4L)
})

test_that("labels tie some states' parameters, and keep their numbers", {
  truth <- mixture_model(rep(1, 3) / 3, emit_normal(c(0, 12, 6), c(1, 1, 0.3)))
  y <- draw(truth, 300, seed = 1)
  fit <- fit_mixture(y, 3, tied = list(sd = c("a", "a", NA)))
  loss <- function(x) {
    weights <- proportions(exp(c(0, x[6:7])))
    -sum(log(colSums(weights * dnorm(rbind(y, y, y), x[1:3], x[c(4, 4, 5)]))))
  }
  best <- optim(
    c(0, 12, 6, 1, 0.3, 0, 0), loss,
    method = "BFGS", control = list(reltol = 1e-14)
  ) |> suppressWarnings()
  expect_near(c(fit$loglik, fit$df), c(-best$value, 7), 1e-5)
  expect_identical(fit$model$emission$sd[1], fit$model$emission$sd[2])
  expect_near(fit$model$emission$mean[3], 6, 0.2)
  refits <- bootstrap_fit(fit, 5, seed = 1)$estimates
  expect_identical(refits[, "sd[1]"], refits[, "sd[2]"])
  expect_false(anyNA(vcov(fit)))
  slopes <- list(coefficients = cbind(0, c(1, 1)))
  expect_near(
    fit_hmm(dist ~ speed, 2, data = cars, tied = slopes)$loglik,
    fit_hmm(dist ~ speed, 2, data = cars, tied = "speed")$loglik, 1e-5
  )
  expect_refused(fit_hmm(y, 3, tied = list(sd = 1:2)), "a label for each")
  expect_refused(fit_hmm(y, 2, tied = list(transition = diag(2))), "emission")
})
