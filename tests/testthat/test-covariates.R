logits <- array(c(0, -1, -2, 0, 0, -1.5, 1, 0), c(2, 2, 2))
driven <- hmm_model(
  logits, emit_regression("poisson", rbind(c(0.5, 0.3), c(2.2, -0.4))),
  c(0.3, 0.7),
  formula = y ~ x, covariates = ~z
)
covariates <- function(n) data.frame(x = rnorm(n), z = rnorm(n))

test_that("with covariates, answers match the enumeration of paths", {
  set.seed(1)
  data <- transform(covariates(6), y = c(1, 9, NA, 2, 12, 0))
  paths <- unname(as.matrix(expand.grid(rep(list(1:2), 6))))
  score <- apply(paths, 1, function(path) {
    rates <- exp(
      rowSums(driven$emission$coefficients[path, ] * cbind(1, data$x))
    )
    moves <- vapply(2:6, function(t) {
      odds <- exp(logits[path[t - 1], , ] %*% c(1, data$z[t]))
      odds[path[t]] / sum(odds)
    }, 0)
    sum(
      log(c(driven$initial[path[1]], moves)), dpois(data$y, rates, TRUE),
      na.rm = TRUE
    )
  })
  weight <- exp(score - log_sum(score))
  expect_near(logLik(driven, y = data), log_sum(score))
  expect_near(expected_stats(driven, data)$loglik, log_sum(score))
  expect_near(smooth_states(driven, data)$probs[, 2], weight %*% (paths == 2))
  expect_near(
    expected_stats(driven, data)$jumps[1, 2],
    sum(weight * (paths[, -6] == 1 & paths[, -1] == 2))
  )
  expect_identical(decode(driven, data), paths[which.max(score), ])
  expect_near(
    rowMeans(sample_states(driven, data, 20000) == 2), weight %*% (paths == 2),
    0.015
  )
  forecast <- predict(driven, y = data[1:5, ], newdata = data[6, 1:2])
  expect_near(forecast$mean, fitted(driven, data)[6])

  kept <- paths[, 2] == 1 & paths[, 4] == 2
  fit <- without_warnings(fit_hmm(
    y ~ x,
    data = data, start = driven, known = c(NA, 1, NA, 2, NA, NA),
    control = updates(0)
  ))
  expect_near(fit$loglik, log_sum(score[kept]))
})

test_that("a model with covariates and sequences is recovered", {
  set.seed(2)
  data <- transform(
    covariates(1500),
    animal = rep(c("p", "q", "r"), each = 500)
  )
  data$y <- simulate(driven, newdata = data)$y
  fit <- fit_hmm(
    y ~ x,
    data = data, states = 2, family = "poisson", transition = ~z,
    id = animal
  )
  expect_true(fit$converged)
  expect_identical(c(fit$df, length(fit$data$ends)), c(9L, 3L))
  gaps <- (coef(fit) - coef(driven)) / sqrt(diag(vcov(fit)))
  expect_lt(max(abs(gaps[1:12]), na.rm = TRUE), 3.5)
  expect_identical(logLik(fit, y = data), logLik(fit))
  expect_all_methods(fit)
  expect_refused(predict(fit, 2), "`newdata`")
  choice <- select_model(
    y ~ x, fit_hmm,
    states = 1:2, data = data, family = "poisson", id = animal
  )
  expect_identical(
    c(which.min(choice$BIC), which.max(choice$log_score)), c(2L, 2L)
  )
})

test_that("known states give the supervised fit, and weights take covariates", {
  fit <- fit_mixture(
    mpg ~ 1,
    data = mtcars, components = 2, weights = ~wt, known = am + 1
  )
  expect_near(
    fit$model$weights[2, ], coef(glm(am ~ wt, binomial, mtcars)), 1e-3
  )
  expect_near(
    fit$model$emission$mean, tapply(mtcars$mpg, mtcars$am, mean), 1e-4
  )
  expect_all_methods(
    fit_mixture(
      waiting ~ 1,
      data = faithful, components = 2,
      weights = ~ log(seq_along(waiting))
    )
  )
  fit <- fit_hmm(Nile, 2, known = replace(rep(NA, 100), 1:3, 1))
  expect_gt(fit$model$emission$mean[1], 1000)
  tied <- fit_mixture(
    mpg ~ wt,
    data = mtcars, components = 2, known = am + 1,
    tied = c("wt", "sd")
  )
  reference <- lm(mpg ~ 0 + factor(am) + wt, mtcars)
  expect_near(tied$model$emission$coefficients[-4], coef(reference), 1e-3)
  expect_identical(tied$df, 5L)
})

