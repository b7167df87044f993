family_cases <- list(
  negbin = emit_negbin(c(2, 15), 5), zip = emit_zip(c(3, 12), c(0.3, 0.1)),
  binomial = emit_binomial(c(0.2, 0.7), 8),
  gamma = emit_gamma(c(1, 6), c(4, 9)),
  lognormal = emit_lognormal(c(0, 2), c(0.5, 0.3)),
  beta = emit_beta(c(0.2, 0.7), c(15, 8)),
  t = emit_t(c(0, 6), 1, 4), tied = emit_normal(c(0, 4), 1, tied = "sd"),
  categorical = emit_categorical(
    rbind(c(a = 0.8, b = 0.15, c = 0.05), c(0.1, 0.2, 0.7))
  ),
  mvnormal = emit_mvnormal(
    rbind(c(0, 0), c(3, 2)), array(c(1, 0.5, 0.5, 1, 2, -1, -1, 2), c(2, 2, 2))
  ),
  joint = emit_joint(
    rt = emit_normal(c(0, 3), 1), hit = emit_binomial(c(0.4, 0.8))
  )
)

test_that("every family is recovered, and passes the battery", {
  persistent <- rbind(c(0.95, 0.05), c(0.1, 0.9))
  for (name in names(family_cases)) {
    truth <- hmm_model(persistent, family_cases[[name]])
    y <- draw(truth, 600, seed = 1)
    y[c(5, 6, 300)] <- NA
    family <- switch(name,
      tied = "normal",
      joint = c("normal", "binomial"),
      name
    )
    fit <- fit_hmm(
      y, 2, family,
      trials = if (name == "binomial") 8 else 1,
      tied = if (name == "tied") "sd"
    )
    expect_true(fit$converged)
    expect_near(fit$loglik, fit_hmm(y, start = truth)$loglik, 1e-4)
    expect_gt(fit$loglik, c(logLik(truth, y = y)))
    expect_all_methods(fit, residuals = name != "categorical")
    expect_near(
      expected_stats(fit, method = "forward"), expected_stats(fit), 1e-8
    )
    forecast <- predict(fit, 2)
    expect_true(all(forecast$lower <= forecast$upper, na.rm = TRUE))
    expect_output(print(fit$model$emission), "emissions")
    # R's own densities are the oracle for the C++ ones.
    if (NCOL(y) == 1) {
      series <- subject_of(truth, y)$series
      seen <- which(!is.na(y))
      expected <- family_of(truth$emission)$log_density(
        truth$emission, 2, series$values[seen]
      )
      found <- cpp_log_densities(discrete_query(truth, series))
      expect_near(found[seen, 2], expected, 1e-10)
    }
    # The exact score vanishes only if it is right, and gives the curvature.
    error <- sqrt(diag(vcov(fit)))[1]
    moved <- function(by) {
      values <- flat_parameters(fit$model)
      values[1] <- values[1] + by
      if (name == "categorical") values[3] <- values[3] - by
      c(logLik(model_from_flat(values, fit$model), y = y))
    }
    expect_lte(moved(error) + moved(-error), 2 * fit$loglik - 0.5)
  }
})

test_that("one state reproduces glm() and glm.nb()", {
  same <- function(
    formula, data, family,
    reference = glm(formula, family, data)
  ) {
    fit <- fit_hmm(formula, data = data, states = 1, family = family)
    expect_near(fit$model$emission$coefficients, coef(reference), 1e-4)
    expect_identical(
      colnames(fit$model$emission$coefficients), names(coef(reference))
    )
    expect_near(
      fitted(fit) / fitted(reference) / weights(reference, "prior"),
      rep(1, nrow(data)), 1e-4
    )
    fit
  }
  counts <- breaks ~ wool * tension + offset(log(seq_along(breaks)) / 9)
  fit <- same(counts, warpbreaks, poisson())
  reference <- glm(counts, poisson, warpbreaks)
  expect_near(AIC(fit), AIC(reference), 1e-6)
  expect_near(vcov(fit)[1:6, 1:6], vcov(reference), 1e-5)
  fit <- same(dist ~ splines::ns(speed, 3), cars, gaussian())
  reference <- lm(dist ~ splines::ns(speed, 3), cars)
  expect_near(logLik(fit), logLik(reference), 1e-6)
  later <- data.frame(speed = c(5, 22))
  expect_near(
    predict(fit, newdata = later)$mean, predict(reference, later), 1e-3
  )
  for (link in c("logit", "probit", "cloglog")) {
    same(cbind(ncases, ncontrols) ~ unclass(agegp), esoph, binomial(link))
  }
  for (link in c("log", "inverse")) {
    same(Volume ~ log(Girth), trees, Gamma(link))
  }
  skip_if_not_installed("MASS")
  reference <- MASS::glm.nb(Days ~ Sex + Age, MASS::quine)
  fit <- same(Days ~ Sex + Age, MASS::quine, "negbin", reference)
  expect_near(logLik(fit), logLik(reference), 1e-6)
})

