# The maximum of a likelihood by a general optimiser, from `start`.
optimised <- function(build, start, y, ...) {
  loss <- function(x) {
    tryCatch(
      -c(logLik(build(x), y = y, ...)), latentts_error = function(e) 1e10
    )
  }
  -optim(start, loss, method = "BFGS", control = list(reltol = 1e-13))$value
}

test_that("tied entries are one parameter", {
  truth <- lgssm_model(
    diag(2), cbind(c(1, 1, 0), c(0, 0, 1)), diag(0.1, 2), diag(0.3, 3), 1:2,
    diag(0, 2),
    state_intercept = c(0.05, 0.05), obs_intercept = c(0, 1, 0)
  )
  set.seed(1)
  y <- with_gaps(draw(truth, 40, seed = 1))
  held <- list(
    transition = TRUE, observation = TRUE, obs_intercept = c(TRUE, FALSE, TRUE)
  )
  ties <- list(
    c("state_cov", "obs_cov", "state_intercept"),
    list(
      state_cov = diag(2), obs_cov = diag(2, 3), state_intercept = c("u", "u")
    )
  )
  best <- optimised(function(x) {
    truth[c("state_cov", "obs_cov")] <- list(diag(x[1]^2, 2), diag(x[2]^2, 3))
    truth$state_intercept[] <- x[3]
    truth$obs_intercept[2] <- x[4]
    replace(truth, "initial_mean", list(x[5:6]))
  }, c(0.3, 0.5, 0, 1, 1, 2), y)
  for (tied in ties) {
    expect_silent(
      fit <- fit_lgssm(y, truth, fixed = held, diagonal = TRUE, tied = tied)
    )
    expect_near(c(fit$loglik, fit$df), c(best, 6), 1e-6)
    expect_identical(fit$method, "ml")
    expect_length(unique(diag(fit$model$obs_cov)), 1)
    errors <- sqrt(diag(vcov(fit)))
    expect_identical(errors[["obs_cov[1,1]"]], errors[["obs_cov[3,3]"]])
  }
  refits <- bootstrap_fit(fit, 3, seed = 1)$estimates
  expect_identical(refits[, "state_cov[1,1]"], refits[, "state_cov[2,2]"])
  expect_identical(fit_lgssm(y, fit, fixed = held, diagonal = TRUE)$df, 6L)
  expect_refused(fit_lgssm(y, truth, tied = "slope"), "`tied` names")
  expect_refused(
    fit_lgssm(y, truth, tied = list(obs_cov = 1:2)), "a label for each"
  )
  expect_refused(
    fit_lgssm(y, truth, tied = "obs_cov", method = "forward"), "ties"
  )
  fit$model$obs_cov[1] <- 5
  expect_refused(logLik(fit), "are tied")
})

test_that("a covariance's variances are tied apart from its covariances", {
  truth <- lgssm_model(
    0.5, c(1, 1, 1), 1, 0.4 + diag(3), initial_cov = "stationary"
  )
  y <- draw(truth, 150, seed = 2)
  fit <- fit_lgssm(y, truth, fixed = "observation", tied = "obs_cov")
  best <- optimised(function(x) {
    replace(truth, c(1, 3, 4), list(x[1], x[2], x[3] + diag(x[4], 3)))
  }, c(0.5, 1, 0.4, 1), y)
  expect_near(c(fit$loglik, fit$df), c(best, 4), 1e-6)
})

test_that("a loading and a stationary start give arima()'s ARMA", {
  start <- lgssm_model(
    rbind(c(0.1, 1), 0), 1:0, 1, 0,
    initial_cov = "stationary", noise_loading = c(1, 0.1),
    state_intercept = c(0, 0)
  )
  free <- function(...) !c(...)
  expect_silent(fit <- fit_lgssm(lh, start, fixed = list(
    transition = matrix(free(TRUE, FALSE, FALSE, FALSE), 2), observation = TRUE,
    noise_loading = free(FALSE, TRUE), state_intercept = free(TRUE, FALSE)
  )))
  peer <- arima(lh, c(1, 0, 1), optim.control = list(reltol = 1e-14))
  expect_near(c(fit$loglik, fit$df), c(peer$loglik, 4), 1e-6)
  own <- c("transition[1,1]", "noise_loading[2,1]")
  expect_near(coef(fit)[own], coef(peer)[1:2], 1e-4)
  expect_near(sqrt(diag(vcov(fit))[own]), sqrt(diag(vcov(peer)))[1:2], 1e-3)
  expect_refused(
    lgssm_model(1, 1, 1, 1, initial_cov = "stationary"), "unit circle"
  )
  expect_refused(lgssm_model(0, 1, 1, 1, 3, "stationary"), "stationary mean")
})

