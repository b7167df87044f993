two_regimes <- rbind(c(0.95, 0.05), c(0.1, 0.9))

# No free coordinate can be nudged to a higher likelihood.
expect_summit <- function(fit) {
  expect_true(fit$converged)
  table <- fit_table(fit, fit$model)
  for (direction in asplit(coordinate_jacobian(table), 2)) {
    for (step in c(-1e-3, 1e-3)) {
      loglik <- attempt(answer_loglik(
        model_from_flat(
          table$value + step * direction, fit$model, validate_model
        ),
        fit$data
      ))
      if (is.numeric(loglik)) expect_lte(loglik, fit$loglik + 1e-6)
    }
  }
}

# Hamilton's filter, over the last `lags + 1` regimes.
hamilton_loglik <- function(y, means, ar, sd, transition) {
  lags <- length(ar)
  paths <- as.matrix(expand.grid(rep(list(1:2), lags + 1)))
  first <- proportions(c(transition[2, 1], transition[1, 2]))
  law <- first[paths[, lags + 1]] * apply(paths, 1, function(s) {
    prod(transition[cbind(s[-1], s[-(lags + 1)])])
  })
  loglik <- 0
  for (t in (lags + 1):length(y)) {
    gaps <- y[t - 0:lags] - t(matrix(means[paths], nrow(paths)))
    law <- law * dnorm(c(c(1, -ar) %*% gaps), 0, sd)
    loglik <- loglik + log(sum(law))
    kept <- rowSums(matrix(law / sum(law), ncol = 2))
    law <- rep(kept, each = 2) * transition[paths[, 2:1]]
  }
  loglik
}

test_that("Hamilton's model has the maximum and errors of his own filter", {
  set.seed(1)
  truth <- marma_model(
    transition = two_regimes, intercept = c(1.2, -1), sd = 0.7,
    ar = rbind(c(0.3, -0.2), c(0.3, -0.2))
  )
  y <- draw(truth, 200)
  fit <- fit_marma(y, 2, c(2, 0),
    chain = "markov", tied = c("ar", "sd"), conditional = TRUE
  )
  expect_identical(c(fit$df, fit$nobs), c(7, 198))
  expect_false(is.unsorted(fit$model$intercept))
  names <- c(
    "intercept[1]", "intercept[2]", "ar[1,1]", "ar[1,2]", "sd[1]",
    "transition[1,1]", "transition[2,2]"
  )
  loglik <- function(x) {
    stay <- rbind(c(x[6], 1 - x[6]), c(1 - x[7], x[7]))
    hamilton_loglik(y, x[1:2], x[3:4], x[5], stay)
  }
  expect_near(loglik(coef(fit)[names]), fit$loglik)
  hessian <- optimHess(
    coef(fit)[names], loglik, control = list(ndeps = rep(1e-4, 7))
  )
  expect_near(diag(vcov(fit))[names] / diag(solve(-hessian)), rep(1, 7), 1e-3)
  expect_summit(fit)
  expect_all_methods(fit)
  expect_identical(which(is.na(residuals(fit))), 1:2)
  dwell <- summary(fit)$details$Regimes$dwell
  expect_near(dwell, 1 / (1 - diag(fit$model$transition)))
})

test_that("a Markov-switching MAR is the HMM of its lagged regression", {
  set.seed(2)
  data <- data.frame(
    x = rnorm(400), z = sin(1:400 / 20), id = rep(1:2, each = 200)
  )
  truth <- mar_model(
    transition = two_regimes, intercept = c(0, 2), ar = c(0.6, 0.2),
    sd = c(0.5, 1), coefficients = c(1, -1), formula = y ~ x
  )
  data$y <- simulate(truth, newdata = data)$y
  lagged <- transform(data, lag = c(NA, y[-400]))[-c(1, 201), ]
  for (tied in list(NULL, "sd", c("x", "z"))) {
    moving <- if ("z" %in% tied) ~z
    fit <- fit_mar(y ~ x, 2, 1,
      chain = "markov", data = data, id = id, tied = tied, transition = moving
    )
    peer <- fit_hmm(y ~ lag + x, 2,
      data = lagged, id = id, stationary = is.null(moving), tied = tied,
      transition = moving
    )
    expect_near(fit$loglik, peer$loglik, 1e-4)
    expect_identical(fit$df, peer$df)
  }
  expect_all_methods(fit)
  expect_identical(nrow(predict(fit, newdata = data[1:3, c("x", "z")])), 6L)
  expect_refused(predict(fit), "newdata")
  expect_refused(stationarity(fit), "covariates")
  expect_near(update(fit, tied = NULL)$df, fit$df + 2)
})

