test_that("one family serves each column of a matrix response", {
  set.seed(1)
  chances <- rbind(rep(0.85, 6), rep(c(0.1, 0.4), 3))[rep(1:2, 150), ]
  d <- data.frame(id = 1:300)
  d$items <- matrix(
    rbinom(1800, 1, chances), 300, dimnames = list(NULL, letters[1:6])
  )
  plain <- fit_mixture(d$items, 2, "binomial")
  for (family in c("binomial", "categorical")) {
    fit <- fit_mixture(items ~ 1, 2, family, data = d)
    expect_near(fit$loglik, plain$loglik, 1e-5)
    expect_named(fit$model$emission$responses, letters[1:6])
    expect_output(print(fit), "(6 responses)", fixed = TRUE)
    expect_all_methods(fit, residuals = FALSE)
  }
  three <- fit_mixture(
    cbind(a, b, c) ~ 1, 1, "binomial", data = data.frame(d$items)
  )
  expect_near(coef(three)[1:3], colMeans(d$items[, 1:3]), 1e-5)
})

test_that("one state of a categorical regression is a multinomial logit", {
  d <- transform(mtcars, gear = factor(gear), am = factor(am))
  binary <- fit_mixture(am ~ wt, 1, "categorical", data = d)
  reference <- glm(am ~ wt, binomial, d)
  expect_near(binary$model$emission$coefficients[1, 2, ], coef(reference), 1e-3)
  expect_near(
    sqrt(diag(vcov(binary)))[c(2, 4)], sqrt(diag(vcov(reference))), 1e-2
  )

  # The Poisson model of the table of rows by levels has the same slopes.
  fit <- fit_mixture(gear ~ mpg, 1, "categorical", data = d)
  long <- data.frame(
    row = factor(1:32), level = gl(3, 32, labels = 3:5), mpg = d$mpg
  )
  long$y <- 1 * (long$level == d$gear)
  table <- glm(
    y ~ row + level + I((level == 4) * mpg) + I((level == 5) * mpg), poisson,
    long
  )
  expect_near(
    fit$model$emission$coefficients[1, -1, ], tail(coef(table), 4), 1e-3
  )
  ahead <- predict(fit, newdata = d[1, ])
  expect_near(ahead[paste0("prob_", 3:5)], fitted(table)[c(1, 33, 65)], 1e-4)
  expect_refused(
    fit_hmm(gear ~ offset(mpg), 1, "categorical", data = d), "offset"
  )
  expect_refused(
    expected_stats(fit, method = "forward"), "categorical regression"
  )
})

test_that("categorical regressions are recovered in a chain", {
  lines <- array(c(0, 0, 2, -2, -1, 1, 0, 0, 1, 0, -1, 2), c(2, 3, 2))
  truth <- hmm_model(
    rbind(c(0.95, 0.05), c(0.05, 0.95)), emit_regression("categorical", lines),
    formula = y ~ x
  )
  set.seed(1)
  d <- data.frame(x = rnorm(1500))
  d$y <- simulate(truth, newdata = d)$y
  d$y[3] <- NA
  fit <- fit_hmm(y ~ x, 2, "categorical", data = d)
  expect_gt(fit$loglik, logLik(truth, y = d))
  expect_near(sort(fit$model$emission$coefficients), sort(lines), 0.6)
  expect_all_methods(fit, residuals = FALSE)
  far <- fit_hmm(y ~ I(x + 1e7), 2, "categorical", data = d)
  expect_near(far$loglik, fit$loglik, 1e-4)
})

test_that("one state of a multivariate regression is least squares", {
  formula <- cbind(Sepal.Length, Sepal.Width) ~ Petal.Length + Species
  fit <- fit_mixture(formula, 1, data = iris)
  reference <- lm(formula, iris)
  expect_near(t(fit$model$emission$coefficients[1, , ]), coef(reference), 1e-7)
  expect_near(fit$model$emission$cov, crossprod(resid(reference)) / 150, 1e-8)
  expect_near(fitted(fit), fitted(reference), 1e-7)
  expect_near(
    sum(diag(vcov(fit))[1:8]), sum(diag(vcov(reference))) * 146 / 150, 1e-5
  )
})

test_that("multivariate regressions use partly missing rows, and held values", {
  d <- iris
  d$Sepal.Width[seq(1, 150, 7)] <- d$Sepal.Length[seq(3, 150, 11)] <- NA
  formula <- cbind(Sepal.Length, Sepal.Width) ~ Petal.Length
  held <- list(
    coefficients = array(c(NA, NA, NA, NA, NA, NA, 0, 0), c(2, 2, 2))
  )
  for (more in list(
    NULL, list(fixed = held), list(covariance = "shared"),
    list(covariance = "diagonal")
  )) {
    fit <- do.call(
      fit_hmm, c(list(formula, 2, data = d, control = em_control(1e-10)), more)
    )
    # Nothing near the estimate beats it.
    table <- fit_table(fit, fit$model)
    for (at in which(table$free[1:8])) {
      slope <- diff(vapply(c(-1e-5, 1e-5), function(step) {
        moved <- with_values(
          fit$model, replace(table$value, at, table$value[at] + step)
        )
        c(logLik(moved, y = d))
      }, 0)) / 2e-5
      expect_lt(abs(slope), 0.02)
    }
  }
  expect_all_methods(fit_mixture(formula, 2, data = d))
})

test_that("categories that a regressor separates get a warning", {
  expect_warned(
    fit_mixture(Species ~ Petal.Length, 1, "categorical", data = iris),
    "separate the categories", "separation"
  )
  expect_silent(
    fit_mixture(Species ~ Sepal.Width, 1, "categorical", data = iris)
  )
})