test_that("a VARMA(1, 1) has the df that the data determine", {
  varma <- function(x) {
    root <- rbind(c(x[9], 0), x[10:11])
    lgssm_model(
      rbind(cbind(matrix(x[1:4], 2), diag(2)), 0, 0), diag(1, 2, 4),
      tcrossprod(root), diag(0, 2),
      initial_cov = "stationary",
      noise_loading = rbind(diag(2), matrix(x[5:8], 2))
    )
  }
  truth <- c(0.6, 0.2, -0.2, 0.4, 0.5, 0, 0.2, 0.4, 1, 0.3, 0.8)
  y <- draw(varma(truth), 200, seed = 3)
  start <- varma(c(diag(0.2, 2), diag(0.1, 2), 1, 0, 1))
  held <- list(
    transition = row(diag(4)) > 2 | col(diag(4)) > 2, observation = TRUE
  )
  top <- list(noise_loading = row(start$noise_loading) <= 2)
  fit <- fit_lgssm(y, start, fixed = c(held, top))
  expect_near(c(fit$loglik, fit$df), c(optimised(varma, truth, y), 11), 1e-5)
  expect_false(anyNA(vcov(fit)))
  # A free loading, or a whole covariance in its place, adds nothing.
  loose <- fit_lgssm(y, start, fixed = held)
  expect_near(c(loose$loglik, loose$df), c(fit$loglik, 11), 1e-5)
  start[c("noise_loading", "state_cov")] <- list(NULL, diag(4))
  loose <- fit_lgssm(y, start, fixed = held)
  expect_near(c(loose$loglik, loose$df), c(fit$loglik, 11), 1e-5)
})

test_that("a known varying matrix may have a free scale", {
  set.seed(4)
  known <- array(rexp(80) + 0.1, c(1, 1, 80))
  start <- lgssm_model(1, 1, 1, known, scales = c(obs_cov = 1))
  y <- draw(lgssm_model(1, 1, 0.5, 3 * known), 80, seed = 4)
  fit <- fit_lgssm(y, start, fixed = c("transition", "observation"))
  best <- optimised(
    function(x) lgssm_model(1, 1, x[1]^2, x[2]^2 * known), c(1, 1), y
  )
  expect_near(c(fit$loglik, fit$df), c(best, 2), 1e-6)
  expect_gt(confint(fit, "scale of obs_cov")[1], 1)
  expect_refused(lgssm_model(1, 1, 1, 1, scales = c(obs_cov = 1)), "none does")
})

test_that("climbing the score reaches EM's maximum", {
  set.seed(5)
  y <- lapply(1:8, function(i) with_gaps(draw(paper_lgssm, 60), 0.1))
  for (fixed in list(only_noises, c("observation", "initial"), "observation")) {
    fits <- lapply(c("em", "ml"), function(method) {
      fit_lgssm(y, paper_start, method = method, fixed = fixed)
    })
    expect_near(
      fits[[2]][c("loglik", "df")], fits[[1]][c("loglik", "df")], 1e-5
    )
    expect_gte(min(diff(fits[[2]]$trace)), 0)
  }
  start <- lgssm_model(rbind(c(0.5, 0.1), 1:0), 1:0, diag(1:0), 0)
  held <- list(transition = row(diag(2)) == 2, observation = TRUE)
  y <- LakeHuron - mean(LakeHuron)
  fit <- fit_lgssm(y, start, method = "ml", fixed = held)
  expect_near(
    fit$model$transition[1, ], ar.ols(y, FALSE, 2, intercept = FALSE)$ar, 1e-6
  )
  source <- data_source(list(Nile[1:50], Nile[51:100]), read = identity)
  expect_near(
    fit_lgssm(source, local_level(1e3, 1e4), method = "ml")$loglik,
    fit_lgssm(source$parts, local_level())$loglik, 1e-6
  )
})

