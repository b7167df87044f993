test_that("an extreme count has an exact likelihood and finite residuals", {
  model <- hmm_model(two_states, emit_poisson(c(3, 10)), c(0.5, 0.5))
  y <- c(2, 4, 1000, 9, 11)
  at_every_width(
    function() expect_near(logLik(model, y = y), -3630.210067, 1e-6)
  )
  for (type in c("forecast", "ordinary")) {
    scores <- residuals(model, type, y = y)
    expect_true(all(is.finite(scores)))
    expect_gt(scores[3], 80)
  }
  standard <- mixture_model(1, emit_normal(0, 1))
  y <- c(-3000, -40, 0, 500, 1e6)
  expect_equal(residuals(standard, y = y), y, tolerance = 1e-12)
})

test_that("a state lost to underflow is recovered", {
  cycle <- 0.5 * (diag(3) + diag(3)[c(2, 3, 1), ])
  model <- hmm_model(cycle, emit_normal(c(0, 50, 100), 1), c(1, 0, 0))
  y <- c(0, 100, 100)
  at_every_width(function() {
    expect_near(logLik(model, y = y), -1254.14311, 1e-5)
    expect_near(smooth_states(model, y)$probs, diag(3))
  })
  expect_identical(decode(model, y), 1:3)
  expect_true(all(sample_states(model, y, 5) == 1:3))

  # The second state falls to exp(-2500), and then wins.
  model <- hmm_model(diag(2), emit_normal(c(0, 1), 1), c(0.5, 0.5))
  y <- rep(0:1, c(5000, 5010))
  totals <- colSums(log_densities(model$emission, y)) + log(0.5)
  expect_near(logLik(model, y = y), log_sum(totals))
  expect_near(smooth_states(model, y)$probs[, 2], rep(plogis(5), 10010))

  mixture <- mixture_model(c(1, 1e-320), emit_normal(c(0, 100), 1))
  y <- c(-1, 0.5, 100, 101)
  fit <- without_warnings(fit_mixture(y, start = mixture, control = updates(1)))
  expect_near(fit$trace[1], sum(dnorm(y - c(0, 0, 100, 100), log = TRUE)) +
    2 * log(1e-320))
  expect_near(fit$model$weights, c(0.5, 0.5))
})

test_that("a state with no data keeps its parameters, and is named", {
  y <- discoveries
  for (method in c("em", "viterbi")) {
    start <- hmm_model(diag(0.7, 3) + 0.1, emit_poisson(c(2, 500, 6)))
    expect_warned(
      fit <- fit_hmm(y, start = start, method = method), "state 2",
      "unused_state"
    )
    expect_identical(fit$model$emission$lambda[2], 500)
    expect_near(fit$model$transition[2, ], start$transition[2, ], 1e-14)
    expect_near(rowSums(fit$model$transition), rep(1, 3))

    expect_warned(
      fit <- fit_hmm(c(y, 500), start = start, method = method),
      "state 2 only at the last time", "unused_state"
    )
    expect_near(fit$model$transition[2, ], start$transition[2, ], 1e-14)
  }
  start <- mixture_model(c(0.5, 0.5), emit_normal(c(900, 1e6), 100))
  expect_warned(
    fit <- fit_mixture(Nile, start = start), "component 2", "unused_state"
  )
  expect_identical(coef(fit)[c(2, 4)], c(`mean[2]` = 1e6, `sd[2]` = 100))
})

test_that("a collapsed variance is floored, reported and never preferred", {
  set.seed(1)
  y <- c(rep(0, 40), rnorm(60))
  collapse <- function(scale) {
    start <- hmm_model(two_states, emit_normal(c(0, 0), c(0.1, 1) * scale))
    expect_warned(
      fit <- fit_hmm(y * scale, start = start), "state 1", "degenerate"
    )
    fit
  }
  fit <- collapse(1)
  expect_identical(fit$status, "degenerate")
  expect_false(fit$converged)
  expect_output(print(fit), "DEGENERATE")
  expect_equal(collapse(1e-8)$model$emission$sd * 1e8, fit$model$emission$sd)

  expect_warned(searched <- fit_hmm(y, 2), "40% .* exactly 0", "degenerate")
  expect_true(searched$converged)
  expect_lt(searched$loglik, fit$loglik)
  expect_warned(fit_hmm(y + 6 * (y != 0), 2), "is degenerate", "degenerate")
})

test_that("tight states far apart are not mistaken for degenerate", {
  model <- hmm_model(two_states, emit_normal(c(0, 1e7), 1))
  fit <- fit_hmm(draw(model, 300, seed = 2), 2)
  expect_true(fit$converged)
  expect_near(fit$model$emission$sd, c(1, 1), 0.2)
})

