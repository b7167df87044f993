test_that("every method works on every model class", {
  y <- replace(log10(lynx), c(30, 31, 70), NA)
  fits <- list(
    fit_hmm(y, 2), fit_mixture(discoveries, 2, poisson),
    fit_lgssm(y, local_trend()),
    fit_lgssm(
      draw(paper_lgssm, 200, seed = 1), paper_lgssm,
      fixed = only_noises
    ),
    fit_lgssm(log(UKgas), local_level(period = 4)),
    fit_lgssm(scale(diff(log(EuStockMarkets[1:150, ]))), factors = 1),
    fit_structural(y ~ level() + cycle()),
    fit_structural(presidents ~ arima(c(1, 0, 0)) + season()),
    fit_mar(y, 2, 2), fit_marma(lh, 1, c(1, 1)),
    fit_marma(draw(table_2, 200, seed = 1), start = table_2)
  )
  pdf(NULL)
  on.exit(dev.off())
  for (fit in fits) {
    expect_all_methods(fit)
    forecast <- forecast(fit, h = 4, level = 80)
    expect_identical(forecast, predict(fit, 4, 0.8))
    expect_true(
      all(forecast$lower < forecast$mean & forecast$mean < forecast$upper)
    )
    expect_silent(plot(forecast))
    expect_near(
      update(fit, control = em_control(tol = 1e-9))$loglik, fit$loglik, 1e-4
    )
    if (requireNamespace("ggplot2", quietly = TRUE)) {
      expect_silent(print(ggplot2::autoplot(fit)))
      expect_silent(print(ggplot2::autoplot(forecast)))
    }
  }
})

test_that("a fit is updated without its data's name", {
  fit <- local({
    gone <- discoveries
    fit_hmm(gone, 2, poisson)
  })
  expect_near(update(fit, states = 3)$loglik, -201.34144, 1e-5)
  expect_identical(nobs(update(fit, discoveries[1:50])), 50)
})

test_that("Ljung-Box p-values are base R's", {
  pdf(NULL)
  on.exit(dev.off())
  fit <- fit_hmm(Nile, 2)
  expect_near(tsdiag(fit)[5], Box.test(residuals(fit), 5, "Ljung-Box")$p.value)
})

test_that("loading the package masks nothing", {
  own <- setdiff(
    getNamespaceExports("latentts"), getNamespaceExports("generics")
  )
  others <- c("base", "stats", "graphics", "grDevices", "utils", "methods")
  expect_length(intersect(own, unlist(lapply(others, getNamespaceExports))), 0)
})