test_that("a factor model is identified, and at a maximum", {
  set.seed(6)
  truth <- lgssm_model(
    rbind(c(0.7, 0.1), c(0, 0.3)), matrix(rnorm(48), 24), diag(2), diag(24),
    initial_cov = "stationary"
  )
  y <- with_gaps(draw(truth, 120, seed = 6), 0.05)
  fit <- fit_lgssm(y, factors = 2)
  expect_identical(fit$df, 24L * 3L - 1L + 4L)
  expect_gt(fit$loglik, c(logLik(truth, y = y)))
  expect_near(
    fit$loglik, cpp_lgssm_loglik(lgssm_query(fit$model, fit$data))[1], 1e-7
  )
  expect_true(all(diag(fit$model$observation) > 0))
  expect_identical(fit$model$observation[[1, 2]], 0)
  expect_length(summary(fit)$reason, 0)
  other <- fit_lgssm(t(t(y[, 24:1]) * 10^(1:24 - 12.5)), factors = 2)
  units <- sum(colSums(!is.na(y[, 24:1])) * (1:24 - 12.5)) * log(10)
  expect_near(other$loglik + units, fit$loglik, 1e-5)
  choice <- select_model(y[, 1:8], fit_lgssm, factors = 1:3, holdout = 0)
  expect_identical(which.min(choice$BIC), 2L)
  expect_warned(fit_lgssm(y[, 1:4] + 50, factors = 1), "centred", "data")
  expect_refused(fit_lgssm(y[, 1:2], factors = 3), "only 2 columns")
  expect_refused(fit_lgssm(y, states = 1, factors = 1), "whole model")
})

test_that("a factor model with no dynamics is factanal()'s", {
  y <- scale(attitude) * sqrt(30 / 29)
  fit <- fit_lgssm(y, factors = 1, fixed = list(transition = 0))
  expect_near(diag(fit$model$obs_cov), factanal(y, 1)$uniquenesses, 1e-4)
})

test_that("dimnames name the states and series everywhere", {
  observation <- cbind(health = c(male = 1, female = 0.9))
  start <- lgssm_model(0.8, observation, 1, diag(2), initial_cov = "stationary")
  y <- scale(cbind(male = mdeaths, female = fdeaths))
  fit <- fit_lgssm(y, start, fixed = "state_cov", diagonal = "obs_cov")
  expect_identical(dimnames(fit$model$obs_cov)[[1]], c("male", "female"))
  expect_warned(logLik(start, y = y[, 2:1]), "another order", "data")
  expect_identical(colnames(smooth_states(fit)$mean), "health")
  expect_identical(colnames(simulate(fit, seed = 1)$y), c("male", "female"))
  expect_identical(unique(components(fit)$component), "health")
  expect_identical(predict(fit)$series, c("male", "female"))
  expect_identical(tidy(fit)$label[3], "female: health")
  expect_output(print(fit), "female +0")
})

test_that("a fit from an estimate near zero still estimates it", {
  fit <- fit_lgssm(log(UKgas), local_trend(period = 4))
  expect_output(print(fit), "level variance: +0\n")
  other <- fit_lgssm(log(JohnsonJohnson), fit)
  expect_near(c(other$loglik, other$df), c(76.383, 4), 1e-3)
  tiny <- fit_lgssm(1e-100 * log(UKgas), local_trend(period = 4))
  expect_near(tiny$loglik + 103 * log(1e-100), fit$loglik, 1e-4)
})

test_that("a climb copes with a free basis, and with a singular tied matrix", {
  set.seed(1)
  y <- draw(random_lgssm(2, 6), 200)
  fits <- lapply(c("em", "ml"), function(method) {
    fit_lgssm(
      y,
      states = 2, diagonal = "obs_cov", method = method,
      control = list(starts = 1, max_iter = 100)
    )
  })
  expect_true(fits[[2]]$converged)
  expect_gt(fits[[2]]$loglik, fits[[1]]$loglik - 1e-4)

  set.seed(1)
  y <- cumsum(rnorm(200)) + matrix(rnorm(600), 200)
  unit <- diag(3)
  fit <- function(state_cov, ..., tied = c("state_cov", "obs_cov")) {
    fit_lgssm(
      y, lgssm_model(unit, unit, state_cov, unit, ...),
      fixed = c("transition", "observation", ...names()), diagonal = "obs_cov",
      tied = tied
    )
  }
  expect_near(fit(unit)$loglik, fit(1, noise_loading = rep(1, 3))$loglik, 1e-5)
  expect_warned(
    fit(unit, tied = list(state_cov = unit)), "singular", "convergence"
  )
})

test_that("factors that share fewer shocks are found quickly", {
  skip_if_not_installed("astsa")
  y <- scale(diff(log(astsa::econ5)))
  fit <- fit_lgssm(y, factors = 3, control = list(max_iter = 100))
  expect_true(fit$converged)
  expect_gt(fit$loglik, -895.09)
  expect_near(logLik(fit), fit$trace[length(fit$trace)], 1e-5)
  expect_identical(unname(fit$model$state_cov), diag(3))
})
