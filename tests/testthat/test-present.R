test_that("models and fits print what a reader needs", {
  y <- list(discoveries[1:60], c(NA, discoveries[61:100]))
  fit <- fit_hmm(
    y,
    start = small_hmm, fixed = "initial", control = list(tol = 1)
  )
  expect_snapshot({
    emit_normal(c(1, 2), 3)
    hmm_model(two_states, emit_poisson(c(2, 9)))
    summary(mixture_model(c(0.25, 0.75), emit_normal(c(1, 2), 3)))
    summary(fit)
  })
  expect_identical(nobs(fit), 100)
})

test_that("errors read as advice", {
  advice <- function(code) cat(tryCatch(code, error = conditionMessage))
  expect_snapshot({
    advice(hmm_model(t(two_states), emit_poisson(1:2)))
    advice(fit_hmm(ts(c(1, 2.5), start = 1990), 1, "poisson"))
    advice(fit_hmm(rep(0:1, 9), 3))
  })
})

test_that("plots draw for awkward fits, and restore par()", {
  pdf(NULL, width = 4, height = 4)
  on.exit(dev.off())
  par(mfrow = c(1, 2), mar = c(2, 2, 1, 1), cex = 0.9)
  before <- par(no.readonly = TRUE)
  fits <- list(
    fit_hmm(Nile, 2), fit_mixture(discoveries, 1, poisson),
    fit_hmm(list(c(3, NA, 9, 1, 8), 4, c(2, 12)), start = small_hmm),
    fit_hmm(draw(small_hmm, 12000, seed = 1), start = small_hmm),
    fit_hmm(data.frame(day = Sys.Date() + 1:100, flow = c(Nile)), 2)
  )
  for (fit in fits) {
    expect_identical(expect_silent(plot(fit)), fit)
    expect_equal(par(no.readonly = TRUE), before)
  }
  expect_silent(plot(small_hmm, 3))
  plot(fits[[1]], which = "series", main = "Nile", xlim = c(1900, 1950))
  expect_near(par("usr")[1:2], c(1898, 1952))
  expect_refused(plot(fits[[1]], which = "pie"), "`which` must be")
})

test_that("the residual ACF pairs times within a sequence only", {
  x <- c(lh)
  expect_near(
    within_sequence_acf(x, prepare_series(x), 1:5),
    acf(x, 5, plot = FALSE)$acf[-1]
  )
  x <- c(1, 1, -1, -1)
  expect_near(within_sequence_acf(x, prepare_series(list(1:2, 1:2)), 1), 0.5)
})

test_that("a trace that moves by rounding alone plots quietly", {
  pdf(NULL)
  on.exit(dev.off())
  fit <- fit_mixture(lh, 1)
  fit$trace <- fit$loglik * c(1 + 4e-15, 1)
  expect_silent(plot(fit, which = "trace"))
})

test_that("a seasonal model prints its variances", {
  expect_output(
    print(local_level(2, 1, period = 13, season_var = 0.25)),
    "13\n\nlevel variance: +2\nseason variance: 0.25\nnoise variance: +1$"
  )
})

test_that("a free state rises with its series", {
  expect_gt(cor(tsSmooth(fit_lgssm(Nile, states = 1)), Nile), 0.5)
})
