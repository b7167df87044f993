test_that("the Nile's local level is a one-line fit", {
  for (method in c("em", "forward")) {
    fit <- fit_lgssm(Nile, local_level(), method = method)
    expect_near(fit$loglik, -632.54563, 1e-5)
    expect_near(coef(fit)[3:4], c(1469.18, 15098.52), 0.1)
    expect_identical(fit$df, 2L)
  }
  for (guess in list(c(1, 1), c(1e4, 1e4), c(1e-9, 1e4), c(1e8, 1e-4))) {
    start <- lgssm_model(1, 1, guess[1], guess[2], 0, 1e7)
    fit <- fit_lgssm(Nile, start, fixed = only_noises)
    expect_true(fit$converged)
    expect_near(fit$loglik, -641.58558, 1e-5)
    expect_near(coef(fit)[3:4], c(1468.50, 15099.69), 0.1)
  }
})

test_that("trends reach a maximum at which a variance is zero", {
  for (y in list(Nile, log10(UKgas), LakeHuron, austres)) {
    fit <- fit_lgssm(y, local_trend())
    loss <- function(x) -logLik(do.call(local_trend, as.list(x^2)), y = y)
    best <- optim(rep(sd(diff(y)), 3), loss, control = list(reltol = 1e-12))
    expect_true(fit$converged)
    expect_gte(fit$loglik, -best$value - 1e-6)
  }
})

test_that("one update is the textbook's", {
  set.seed(1)
  start <- random_lgssm(3, 2)
  y <- with_gaps(draw(start, 25))
  truth <- dense_posterior(start, y)
  s <- truth$statistics
  transition <- t(solve(s$S2, s$S3))
  observation <- t(solve(s$S1, s$S4))
  for (method in c("em", "forward")) {
    fit <- without_warnings(
      fit_lgssm(y, start, method = method, control = updates(1))
    )
    expect_near(fit$model[lgssm_fields], list(
      transition, observation, (s$S0 - transition %*% s$S3) / 24,
      (s$S5 - observation %*% s$S4) / 25, truth$mean[1, ], truth$cov[[1]]
    ))
  }
})

test_that("both routes give the same rising iterates, on any threads", {
  set.seed(2)
  for (size in list(c(1, 1), c(2, 1), c(2, 2), c(1, 3), c(3, 2), c(7, 2))) {
    start <- random_lgssm(size[1], size[2])
    truth <- random_lgssm(2, size[2])
    y <- lapply(c(80, 1, 60), function(n) with_gaps(draw(truth, n), 0.1))
    fit <- function(method, threads = 1) {
      control <- updates(10, threads = threads)
      without_warnings(fit_lgssm(y, start, method = method, control = control))
    }
    smoother <- fit("em")
    forward <- fit("forward")
    expect_gt(min(diff(smoother$trace)), 0)
    expect_near(smoother$loglik, logLik(smoother$model, y = y))
    expect_near(forward$trace, smoother$trace)
    expect_near(coef(forward), coef(smoother))
    expect_identical(fit("forward", 2)$model, forward$model)
  }
  y <- lapply(1:3, function(i) draw(paper_lgssm, 5000))
  fits <- lapply(1:2, function(threads) {
    control <- em_control(threads = threads)
    fit_lgssm(y, paper_start, fixed = only_noises, control = control)$model
  })
  expect_identical(fits[[1]], fits[[2]])
})

