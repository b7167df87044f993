test_that("a stream carries a fit forward as a live filter", {
  y <- log(AirPassengers)
  early <- window(y, end = c(1958, 12))
  fit <- fit_structural(early ~ trend() + season())
  stream <- em_stream(fit, fixed = names(coef(fit)))
  expect_equal(predict(stream, 3)[], predict(fit, 3)[])
  for (chunk in list(window(y, 1959), c(y)[121:144])) {
    later <- update(stream, chunk)
    expect_identical(later$n, 24)
    expect_near(later$loglik, logLik(fit, y = y) - fit$loglik)
    expect_equal(predict(later, 3)[], predict(fit, 3, y = y)[])
  }
  # Data that the fit has seen don't count twice.
  for (chunk in list(y, c(y))) {
    expect_near(update(stream, chunk)$loglik, logLik(fit, y = y))
  }
  expect_near(
    update(stream, c(y)[5:60], new_sequence = TRUE)$loglik,
    logLik(fit, y = y[5:60])
  )
})

test_that("a stream takes regressors, gaps and any chunks", {
  belts <- as.data.frame(Seatbelts)
  belts$drivers[c(5, 100:103)] <- NA
  fit <- fit_structural(
    log(drivers) ~ level() + season(12, 2) + varying(law, 0) + PetrolPrice,
    belts
  )
  live <- feed(em_stream(fit$model, fixed = names(coef(fit))), belts, 7)
  expect_near(live$loglik, fit$loglik)
  future <- belts[1:2, ]
  expect_near(
    predict(live, newdata = future)$upper, predict(fit, newdata = future)$upper
  )
  streams <- lapply(c(1, 50, 192), function(size) {
    unserialize(serialize(feed(em_stream(fit$model), belts, size), NULL))
  })
  for (stream in streams[-1]) expect_near(coef(stream), coef(streams[[1]]))
  expect_identical(coef(streams[[1]])["PetrolPrice"], coef(fit)["PetrolPrice"])
  expect_named(
    streams[[1]]$path, c("time", "level.var", "season.var", "noise.var")
  )
})

test_that("a stream learns its variances from a poor start", {
  z <- lh
  truths <- list(
    fit_structural(z ~ level(0.3) + season(4, var = 0.1) + noise(1)),
    fit_structural(z ~ trend(0.2, 0.01) + season(7, 2, 0.02) + noise(1)),
    fit_structural(z ~ arima(c(1, 1, 0), ar = 0.5, var = 0.5) + noise(1))
  )
  for (truth in truths) {
    y <- simulate(truth, n_obs = 20000, seed = 1)$y
    for (factor in c(0.03, 30)) {
      start <- truth$model
      start$fixed <- grep("var", start$fixed, invert = TRUE, value = TRUE)
      own <- grep("var", names(start$parameters))
      start$parameters[own] <- as.list(factor * seq_along(own))
      stream <- update(em_stream(start), y)
      expect_gt(c(logLik(stream$model, y = y)), logLik(truth, y = y) - 4)
    }
  }
})

test_that("matrices with structure, or many states, stream too", {
  truth <- local_level(0.5, 1, period = 40, season_var = 0.1)
  y <- draw(truth, 4000, seed = 2)
  stream <- update(em_stream(local_level(2, 2, 40, 2)), y)
  expect_gt(c(logLik(stream$model, y = y)), logLik(truth, y = y) - 10)
  model <- lgssm_model(0.7, c(1, 1), 1, diag(2), initial_cov = "stationary")
  y <- draw(model, 300, seed = 3)
  expect_warned(stream <- em_stream(model), "only variances", "stuck")
  live <- update(em_stream(model, fixed = lgssm_fields), y)
  expect_near(live$loglik, logLik(model, y = y))
  expect_near(predict(live)$upper, predict(model, y = y)$upper)
})

test_that("a stream keeps its calendar, and warns of a chunk that is off it", {
  fit <- fit_structural(log(USAccDeaths) ~ level() + season())
  stream <- em_stream(fit)
  monthly <- function(start) ts(c(9, 9.1), start, frequency = 12)
  expect_warned(update(stream, monthly(c(1979, 6))), "skipped", "time")
  expect_warned(update(stream, monthly(c(1978, 12))), "afresh", "time")
  later <- update(update(stream, monthly(1979)), 9)
  expect_near(predict(later)$time, 1979.25)
  expect_warned(update(later, monthly(1979)), "no time twice", "time")
  expect_near(predict(update(stream, log(USAccDeaths)))$time, 1979)

  days <- data.frame(day = as.Date("2024-01-01") + 0:47, y = c(lh))
  stream <- em_stream(fit_structural(y ~ level(), days[1:40, ]))
  expect_silent(stream <- feed(stream, days[41:45, ], 1))
  expect_identical(predict(stream)$time, days$day[46])
  expect_warned(update(stream, days[48, ]), "2024-02-15", "time")
})

test_that("a stream whose clock has been altered is refused", {
  stream <- em_stream(fit_structural(Nile ~ level()))
  for (tsp in list(c(NA, 1970, 1), c(1970, 1), numeric())) {
    stream$clock$tsp <- tsp
    expect_refused(predict(stream), "altered")
  }
})
