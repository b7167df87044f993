counts_fit <- fit_hmm(discoveries, 2, "poisson")

test_that("limits lie beside their own terms, under their own labels", {
  bounds <- confint(counts_fit, level = 0.999)
  expect_identical(colnames(bounds), c("0.05 %", "99.95 %"))
  table <- tidy(counts_fit, conf.int = TRUE, conf.level = 0.999, parm = 3:2)
  expect_identical(table$term, rownames(bounds)[3:2])
  expect_identical(table$conf.low, unname(bounds[3:2, 1]))
  expect_identical(vcov(counts_fit, complete = FALSE), vcov(counts_fit))
})

test_that("augment() adds to the data that it is given", {
  d <- data.frame(
    day = as.Date("2024-01-01") + 0:99, y = c(discoveries), tag = "a"
  )
  truth <- augment(counts_fit)$.fitted
  expect_identical(
    augment(counts_fit, data = d)[1:4], cbind(d, .fitted = truth)
  )
  for (y in list(d[100:1, 1:2], y ~ 1)) {
    without_warnings({
      data <- if (is.language(y)) d[100:1, ]
      table <- augment(fit_hmm(y, 2, "poisson", data = data), data = d[100:1, ])
    })
    expect_near(table$.fitted, rev(truth), 1e-4)
  }
  dated <- update(counts_fit, d[1:2])
  expect_identical(augment(dated, data = d[100:1, ])$.fitted, rev(truth))
  scaled <- fit_mixture(scale(faithful), 2)
  expect_identical(augment(scaled, data = faithful)$.state, decode(scaled))
  expect_refused(augment(counts_fit, data = d[1:5, ]), "5 rows")
})

test_that("`newdata` for a model without inputs says what to do", {
  level <- fit_lgssm(Nile, local_level())
  expect_refused(predict(level, newdata = 1:3), "has none. Pass data as `y`")
  expect_refused(simulate(level, newdata = 1:3), "has none")
  drifting <- lgssm_model(1, array(1:5, c(1, 1, 5)), 1, 1)
  expect_refused(predict(drifting, y = 1:5, newdata = 6), "add a slice")
  expect_refused(predict(drifting, y = 1:5), "add a slice")
})

test_that("a forecast keeps the class of monthly times", {
  skip_if_not_installed("zoo")
  months <- zoo::as.yearmon(2020 + 0:101 / 12)
  fit <- update(counts_fit, zoo::zoo(c(discoveries), months[1:100]))
  expect_identical(predict(fit, 2)$time, months[101:102])
  expect_identical(simulate(fit)$time, months[1:100])
})

test_that("short sequences give up their last time to the held-out score", {
  set.seed(10)
  y <- replicate(100, rpois(4, sample(c(1, 5), 1)), simplify = FALSE)
  choice <- select_model(y, fit_hmm, states = 1, family = "poisson")
  table <- simplify2array(y)
  expect_near(
    choice$log_score, mean(dpois(table[4, ], mean(table[-4, ]), TRUE))
  )
  choice <- select_model(
    as.list(table[1, ]), fit_mixture, components = 1, family = "poisson"
  )
  expect_near(
    choice$log_score, mean(dpois(table[1, 81:100], mean(table[1, 1:80]), TRUE))
  )
})

test_that("a trace covers the whole of the winning run", {
  fits <- list(fit_mixture(faithful, 2), fit_marma(LakeHuron, 1, c(1, 1)))
  for (fit in fits) {
    expect_gt(fit$iterations, 1)
    expect_gt(fit$loglik - fit$trace[1], 0.01)
    expect_gte(min(diff(fit$trace)), -1e-8)
  }
  short <- without_warnings(
    fit_mixture(faithful, 2, control = list(max_iter = 2))
  )
  expect_lte(short$iterations, 2)
})

test_that("too many components give a fit, or a report of collapse", {
  fit <- without_warnings(fit_mixture(iris[1:4], 9))
  expect_true(fit$status %in% c("converged", "degenerate"))
  expect_near(logLik(fit), fit$loglik, 1e-6)
})