test_that("gaps, ties and far units leave a true maximum", {
  set.seed(3)
  truth <- mar_model(
    transition = two_regimes, intercept = c(0, 2), sd = c(0.5, 1),
    ar = rbind(c(0.5, 0.2), c(0.5, -0.2))
  )
  y <- with_gaps(draw(truth, 300), 0.05)
  for (tied in list("ar1", "intercept", list(ar = rbind(1:2, 2:1)))) {
    expect_summit(fit_mar(y, 2, 2, chain = "markov", tied = tied))
  }
  fit <- fit_mar(y, 2, 2, chain = "markov", tied = "ar")
  far <- fit_mar(1e8 + 1e3 * y, 2, 2, chain = "markov", tied = "ar")
  expect_near(far$loglik + fit$nobs * log(1e3), fit$loglik, 1e-4)
  expect_summit(fit_marma(y, 2, c(1, 1), chain = "markov", tied = "ma"))
})

test_that("one regime with regressors is arima's and lm's model", {
  data <- data.frame(level = c(LakeHuron), year = c(time(LakeHuron)))
  fit <- fit_marma(level ~ year, 1, c(2, 0), data = data)
  peer <- arima(data$level, c(2, 0, 0), xreg = data$year - 1920)
  expect_near(fit$loglik, peer$loglik, 1e-4)
  error <- sqrt(vcov(fit)["coefficients[1,1]", "coefficients[1,1]"])
  expect_near(error / sqrt(peer$var.coef[4, 4]), 1, 0.01)
  fit <- fit_mar(level ~ 0 + year, 1, 1, data = data)
  peer <- lm(level[-1] ~ 0 + level[-98] + year[-1], data)
  expect_near(c(fit$loglik, fit$df), c(logLik(peer), 3), 1e-6)
})

test_that("one component of several series is the least-squares VAR", {
  y <- log(Seatbelts[, c("front", "rear")])
  fit <- fit_mar(y, 1, 2)
  lags <- embed(y, 3)
  peer <- lm(lags[, 1:2] ~ lags[, 3:6])
  expect_near(c(fit$model$intercept, fit$model$ar), t(coef(peer)), 1e-6)
  expect_near(fit$model$cov, crossprod(residuals(peer)) / 190)
  expect_near(fitted(fit)[-(1:2), ], fitted(peer), 1e-6)
  errors <- sqrt(diag(vcov(peer)) * (190 - 5) / 190)
  expect_near(sqrt(vcov(fit)["ar[1,1,2,1]", "ar[1,1,2,1]"]), errors[3], 1e-5)
})

test_that("mixture and Markov-switching VARs are recovered", {
  set.seed(4)
  truth <- mvar_model(
    transition = two_regimes, intercept = rbind(0, c(2, 1)),
    ar = list(diag(0.5, 2), rbind(c(0.2, 0.4), c(0, 0.3))),
    cov = array(c(1, 0.5, 0.5, 1, 3, -1, -1, 2), c(2, 2, 2))
  )
  y <- draw(truth, 500)
  fit <- fit_mar(y, 2, 1, chain = "markov")
  expect_near(fit$loglik, fit_mar(y, start = truth)$loglik, 1e-4)
  expect_near(fit$model$ar, truth$ar, 0.2)
  expect_all_methods(fit)
  expect_identical(predict(fit, 2)$series, c(1L, 1L, 2L, 2L))
  expect_summit(fit_mar(y, 2, 1:2, tied = "cov"))
  holes <- with_gaps(y[1:200, ], 0.05)
  expect_summit(fit_mar(holes, 2, 1, chain = "markov", tied = "ar1"))
  data <- data.frame(a = y[, 1], b = y[, 2], x = rnorm(500))
  expect_summit(
    fit_mar(cbind(a, b) ~ x, 2, 1, data = data, transition = ~x, tied = "x")
  )
})

