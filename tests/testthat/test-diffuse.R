# Means and covariances agree in units of the standard deviations.
expect_law <- function(mean, cov, truth_mean, truth_cov, within = 1e-6) {
  sd <- sqrt(diag(truth_cov))
  expect_near(c(mean - truth_mean) / sd, 0 * sd, within)
  expect_near((cov - truth_cov) / outer(sd, sd), 0 * cov, within)
}

test_that("random structural models match dense GLS", {
  set.seed(1)
  for (i in 1:60) {
    model <- random_structural(60)
    y <- with_gaps(100 + draw(model, 60), sample(c(0, 0.15), 1))
    at <- c(1, sample(2:59, 2), 60)
    truth <- dense_gls(model, y, at)
    smoothed <- smooth_states(model, y)
    expect_near(logLik(model, y = y), truth$loglik, 1e-6)
    for (k in seq_along(at)) {
      expect_law(
        smoothed$mean[at[k], ], smoothed$cov[, , at[k]], truth$mean[k, ],
        truth$cov[[k]]
      )
    }
    filtered <- filter_states(model, y)
    expect_law(
      filtered$mean[60, ], filtered$cov[, , 60], truth$mean[4, ], truth$cov[[4]]
    )
  }
})

test_that("a late dummy has its effect, in any order and units", {
  y <- log(Seatbelts[, "drivers"])
  for (unit in c(1e-9, 1, 1e9)) {
    blocks <- list(
      regression_block(1, 0.001), regression_block(unit * Seatbelts[, "kms"]),
      regression_block(Seatbelts[, "law"])
    )
    for (order in list(1:3, c(1, 3, 2), 3:1)) {
      smoothed <- smooth_states(structural_model(blocks, 0.01, order), y)
      law <- which(order == 3)
      expect_near(smoothed$loglik + log(unit), 99.85734, 1e-5)
      expect_near(smoothed$mean[c(1, 192), law], rep(-0.3806695, 2), 1e-7)
      expect_near(sqrt(smoothed$cov[law, law, 192]), 0.0800461, 1e-7)
    }
  }
})

test_that("close harmonics reach every question", {
  model <- yearly_model(8)
  y <- 20 + draw(model, 500, seed = 2)
  truth <- dense_gls(model, y, c(1, 500))
  expect_near(logLik(model, y = y), truth$loglik, 1e-6)

  last <- list(mean = truth$mean[2, ], cov = truth$cov[[2]])
  ahead <- model$observation %*% model$transition
  noise <- model$observation %*% model$state_cov %*% t(model$observation) + 1
  stream <- update(em_stream(model, lgssm_fields), y[1:40])
  stream <- update(unserialize(serialize(stream, NULL)), y[-(1:40)])
  expect_near(stream$loglik, truth$loglik, 1e-6)
  for (forecast in list(predict(model, y = y), predict(stream))) {
    expect_near(forecast$mean, ahead %*% last$mean, 1e-6)
    expect_near(forecast$sd^2, ahead %*% last$cov %*% t(ahead) + noise, 1e-6)
  }

  set.seed(3)
  first <- t(sample_states(model, y[1:500], 1000)[1, , ])
  expect_law(colMeans(first), cov(first), truth$mean[1, ], truth$cov[[1]], 0.2)
})

test_that("both E-steps and all residuals are exact at such a start", {
  model <- yearly_model(3)
  y <- 20 + draw(model, 200, seed = 4)
  truth <- dense_gls(model, y)
  second <- Reduce(`+`, truth$cov) + crossprod(truth$mean)
  for (method in c("smoother", "forward")) {
    expect_equal(expected_stats(model, y, method)$S1, second, tolerance = 1e-7)
  }
  scores <- residuals(model, "ordinary", y = y)
  g <- model$observation
  for (t in c(1, 5, 60, 200)) {
    rest <- dense_gls(model, replace(y, t, NA), t)
    sd <- sqrt(g %*% rest$cov[[1]] %*% t(g) + 1)
    expect_near(scores[t], (y[t] - g %*% rest$mean[1, ]) / sd, 1e-6)
  }
  for (t in c(90, 200)) {
    past <- dense_gls(model, c(y[seq_len(t - 1)], NA), t)
    score <- (y[t] - g %*% past$mean[1, ]) / sqrt(
      g %*% past$cov[[1]] %*% t(g) + 1
    )
    expect_near(residuals(model, y = y)[t], score, 1e-6)
    expect_near(residuals(model, y = y, joint = TRUE)[t], score, 1e-6)
  }
})

