# Every method, on any fit.
expect_all_methods <- function(fit, residuals = TRUE) {
  pdf(NULL)
  on.exit(dev.off())
  times <- nrow(fit$data$values)
  fit <- unserialize(serialize(fit, NULL))
  expect_s3_class(fit, "latentts_fit")
  expect_identical(fit$format_version, format_version)
  expect_near(logLik(fit), fit$loglik, 1e-7)
  expect_gte(min(diff(fit$trace)), -1e-9)
  expect_near(BIC(fit) - AIC(fit), fit$df * (log(nobs(fit)) - 2))
  expect_output(print(fit), "Log-likelihood")
  expect_output(print(summary(fit)), "std.error")
  expect_output(print(summary(fit$model)))
  expect_silent(plot(fit))

  for (ask in list(filter_states, smooth_states)) {
    answer <- ask(fit)
    expect_near(answer$loglik, fit$loglik, 1e-7)
    expect_identical(nrow(answer$probs %||% answer$mean), times)
  }
  if (!is.null(answer$probs)) {
    expect_near(rowSums(answer$probs), rep(1, times))
    expect_gt(mean(decode(fit) == decode(fit, method = "local")), 0.7)
  }
  expect_identical(range(dim(sample_states(fit, draws = 1))), c(1L, times))
  if (!inherits(fit$model, "count_model")) {
    expect_near(expected_stats(fit)$loglik, fit$loglik, 1e-7)
  }
  expect_identical(NROW(fitted(fit)), times)
  expect_identical(nrow(simulate(fit, 2, seed = 1)), 2L * times)
  expect_identical(nrow(augment(fit)), times)
  expect_identical(NROW(tsSmooth(fit)), times)
  if (residuals) {
    for (type in c("forecast", "ordinary")) {
      expect_near(sd(residuals(fit, type), na.rm = TRUE), 1, 0.3)
    }
    expect_false(any(is.nan(residuals(fit, "response"))))
    expect_true(all(tsdiag(fit, 3) >= 0))
  }

  names <- names(coef(fit))
  expect_identical(dimnames(vcov(fit)), list(names, names))
  table <- tidy(fit, conf.int = TRUE)
  expect_identical(is.na(table$std.error), !is.na(table$reason))
  expect_true(
    all(
      table$conf.low <= table$estimate & table$estimate <= table$conf.high,
      na.rm = TRUE
    )
  )
  expect_identical(glance(fit)$nobs, nobs(fit))
  refits <- without_warnings(bootstrap_fit(fit, 4, seed = 1))
  expect_identical(colnames(refits$estimates), names)
}
