test_that("HMM forecasts match the enumeration of paths", {
  forecast <- predict(small_hmm, 2, level = 0.8, y = small_counts)
  expect_named(forecast, c("time", "mean", "sd", "lower", "upper"))
  expect_near(forecast$mean, c(6.8799596, 5.8399798), 1e-7)
  probs <- enumerate_paths(small_hmm, c(small_counts, NA, NA))$probs[7:8, ]
  mass <- probs %*% outer(c(2, 9), 0:60, function(rate, y) dpois(y, rate))
  expect_near(predict(small_hmm, 2, y = small_counts, type = "states"), probs)
  expect_near(
    predict(small_hmm, 2, y = small_counts, type = "density", at = 0:60), mass
  )
  expect_near(forecast$sd^2, mass %*% (0:60)^2 - forecast$mean^2)
  cdf <- t(apply(mass, 1, cumsum))
  expect_identical(
    c(forecast$lower, forecast$upper), c(rowSums(cdf < 0.1), rowSums(cdf < 0.9))
  )
  expect_identical(forecast$time, c(7, 8))
})

test_that("MAR and MARMA forecasts match the enumeration of paths", {
  set.seed(1)
  for (model in list(random_regimes(2, 2), random_regimes(2, 2, 1), table_2)) {
    given <- 2 * inherits(model, "mar_model")
    y <- replace(draw(model, 4 + given), 3 + given, NA)
    truth <- enumerate_regimes(model, c(y, NA, NA, NA))
    forecast <- predict(model, 3, level = 0.9, y = y)
    for (h in 1:3) {
      of_y <- function(f) truth$of_y(4 + h, f)
      expect_near(forecast$mean[h], of_y(function(m, s) m))
      expect_near(
        forecast$sd[h]^2, of_y(function(m, s) s^2 + (m - forecast$mean[h])^2)
      )
      limits <- c(forecast$lower[h], forecast$upper[h])
      expect_near(of_y(function(m, s) pnorm(limits, m, s)), c(0.05, 0.95))
    }
    expect_near(
      predict(model, 3, y = y, type = "states")$mean, truth$mean[5:7, ]
    )
  }
})

test_that("distant forecasts are simulated, and say so", {
  model <- mar_model(c(0.5, 0.5), c(0, 2), c(0.3, 0.9), 1:2)
  set.seed(2)
  seed <- .Random.seed
  forecast <- predict(model, 40, level = 0.8, y = 1:3)
  expect_identical(.Random.seed, seed)
  expect_identical(attr(forecast, "exact"), 1:40 <= 14)
  expect_output(print(forecast), "From row 15 the limits are simulated")
  expect_near(forecast$mean[40], 1 / 0.4, 1e-7)
  limits <- quantile(draw(model, 4e5), c(0.1, 0.9))
  expect_near(forecast[40, c("lower", "upper")], limits, 0.12)
  expect_refused(predict(model, y = NA), "1 consecutive")
})

test_that("state-space forecasts match KFAS", {
  skip_if_not_installed("KFAS")
  set.seed(3)
  y <- with_gaps(draw(paper_lgssm, 30))
  colnames(y) <- c("a", "b")
  forecast <- predict(paper_lgssm, 5, level = 0.9, y = y)
  SSMcustom <- KFAS::SSMcustom # nolint: object_name_linter.
  reference <- with(paper_lgssm, KFAS::SSModel(y ~ -1 + SSMcustom(
    Z = observation, T = transition, R = diag(2), Q = state_cov,
    a1 = initial_mean, P1 = initial_cov
  ), H = obs_cov))
  limits <- predict(
    reference,
    n.ahead = 5, interval = "prediction", level = 0.9
  )
  expect_near(forecast[c("mean", "lower", "upper")], do.call(rbind, limits))
  expect_identical(forecast$series, rep(c("a", "b"), each = 5))
  expect_refused(predict(local_trend(1, 1, 1), y = 1), "undetermined")
})

test_that("forecasts continue the time index, for each sequence", {
  after <- function(time) {
    predict(small_hmm, 2, y = data.frame(time, y = 1:3))$time
  }
  dates <- function(...) as.Date(c(...))
  expect_identical(
    after(dates("2020-01-01") + 7 * 0:2), dates("2020-01-22", "2020-01-29")
  )
  expect_identical(
    after(dates("2019-10-31", "2019-11-30", "2019-12-31")),
    dates("2020-01-31", "2020-02-29")
  )
  expect_identical(
    after(dates("2020-01-15", "2020-04-15", "2020-07-15")),
    dates("2020-10-15", "2021-01-15")
  )
  expect_identical(
    after(dates("2020-01-02", "2020-01-03", "2020-01-06")) + 0,
    dates("2020-01-07", "2020-01-08")
  )
  hours <- as.POSIXct("2020-01-01", tz = "UTC") + 3600 * 1:5
  expect_equal(after(hours[1:3]), hours[4:5])
  monthly <- ts(1:3, start = c(2000, 10), frequency = 12)
  expect_equal(predict(small_hmm, 2, y = monthly)$time, 2001 + 0:1 / 12)
  both <- predict(small_hmm, 2, y = list(1:5, 9))
  expect_identical(both$sequence, c(1L, 1L, 2L, 2L))
  expect_identical(both$mean[3:4], predict(small_hmm, 2, y = 9)$mean)
})

test_that("a stream forecasts as its model does from the same data", {
  set.seed(4)
  for (model in list(small_hmm, random_regimes(2, 2), paper_lgssm)) {
    y <- as.matrix(draw(model, 150))
    y[149, 1] <- NA
    stream <- feed(
      em_stream(model, names(parameter_blocks(model))), y, 40
    )
    expect_near(predict(stream, 3)[], predict(model, 3, y = y)[])
  }
})
