test_that("new rows give their own numbers of trials", {
  set.seed(1)
  d <- data.frame(x = rnorm(80), n = 20)
  d$k <- rbinom(80, 20, plogis(d$x))
  fit <- fit_hmm(cbind(k, n - k) ~ x, 1, binomial, data = d)
  chance <- plogis(coef(glm(cbind(k, n - k) ~ x, binomial, d))[[1]])
  ahead <- function(...) predict(fit, newdata = data.frame(x = 0, ...))$mean
  expect_near(ahead(n = 30), 30 * chance, 1e-4)
  expect_near(ahead(n = 30, k = NA), 30 * chance, 1e-4)
  expect_near(ahead(), chance, 1e-5)
  future <- data.frame(x = rep(0, 500), n = 30)
  expect_near(mean(simulate(fit, newdata = future)$y), 30 * chance, 0.5)
  expect_refused(simulate(fit, n_obs = 3, newdata = future), "`n_obs` is 3")
})

test_that("a response's levels mean on new data what they did in the fit", {
  d <- data.frame(y = factor(rep(c("no", "yes"), c(8, 2))))
  fit <- fit_hmm(y ~ 1, 1, binomial, data = d)
  expect_near(logLik(fit, y = data.frame(y = factor("yes"))), log(0.2), 1e-5)
  prob <- rbind(c("0" = 0.5, "1" = 0.3, "2" = 0.2))
  model <- hmm_model(1, emit_categorical(prob))
  expect_refused(logLik(model, y = 3), "levels are")
})

test_that("a formula's dates order each sequence, with one warning", {
  d <- data.frame(
    day = format(as.Date("2024-01-01") + 0:49), who = rep(1:2, each = 50),
    y = c(discoveries)
  )
  fit <- function(d) fit_hmm(y ~ 1, 2, poisson, data = d, id = d$who)
  sorted <- fit(d)
  expect_warned(shuffled <- fit(d[c(50:1, 100:51), ]), "unsorted", "time")
  expect_identical(shuffled$loglik, sorted$loglik)
  expect_warned(fit(d[-10, ]), "gap", "time")
  expect_near(logLik(sorted, y = d), sorted$loglik)
  apart <- fit_hmm(y ~ 1, 2, poisson, data = d["y"], id = d$who)
  expect_warned(logLik(apart, y = d["y"]), "one sequence", "time")
})

test_that("arguments that would be ignored are refused", {
  d <- data.frame(
    y = c(discoveries), x = 1:100 / 100, who = rep(1:2, each = 50)
  )
  fit <- function(...) fit_hmm(y ~ x, 1, poisson, data = d, ...)
  expect_refused(fit(transition = ~ x + offset(x)), "offset")
  expect_refused(predict(fit(), newdata = d[1:2, ], n.ahead = 3), "3 steps")
  expect_refused(predict(small_hmm, y = 1:3, inputs = 1:3), "`inputs`")
  expect_refused(update(em_stream(small_hmm), 1:3, inputs = 1:3), "`inputs`")
  coins <- hmm_model(1, emit_binomial(0.3, 20))
  expect_refused(fit_hmm(d$y, start = coins, trials = 15), "`trials` is 15")
  full <- fit_hmm(faithful, 2)
  expect_refused(
    fit_hmm(faithful, start = full, covariance = "shared"), "`covariance`"
  )
})

test_that("update() keeps a fit's own data, in any family", {
  y <- c(discoveries)
  fit <- fit_hmm(y, 1, "negbin")
  y <- 1:5
  expect_identical(update(fit)$loglik, fit$loglik)
  expect_near(
    update(fit, family = poisson)$loglik,
    sum(dpois(discoveries, mean(discoveries), log = TRUE))
  )
})
