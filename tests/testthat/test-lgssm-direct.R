autoregression <- lgssm_model(
  rbind(c(0.7, -0.2), c(1, 0)), c(1, 0), diag(c(0.2, 0)), 0
)

test_that("a free diffuse transition is conditional least squares", {
  for (y in list(lh, LakeHuron)) {
    y <- c(y - mean(y))
    lags <- embed(y, 3)
    reference <- lm(lags[, 1] ~ 0 + lags[, 2:3])
    for (method in c("em", "forward")) {
      fit <- without_warnings(fit_lgssm(y, autoregression, method = method))
      expect_true(fit$converged && fit$model$conditional)
      expect_near(fit$model$transition, rbind(coef(reference), 1:0), 1e-5)
      expect_near(
        c(fit$loglik, logLik(fit$model, y = y), tail(fit$trace, 1)),
        rep(logLik(reference), 3), 1e-7
      )
    }
    shrink <- df.residual(reference) / nobs(reference)
    expect_near(vcov(fit)[1:2, 1:2], vcov(reference) * shrink, 1e-6)
  }
  expect_output(print(fit), "conditional on the first")
  parts <- list(y[1:40], y[41:98])
  fit_to <- function(y) without_warnings(fit_lgssm(y, autoregression))
  expect_near(
    coef(fit_to(data_source(parts, identity))), coef(fit_to(parts)), 1e-5
  )
})

test_that("that holds from zeros, after a gap, and with an intercept", {
  y <- c(log10(lynx))
  lags <- embed(y, 4)
  reference <- lm(lags[, 1] ~ lags[, -1])
  start <- lgssm_model(
    rbind(c(0.5, 0, 0), diag(1, 2, 3)), c(1, 0, 0), diag(c(1, 0, 0)), 0,
    state_intercept = 0
  )
  for (gap in c(0, 24)) {
    fit <- without_warnings(fit_lgssm(c(rep(NA, gap), y), start))
    expect_near(
      c(fit$model$state_intercept[1], fit$model$transition[1, ]),
      coef(reference), 1e-4
    )
    expect_near(c(fit$loglik, fit$df), c(logLik(reference), 5), 1e-6)
  }
})

test_that("the conditional likelihood is that of the later values", {
  set.seed(1)
  for (i in 1:10) {
    model <- random_lgssm(3, 1, diffuse = 2)
    y <- replace(draw(model, 12), 2, NA)
    truth <- dense_posterior(model, y)$loglik -
      dense_posterior(model, y[1:3])$loglik
    model$conditional <- TRUE
    expect_near(logLik(model, y = y), truth, 1e-7)
  }
})

test_that("a fit conditions only where the start's effect is free", {
  start <- lgssm_model(diag(c(1, 0.5)), c(1, 1), diag(2), 1, 0, diag(c(Inf, 1)))
  held <- list(
    transition = diag(0:1) == 0, observation = TRUE, initial_mean = TRUE,
    initial_cov = TRUE
  )
  fit <- fit_lgssm(LakeHuron, start, fixed = held, diagonal = TRUE)
  expect_null(fit$model$conditional)

  # A held loading pins the state down, in any units and order of the series.
  deaths <- 100 * cbind(mdeaths, fdeaths)
  start <- lgssm_model(1, c(1, 1), 1, diag(2))
  for (order in list(1:2, 2:1)) {
    held <- list(transition = TRUE, observation = cbind(order == 1))
    fit <- fit_lgssm(deaths[, order], start, fixed = held, diagonal = TRUE)
    expect_null(fit$model$conditional)
    expect_near(fit$model$observation[order == 2], 0.37711, 1e-4)
  }

  # A damped slope: shrinking it would raise the diffuse likelihood for ever.
  damped <- lgssm_model(rbind(c(1, 0.9), c(0, 0.9)), c(1, 0), diag(2), 1)
  held <- list(transition = col(diag(2)) == 1, observation = TRUE)
  fit <- fit_lgssm(WWWusage, damped, fixed = held, diagonal = TRUE)
  expect_true(fit$model$conditional)
  expect_local_maximum(fit)

  start <- yearly_model(8)
  held <- list(transition = diag(c(1, numeric(16))) == 0, observation = TRUE)
  expect_refused(
    fit_lgssm(draw(start, 400, seed = 2), start, fixed = held, diagonal = TRUE),
    "barely"
  )
})

test_that("a regression with AR errors and no other noise matches arima()", {
  year <- cbind(year = c(time(LakeHuron)))
  reference <- arima(LakeHuron, c(1, 0, 0), xreg = year - 1920, method = "CSS")
  for (unit in c(1e-6, 1, 1e6)) {
    start <- lgssm_model(0.5, 1, 1, 0, obs_intercept = 500)
    fit <- fit_lgssm(
      LakeHuron, start,
      fixed = c("observation", "obs_cov"), inputs = unit * year
    )
    expect_true(fit$converged)
    expect_near(
      c(fit$model$transition, unit * fit$model$obs_input, fit$model$state_cov),
      c(coef(reference)[c(1, 3)], reference$sigma2), 1e-3
    )
  }
})

test_that("coefficients beside a zero variance are as beside a tiny one", {
  y <- log(airmiles)
  starts <- list(
    function(tiny) lgssm_model(1, 1, 0.1, 0.1, 5, tiny),
    function(tiny) lgssm_model(1, 1, tiny, 0.1, state_intercept = 0),
    function(tiny) lgssm_model(1, 1, tiny, 0.1, 6, 1)
  )
  held <- list(
    c("transition", "observation", "initial_cov", "obs_cov"),
    c("transition", "observation", "state_cov"),
    c("observation", "state_cov", "initial")
  )
  for (i in seq_along(starts)) {
    fits <- lapply(c(0, 1e-6), function(tiny) {
      expect_silent(fit_lgssm(y, starts[[i]](tiny), fixed = held[[i]]))
    })
    expect_identical(fits[[1]]$df, fits[[2]]$df)
    expect_near(coef(fits[[1]]), coef(fits[[2]]), 1e-3)
    expect_near(diag(vcov(fits[[1]])), diag(vcov(fits[[2]])), 1e-4)
    expect_local_maximum(fits[[1]])
  }
  line <- lm(y ~ seq_along(y))
  fit <- fit_lgssm(y, starts[[2]](0), fixed = held[[2]])
  expect_near(fit$model$state_intercept, coef(line)[2], 1e-7)
  expect_warned(
    em_stream(starts[[2]](0), held[[2]]), "`state_intercept\\[1\\]`", "stuck"
  )
})

test_that("df counts what the data determine", {
  # An ARMA(n, n), and the first state.
  choice <- select_model(Nile, fit_lgssm, states = 1:3, holdout = 0)
  expect_identical(choice$df, 3L * (1:3) + 1L)
  expect_identical(without_warnings(fit_lgssm(Nile, choice$fits[[2]]))$df, 7L)
})
