# The largest gap between the draws' distribution function and `cdf`.
expect_law <- function(draws, cdf) {
  at <- quantile(draws, 1:19 / 20, names = FALSE)
  expect_near(cdf(at), 1:19 / 20, 0.04)
}

# The distribution function of a density that is known on a grid.
grid_cdf <- function(grid, density) {
  approxfun(grid, (cumsum(density) - density / 2) / sum(density), rule = 2)
}

test_that("a rate and transitions have their conjugate posteriors", {
  set.seed(1)
  y <- c(2, 0, 1, 4, 1)
  draws <- sample_parameters(fit_mixture(y, 1, poisson), 4000)
  rate <- 5 + 1 / (2 * 2.5^2 * mean(y))
  expect_law(draws[, "lambda[1]"], function(x) pgamma(x, 8.5, rate))

  state <- rep(c(1, 2, 3, 1, 2), c(6, 4, 5, 3, 2))
  fit <- fit_hmm(rpois(20, 5 * state), 3, poisson, known = state)
  draws <- sample_parameters(fit, 4000)
  expect_lt(fit$model$transition[1, 3], 1e-8)
  expect_law(draws[, "transition[1,3]"], function(x) pbeta(x, 1, 11))
  expect_law(draws[, "transition[2,2]"], function(x) pbeta(x, 5, 3))
  expect_near(rowSums(draws[, paste0("initial[", 1:3, "]")]), rep(1, 4000))
})

test_that("a regression has the posterior of the documented prior", {
  set.seed(2)
  data <- data.frame(x = 2000 + 1:12, y = rnorm(12, 1:12))
  fit <- fit_mixture(y ~ x, 1, data = data)
  draws <- sample_parameters(fit, 4000)
  own <- fit$model$emission$sd
  sd <- own * seq(0.3, 4, 0.002)
  precision <- 12 / sd^2 + 1 / (2.5 * own)^2
  density <- sd^-12 * exp(-6 * own^2 / sd^2) / precision *
    exp(-(sd / own / 2.5)^2 / 2 - (own / 3 / sd)^2 / 2)
  expect_law(draws[, "sd[1]"], grid_cdf(sd, density))
  error <- 1 / sqrt(precision * mean((data$x - mean(data$x))^2))
  expect_law(draws[, 2] - coef(lm(y ~ x, data))[2], function(at) {
    vapply(at, function(x) weighted.mean(pnorm(x, 0, error), density), 0)
  })
})

test_that("a variance at zero and an AR coefficient match quadrature", {
  set.seed(2)
  y <- rnorm(25)
  fit <- fit_structural(y ~ level() + noise(1))
  expect_identical(coef(fit)[["level.var"]], 0)
  root <- seq(0.002, 1.2, 0.004)
  density <- vapply(root^4, function(v) {
    exp(c(logLik(local_level(v, 1), y = y)) - v / (2.5 * sd(diff(y)))^2 / 2)
  }, 0)
  draws <- sample_parameters(fit, 4000)
  expect_law(draws[, "level.var"]^0.25, grid_cdf(root, density))
  expect_true(all(draws[, "noise.var"] == 1))

  y <- cumsum(y)
  fit <- fit_structural(y ~ 0 + arima(c(1, 0, 0), var = 1) + noise(0))
  ar <- seq(-0.999, 0.999, 0.001)
  density <- vapply(ar, function(a) {
    dnorm(y[1], 0, 1 / sqrt(1 - a^2)) * prod(dnorm(y[-1], a * y[-25]))
  }, 0)
  expect_law(sample_parameters(fit, 4000)[, "ar1"], grid_cdf(ar, density))
})

test_that("a covariance matches importance sampling from its Wishart", {
  set.seed(3)
  y <- as.matrix(cars[1:15, ])
  fit <- fit_mixture(y, 1, fixed = list(mean = rbind(colMeans(y))))
  own <- cov(y) * 14 / 15
  covs <- apply(rWishart(20000, 12, solve(15 * own)), 3, solve)
  weights <- apply(covs, 2, function(x) {
    v <- x[c(1, 4)]
    exp(-sum(v / diag(own)) / 12.5 - sum(solve(matrix(x, 2)) * own) / 18) /
      prod(v)
  })
  draws <- sample_parameters(fit, 4000)
  for (j in c(1, 2, 4)) {
    expect_law(draws[, 2 + j], function(at) {
      vapply(at, function(x) weighted.mean(covs[j, ] <= x, weights), 0)
    })
  }
})

