family_at <- function(family, means) {
  switch(family,
    negbin = emit_negbin(means, 1e3),
    zip = emit_zip(means, 0.1),
    binomial = emit_binomial(means / 1e5, 1e5),
    gamma = emit_gamma(means, 50),
    t = emit_t(means, 1, 300),
    mvnormal = emit_mvnormal(cbind(means), 1)
  )
}
further <- c("negbin", "zip", "binomial", "gamma", "t", "mvnormal")
counted <- further[1:3]
two_levels <- local({
  set.seed(1)
  c(1 + rpois(40, 3), rpois(40, 20))
})

test_that("every family recovers a state lost to underflow", {
  cycle <- rbind(c(0.5, 0.5, 0), c(0, 0.5, 0.5), c(0.5, 0, 0.5))
  for (family in further) {
    means <- c(1, 2000, 9000)
    model <- hmm_model(cycle, family_at(family, means), c(1, 0, 0))
    y <- c(1, 9000, 9000)
    density <- function(k, y) {
      c(logLik(hmm_model(1, family_at(family, means[k])), y = y))
    }
    paths <- list(c(1, 1, 1), c(1, 1, 2), c(1, 2, 2), c(1, 2, 3))
    each <- vapply(paths, function(k) sum(mapply(density, k, y)), 0)
    exact <- log(0.25) + max(each) + log(sum(exp(each - max(each))))
    expect_near(logLik(model, y = y), exact, 1e-6)
  }
})

test_that("a state far from the data is kept and named, in every model", {
  for (family in further) {
    start <- mixture_model(rep(1, 3) / 3, family_at(family, c(4, 20, 9000)))
    expect_warned(
      fit <- fit_mixture(two_levels, start = start), "component 3",
      "unused_state"
    )
    expect_equal(fit$model$emission[[1]][3], start$emission[[1]][3])
  }
  starts <- list(
    fit_mar = mar_model(c(0.5, 0.5), c(0, 1e4), c(0.5, 0.1), 1),
    fit_marma = marma_model(c(0.5, 0.5), c(0, 1e4), c(0.5, 0.1), NULL, 1)
  )
  for (name in names(starts)) {
    expect_warned(
      fit <- get(name)(lh, start = starts[[name]]), "component 2",
      "unused_state"
    )
    expect_equal(fit$model$intercept[2], 1e4)
  }
})

test_that("a collapse onto ties is never reported as a sound fit", {
  set.seed(2)
  y <- c(rep(1, 40), 5 + rexp(60))
  few <- em_control(starts = 4)
  fits <- list(
    function() fit_hmm(y, 2, "gamma", control = few),
    function() fit_mixture(y, 2, "t", control = few),
    function() fit_hmm(cbind(y, c(y[1:40], rnorm(60))), 2, control = few),
    function() fit_hmm(cbind(y, rpois(100, 3)), 2, c("normal", "poisson")),
    function() fit_hmm(y ~ x, 2, data = data.frame(y = 2 * y + 1, x = y)),
    function() fit_marma(y, 2, c(1, 0), control = few)
  )
  for (fit in fits) {
    without_warnings(expect_warned(result <- fit(), "degenerate", "degenerate"))
    expect_lt(result$iterations, 100)
  }
})

test_that("a constant column of counts converges at once", {
  fit <- fit_hmm(cbind(Nile, 3), 2, c("normal", "poisson"))
  expect_lt(fit$iterations, 10)
  expect_near(
    fit$loglik, fit_hmm(Nile, 2)$loglik + 100 * dpois(3, 3, log = TRUE), 1e-6
  )
})

test_that("collinear series, or a singular covariance, are refused", {
  expect_refused(fit_hmm(cbind(Nile, 2 * Nile), 2), "collinear")
  expect_refused(emit_mvnormal(cbind(0, 0), matrix(1, 2, 2)), "singular")
})

test_that("every family of counts honours a zero mean, and only counts", {
  for (family in counted) {
    none <- hmm_model(two_states, family_at(family, c(0, 0)))
    expect_near(logLik(none, y = c(0, 0)), 0)
    expect_identical(c(logLik(none, y = c(0, 1))), -Inf)
    expect_refused(
      fit_hmm(c(0, 0, 3, 1), start = none), "position 3", "impossible"
    )
    model <- hmm_model(two_states, family_at(family, c(4, 20)))
    expect_refused(logLik(model, y = c(1, -1)), "negative.*position 2")
    expect_refused(logLik(model, y = c(1, 1.5)), "whole.*position 2")
    expect_identical(logLik(model, y = 3 + 1e-12), logLik(model, y = 3))
  }
})

test_that("every family holds what is fixed, and flags a zero transition", {
  for (family in further) {
    start <- hmm_model(two_states, family_at(family, c(4, 20)), c(0.5, 0.5))
    for (name in names(emission_parameters(start$emission))) {
      fit <- fit_hmm(two_levels, start = start, fixed = name)
      expect_identical(fit$model$emission[[name]], start$emission[[name]])
    }
    errors <- tidy(fit_hmm(two_levels, start = start))
    expect_identical(
      errors$reason[errors$term == "transition[2,1]"], "boundary"
    )
    expect_gt(errors$std.error[1], 0)
    expect_refused(fit_hmm(two_levels, 1e5, family), "limit", "limit")
  }
})

test_that("one huge count takes a state of its own", {
  for (family in c("negbin", "zip")) {
    fit <- without_warnings(fit_hmm(c(two_levels, 2e9), 2, family))
    expect_gt(fit$loglik, fit_hmm(two_levels, 1, family)$loglik - 30)
  }
})

test_that("huge counts and shapes keep the digits of R's densities", {
  agrees <- function(emission, y, exact) {
    expect_near(logLik(hmm_model(1, emission), y = y), exact, 1e-7)
  }
  y <- 1e13 + 2e6
  agrees(emit_zip(1e13, 0), y, dpois(y, 1e13, log = TRUE))
  agrees(emit_negbin(1e13, 50), y, dnbinom(y, 50, mu = 1e13, log = TRUE))
  agrees(emit_negbin(3, 1e13), 5, dpois(5, 3, log = TRUE))
  agrees(emit_binomial(0.5, 2e9), 1e9, dbinom(1e9, 2e9, 0.5, log = TRUE))
  agrees(emit_gamma(1, 1e12), 1, dgamma(1, 1e12, 1e12, log = TRUE))
  agrees(emit_t(0, 1, 1e13), 2, dnorm(2, log = TRUE))
  agrees(emit_t(0, 1, 2e4), 2, dt(2, 2e4, log = TRUE))
})

test_that("a MARMA that ends at the edge of invertibility says so", {
  expect_warned(
    fit_marma(diff(WWWusage), 2, c(1, 1)), "invertible", "approximation"
  )
})

test_that("a negative binomial's limits are R's, and come for any mean", {
  limits <- function(mu, size) {
    model <- hmm_model(1, emit_negbin(mu, size))
    unlist(predict(model, y = NA)[c("lower", "upper")], use.names = FALSE)
  }
  tails <- c(0.025, 0.975)
  for (mu in c(0, 0.3, 7, 1e6)) {
    for (size in c(0.1, 3, 1e6)) {
      expect_identical(limits(mu, size), qnbinom(tails, size, mu = mu))
    }
  }
  expect_near(limits(1e100, 3) / 1e100, qgamma(tails, 3, 3), 1e-6)
})
