early <- window(log(UKgas), end = c(1984, 4))
gas <- fit_structural(early ~ trend() + season())

test_that("several levels give each one's limits", {
  both <- forecast(gas, 3, level = c(95, 80))
  expect_near(both$lower_80, both$mean - qnorm(0.9) * both$sd)
  expect_identical(both$upper_95, predict(gas, 3)$upper)
  expect_output(print(both), "80% and 95% limits")
  for (level in list(c(0.8, 95), c(80, 100), c(0.5, NA), numeric())) {
    expect_refused(forecast(gas, level = level), "`level` must")
  }
})

test_that("accuracy() gives the errors of the forecast and of the fit", {
  skip_if_not(suppressMessages(requireNamespace("forecast", quietly = TRUE)))
  late <- window(log(UKgas), start = 1985)
  ahead <- forecast(gas, 8, level = c(80, 95))
  errors <- forecast::accuracy(ahead, late)
  expect_near(errors[, "MAE"], c(
    mean(abs(early - fitted(gas)), na.rm = TRUE), mean(abs(late - ahead$mean))
  ))
  expect_near(errors[, "MASE"], errors[, "MAE"] / mean(abs(diff(early, 4))))
  expect_identical(accuracy(ahead), errors[1, 1:7, drop = FALSE])
  streamed <- predict(em_stream(gas), 8)
  expect_near(accuracy(streamed, late)[, "RMSE"], errors[2, "RMSE"])
  belts <- fit_structural(log(drivers) ~ level() + law, Seatbelts)
  expect_near(
    accuracy(predict(belts, newdata = data.frame(law = 1)))[, "ME"],
    mean(residuals(belts, "response"), na.rm = TRUE)
  )
  pair <- fit_mixture(faithful, 1)
  expect_refused(accuracy(forecast(pair), 1:10), "one series")
  waiting <- accuracy(forecast(pair), faithful[1:10, ], columns = "waiting")
  expect_near(
    waiting[2, "ME"], mean(faithful$waiting[1:10]) - mean(faithful$waiting)
  )
  expect_identical(accuracy(gas), accuracy(ahead))
})

test_that("accuracy() scales dated rows by their season, or not at all", {
  skip_if_not(suppressMessages(requireNamespace("forecast", quietly = TRUE)))
  rows <- data.frame(
    day = seq(as.Date("1960-01-01"), by = "quarter", length.out = 108),
    y = c(log(UKgas))
  )
  dated <- predict(fit_structural(y ~ trend() + season(), rows[1:100, ]), 8)
  expected <- accuracy(predict(gas, 8), window(log(UKgas), start = 1985))
  expect_near(accuracy(dated, rows[101:108, ])[, 1:6], expected[, 1:6], 1e-5)
  long <- predict(fit_mar(treering, 1, 1), 3)
  expect_false("MASE" %in% colnames(accuracy(long, c(1, 2, 1))))
})

test_that("dust is printed as zero, and small estimates are not", {
  printed <- function(x) paste(capture.output(print(x)), collapse = " ")
  people <- as.data.frame(HairEyeColor)
  fits <- list(
    fit_mixture(c(scale(precip)), 1),
    fit_mixture(people, 2, "categorical", case_weights = Freq)
  )
  for (fit in fits) {
    expect_false(grepl("e-[0-9]", paste(printed(fit), printed(summary(fit)))))
  }
  tiny <- fit_mixture(dist ~ I(speed * 1e12), 1, data = cars)
  expect_match(printed(tiny), "3.932e-12")
  large <- fit_mixture(
    y ~ x, 1,
    data = data.frame(x = c(-1, 1), y = 1e6 * c(1, 1, -1, -1) + c(-50, 50))
  )
  expect_match(printed(large), " 50 ")
  limits <- confint(
    fit_hmm(Nile, 2), method = "bootstrap", times = 20, seed = 1
  )
  expect_false(grepl("e-[1-9][0-9]|attr", printed(limits)))
})

test_that("a multivariate normal prints its correlations and its series", {
  text <- capture.output(print(fit_mixture(faithful, 1)))
  expect_match(text, format(cor(faithful)[2], digits = 3), all = FALSE)
  expect_match(text, "1 eruptions, 2 waiting", all = FALSE)
})

test_that("accuracy() matches later values by time, on the response's scale", {
  skip_if_not(suppressMessages(requireNamespace("forecast", quietly = TRUE)))
  rows <- data.frame(
    other = 1, flow = c(Nile),
    day = seq(as.Date("2001-01-01"), by = "month", length.out = 100)
  )
  ahead <- predict(fit_structural(log(flow) ~ level(), rows[1:90, ]), 6)
  errors <- log(Nile[91:96]) - ahead$mean
  expect_near(accuracy(ahead, rows)[2, "ME"], mean(errors))
  expect_near(accuracy(ahead, rows[94:100, ])[2, "ME"], mean(errors[4:6]))
  expect_near(accuracy(ahead, log(Nile[91:92]))[2, "ME"], mean(errors[1:2]))
  expect_refused(accuracy(ahead, rows[1:6, ]), "none of the forecast's times")
  expect_refused(accuracy(predict(gas, 4), early), "none of the forecast's")
  expect_refused(accuracy(gas, early), "give a forecast")
  belts <- fit_structural(log(rear) ~ level(), window(Seatbelts, end = 1984))
  expect_near(
    accuracy(predict(belts, 11), Seatbelts)[2, "ME"],
    mean(log(Seatbelts[182:192, "rear"])) - predict(belts)$mean
  )
  table <- fit_mixture(c(1, 2, 6), 1, case_weights = c(3, 2, 1))
  values <- rep(c(1, 2, 6), 3:1)
  expect_near(accuracy(table)[, "MAE"], mean(abs(values - mean(values))))
})

test_that("printouts leave out fixed values and repeated covariances", {
  fit <- fit_mixture(faithful, 1)
  for (x in list(summary(fit), confint(fit))) {
    expect_length(grep("covariance", capture.output(print(x))), 1)
  }
  expect_output(print(summary(fit)), "Correlations")
  expect_output(print(confint(fit, "cov[2,1]")), "covariance")
  held <- capture.output(print(confint(fit_lgssm(Nile, local_level()))))
  expect_length(grep("[[]", held), 2)
})

test_that("accuracy() works a response out as the fit did", {
  skip_if_not(suppressMessages(requireNamespace("forecast", quietly = TRUE)))
  d <- data.frame(y = c(Nile), k = c(discoveries))
  past <- d[1:40, ]
  later <- d[41:100, ]
  error <- function(fit, x, expected, ...) {
    ahead <- predict(fit, 60)
    expect_near(
      accuracy(ahead, x, ...)["Test set", "ME"], mean(expected - ahead$mean[1])
    )
  }
  error(fit_mixture(past$y, 1), ts(later$y), later$y)
  error(
    fit_mixture(cbind(y = log(y), k) ~ 1, 1, data = past), later, log(later$y),
    columns = 1
  )
  scaled <- (later$y - mean(past$y)) / sd(past$y)
  error(fit_mixture(scale(y) ~ 1, 1, data = past), later, scaled)
  error(fit_structural(scale(y) ~ level(), past), later, scaled)
  error(fit_structural(cbind(k, 20 - k) ~ 1, past, "binomial"), later, later$k)
  dated <- data.frame(day = as.Date("2020-01-01") + 1:5, y = 1:5)
  expect_refused(accuracy(predict(gas, 5), dated), "another kind")
})
