test_that("onward paths have the forecast's means and spreads", {
  belts <- as.data.frame(Seatbelts)
  marma <- marma_model(c(0.6, 0.4), c(2, 3), diag(0.5, 2), c(0.3, 0.2), 0.5)
  mar <- mar_model(c(0.6, 0.4), c(1, 2), rbind(c(0.9, -0.3), 0.2), 0.5)
  varying <- lgssm_model(array(1:52 / 50, c(1, 1, 52)), 1, 0.1, 0.2)
  cases <- list(
    list(fit_hmm(discoveries, 2, poisson)),
    list(fit_lgssm(log(UKgas), local_trend(period = 4))),
    list(marma, y = lh), list(mar, y = replace(lh, 47, NA)),
    list(varying, y = lh),
    list(fit_mixture(list(lh, 3 * lh, lh + 0.1), 2, by_id = TRUE)),
    list(
      without_warnings(
        fit_hmm(VanKilled ~ kms, 2, poisson, data = belts, transition = ~front)
      ),
      newdata = belts[167:170, ]
    ),
    list(
      fit_structural(
        log(drivers) ~ level() + varying(PetrolPrice) + law, belts
      ),
      newdata = belts[167:170, ]
    ),
    list(fit_hmm(Nile, 2), parameters = "estimated")
  )
  for (case in cases) {
    forecast <- do.call(predict, c(case, n.ahead = 4))
    paths <- do.call(simulate, c(case, nsim = 4000, seed = 1, n.ahead = 4))
    expect_identical(paths$time, rep(forecast$time, 4000))
    expect_identical(paths$sim, rep(1:4000, each = nrow(forecast)))
    scores <- (matrix(paths$y, nrow(forecast)) - forecast$mean) / forecast$sd
    expect_near(rowMeans(scores), 0 * forecast$mean, 0.06)
    expect_near(rowMeans(scores^2), 1 + 0 * forecast$mean, 0.12)
  }
})

test_that("the steps of a path depend on each other as the model says", {
  paths <- simulate(local_level(1, 2), 5000, 1, n.ahead = 3, y = 0)
  expected <- 2 + outer(1:3, 1:3, pmin) + diag(2, 3)
  expect_near(cov(t(matrix(paths$y, 3))), expected, 0.35)
})

test_that("onward paths keep categories, and refuse mixed requests", {
  fit <- fit_hmm(
    cut(discoveries, c(-1, 2, 20), c("few", "many")), 2, "categorical"
  )
  expect_identical(levels(simulate(fit, n.ahead = 2)$y), c("few", "many"))
  expect_refused(simulate(fit, n.ahead = 2, n_obs = 3), "not both")
  expect_refused(simulate(fit, parameters = "estimated"), "n.ahead")
})
