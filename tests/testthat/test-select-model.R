test_that("orders are scored on the same observations, in any units", {
  y <- log10(lynx)
  choice <- select_model(y, fit_mar, components = 1, order = 1:5)
  expect_identical(choice$nobs, rep(109, 5))
  lags <- embed(y, 6)
  for (order in 1:5) {
    reference <- lm(lags[, 1] ~ lags[, 1 + seq_len(order)])
    expect_near(
      choice[order, c("AIC", "BIC")], c(AIC(reference), BIC(reference))
    )
  }
  early <- lm(lags[1:88, 1] ~ lags[1:88, 2])
  means <- cbind(1, lags[-(1:88), 2]) %*% coef(early)
  score <- dnorm(
    lags[-(1:88), 1], means, sqrt(mean(residuals(early)^2)),
    log = TRUE
  )
  expect_near(choice$log_score[1], mean(score))
  other <- select_model(1000 * y, fit_mar, components = 1, order = 1:5)
  expect_near(diff(other$BIC), diff(choice$BIC), 1e-6)
  expect_identical(start(residuals(choice$fits[[2]])), c(1824, 1))
})

test_that("a comparison finds the truth, and keeps what failed", {
  y <- pmin(draw(small_hmm, 400, seed = 1), 14)
  choice <- select_model(y, fit_hmm, states = c(1:3, 40), family = "poisson")
  expect_identical(which.min(choice$BIC), 2L)
  expect_identical(attr(choice, "best"), choice$fits[[2]])
  expect_identical(choice$status[4], "failed")
  expect_match(choice$reason[4], "distinct values")
  expect_output(print(choice), "Row 2 has the least BIC")
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(choice))

  fit <- fit_hmm(
    small_counts,
    start = small_hmm, fixed = c("lambda", "transition")
  )
  expect_near(
    log_path_probability(fit$model, fit$data),
    log(max(enumerate_paths(fit$model, small_counts)$weight))
  )
  expect_refused(select_model(y, lm, states = 1:2), "`fitter`")
  expect_refused(select_model(y, fit_hmm), "candidates")
  expect_refused(
    select_model(y, fit_hmm, states = 1:2, family = "x"), "`family`"
  )
})

test_that("every fitter can be compared", {
  y <- lh - mean(lh)
  choices <- list(
    select_model(y, fit_marma, components = 1, order = list(c(1, 0), c(1, 1))),
    select_model(y, fit_lgssm, states = 1:2),
    select_model(y, fit_mixture, components = 1:2)
  )
  for (choice in choices) {
    expect_true(all(is.finite(c(choice$BIC, choice$log_score))))
  }
  expect_identical(choices[[1]]$order, c("1, 0", "1, 1"))
})

test_that("a refit for the log score keeps an online method's arguments", {
  set.seed(1)
  y <- factor(sample(c("a", "b"), 50, TRUE))
  table <- select_model(y, fit_hmm,
    states = 1, family = "categorical", method = "online", burn_in = 10
  )
  expect_near(table$log_score, log(0.5), 0.2)
})