test_that("a log-normal fit is a normal one of the logarithms", {
  for (unit in c(1e-9, 1, 1e9)) {
    y <- c(lynx) * unit
    fit <- fit_hmm(y, 2, "lognormal")
    logs <- fit_hmm(log(y), 2)
    expect_near(fit$loglik, logs$loglik - sum(log(y)), 1e-5)
    expect_near(coef(fit), coef(logs), 1e-3)
  }
  expect_near(residuals(fit), residuals(logs), 1e-3)
  expect_near(log(predict(fit, 3)$upper), predict(logs, 3)$upper, 1e-3)
  fit <- fit_mixture(Volume ~ log(Girth), 1, "lognormal", data = trees)
  line <- lm(log(Volume) ~ log(Girth), trees)
  expect_near(coef(fit)[1:2], coef(line), 1e-5)
  expect_near(vcov(fit)[1:2, 1:2], vcov(line) * 29 / 31, 1e-5)
  expect_refused(fit_hmm(c(1, 0, 2), 1, "lognormal"), "positive.*position 2")
})

test_that("a beta fit is the maximum that optim() finds", {
  y <- swiss$Agriculture / 100
  x <- swiss$Education / 10
  cost <- function(p) {
    mean <- plogis(p[1] + p[2] * x)
    -sum(dbeta(y, mean * p[3], (1 - mean) * p[3], log = TRUE))
  }
  tight <- list(reltol = 1e-14)
  best <- optim(c(0, 0, 3), cost, control = tight, hessian = TRUE)
  fit <- fit_mixture(y ~ x, 1, "beta", data = data.frame(y, x))
  expect_near(fit$loglik, -best$value, 1e-7)
  expect_near(coef(fit)[1:3], best$par, 1e-3)
  expect_near(vcov(fit)[1:3, 1:3], solve(best$hessian), 1e-3)

  # Tiny proportions are nearly gamma, at a precision far above a million.
  set.seed(1)
  tiny <- rgamma(200, 4, 4) * 1e-8
  expect_near(
    fit_mixture(tiny, 1, "beta")$loglik, fit_mixture(tiny, 1, "gamma")$loglik,
    1e-4
  )
  expect_refused(fit_hmm(c(0.2, 1, 0.4), 1, "beta"), "between.*position 2")
  expect_refused(emit_beta(c(0.5, 1), 3), "mean\\[2\\]")
})

test_that("multivariate mixtures reach the known maximum, with gaps too", {
  fit <- fit_mixture(faithful, 2)
  expect_near(fit$loglik, -1130.26396, 1e-5)
  expect_identical(c(fit$df, nobs(fit)), c(11, 272))
  expect_identical(fit_mixture(faithful, 2, covariance = "diagonal")$df, 9L)
  shared <- fit_mixture(faithful, 2, covariance = "shared")
  expect_identical(shared$df, 8L)
  expect_all_methods(shared)

  # With one column complete, the estimate is a mean and a regression.
  y <- as.matrix(faithful)
  y[1:100, 2] <- NA
  line <- lm(y[, 2] ~ y[, 1])
  expect_near(
    fit_mixture(y, 1)$loglik, logLik(line) + logLik(lm(y[, 1] ~ 1)), 1e-6
  )
})

test_that("a family written in R matches the built-in one", {
  own <- custom_family("my Poisson",
    log_density = function(y, theta) dpois(y, theta[["rate"]], log = TRUE),
    fit = function(y, weights) c(rate = weighted.mean(y, weights)),
    cdf = function(y, theta) ppois(y, theta),
    quantile = function(p, theta) qpois(p, theta),
    draw = function(n, theta) rpois(n, theta),
    moments = function(theta) c(theta, sqrt(theta)),
    discrete = TRUE
  )
  y <- replace(draw(small_hmm, 150, seed = 2), 9, NA)
  fit <- fit_hmm(y, 2, own)
  reference <- fit_hmm(y, 2, poisson)
  expect_near(fit$loglik, reference$loglik, 1e-6)
  expect_near(sqrt(diag(vcov(fit))), sqrt(diag(vcov(reference))), 1e-3)
  expect_near(predict(fit, 2)[], predict(reference, 2)[], 1e-3)
  expect_all_methods(fit)
  own$log_density <- function(y, theta) 1
  expect_refused(fit_hmm(y, 2, own), "one number")
})

test_that("what isn't supported is refused by name", {
  expect_refused(em_stream(hmm_model(two_states, family_cases$t)), "Student t")
  expect_refused(
    fit_hmm(discoveries, 2, "negbin", method = "online"), "negative binomial"
  )
  expect_refused(fit_hmm(c(1, 0, 2), 1, "gamma"), "positive.*position 2")
  expect_refused(fit_hmm(c(1, 0, 2), 1, "binomial"), "trials.*position 3")
  expect_refused(fit_hmm(Nile, 2, tied = "slope"), "\"slope\"")
  expect_refused(emit_normal(1:2, 1:2, tied = "sd"), "same in every state")
  expect_refused(emit_zip(1, 2), "`zero`")
  expect_refused(
    fit_hmm(
      Species ~ Sepal.Width,
      data = iris, states = 2, family = "categorical", method = "online"
    ), "categorical regression"
  )
  model <- hmm_model(two_states, family_cases$categorical)
  expect_refused(decode(model, c("a", "z")), "\"z\" at position 2")
  stream <- update(em_stream(model), draw(model, 30000, seed = 3))
  expect_near(coef(stream), coef(model), 0.06)
})

test_that("draws at the edge of a family's range stay inside it", {
  for (emission in list(emit_beta(0.5, 0.01), emit_gamma(1, 0.002))) {
    model <- mixture_model(1, emission)
    expect_true(is.finite(logLik(model, y = draw(model, 500, seed = 1))))
  }
})