test_that("a switching level puts the Nile's jump at 1899", {
  start <- switching_model(
    list(local_level(1, 15000), local_level(60000, 15000)),
    weights = c(0.98, 0.02)
  )
  given <- fit_switching(Nile, start, tied = "obs_cov")
  found <- fit_switching(Nile, local_level(), tied = "obs_cov", regimes = 2)
  for (fit in list(given, found)) {
    expect_identical(time(Nile)[decode(fit) == 2], 1899)
    expect_gt(fit$loglik, fit_lgssm(Nile, local_level())$loglik + 2)
  }
  expect_all_methods(given)
  level <- smooth_states(given)$mean
  expect_near(level[c(10, 80)], c(mean(Nile[1:28]), mean(Nile[-(1:28)])), 25)
})

test_that("a trend with a rare wide noise passes outliers by", {
  set.seed(5)
  level <- cumsum(rnorm(150, 0, 0.3))
  y <- level + rnorm(150, 0, 0.5)
  y[c(30, 90, 91)] <- y[c(30, 90, 91)] + c(15, -12, 20)
  fit <- fit_switching(y, local_level(),
    tied = "state_cov", regimes = 2, chain = "independent"
  )
  expect_identical(which(decode(fit) == 2), c(30L, 90L, 91L))
  expect_near(smooth_states(fit)$mean, level, 1)
  expect_summit(fit)
})

test_that("one regime is the plain state-space fit", {
  ar <- lgssm_model(0.5, 1, 0.1, 0.1,
    initial_cov = "stationary", obs_intercept = 2, fixed = "observation"
  )
  cases <- list(list(lh, ar), list(log(UKgas), local_trend(period = 4)))
  for (case in cases) {
    fit <- fit_switching(case[[1]], case[[2]], regimes = 1)
    peer <- fit_lgssm(case[[1]], case[[2]])
    expect_near(c(fit$loglik, fit$df), c(peer$loglik, peer$df), 1e-4)
  }
})

test_that("mixture noise recovers a stochastic volatility", {
  set.seed(6)
  volatility <- c(arima.sim(list(ar = 0.95), 600, sd = 0.3))
  y <- volatility + log(rnorm(600)^2)
  regimes <- Map(function(mean, variance) {
    lgssm_model(0.8, 1, 0.2, variance,
      initial_cov = "stationary", obs_intercept = mean, fixed = "observation"
    )
  }, c(0, -3), c(1, 6))
  start <- switching_model(regimes, weights = c(0.6, 0.4), depth = 2)
  fit <- fit_switching(y, start, tied = c("transition", "state_cov"))
  expect_summit(fit)
  limits <- confint(fit, "state_transition[1,1,2]")
  expect_true(limits[1] < 0.95 && 0.95 < limits[2] && diff(c(limits)) < 0.25)
  plain <- fit_lgssm(y, regimes[[1]])
  closeness <- function(x) cor(c(smooth_states(x)$mean), volatility)
  expect_gt(closeness(fit), closeness(plain))
})

test_that("a Markov-switching MAR streams, in chunks of any size", {
  set.seed(7)
  truth <- mar_model(
    transition = two_regimes, intercept = c(0, 2), ar = c(0.6, 0.2),
    sd = c(0.5, 1)
  )
  y <- with_gaps(draw(truth, 30000), 0.01)
  start <- mar_model(
    transition = diag(0.6, 2) + 0.2, intercept = c(-0.5, 1), ar = c(0.3, 0.3),
    sd = 1
  )
  whole <- update(em_stream(start), y)
  learnt <- select_states(whole$model, order(whole$model$intercept))
  expect_near(coef(learnt), coef(truth), 0.06)
  expect_gt(logLik(whole$model, y = y), fit_mar(y, start = truth)$loglik - 10)
  expect_equal(
    feed(em_stream(start), cbind(y[1:2000]), 37),
    update(em_stream(start), y[1:2000]),
    tolerance = 1e-9
  )
  held <- update(
    em_stream(truth, fixed = names(parameter_blocks(truth))), y[1:500]
  )
  expect_near(held$loglik, logLik(truth, y = y[1:500]))
  expect_near(held$probs, filter_states(truth, y[1:500])$probs[500, ])
  expect_near(predict(held)$mean, predict(truth, y = y[1:500])$mean)
  online <- fit_mar(y, 2, 1, method = "online", chain = "markov", tied = "ar")
  expect_identical(online$model$ar[1], online$model$ar[2])
  batch <- fit_mar(y, start = online)
  expect_gt(online$loglik, batch$loglik - 10)
})

