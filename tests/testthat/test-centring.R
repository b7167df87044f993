far <- local({
  set.seed(1)
  x <- round(rnorm(100) * 1024) / 1024
  data.frame(
    x = x, count = rpois(100, exp(1 + x / 2)),
    y = 2 * x + rnorm(100) + 6 * (x + rnorm(100) > 0)
  )
})

test_that("a date as a regressor has glm()'s estimates and errors", {
  d <- transform(far, day = 19700 + x)
  table <- tidy(fit_hmm(count ~ day, 1, poisson, data = d))[1:2, ]
  exact <- coef(summary(glm(count ~ day, poisson, d)))
  expect_near(table$estimate / exact[, 1], c(1, 1), 1e-5)
  expect_near(table$std.error / exact[, 2], c(1, 1), 1e-4)
})

test_that("moving a covariate moves only the intercepts", {
  noisy_ar <- lgssm_model(0.5, 1, 1, 1, 0, 1, obs_intercept = 0)
  held <- c("observation", "initial")
  fits <- list(
    function(d) fit_hmm(y ~ x, 2, data = d),
    function(d) fit_hmm(y ~ x, 2, data = d, tied = "x"),
    function(d) fit_hmm(y ~ 1, 2, data = d, transition = ~x),
    function(d) fit_mixture(y ~ 1, 2, data = d, weights = ~x),
    function(d) fit_lgssm(cumsum(d$y), local_level(), inputs = d$x),
    function(d) fit_lgssm(d$y, noisy_ar, fixed = held, inputs = d$x)
  )
  slopes <- "coefficients\\[.,2|transition\\[.,.,2|weights\\[.,2|obs_input"
  for (fit in fits) {
    near <- fit(far)
    moved <- fit(transform(far, x = x + 1e9))
    expect_near(moved$loglik, near$loglik, 1e-4)
    expect_near(logLik(moved), moved$loglik, 1e-5)
    at <- grep(slopes, names(coef(near)))
    expect_near(tidy(moved)[at, 2:3], tidy(near)[at, 2:3], 1e-3)
  }
  refits <- function(x) bootstrap_fit(x, 4, seed = 1)$estimates[, at]
  expect_near(refits(moved), refits(near), 1e-3)
})

test_that("a held or tied intercept stays as it is", {
  d <- transform(far, x = x + 500)
  lines <- emit_regression("normal", rbind(c(-1000, 2), c(-994, 2)), sd = 1)
  start <- mixture_model(c(0.5, 0.5), lines, y ~ x)
  held <- list(coefficients = cbind(TRUE, c(FALSE, FALSE)))
  fit <- fit_mixture(d, start = start, fixed = held)
  expect_identical(fit$model$emission$coefficients[, 1], c(-1000, -994))
  tied <- fit_mixture(y ~ x, 2, data = d, tied = "(Intercept)")
  expect_length(unique(tied$model$emission$coefficients[, 1]), 1)
})