test_that("masks hold single entries, and the rest are maximised", {
  set.seed(3)
  y <- lapply(1:12, function(i) with_gaps(draw(paper_lgssm, 60), 0.1))
  corner <- rbind(c(FALSE, TRUE), FALSE)
  masks <- list(
    list(transition = corner, observation = TRUE),
    list(transition = TRUE, observation = !t(corner), state_cov = corner),
    list(
      observation = TRUE, obs_cov = diag(2) == 1, initial_mean = c(TRUE, FALSE)
    )
  )
  for (fixed in masks) {
    fit <- fit_lgssm(y, paper_lgssm, fixed = fixed)
    held <- !is_estimated(fit)
    expect_identical(coef(fit)[held], coef(paper_lgssm)[held])
    expect_gte(min(diff(fit$trace)), 0)
    expect_local_maximum(fit)
  }
  expect_identical(fit$df, 12L)

  fit <- fit_lgssm(y, paper_start, fixed = masks[[1]], diagonal = TRUE)
  expect_identical(
    c(fit$model$state_cov[2:3], fit$model$obs_cov[2:3]), rep(0, 4)
  )
  expect_local_maximum(fit)
  expect_refused(
    fit_lgssm(y, paper_lgssm, diagonal = TRUE), "diagonal in `start`"
  )
})

test_that("with everything free, a fit finds the true dynamics", {
  y <- draw(paper_lgssm, 3000, seed = 4)
  fit <- fit_lgssm(y, states = 2)
  expect_true(fit$converged)
  expect_gt(fit$loglik, c(logLik(paper_lgssm, y = y)))
  roots <- function(model) eigen(model$transition)$values
  expect_near(roots(fit$model), roots(paper_lgssm), 0.05)
  expect_identical(fit_lgssm(y, 2)$model, fit$model)

  # With no observation noise, a free initial law would fit one value exactly.
  y <- lh - mean(lh)
  fit <- fit_lgssm(y, states = 1)
  expect_true(fit$converged)
  expect_near(
    fit$loglik, arima(y, c(1, 0, 0), include.mean = FALSE)$loglik, 0.5
  )
  expect_true(fit_lgssm(scale(airquality[1:4]), states = 2)$converged)
})

test_that("fits that can't work are refused, or reported", {
  expect_refused(fit_lgssm(Nile), "Give a `start`")
  expect_refused(fit_lgssm(Nile, local_level(), states = 2), "`start` has 1")
  expect_refused(fit_lgssm(Nile, local_level(), fixed = "obs_cov"), "no value")
  expect_refused(fit_lgssm(Nile, lgssm_model(1, 1, 1, 1)), "sets its scale")
  expect_refused(fit_lgssm(rep(3, 50), local_level()), "constant")
  expect_refused(fit_lgssm(1:3, local_trend()), "at least 5")
  expect_refused(
    fit_lgssm(Nile, local_level(), step = 0.7), "`step` is not used"
  )
  expect_warned(
    fit <- fit_lgssm(1:50, local_trend()), "degenerate", "degenerate"
  )
  expect_false(fit$converged)
  expect_warned(
    fit <- fit_lgssm(Nile, local_level(1, 1), control = list(max_iter = 1)),
    "max_iter", "convergence"
  )
  expect_identical(fit$status, "max_iter")
})

test_that("state-space fits print and plot", {
  pdf(NULL)
  on.exit(dev.off())
  y <- draw(paper_lgssm, 1500, seed = 5)
  fits <- list(
    fit_lgssm(list(Nile[1:50], 900, Nile[51:100]), local_trend()),
    fit_lgssm(y, paper_start, fixed = only_noises, method = "online")
  )
  for (fit in fits) {
    expect_silent(plot(fit))
    expect_output(print(summary(fit)), "Standardised residuals")
  }
  expect_snapshot(paper_lgssm)
  expect_output(print(local_trend(0)), "slope_var and obs_var")
  level <- simulate(fit_lgssm(Nile, local_level()), seed = 1)
  expect_near(level$state[1], 1111.7, 0.1)
})

test_that("turning a factor's sign leaves the likelihood alone", {
  skip_if_not_installed("astsa")
  y <- scale(astsa::lap[, c(4, 5, 6, 8, 9, 11)])
  fit <- expect_silent(fit_lgssm(y, factors = 2))
  expect_near(
    c(fit$loglik, logLik(fit$model, y = y)), rep(max(fit$trace), 2), 1e-4
  )
  expect_gt(fit$loglik, -2578.01)
})