test_that("candidates of any order are compared on the same rows", {
  data <- data.frame(y = c(log10(lynx)), x = sin(1:114))
  tables <- without_warnings(list(
    select_model(
      y ~ x, fit_mar, components = 1:2, order = 1:2, data = data,
      chain = "markov"
    ),
    select_model(data$y, fit_marma,
      components = 1:2, order = list(c(1, 0), c(2, 0)), chain = "markov",
      conditional = TRUE, tied = "ar"
    )
  ))
  for (table in tables) {
    expect_identical(table$nobs, rep(112, 4))
    expect_true(all(table$ICL >= table$BIC, is.finite(table$log_score)))
  }
  table <- select_model(Nile, fit_switching,
    start = local_level(), regimes = 1:2, tied = "obs_cov", holdout = 0
  )
  expect_identical(table$df, c(2L, 5L))
})

test_that("the penalty and the posterior serve every kind", {
  set.seed(8)
  y <- draw(random_switching("mar", "markov", 2), 150)
  pair <- draw(random_switching("mvar", "markov", 2), 150)
  level <- switching_model(
    list(local_level(100, 15000), local_level(60000, 15000)), two_regimes,
    tied = "obs_cov", depth = 1
  )
  fits <- without_warnings(list(
    fit_mar(y, 2, 1, chain = "markov", tied = "sd"),
    fit_marma(y, 2, c(1, 0), chain = "markov", tied = "ar", conditional = TRUE),
    fit_mar(pair, 2, 1, chain = "markov"), fit_switching(Nile[1:50], level),
    fit_hmm(y, 2, dwell = "negbin")
  ))
  for (fit in fits) {
    penalised <- without_warnings(
      update(fit, control = em_control(penalty = TRUE))
    )
    expect_lte(penalised$loglik, fit$loglik + 1e-4)
    expect_gt(penalised$loglik, fit$loglik - 6)
    draws <- without_warnings(sample_parameters(fit, draws = 20))
    expect_identical(colnames(draws), names(coef(fit)))
    expect_true(all(is.finite(draws)))
  }
})

test_that("a tie to a held value holds every regime at it", {
  held <- local_level(100, 10000)
  held$fixed <- c("transition", "observation", "obs_cov")
  fit <- fit_switching(Nile[1:50], list(held, local_level()), tied = "obs_cov")
  expect_identical(c(fit$model$regimes[[2]]$obs_cov), 10000)
  shifted <- replace(local_level(1, 1), "obs_intercept", 3)
  model <- switching_model(list(local_level(1, 1), shifted), two_regimes)
  expect_identical(
    c(by_block(parameter_table(model))$obs_intercept), c(FALSE, TRUE)
  )
})

test_that("regressors and inputs go by their names", {
  set.seed(9)
  data <- data.frame(x = rnorm(80), z = c(NA, NA, rnorm(78)))
  data$y <- 3 * data$x + rnorm(80)
  fit <- fit_mar(y ~ x + z, 1, 2, data = data)
  turned <- fit_mar(y ~ z + x, data = data, start = fit, fixed = "coefficients")
  expect_near(turned$loglik, fit$loglik)
  model <- fit$model
  model$coefficients <- model$coefficients[, 2:1, drop = FALSE]
  expect_near(logLik(model, y = data), fit$loglik)
  other <- fit_mar(y ~ z, data = data, start = fit)
  expect_identical(colnames(other$model$coefficients), "z")
  moving <- without_warnings(fit_mar(y ~ x, 2, 2, data = data, transition = ~z))
  expect_near(logLik(moving, y = replace(data, is.na(data), 99)), moving$loglik)
  plain <- lgssm_model(0.5, 1, 1, 1, 0, 1)
  named <- replace(plain, "obs_input", list(cbind(x = 1, z = 0)))
  model <- switching_model(list(plain, named), two_regimes)
  loglik <- function(names) {
    logLik(model, y = data$y[-(1:2)], inputs = data[-(1:2), names])
  }
  expect_identical(loglik(c("x", "z")), loglik(c("z", "x")))
})

test_that("a source of several series is fitted as its parts are", {
  y <- 100 * diff(log(EuStockMarkets[1:301, 1:2]))
  part <- function(i) y[(i - 1) * 150 + 1:150, ]
  fits <- lapply(list(data_source(1:2, part), lapply(1:2, part)), fit_mar, 1, 1)
  expect_near(fits[[1]]$loglik, fits[[2]]$loglik, 1e-6)
})

