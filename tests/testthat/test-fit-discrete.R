test_that("one update is the textbook's", {
  set.seed(1)
  at_every_width(function() {
    start <- random_hmm(3, "normal", spread = 1)
    y <- replace(draw(start, 6), 4, NA)
    truth <- enumerate_paths(start, y)
    fit <- without_warnings(fit_hmm(y, start = start, control = updates(1)))
    weights <- truth$probs[-4, ]
    means <- colSums(weights * y[-4]) / colSums(weights)
    squares <- colSums(weights * outer(y[-4], means, `-`)^2)
    expect_near(fit$model$transition, truth$jumps / rowSums(truth$jumps))
    expect_near(fit$model$initial, truth$probs[1, ])
    expect_near(fit$model$emission$mean, means)
    expect_near(fit$model$emission$sd, sqrt(squares / colSums(weights)))
    expect_near(
      fit$trace, c(truth$loglik, enumerate_paths(fit$model, y)$loglik)
    )
  })
})

test_that("the likelihood never falls, and belongs to the model returned", {
  set.seed(2)
  for (i in 1:40) {
    family <- c("poisson", "normal")[i %% 2 + 1]
    size <- sample(2:5, 1)
    y <- lapply(sample(30:200, 2), draw, model = random_hmm(3, family))
    y[[1]][5:9] <- NA
    start <- random_hmm(size, family)
    control <- em_control(max_iter = 60, accelerate = i %% 4 != 0)
    fit <- without_warnings(if (i %% 5 == 0) {
      start <- mixture_model(start$initial, start$emission)
      fit_mixture(y, start = start, control = control)
    } else {
      fit_hmm(y, start = start, stationary = i %% 3 == 0, control = control)
    })
    expect_gte(min(diff(fit$trace)), -1e-9)
    expect_false(fit$status == "likelihood_decreased")
    expect_near(fit$loglik, logLik(fit$model, y = y))
    expect_identical(fit$loglik, fit$trace[fit$iterations + 1])
  }
})

test_that("acceleration reaches plain EM's maximum in fewer passes", {
  truth <- mixture_model(c(0.4, 0.6), emit_poisson(c(3, 5)))
  y <- draw(truth, 3000, seed = 3)
  plain <- em_control(accelerate = FALSE, max_iter = 1e5)
  slow <- fit_mixture(y, start = truth, control = plain)
  fast <- fit_mixture(y, start = truth)
  expect_near(fast$loglik, slow$loglik, 1e-5)
  expect_lt(3 * fast$iterations, slow$iterations / 4)
})

test_that("a stationary fit is a maximum of the stationary likelihood", {
  for (lengths in list(150, rep(4, 60))) {
    y <- lapply(seq_along(lengths), function(i) {
      draw(small_hmm, lengths[i], seed = i)
    })
    fit <- fit_hmm(y, 2, poisson, stationary = TRUE)
    loss <- function(x) {
      p <- plogis(x[1:2])
      model <- hmm_model(cbind(p, 1 - p), emit_poisson(exp(x[3:4])))
      -logLik(model, y = y)
    }
    best <- optim(c(1, -1, 1, 2), loss, control = list(reltol = 1e-13))
    expect_near(fit$loglik, -best$value, 1e-6)
    expect_near(fit$model$initial %*% fit$model$transition, fit$model$initial)
    expect_identical(fit$df, 4L)
  }
})

test_that("one state is the plain maximum-likelihood fit", {
  for (fit in list(fit_hmm, fit_mixture)) {
    expect_near(logLik(fit(Nile, 1)), logLik(lm(Nile ~ 1)))
    counts <- fit(discoveries, 1, "poisson")
    expect_near(AIC(counts), AIC(glm(discoveries ~ 1, poisson)))
    expect_identical(decode(counts), rep(1L, 100))
  }
  expect_near(coef(fit_hmm(Nile, 1, stationary = TRUE))[1], mean(Nile))
})

test_that("fixed values come back identical, and don't count", {
  transition <- rbind(c(0.7, 0.2, 0.1), c(0, 0.6, 0.4), c(0.3, 0.3, 0.4))
  start <- hmm_model(transition, emit_normal(c(4, 0, 8), 1.3), c(0.2, 0.3, 0.5))
  y <- draw(start, 400, seed = 4)
  fit <- fit_hmm(y, start = start, fixed = c("sd", "initial"))
  expect_identical(fit$model$emission$sd, start$emission$sd)
  expect_identical(fit$model$initial, start$initial)
  expect_identical(fit$model$transition[2, 1], 0)
  expect_identical(attr(logLik(fit), "df"), 8L)
  expect_identical(order(fit$model$emission$mean), c(2L, 1L, 3L))

  masks <- list(mean = c(TRUE, FALSE, FALSE), transition = transition == 0.1)
  for (stationary in c(FALSE, TRUE)) {
    fit <- fit_hmm(y, start = start, fixed = masks, stationary = stationary)
    expect_identical(fit$model$emission$mean[1], 4)
    expect_identical(fit$model$transition[c(2, 7)], c(0, 0.1))
    expect_identical(fit$df, if (stationary) 9L else 11L)
    for (step in c(-1e-3, 1e-3)) {
      moved <- fit$model
      moved$transition[1, 1:2] <- moved$transition[1, 1:2] + c(step, -step)
      moved$emission$sd[1] <- moved$emission$sd[1] + step
      expect_lt(c(logLik(moved, y = y)), fit$loglik)
    }
  }

  start <- mixture_model(c(0.2, 0.3, 0.5), start$emission)
  fit <- fit_mixture(y, start = start, fixed = list(weights = 1:3 == 2))
  expect_identical(fit$model$weights[2], 0.3)
  expect_identical(fit$df, 7L)
})

test_that("arguments that make no sense are refused by name", {
  y <- discoveries
  expect_refused(fit_hmm(y), "number of `states`")
  expect_refused(fit_hmm(y, 2.5), "`states` must be one whole number")
  expect_refused(fit_hmm(y, small_hmm), "as `start = `")
  expect_refused(fit_hmm(y, 2, "cauchy"), "`family` must be")
  expect_refused(fit_hmm(y, 2, method = "guess"), "`method` must be")
  expect_refused(fit_hmm(y, 3, start = small_hmm), "`start` has 2")
  expect_refused(fit_hmm(y, 2, "normal", start = small_hmm), "has poisson")
  expect_refused(fit_mixture(y, start = small_hmm), "mixture_model")
  expect_refused(fit_hmm(y, 2, fixed = "sd"), "give `start`")
  expect_refused(fit_hmm(y, start = small_hmm, fixed = "sd"), "\"lambda\"")
  expect_refused(
    fit_hmm(y, start = small_hmm, fixed = list(lambda = c(TRUE, NA))), "no NA"
  )
  expect_refused(
    fit_hmm(y, start = small_hmm, fixed = "initial", stationary = TRUE),
    "Drop one"
  )
  expect_refused(fit_hmm(y, 2, control = list(maxit = 3)), "`maxit`")
  expect_refused(em_control(tol = -1), "`tol`")
  expect_refused(decode(small_hmm), "Pass them as `y`")
  expect_refused(decode(fit_hmm(y, 1), newdata = y), "Pass new data as `y`")
})

test_that("a family can be named as for glm()", {
  fit <- function(family) fit_mixture(discoveries, 1, family)$model
  expect_identical(fit(poisson), fit("poisson"))
  expect_identical(fit(gaussian()), fit("normal"))
  expect_identical(fit("gaussian"), fit("normal"))
})
