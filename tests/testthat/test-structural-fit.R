test_that("default fits reach other packages' maxima", {
  fit <- fit_structural(
    log(drivers) ~ level() + season(12, harmonics = 6) +
      varying(log(PetrolPrice), var = 0) + varying(law, var = 0),
    data = Seatbelts
  )
  expect_s3_class(fit, c("structural_fit", "lgssm_fit", "latentts_fit"), TRUE)
  expect_near(fit$loglik, 188.6443, 1e-4)
  expect_identical(fit$df, 3L)
  variances <- coef(fit)[c("noise.var", "level.var", "season.var")]
  expect_near(
    variances / c(3.78622e-3, 2.67677e-4, 1.16226e-6), c(1, 1, 1), 1e-3
  )
  law <- subset(components(fit), component == "law")
  expect_near(
    law[c(1, 192), c("mean", "sd")], rep(c(-0.23774, 0.04632), each = 2), 1e-5
  )

  fit <- fit_structural(log(UKgas) ~ trend() + season())
  matrices <- fit_lgssm(log(UKgas), local_trend(period = 4))
  expect_near(c(fit$loglik, matrices$loglik), c(83.787, 83.787), 1e-3)
  expect_identical(coef(fit)[["level.var"]], 0)
  expect_near(components(fit)$mean, components(matrices)$mean, 1e-5)

  fit <- fit_structural(log10(lynx) ~ level() + cycle())
  expect_near(fit$loglik, 6.1967, 5e-4)
  expect_near(coef(fit)[1:4], c(0.019086, 9.84389, 0.968655, 0.013966), 1e-3)

  fit <- fit_structural(
    log(AirPassengers) ~ arima(c(0, 1, 1), seasonal = c(0, 1, 1)) + noise(0)
  )
  expect_named(coef(fit), c("ma1", "sma1", "arima.var"))
  expect_near(
    c(fit$loglik, coef(fit)[1:2]), c(244.6965, -0.40182, -0.55694), 1e-4
  )
})

test_that("long seasons reach other packages' maxima", {
  skip_if_not_installed("astsa")
  skip_if_not_installed("forecast")
  fit <- fit_structural(astsa::cmort ~ level() + season(52))
  expect_near(fit$loglik, -1469.087, 2e-3)
  y <- log(colSums(matrix(suppressMessages(forecast::taylor), 2)))
  fit <- fit_structural(y ~ level() + season(24, 6) + season(168, 6))
  expect_gte(fit$loglik, 4905.42)
  expect_near(coef(fit)["level.var"], 3.872e-4, 1e-7)
  expect_named(coef(fit)[2:3], c("season24.var", "season168.var"))
})

test_that("a regression with AR errors is arima()'s, forecasts too", {
  year <- c(time(LakeHuron))
  fit <- fit_structural(LakeHuron ~ arima(c(2, 0, 0)) + year + noise(0))
  peer <- arima(
    LakeHuron, c(2, 0, 0),
    xreg = year - 1920, optim.control = list(reltol = 1e-14)
  )
  expect_near(c(fit$loglik, AIC(fit)), c(peer$loglik, AIC(peer)), 1e-6)
  own <- c("ar1", "ar2", "year")
  expect_near(coef(fit)[own], coef(peer)[-3], 1e-4)
  expect_near(sqrt(diag(vcov(fit))[own]), sqrt(diag(vcov(peer)))[-3], 1e-4)
  ahead <- predict(fit, newdata = data.frame(year = 1973:1975))
  expected <- predict(peer, 3, newxreg = 53:55)
  expect_near(ahead[c("time", "mean", "sd")], list(1973:1975, expected), 1e-3)
})