test_that("paths onward keep each series' own units", {
  set.seed(10)
  units <- 10^c(-10, 0, 10)
  model <- mvar_model(
    1, 0, list(diag(0.9, 3)), (0.5 + diag(3)) * units %o% units
  )
  y <- rbind(units, NA)
  drawn <- simulate(model, 2000, n.ahead = 1, y = y)$y
  expect_near(apply(drawn, 2, sd) / predict(model, y = y)$sd, rep(1, 3), 0.07)
})

test_that("combinations that aren't supported are refused by name", {
  pair <- log(Seatbelts[, c("front", "rear")])
  data <- data.frame(y = c(lh), x = sin(1:48))
  expect_refused(fit_marma(pair, 2, c(1, 0)), "doesn't support several series")
  expect_refused(fit_mar(pair, 2, 1, method = "online"), "several series")
  expect_refused(
    fit_mar(y ~ x, 2, 1, data = data, method = "online"), "formula"
  )
  expect_refused(fit_mar(y ~ offset(x), 2, 1, data = data), "offset")
  expect_refused(
    fit_mar(y ~ 1, 2, 1, data = data, chain = "independent", transition = ~x),
    "markov"
  )
  expect_refused(
    fit_mar(lh, 2, 1, chain = "markov", tied = "transition"), "tied"
  )
  expect_refused(fit_mar(y ~ 0 + factor(x > 0), 2, 1, data = data), "intercept")
  start <- mar_model(NULL, 1:2, c(0.5, 0.2), 1, transition = two_regimes)
  expect_refused(fit_mar(lh, start = start, fixed = "initial"), "stationary")
  expect_refused(fit_mar(lh, 2, 1, tied = "mean"), "can share")
  expect_refused(fit_mar(lh, 2, 1, tied = c("intercept", "ar", "sd")), "same")
  expect_refused(fit_mar(cbind(lh, 2 * lh), 2, 1), "collinear")
  expect_refused(mar_model(intercept = 0, ar = 0.5, sd = 1), "either `weights`")
  expect_refused(
    mar_model(c(0.5, 0.5), 0, c(0.5, 0.4), 1, tied = "ar"), "equal"
  )
  level <- local_level(1, 1)
  expect_refused(
    switching_model(list(level, local_trend(1, 1, 1)), two_regimes), "shape"
  )
  varying <- lgssm_model(array(1, c(1, 1, 5)), 1, 1, 1)
  expect_refused(
    switching_model(list(level, varying), two_regimes), "vary over"
  )
  model <- switching_model(list(level, lgssm_model(1, 2, 1, 1)), two_regimes)
  expect_refused(logLik(model, y = lh), "differ in how a diffuse")
  model <- switching_model(list(level, level), two_regimes)
  expect_refused(smooth_states(model, c(NA_real_, NA)), "undetermined")
  expect_refused(em_stream(model), "can't stream")
  expect_refused(fit_switching(lh, level), "regimes")
})

test_that("a switching autoregression of dated rows forecasts the next dates", {
  rows <- data.frame(day = as.Date("2020-01-01") + 0:113, y = log10(c(lynx)))
  fit <- fit_mar(y ~ 1, 2, order = 1, chain = "markov", data = rows)
  plain <- fit_mar(rows$y, 2, order = 1, chain = "markov")
  ahead <- predict(fit, n.ahead = 2)
  expect_equal(ahead$time, max(rows$day) + 1:2)
  expect_near(ahead$mean, predict(plain, n.ahead = 2)$mean, 1e-6)
})

test_that("a later regime may explode, though it had a stationary start", {
  calm <- lgssm_model(0.3, 1, 1, 0.1, 0, "stationary", fixed = "observation")
  truth <- switching_model(
    list(calm, lgssm_model(1.3, 1, 1, 0.1, 0, 1)),
    rbind(c(0.9, 0.1), c(0.2, 0.8))
  )
  y <- draw(truth, 300, seed = 1)
  start <- truth
  start$regimes[[2]] <- replace(calm, "transition", 0.9)
  fit <- fit_switching(y, start, tied = "obs_cov")
  expect_gt(c(fit$model$regimes[[2]]$transition), 1.1)
  expect_near(logLik(fit), fit$loglik, 1e-6)
  expect_gt(fit$loglik, logLik(truth, y = y))
})
