coefficients_of <- function(fit) fit$model$emission$coefficients[1, ]

expect_as_glm <- function(formula, data, family = gaussian) {
  fit <- expect_silent(fit_mixture(formula, 1, family, data = data))
  reference <- glm(formula, family, data)
  expect_identical(c(names(coefficients_of(fit))), names(coef(reference)))
  expect_near(coefficients_of(fit), coef(reference), 1e-4)
  expect_near(
    c(fit$loglik, BIC(fit)), c(logLik(reference), BIC(reference)), 1e-6
  )
  fit
}

test_that("levels, contrasts and empty formulas are as in glm()", {
  two <- subset(iris, Species != "setosa")
  expect_as_glm(Sepal.Length ~ Species, two)
  expect_as_glm(Species ~ Sepal.Length, two, binomial)
  expect_warned(
    fit <- fit_hmm(Sepal.Length ~ 1, 2, data = two, transition = ~Species),
    "separate", "separation"
  )
  expect_true(fit$df == 9)
  expect_as_glm(Sepal.Length ~ Species, `[<-`(iris, 1:50, 1, NA))
  expect_as_glm(breaks ~ wool * ordered(tension), warpbreaks, poisson)

  summed <- warpbreaks
  contrasts(summed$tension) <- contr.sum(3)
  fit <- expect_as_glm(breaks ~ tension, summed)
  for (new in list(summed[c(10, 1), ], data.frame(tension = c("M", "L")))) {
    forecast <- expect_silent(predict(fit, newdata = new))
    expect_near(
      forecast$mean, tapply(summed$breaks, summed$tension, mean)[2:1], 1e-5
    )
  }
  expect_refused(predict(fit, newdata = data.frame(tension = "X")), "new level")

  expect_as_glm(dist ~ 0, cars)
  expect_as_glm(dist ~ 0 + offset(log(speed)), cars, poisson)
  returns <- data.frame(y = diff(log(c(EuStockMarkets[1:300, 1]))))
  fit <- fit_hmm(y ~ 0, 2, data = returns)
  start <- fit$model
  start <- hmm_model(
    start$transition, emit_normal(c(0, 0), start$emission$sd), start$initial
  )
  held <- fit_hmm(returns$y, start = start, fixed = "mean")
  expect_near(c(fit$loglik, fit$df), c(held$loglik, held$df), 1e-5)
  expect_false(is.unsorted(fit$model$emission$sd))
  expect_all_methods(fit)
  expect_identical(predict(fit, 2)$mean, c(0, 0))
})

test_that("new data must have the fit's types", {
  d <- transform(
    cars, day = as.Date("2024-01-01") + 1:50, fast = (speed > 15) + 0
  )
  fit <- fit_mixture(dist ~ speed + day + fast, 1, data = d)
  ahead <- function(...) predict(fit, newdata = transform(d[1:2, ], ...))$mean
  expect_refused(
    ahead(speed = c("2", "7")), "`speed`.*\"numeric\".*\"character\""
  )
  expect_refused(ahead(speed = factor(1:2)), "`speed`.*\"factor\"")
  expect_refused(ahead(day = as.POSIXct(day)), "`day`.*\"Date\".*\"POSIXct\"")
  expect_identical(ahead(fast = c(TRUE, FALSE)), ahead(fast = 1:0))
})

test_that("a factor is tied by its term", {
  fit <- function(tied) {
    fit_mixture(breaks ~ tension, 2, poisson, data = warpbreaks, tied = tied)
  }
  expect_identical(coef(fit("tension")), coef(fit(c("tensionM", "tensionH"))))
  expect_refused(fit("wool"), "`tied` names")
})

test_that("integer64 ids and trials are numbers", {
  skip_if_not_installed("bit64")
  set.seed(1)
  d <- data.frame(
    id = rep(c(-2, -1, 3), each = 10), n = 20, k = rbinom(30, 20, 0.3)
  )
  wide <- d
  wide[] <- lapply(d, bit64::as.integer64)
  fit <- function(d) {
    fit_hmm(cbind(k, n - k) ~ 1, 1, binomial, data = d, id = id)
  }
  expect_identical(fit(wide)$data$ends, 1:3 * 10L)
  expect_identical(
    predict(fit(wide), newdata = wide[11, 1:2])$mean,
    predict(fit(d), newdata = d[11, 1:2])$mean
  )
  expect_identical(
    coef(fit_hmm(wide$k, 1, binomial, trials = wide$n[1])),
    coef(fit_hmm(d$k, 1, binomial, trials = 20))
  )
})

test_that("update(), formula() and model.frame() are as for lm()", {
  fit <- fit_mixture(mpg ~ wt, 1, data = mtcars, control = list(max_iter = 99))
  reference <- lm(mpg ~ wt, mtcars)
  changes <- list(mpg ~ . + hp, . ~ . + hp, ~ . + log(hp), log(.) ~ ., mpg ~ hp)
  for (change in changes) {
    expect_identical(
      formula(update(fit, change)), formula(update(reference, change))
    )
  }
  expect_null(update(fit, . ~ . - wt)$model$emission$coefficients)
  expect_equal(model.frame(fit), model.frame(reference), ignore_attr = "terms")
  fit$call$control <- list(max_iter = 99)
  expect_identical(
    update(fit, control = list(tol = 1e-3))$control$max_iter, 2000L
  )
  fit <- without_warnings(fit_hmm(mpg ~ 1, 2, data = mtcars, transition = ~wt))
  fit <- without_warnings(update(fit, transition = ~ . + am))
  expect_named(model.frame(fit), c("mpg", "wt", "am"))
  expect_refused(formula(fit_hmm(Nile, 1)), "no formula")
})

test_that("one family serves several columns, and categories keep labels", {
  set.seed(6)
  s <- rep(1:2, each = 20, times = 3)
  counts <- cbind(a = rpois(120, c(1, 5)[s]), b = rpois(120, c(6, 2)[s]))
  truth <- fit_hmm(counts, 2, c("poisson", "poisson"))
  expect_identical(coef(fit_hmm(counts, 2, "poisson")), coef(truth))
  bound <- fit_hmm(cbind(a, b) ~ 1, 2, "poisson", data = counts)
  expect_identical(coef(bound), coef(truth))

  y <- c("low", "mid", "top")[pmin(counts[, 1] %/% 2 + 1, 3)]
  expect_identical(augment(fit_hmm(y, 2, "categorical"))$y, factor(y))
  items <- augment(fit_mixture(data.frame(y, n = 5 * s), 1, "categorical"))
  expect_identical(items[c("y", "n")], data.frame(y = factor(y), n = 5 * s))
})