test_that("a stream learns past such a start, however it is cut", {
  model <- yearly_model(3)
  y <- cbind(20 + draw(model, 1500, seed = 5))
  model$obs_cov <- 5
  start <- em_stream(model, c(only_noises, "state_cov"))
  whole <- update(start, y)
  expect_near(whole$model$obs_cov, 1, 0.15)
  pieces <- update(feed(start, y[1:100, , drop = FALSE], 7), y[-(1:100)])
  expect_identical(pieces$state, whole$state)
})

test_that("daily and weekly harmonics of electricity demand", {
  skip_if_not_installed("forecast")
  y <- log(colSums(matrix(forecast::taylor, 2)))
  blocks <- c(
    list(regression_block(1, 1e-4)),
    lapply(2 * pi * (1:6) / 24, harmonic_block, 1e-6),
    lapply(2 * pi * (1:6) / 168, harmonic_block, 1e-5)
  )
  expect_near(logLik(structural_model(blocks, 1e-4), y = y), 4578.684, 1e-3)
})

test_that("a regressor far from zero is the same as its centred self", {
  set.seed(6)
  x <- 1:80 + rnorm(80)
  y <- 0.2 * x + cumsum(rnorm(80))
  with_origin <- function(origin) {
    structural_model(
      list(regression_block(1, 1), regression_block(origin + x)), 0.5
    )
  }
  near <- smooth_states(with_origin(0), y)
  far <- smooth_states(with_origin(1e8), y)
  expect_near(far$loglik, near$loglik, 1e-6)
  expect_near(far$mean[, 2], near$mean[, 2], 1e-6)
  expect_near(far$cov[2, 2, ], near$cov[2, 2, ], 1e-6)
  variances <- lapply(c(0, 1e7), function(origin) {
    fit <- fit_lgssm(y, with_origin(origin), fixed = list(
      transition = TRUE, state_cov = diag(1:0) == 0
    ))
    c(fit$model$state_cov, fit$model$obs_cov)
  })
  expect_near(variances[[2]], variances[[1]], 1e-3)
})

test_that("states that the data can't tell apart are infinite, and no others", {
  waves <- lapply(2 * pi * c(1:3, 3) / 365, harmonic_block, 0)
  twice <- structural_model(c(list(regression_block(1, 0.01)), waves), 1)
  once <- structural_model(c(list(regression_block(1, 0.01)), waves[1:3]), 1)
  y <- draw(once, 400, seed = 7)
  smoothed <- smooth_states(twice, y)
  single <- smooth_states(once, y)
  # Each of two equal columns has half of their sum's information.
  expect_near(smoothed$loglik, single$loglik - log(2), 1e-6)
  for (t in c(1, 400)) {
    expect_near(
      diag(smoothed$cov[, , t]), c(diag(single$cov[1:5, 1:5, t]), rep(Inf, 4)),
      1e-6
    )
  }
  expect_near(smoothed$mean[, 1:5], single$mean[, 1:5], 1e-6)
  expect_near(fitted(twice, y)[200:400], fitted(once, y)[200:400], 1e-6)
  expect_refused(sample_states(twice, y), "undetermined")

  # The transition erases the second state before anything has seen it.
  lagged <- lgssm_model(rbind(c(1, 0), c(1, 0)), c(1, 0), diag(1:0), 1)
  cov <- smooth_states(lagged, y[1:5])$cov
  expect_identical(is.finite(cov[2, 2, ]), 1:5 > 1)
  expect_near(cov[1, 1, ], smooth_states(local_level(1, 1), y[1:5])$cov)
})

test_that("a shrinking state stays diffuse until its series begins", {
  model <- lgssm_model(rbind(c(1, 0), c(0.3, 0.5)), diag(2), diag(2), diag(2))
  y <- draw(model, 110, seed = 8)
  y[1:100, 2] <- NA
  # Its effect on the data, and so the likelihood, has shrunk by 0.5^100.
  before <- logLik(local_level(1, 1), y = y[1:100, 1])
  level <- filter_states(local_level(1, 1), c(y[1:100, 1], NA))
  late <- model
  late$initial_mean <- c(level$mean[101], 0)
  late$initial_cov <- diag(c(level$cov[101], Inf))
  truth <- before + dense_posterior(late, y[101:110, ])$loglik + 100 * log(2)
  swapped <- model
  swapped$transition <- model$transition[2:1, 2:1]
  expect_near(logLik(model, y = y), truth, 1e-6)
  expect_near(logLik(swapped, y = y[, 2:1]), truth, 1e-6)
})