test_that("random ARIMA orders match arima(), with and without gaps", {
  set.seed(1)
  for (case in 1:30) {
    order <- c(sample(0:2, 1), sample(0:1, 1), sample(0:2, 1))
    seasonal <- sample(0:1, 3, TRUE) * (case %% 3 == 0)
    truth <- list(
      ar = from_partials(runif(order[1], -0.8, 0.8)),
      ma = -from_partials(runif(order[3], -0.7, 0.7))
    )
    y <- c(arima.sim(truth, 120))
    y <- ts(if (order[2] > 0) cumsum(y) else y + 5, frequency = 4)
    if (case %% 2 == 0) y[sample(10:120, 12)] <- NA
    fit <- fit_structural(y ~ arima(order, seasonal) + noise(0))
    peer <- function(...) {
      arima(
        y, order, seasonal, kappa = 1e9, method = "ML",
        SSinit = "Rossignol2011", ...
      )
    }
    expect_true(fit$converged)
    expect_gt(fit$loglik, suppressWarnings(peer())$loglik - 1e-4)
    own <- coef(fit)[names(coef(fit)) != "arima.var"]
    at_ours <- peer(fixed = own, transform.pars = FALSE)
    expect_near(fit$loglik, at_ours$loglik, 1e-4)
    expect_near(predict(fit, 5)[c("mean", "sd")], predict(at_ours, 5), 1e-3)
  }
})

test_that("a value given in a term is held", {
  fit <- fit_structural(Nile ~ level(1469.1) + noise(15099))
  expect_identical(coef(fit), c(level.var = 1469.1, noise.var = 15099))
  expect_near(logLik(fit), logLik(local_level(1469.1, 15099), y = Nile))
  expect_identical(fit$df, 0L)
  expect_true(fit$converged)

  fit <- fit_structural(lh ~ arima(c(3, 0, 0), ar = c(NA, 0, NA)) + noise(0))
  peer <- arima(
    lh, c(3, 0, 0), fixed = c(NA, 0, NA, NA), transform.pars = FALSE
  )
  expect_near(c(fit$loglik, fit$df), c(peer$loglik, 4), 1e-5)

  expect_silent(smooth <- fit_structural(austres ~ trend(level_var = 0)))
  expect_silent(matrices <- fit_lgssm(austres, local_trend(level_var = 0)))
  expect_near(
    c(smooth$loglik, smooth$df), c(matrices$loglik, matrices$df), 1e-6
  )
})

test_that("units and origins move a fit, and change nothing else", {
  belts <- as.data.frame(Seatbelts)
  formula <- drivers ~ trend() + season(12) + varying(kms) + law + PetrolPrice
  base <- fit_structural(formula, belts)
  for (unit in c(1e-8, 1e8)) {
    moved <- transform(
      belts,
      drivers = unit * (drivers + 1e6), kms = kms * unit^-2,
      PetrolPrice = 1e5 + PetrolPrice
    )
    fit <- fit_structural(formula, moved)
    expect_near(fit$loglik + (178 - 2) * log(unit), base$loglik, 1e-4)
    expect_near(coef(fit)["law"] / unit / coef(base)["law"], 1, 1e-3)
  }
})

test_that("dated frames, panels and lists give the same fit", {
  y <- log(cbind(m = mdeaths, f = fdeaths))
  panel <- data.frame(
    month = seq(as.Date("1974-01-01"), by = "month", length.out = 72),
    sex = rep(colnames(y), each = 72), y = c(y)
  )
  fit <- fit_structural(y ~ level() + season(), panel, id = sex)
  both <- list(y[, 1], y[, 2])
  expect_near(fit_structural(both ~ level() + season())$loglik, fit$loglik)
  expect_near(update(fit, . ~ . | sex, id = NULL)$loglik, fit$loglik)
  apart <- vapply(both, function(y) c(logLik(fit, y = y)), 0)
  expect_near(sum(apart), fit$loglik)
  expect_near(logLik(fit, y = panel), fit$loglik)
  ahead <- predict(fit, 2)
  expect_identical(ahead$sex, c("m", "m", "f", "f"))
  expect_identical(ahead$time[1], as.Date("1980-01-01"))
  expect_named(
    components(fit), c("time", "component", "mean", "sd", "sequence", "sex")
  )
  expect_identical(dim(model.frame(fit)), c(144L, 2L))
  barred <- fit_structural(y ~ level() | sex, panel)
  expect_near(update(barred, . ~ . + season())$loglik, fit$loglik)
  expect_identical(update(barred, data = panel[-1, ])$data$ends, c(71L, 143L))
  expect_refused(predict(fit, y = panel[1:75, ]), "In sequence f: ")
})