test_that("on ample data, draws have the standard errors of every class", {
  set.seed(4)
  mar <- mar_model(c(0.6, 0.4), c(0, 10), c(0.3, -0.2), 1)
  y <- draw(mar, 400, seed = 1)
  fits <- list(
    fit_mixture(faithful, 2, covariance = "shared"),
    fit_hmm(faithful$waiting, 2, "gamma", stationary = TRUE, tied = "shape"),
    fit_mar(y, 2, 1), fit_mar(replace(y, 200, NA), 2, 1),
    fit_marma(sunspot.year, 1, c(2, 1)),
    fit_lgssm(treering[1:600], lgssm_model(
      0.5, 1, 0.1, 0, initial_cov = "stationary", obs_intercept = 1
    ), fixed = c("observation", "obs_cov"))
  )
  for (fit in fits) {
    draws <- sample_parameters(fit)
    expect_identical(colnames(draws), names(coef(fit)))
    error <- sqrt(diag(vcov(fit)))
    at <- which(error > 0 & !grepl("transition|initial", names(error)))
    expect_near(log(apply(draws, 2, sd)[at] / error[at]), 0 * at, 0.2)
    expect_near((colMeans(draws) - coef(fit))[at] / error[at], 0 * at, 0.5)
    expect_lt(max(attr(draws, "rhat"), na.rm = TRUE), 1.05)
    expect_gt(min(attr(draws, "ess"), na.rm = TRUE), 150)
  }
})

test_that("draws follow the seed, and keep the fit's labels", {
  start <- hmm_model(diag(0.8, 2) + 0.1, emit_poisson(c(6, 2)))
  fit <- fit_hmm(discoveries, start = start)
  set.seed(1)
  draws <- sample_parameters(fit, 400)
  expect_false(identical(sample_parameters(fit, 400), draws))
  set.seed(1)
  limits <- confint(fit, 1:2, 0.9, "posterior", draws = 400)
  expect_near(limits[1, ], quantile(draws[, 1], c(0.05, 0.95)))
  expect_gt(mean(draws[, "lambda[1]"] > draws[, "lambda[2]"]), 0.97)
  expect_output(print(draws), "state 1: lambda.*R-hat|R-hat.*state 1: lambda")
})

test_that("the checks of chains know good draws from bad", {
  set.seed(5)
  chains <- t(replicate(4, c(arima.sim(list(ar = 0.8), 2000))))
  checks <- chain_checks(rbind(
    rnorm(8000), c(chains), c(chains + c(3, 0, 0, 0)), rnorm(8000, 0, c(5, 1)),
    1
  ))
  expect_near(checks["ess", 1:2] / c(8000, 8000 / 9), c(1, 1), 0.2)
  expect_identical(unname(checks["rhat", ] > 1.1), c(1:4 > 2, NA))
  expect_warned(
    warn_of_disagreement(c(a = 1, b = 1.3), 1.1, ""), "1.3 for b", "convergence"
  )
})

test_that("what has no posterior is refused", {
  model <- local_level(1, 1)
  expect_refused(sample_parameters(model), "a fit")
  expect_refused(predict(model, y = 1:3, parameters = "estimated"), "a fit")
  collapsed <- without_warnings(fit_hmm(c(1, 2, 4), 3))
  expect_refused(sample_parameters(collapsed), "degenerate")
  fit <- fit_lgssm(Nile, local_level())
  expect_refused(sample_parameters(fit, 0), "draws")
  expect_refused(predict(fit, parameters = cbind(a = 1)), "coef")
  expect_refused(predict(fit, parameters = "drawn"), "estimated")
})

