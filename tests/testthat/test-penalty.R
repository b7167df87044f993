penalty <- em_control(penalty = TRUE)

# No move of one coordinate gains on `objective`, the help page's formula.
expect_peak <- function(objective, at) {
  best <- optim(at, objective, method = "BFGS", control = list(fnscale = -1))
  expect_near(best$value, objective(at), 1e-5)
}

test_that("a mixture maximises the documented penalised likelihood", {
  y <- c(precip)
  plain <- fit_mixture(y, 2)$model
  favoured <- 5 * sum(plain$weights * plain$emission$sd^2)
  fit <- fit_mixture(y, 2, control = penalty)
  loglik <- function(x) {
    w <- plogis(c(x[5], -x[5]))
    sum(log(w[1] * dnorm(y, x[1], x[3]) + w[2] * dnorm(y, x[2], x[4])))
  }
  at <- unname(c(coef(fit)[1:4], qlogis(coef(fit)[5])))
  expect_peak(function(x) {
    loglik(x) - sum(favoured / x[3:4]^2 + log(x[3:4]^2)) / sqrt(70) +
      sum(plogis(c(x[5], -x[5]), log.p = TRUE)) / 2
  }, at)
  expect_near(fit$loglik, loglik(at), 1e-8)
  expect_gte(min(diff(fit$trace)), 0)
  expect_identical(max(fit$maxima$penalised), fit$trace[fit$iterations + 1])
  expect_output(print(fit), "with a penalty")
})

test_that("one covariance matrix has its closed form", {
  y <- as.matrix(trees)
  spread <- cov(y) * 30 / 31
  weight <- 2 / sqrt(31)
  fit <- fit_mixture(y, 1, control = penalty)
  expected <- spread * (31 + 5 * weight) / (31 + weight)
  expect_near(c(fit$model$emission$cov) / c(expected), rep(1, 9), 1e-4)
})

test_that("it keeps variances, probabilities and log-odds off their edges", {
  expect_gt(min(coef(fit_hmm(Nile, 2, control = penalty))), 1e-3)
  set.seed(3)
  y <- rnorm(40)
  flat <- diff(y)
  expect_identical(coef(fit_structural(flat ~ level()))[["level.var"]], 0)
  expect_gt(coef(fit_structural(flat ~ level(), control = penalty))[[1]], 1e-4)
  level <- fit_lgssm(flat, local_level(), control = penalty)
  expect_gt(level$model$state_cov, 1e-4)
  tied <- c(numeric(40), 5 + y)
  expect_silent(fit <- fit_hmm(tied, 2, control = penalty))
  expect_gt(min(fit$model$emission$sd), 0.01)

  data <- data.frame(x = y, y = rnorm(40, 5 * (y > 0)))
  expect_warned(
    fit <- fit_mixture(y ~ 1, 2, data = data, weights = ~x),
    "separate", "separation"
  )
  expect_true(all(is.finite(coef(fit))))
  expect_silent(fit <- update(fit, control = penalty))
  expect_lt(max(abs(fit$model$weights)), 10)
})

test_that("it keeps what is held, in any units and from any source", {
  held <- list(mean = c(850, NA))
  fit <- fit_hmm(Nile, 2, fixed = held, tied = "sd", control = penalty)
  expect_identical(fit$model$emission$mean[1], 850)
  expect_identical(diff(fit$model$emission$sd), 0)
  for (fitter in list(fit_mar, fit_marma)) {
    order <- if (identical(fitter, fit_mar)) 1 else c(1, 0)
    fits <- lapply(c(1, 1e-7), function(unit) {
      without_warnings(fitter(unit * log10(lynx), 2, order, control = penalty))
    })
    expect_near(fits[[2]]$model$sd * 1e7, fits[[1]]$model$sd, 1e-3)
  }
  parts <- list(Nile[1:50], Nile[51:100])
  fits <- lapply(list(parts, data_source(parts, identity)), function(y) {
    fit_hmm(y, 2, control = penalty)
  })
  expect_near(fits[[1]]$loglik, fits[[2]]$loglik, 1e-3)
  expect_refused(fit_hmm(Nile, 2, method = "online", control = penalty), "pena")
})

test_that("it climbs from a fit that was kept at a smaller model", {
  set.seed(2)
  y <- c(numeric(30), rnorm(120, c(0, 4)[gl(2, 10, 120)])[61:120])
  expect_identical(fit_mar(y, 2, 1, control = penalty)$status, "converged")
})