test_that("default fits reach depmixS4's maxima on its data", {
  skip_if_not_installed("depmixS4")
  speed <- get(data("speed", package = "depmixS4", envir = environment()))
  speed$run <- rep(1:3, c(168, 134, 137))
  # depmixS4 lets row t - 1 drive the move into t.
  speed$before <- c(0, speed$Pacc[-439])
  fit <- function(...) {
    fit_hmm(
      list(rt ~ 1, corr ~ 1),
      data = speed, states = 2,
      family = c("normal", "categorical"), id = run, ...
    )
  }
  expect_gte(
    fit_hmm(rt ~ 1, data = speed, states = 2, id = run)$loglik, -84.34172
  )
  expect_gte(fit()$loglik, -296.1079)
  expect_gte(fit(transition = ~before)$loglik, -248.9723)
})

test_that("bad covariates are refused with their place", {
  data <- transform(warpbreaks, x = seq_along(breaks))
  fit <- function(formula, data, ...) {
    fit_hmm(formula, data = data, states = 1, family = "poisson", ...)
  }
  expect_refused(
    fit(breaks ~ x, transform(data, x = replace(x, 7, NA))), "`x`.*row 7"
  )
  expect_refused(
    fit(breaks ~ x + I(2 * x), data), "rank-deficient.*I\\(2 \\* x\\)"
  )
  expect_refused(fit(breaks ~ nothing, data), "nothing")
  expect_refused(fit(breaks ~ 1, data, known = x), "known\\[2\\]")
  expect_refused(fit(data$breaks, data), "need a formula")
  expect_refused(
    fit(breaks ~ 1, data, transition = ~x, method = "forward"), "covariates"
  )
  expect_warned(fit(breaks ~ 1, data, id = tension), "aren't together", "time")
  wool <- fit(breaks ~ wool, data)
  expect_near(fitted(wool, data[54, ]), fitted(wool)[54])
  expect_refused(decode(wool, data.frame(breaks = 1, wool = "C")), "new level")
})

test_that("state-space inputs are exact, and estimated by every method", {
  set.seed(3)
  u <- cbind(rnorm(4000), sin(1:4000 / 9))
  truth <- lgssm_model(
    0.7, c(1, 0.5), 0.5, diag(c(1, 0.5)), 0, 1,
    fixed = c("observation", "initial"), state_intercept = 0.3,
    state_input = c(1, -1), obs_input = rbind(c(0, 0.5), c(2, 0))
  )
  y <- with_gaps(simulate(truth, newdata = u)$y, 0.05)
  drift <- stats::filter(c(0, 0.3 + u[-1, ] %*% c(1, -1)), 0.7, "recursive")
  centred <- y - outer(c(drift), c(1, 0.5)) - u %*% t(truth$obs_input)
  plain <- do.call(lgssm_model, truth[lgssm_fields])
  expect_near(logLik(truth, y = y, inputs = u), logLik(plain, y = centred))
  expect_near(
    smooth_states(truth, y, inputs = u)$mean,
    smooth_states(plain, centred)$mean + c(drift)
  )
  expect_near(
    residuals(truth, y = y, inputs = u), residuals(plain, y = centred)
  )
  expect_near(
    predict(
      truth,
      y = y[1:9, ], inputs = u[1:9, ], newdata = u[10, , drop = FALSE]
    )$mean,
    fitted(truth, y, inputs = u)[10, ]
  )

  fit <- function(...) without_warnings(fit_lgssm(y, truth, inputs = u, ...))
  expect_near(
    coef(fit(control = updates(3))),
    coef(fit(method = "forward", control = updates(3)))
  )
  best <- fit()
  expect_local_maximum(best)
  expect_lt(
    max(abs(coef(best) - coef(truth)) / sqrt(diag(vcov(best))), na.rm = TRUE), 4
  )
  expect_all_methods(best)
  online <- fit(method = "online")
  expect_lt(best$loglik - online$loglik, 15)
  stream <- em_stream(truth)
  for (rows in split(1:300, ceiling(1:300 / 7))) {
    stream <- update(stream, y[rows, ], inputs = u[rows, ])
  }
  expect_identical(
    stream, update(em_stream(truth), y[1:300, ], inputs = u[1:300, ])
  )
  expect_refused(logLik(truth, y = y), "2 inputs")
})

test_that("a seasonal model with a regressor reaches its maximum", {
  y <- log(Seatbelts[, "drivers"])
  fit <- fit_lgssm(y, local_level(period = 12), inputs = Seatbelts[, "law"])
  expect_true(fit$converged)
  expect_identical(fit$df, 4L)
  loss <- function(x) {
    model <- local_level(x[1]^2, x[2]^2, 12, x[3]^2)
    -logLik(model, y = y - x[4] * Seatbelts[, "law"])
  }
  best <- optim(c(0.03, 0.06, 0.01, -0.2), loss, control = list(reltol = 1e-12))
  expect_gte(fit$loglik, -best$value - 1e-6)
})