test_that("the iteration cap is reported", {
  expect_warned(
    fit <- fit_hmm(
      discoveries,
      start = small_hmm, control = list(max_iter = 2)
    ),
    "did not converge", "convergence"
  )
  expect_false(fit$converged)
  expect_identical(fit$status, "max_iter")
  expect_output(print(fit), "NOT CONVERGED")
})

test_that("a fall in the likelihood stops the run, and is reported", {
  # Rows that sum to more than one inflate the first likelihood, so that the
  # first update lowers it.
  series <- prepare_series(discoveries)
  task <- new_task(small_hmm, series, list(method = "em"))
  run <- em_runner(em_problem(small_hmm, task), em_control())
  inflated <- c(2, 9, 3 * two_states, 0.5, 0.5)
  result <- c(run(inflated, series)[[1]], starts = 1)
  expect_identical(result$parameters, inflated)
  expect_warned(
    fit <- new_fit(task, result),
    "likelihood decreased", "convergence"
  )
  expect_identical(fit$status, "likelihood_decreased")
  expect_false(fit$converged)
})

test_that("a zero rate gives zeros, and nothing else", {
  model <- hmm_model(diag(2), emit_poisson(c(0, 4)), c(1, 0))
  expect_identical(c(logLik(model, y = c(0, 0, NA, 0))), 0)
  for (y in list(c(0, 0, 3, 1), c(rep(0, 2999), 3, 0))) {
    place <- paste("3 at position", which(y == 3))
    expect_identical(c(logLik(model, y = y)), -Inf)
    expect_refused(fit_hmm(y, start = model), place, "impossible")
    questions <- list(filter_states, smooth_states, decode, sample_states)
    for (ask in c(questions, expected_stats, fitted, residuals)) {
      expect_refused(ask(model, y = y), place, "impossible")
    }
  }
  expect_refused(
    fit_mixture(list(0, 0:1), start = mixture_model(1, emit_poisson(0))),
    "position 2 of sequence 2", "impossible"
  )
  start <- hmm_model(two_states, emit_poisson(c(0, 4)))
  fit <- fit_hmm(draw(start, 200, seed = 3), start = start)
  expect_identical(fit$model$emission$lambda[1], 0)
})

test_that("moving or scaling the data moves or scales the fit", {
  for (fit in list(fit_hmm, fit_mixture)) {
    base <- fit(faithful$waiting, 2)
    for (change in list(c(1e9, 1), c(0, 1e-8), c(0, 1e8), c(0, 1e-140))) {
      other <- fit(change[1] + change[2] * faithful$waiting, 2)
      emission <- other$model$emission
      expect_true(other$converged)
      expect_near(other$loglik + 272 * log(change[2]), base$loglik, 1e-6)
      expect_near(
        c(emission$mean - change[1], emission$sd) / change[2],
        coef(base)[1:4], 1e-4
      )
    }
  }
})

test_that("too little variety is refused with what is needed", {
  expect_refused(fit_hmm(rep(5, 50), 2), "constant.*at least 2")
  expect_refused(fit_mixture(rep(5, 50), 1), "constant.*at least 2")
  expect_refused(fit_hmm(rep(0:1, 25), 3, poisson), "2 distinct.*at least 3")
  expect_refused(fit_hmm(rep(NA, 9), 2), "no observed values")
  expect_near(coef(fit_hmm(rep(5, 50), 1, poisson))[1], 5)
  expect_near(coef(fit_hmm(rep(0, 50), 1, poisson))[1], 0)
})

test_that("requests past a limit are refused, and huge counts are not", {
  expect_refused(fit_hmm(Nile, 1e5), "limit of 500", "limit")
  expect_refused(emit_poisson(1:1e5), "limit of 500", "limit")
  expect_refused(sample_states(small_hmm, 1:100, 1e9), "cells", "limit")
  expect_refused(simulate(small_hmm, 1e5, n_obs = 1e5), "cells", "limit")
  expect_refused(fit_hmm(c(1, 2, 1e200), 1), "position 3", "limit")
  expect_refused(fit_hmm(c(1, 2, 1e17), 1, poisson), "2\\^53", "limit")

  model <- hmm_model(two_states, emit_poisson(c(250, 2e9)))
  y <- c(199, 200, 260, 2e9, 2e9 + 3e4, 600)
  expect_near(logLik(model, y = y), enumerate_paths(model, y)$loglik, 1e-9)
  fit <- without_warnings(fit_hmm(c(3, 5, 2e9, 4, 1), 2, poisson))
  expect_near(fit$model$emission$lambda, c(3.25, 2e9), 1e-6)
})