test_that("no noise at all makes the later values certain", {
  model <- local_trend(0, 0, 0)
  expect_near(logLik(model, y = 3 + 0.1 * (1:30)), 0)
  expect_identical(c(logLik(model, y = c(1, 2, 3.1))), -Inf)
})

test_that("a long wait for a shrinking state leaves the others their digits", {
  noise <- rbind(c(1, 0.6), c(0.6, 1))
  y <- draw(lgssm_model(diag(c(0.9, 0.5)), diag(2), noise, diag(2)), 130, 9)
  y[1:100, 2] <- NA
  # Until its series begins, the second state says nothing of the first.
  first <- lgssm_model(0.9, 1, 1, 1)
  before <- filter_states(first, c(y[1:100, 1], NA))
  late <- lgssm_model(
    diag(c(0.9, 0.5)), diag(2), noise, diag(2), c(before$mean[101], 0),
    diag(c(before$cov[101], Inf))
  )
  joined <- dense_posterior(late, y[101:130, ])$mean[1, 1]
  early <- smooth_states(first, y[1:100, 1])
  for (order in list(1:2, 2:1)) {
    model <- lgssm_model(diag(c(0.9, 0.5)[order]), diag(2), noise, diag(2))
    smoothed <- smooth_states(model, y[, order])
    own <- order[1]
    expect_near(smoothed$mean[101, own], joined)
    expect_near(smoothed$mean[1:60, own], early$mean[1:60])
    expect_near(smoothed$cov[own, own, 1:60], early$cov[1:60])
  }
  held <- c("transition", "observation")
  flow <- Nile - mean(Nile)
  start <- lgssm_model(0.5, 1, 1e3, 1e3)
  for (method in c("em", "forward")) {
    expect_equal(
      coef(
        fit_lgssm(c(rep(NA, 70), flow), start, fixed = held, method = method)
      ),
      coef(fit_lgssm(flow, start, fixed = held)),
      tolerance = 1e-4
    )
  }
})

test_that("a harmonic of half a turn has one state that counts", {
  waves <- lapply(2 * pi * (1:6) / 12, harmonic_block, 1e-6)
  model <- structural_model(c(list(regression_block(1, 1e-3)), waves), 3e-3)
  expect_near(logLik(model, y = log(UKDriverDeaths)), 179.5729, 1e-4)
})

test_that("a noiseless state that dies away leaves the variances exact", {
  model <- lgssm_model(rbind(c(0.6, 0.2), c(0.3, 0.7)), 1:0, diag(0, 2), 2e4)
  truth <- dense_gls(model, c(WWWusage))
  smoothed <- smooth_states(model, WWWusage)
  for (t in seq(1, 100, 9)) {
    expect_law(
      smoothed$mean[t, ], smoothed$cov[, , t], truth$mean[t, ], truth$cov[[t]]
    )
  }
  expect_equal(
    expected_stats(model, WWWusage), expected_stats(model, WWWusage, "forward")
  )
})

test_that("so does a transition that loses its rank for one step", {
  set.seed(10)
  for (i in 1:10) {
    model <- random_lgssm(2, 1, slices = 8, diffuse = 2)
    model$state_cov <- diag(0, 2)
    model$transition[, , 4] <- tcrossprod(rnorm(2), rnorm(2))
    y <- rnorm(8)
    expect_equal(
      c(smooth_states(model, y)$cov), unlist(dense_posterior(model, y)$cov)
    )
  }
})

test_that("so does a state that underflows while a late dummy waits", {
  fading <- regression_block(1)
  fading$transition[] <- 0.01
  blocks <- list(regression_block(1, 1), fading, regression_block(1:100 > 90))
  model <- structural_model(blocks, 1)
  y <- draw(model, 100, seed = 11)
  truth <- dense_gls(model, y, 1)
  smoothed <- smooth_states(model, y)
  expect_law(
    smoothed$mean[1, ], smoothed$cov[, , 1], truth$mean, truth$cov[[1]]
  )
})
