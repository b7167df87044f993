textbook <- em_control(tol = 1e-5, accelerate = FALSE)
rates <- c(5, 15, 25)
first_guess <- function(y) emit_poisson(mean(y) + sd(y) * (-1:1))
by_rows <- function(...) matrix(c(...), 3, byrow = TRUE)

test_that("the mixture example holds to every printed digit", {
  set.seed(0)
  x <- sample(3, 10000, TRUE, c(0.2, 0.5, 0.3))
  y <- rpois(10000, rates[x])
  start <- mixture_model(rep(1 / 3, 3), first_guess(y))
  fit <- fit_mixture(y, start = start, control = textbook)
  expect_identical(fit$iterations, 36L)
  expect_near(fit$loglik, -34460.07002, 5e-6)
  expect_near(
    fit$model$emission$lambda, c(5.067686, 15.067285, 25.132404), 5e-7
  )
  expect_near(fit$model$weights, c(0.2085917, 0.5063498, 0.2850586), 5e-8)
  expect_near(
    table(x, decode(fit)), by_rows(1931, 134, 0, 190, 4434, 416, 0, 545, 2350)
  )
})

test_that("the hidden Markov examples hold to every printed digit", {
  set.seed(0)
  transition <- by_rows(0.5, 0.3, 0.2, 0.3, 0.6, 0.1, 0.2, 0.1, 0.7)
  x <- sample(3, 1, prob = c(1, 0, 0))
  for (t in 2:1000) x[t] <- sample(3, 1, prob = transition[x[t - 1], ])
  y <- rpois(1000, rates[x])
  start <- hmm_model(matrix(1 / 3, 3, 3), first_guess(y), c(1, 0, 0))

  fit <- fit_hmm(y, start = start, fixed = "initial", control = textbook)
  expect_identical(fit$iterations, 27L)
  expect_near(fit$loglik, -3366.102766, 5e-7)
  expect_near(
    fit$model$emission$lambda, c(4.928938, 15.160789, 24.837596), 5e-7
  )
  expect_near(fit$model$transition, by_rows(
    0.5733331, 0.2123264, 0.21434048, 0.2633581, 0.6434395, 0.09320237,
    0.2191574, 0.1412264, 0.63961621
  ), 5e-8)
  expect_near(
    table(x, decode(fit, method = "local")),
    by_rows(347, 10, 0, 17, 305, 17, 0, 21, 283)
  )
  expect_near(
    table(x, decode(fit)), by_rows(347, 10, 0, 17, 301, 21, 0, 21, 283)
  )

  fit <- fit_hmm(y, start = start, fixed = "initial", method = "viterbi")
  expect_identical(fit$iterations, 7L)
  expect_true(fit$converged)
  expect_near(
    fit$model$emission$lambda, c(4.750708, 14.899110, 24.745161), 5e-7
  )
  expect_near(fit$model$transition, by_rows(
    0.5823864, 0.1875000, 0.23011364, 0.2581602, 0.7091988, 0.03264095,
    0.1935484, 0.1032258, 0.70322581
  ), 5e-8)
  expect_near(
    table(x, decode(fit)), by_rows(336, 21, 0, 17, 298, 24, 0, 18, 286)
  )
  expect_near(fit$loglik, logLik(fit$model, y = y))
})