test_that("the components add up to the data", {
  belts <- transform(as.data.frame(Seatbelts), busy = cut(kms, 3))
  fit <- fit_structural(
    log(front) ~ arima(c(1, 0, 0)) + season(12, 2) + varying(
      PetrolPrice
    ) + busy +
      offset(log(rear)) + noise(0), belts
  )
  parts <- components(fit, effects = TRUE)
  expect_identical(unique(parts$component), c(
    "arima", "season", "PetrolPrice", "busy", "(Intercept)", "offset"
  ))
  expect_near(tapply(parts$mean, parts$time, sum), log(belts$front), 1e-7)
  season <- parts$mean[parts$component == "season"]
  expect_near(seasonally_adjusted(fit), log(belts$front) - season)
  expect_identical(augment(fit)$.season, season)
})

test_that("forecasts take future regressors, varying ones too", {
  belts <- as.data.frame(Seatbelts)
  formula <- log(drivers) ~ level() + season(12) + varying(PetrolPrice) + law
  fit <- fit_structural(formula, belts[1:186, ])
  ahead <- predict(fit, newdata = belts[187:192, c("law", "PetrolPrice")])
  belts$drivers[187:192] <- NA
  plain <- plain_subject(fit$model, read_series(fit$model, belts, list()))
  expected <- cpp_lgssm_predictions(lgssm_query(plain$model, plain$series))
  expect_near(ahead$mean, expected$mean[187:192])
  expect_near(ahead$sd^2, expected$variance[187:192])
  expect_refused(predict(fit, 3), "needs `newdata`")
  expect_identical(nrow(simulate(fit, newdata = belts[1:5, ])), 5L)
  expect_refused(simulate(fit, n_obs = 5), "needs `newdata`")
})

test_that("auxiliary residuals find the Nile's outlier and its break", {
  fits <- list(fit_structural(Nile ~ level()), fit_lgssm(Nile, local_level()))
  for (fit in fits) {
    found <- residuals(fit, type = "auxiliary")
    expect_identical(colnames(found), c("noise", "level"))
    expect_near(time(found)[apply(found, 2, which.min)], c(1913, 1898))
  }
})

test_that("simulations and the bootstrap agree with the fit", {
  fit <- fit_structural(
    log(drivers) ~ level() + season(12, var = 0) + law, Seatbelts
  )
  errors <- sqrt(diag(vcov(fit)))
  refits <- bootstrap_fit(fit, 60, seed = 1)$estimates
  own <- c("noise.var", "law")
  expect_near(apply(refits[, own], 2, sd) / errors[own], c(1, 1), 0.3)
  expect_near((colMeans(refits) - coef(fit))[own] / errors[own], c(0, 0), 0.5)
  expect_near(simulate(fit, seed = 1)$y[1], log(Seatbelts[1, "drivers"]), 0.3)
})

test_that("formulas are compared on the same observations, in any units", {
  choose <- function(y) {
    select_model(list(
      y ~ level(), y ~ level() + season(), y ~ trend() + season(harmonics = 2),
      y ~ arima(c(0, 1, 1), c(0, 1, 1)) + noise(0)
    ), fit_structural)
  }
  choice <- choose(log(UKgas))
  expect_identical(choice$nobs, rep(103, 4))
  expect_near(choice$loglik[4], choice$fits[[4]]$loglik)
  expect_near(diff(choose(1e6 * log(UKgas))$BIC), diff(choice$BIC), 1e-4)
  expect_identical(choice$formula[2], "level() + season()")
  expect_gt(min(choice$log_score[-1]), choice$log_score[1])
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(choice))
  expect_near(
    update(choice$fits[[1]], . ~ . + season())$loglik, choice$fits[[2]]$loglik
  )
})

test_that("a start is the only one tried", {
  fit <- fit_structural(
    log10(lynx) ~ level() + cycle(), start = c(cycle.period = 10)
  )
  expect_identical(fit$starts, 1L)
  again <- update(fit, start = fit)
  expect_near(again$trace[1], fit$loglik)
  fit$model$parameters$cycle.period <- 5
  expect_lt(c(logLik(fit)), again$loglik - 10)
  expect_identical(dim(again$model$transition), c(3L, 3L))
})