test_that("a forecast from draws is the average of each one's", {
  set.seed(6)
  fits <- list(
    fit_hmm(discoveries, 2, poisson), fit_lgssm(Nile[1:30], local_level()),
    fit_mar(log10(lynx), 2, 2)
  )
  for (fit in fits) {
    draws <- without_warnings(sample_parameters(fit, 5))[, ]
    each <- function(...) {
      lapply(1:5, function(i) {
        predict(fit, 2, parameters = draws[i, , drop = FALSE], ...)
      })
    }
    at <- round(mean(fit$data$values))
    expect_near(
      predict(fit, 2, parameters = draws, type = "density", at = at),
      Reduce(`+`, each(type = "density", at = at)) / 5
    )
    means <- vapply(each(), `[[`, c(0, 0), "mean")
    squares <- vapply(each(), `[[`, c(0, 0), "sd")^2 + means^2
    mixed <- predict(fit, 2, parameters = draws)
    expect_near(mixed$mean, rowMeans(means), 1e-8)
    expect_near(mixed$sd^2, rowMeans(squares) - rowMeans(means)^2, 1e-6)
    expect_equal(
      predict(fit, 2, parameters = rbind(coef(fit)))[], predict(fit, 2)[]
    )
  }
  states <- predict(fits[[2]], type = "states", parameters = "estimated")
  known <- predict(fits[[2]], type = "states")
  expect_gt(states$cov[1], known$cov[1] / 2)
})

test_that("estimated parameters widen a short forecast, the same each time", {
  fit <- fit_structural(Nile[1:30] ~ trend())
  set.seed(1)
  seed <- .Random.seed
  wide <- predict(fit, 10, parameters = "estimated")
  expect_identical(.Random.seed, seed)
  expect_identical(forecast(fit, parameters = "estimated"), wide)
  known <- predict(fit, 10)
  expect_true(all(wide$upper - wide$lower > known$upper - known$lower))
  expect_output(print(known), "parameters = \"estimated\"", fixed = TRUE)
  expect_output(print(wide), "200 posterior draws")
  ample <- capture.output(print(predict(fit_lgssm(Nile, local_level()))))
  expect_false(any(grepl("estimated", ample)))
})

test_that("heavy tails and log links leave a forecast sensible", {
  set.seed(7)
  fit <- without_warnings(fit_hmm(rt(40, 4), 2, "t"))
  draws <- rbind(coef(fit))[rep(1, 50), ]
  draws[1, "df[1]"] <- 0.02
  limits <- predict(fit, parameters = draws)
  known <- predict(fit)
  expect_near(c(limits$lower, limits$upper), c(known$lower, known$upper), 1.5)

  set.seed(2)
  data <- data.frame(x = rnorm(40))
  data$k <- rpois(40, exp(1 + 0.3 * data$x))
  fit <- fit_hmm(k ~ x, 2, poisson, data = data)
  wide <- predict(fit, newdata = data.frame(x = 2), parameters = "estimated")
  expect_lt(wide$mean, 10)
  draws <- rbind(coef(fit))[rep(1, 50), ]
  draws[1, 1:4] <- 5
  expect_warned(
    predict(fit, newdata = data.frame(x = 2), parameters = draws),
    "extreme draws", "approximation"
  )
})

test_that("chains mix where variances and covariances may vanish", {
  set.seed(1)
  start <- lgssm_model(diag(2), diag(2), diag(1e-4, 2), diag(1e-5, 2))
  prices <- log(EuStockMarkets[1:60, 1:2])
  fits <- list(
    fit_lgssm(prices, start, fixed = c("transition", "observation")),
    fit_structural(log(UKgas) ~ trend() + season())
  )
  for (fit in fits) {
    expect_silent(draws <- sample_parameters(fit))
    expect_gt(min(attr(draws, "ess"), na.rm = TRUE), 60)
  }
})

test_that("draws that collapse onto repeated values are reported", {
  set.seed(1)
  fit <- without_warnings(fit_mixture(c(numeric(30), rnorm(60, c(0, 4))), 2))
  expect_warned(sample_parameters(fit), "left the fit", "degenerate")
})

test_that("a state that collapsed on an outlier still has a posterior", {
  start <- mixture_model(c(0.9, 0.1), emit_normal(c(2, 9), 0.5))
  fit <- without_warnings(fit_mixture(c(lh, 9), start = start))
  expect_identical(fit$status, "degenerate")
  set.seed(1)
  without_warnings(
    expect_warned(draws <- sample_parameters(fit), "penalised", "degenerate")
  )
  expect_near(median(draws[, "mean[1]"]), mean(lh), 0.05)
  expect_gt(min(draws[, "sd[2]"]), 0.01)
})