test_that("a period of 365 works", {
  set.seed(2)
  y <- rep(rnorm(365), 2)[1:420] + rnorm(420)
  fit <- fit_structural(y ~ level(0) + season(365, var = 0) + noise(1))
  expect_near(predict(fit, 2)[c("mean", "sd")], list(y[56:57], sqrt(c(2, 2))))
  expect_near(logLik(local_level(0, 1, 365, 0), y = y), fit$loglik)
})

test_that("formulas that can't work are refused", {
  x <- c(time(Nile))
  refused <- function(formula, message, ...) {
    expect_refused(fit_structural(formula, ...), message)
  }
  refused(Nile, "must have a response")
  refused(Nile ~ x, "no component")
  refused(Nile ~ level() + trend(), "more than one level")
  refused(Nile ~ level() * x, "multiplies a component")
  refused(Nile ~ level(-1), "In the term `level\\(-1\\)`: `var` must")
  refused(Nile ~ level(sd = 1), "unused argument")
  refused(Nile ~ season(), "give the `period`")
  refused(Nile ~ season(7.5), "not whole")
  refused(Nile ~ season(6, 4), "at most 3 harmonics")
  refused(Nile ~ season(4) + season(4, 1), "both have the name")
  refused(Nile ~ arima(1:2), "three whole numbers")
  refused(Nile ~ arima(c(1, 0, 0), ar = 1), "not stationary")
  refused(Nile ~ trend() + x, "`x` is collinear")
  refused(Nile ~ varying(x) + x, "both a regressor")
  refused(Nile ~ level(), "normal", family = "gamma")
  refused(Nile ~ level(), "named after", start = c(slope.var = 1))
  refused(Nile[1:13] ~ trend() + season(12), "at least 17")
  refused(0 * Nile ~ level(), "constant")
  refused(cbind(Nile, Nile) ~ level(), "2 columns")
  refused(absent ~ level(), "can't be found")
  expect_refused(fit_structural(Nile ~ season(1e5)), "limit of 800", "limit")
  expect_refused(
    fit_structural(Nile ~ level(0) + noise(0)), "no variance", "impossible"
  )
  expect_warned(fit_structural(x ~ trend()), "exactly", "degenerate")
  expect_warned(
    fit_structural(Nile ~ level() + season(2) + season(4)), "apart", "data"
  )
})

test_that("a series with named columns gives its times and its period", {
  fit <- fit_structural(log(drivers) ~ level() + season() + law, Seatbelts)
  expect_near(tsp(residuals(fit)), tsp(Seatbelts))
  expect_output(print(fit), "period 12")
})

test_that("what R would quietly drop or look up elsewhere is not", {
  two <- fit_structural(lh ~ cycle() + cycle(), control = list(starts = 1))
  expect_true(all(c("cycle1.var", "cycle2.var") %in% names(coef(two))))
  fit <- fit_structural(y ~ level(NA) + x, data.frame(y = mdeaths, x = fdeaths))
  x <- 1:3
  expect_refused(predict(fit, newdata = data.frame(z = x)), "no column `x`")
  expect_warned(
    fit_structural(mdeaths ~ level() + lag(fdeaths, -1)), "different times",
    "time"
  )
  seasonal <- function(p) fit_structural(mdeaths ~ level() + season(p))
  expect_identical(update(seasonal(12), control = list(starts = 2))$starts, 2L)
  both <- cbind(a = c(fdeaths), b = 1:72)
  fit <- fit_structural(mdeaths ~ level() + both)
  expect_identical(nrow(predict(fit, newdata = list(both = both[1:2, ]))), 2L)
})

test_that("parameters that the data can't determine are reported", {
  expect_warned(
    fit <- fit_structural(Nile ~ arima(c(0, 1, 1))), "only 2 of the 3", "data"
  )
  expect_identical(fit$df, 2L)
  set.seed(3)
  many <- matrix(rnorm(4100), 100)
  expect_refused(
    fit_structural(Nile ~ trend() + many + time(Nile)), "collinear"
  )
  expect_refused(fit_structural(1e-100 * Nile ~ level()), "units", "limit")
  fit <- fit_structural(log(USAccDeaths) ~ trend() + season() + cycle())
  expect_identical(attr(vcov(fit), "reason")[["cycle.damping"]], "boundary")
})
