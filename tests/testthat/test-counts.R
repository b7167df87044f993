belts <- as.data.frame(Seatbelts)
vans <- fit_structural(
  VanKilled ~ level() + season(12, var = 0) + varying(law, var = 0),
  Seatbelts, "poisson"
)

# A local level on a fine grid: the likelihood under a flat start, and the last
# signal's distribution.
on_grid <- function(masses, variance, grid = seq(-14, 12, by = 0.02)) {
  moves <- outer(grid, grid, dnorm, sd = sqrt(variance)) * 0.02
  weights <- masses(1, grid) * 0.02
  for (t in seq_len(attr(masses, "times"))[-1]) {
    weights <- c(moves %*% weights) * masses(t, grid)
  }
  list(
    loglik = log(sum(weights)), grid = grid, last = proportions(weights),
    ahead = proportions(c(moves %*% weights))
  )
}

count_masses <- list(
  poisson = function(y, x) dpois(y, exp(x)),
  negbin = function(y, x) dnbinom(y, 3, mu = exp(x)),
  binomial = function(y, x) dbinom(y, 9, plogis(x))
)

short_fit <- function(family, y) {
  formula <- if (family == "negbin") {
    y ~ level(0.3) + dispersion(3)
  } else {
    y ~ level(0.3)
  }
  if (family == "binomial") formula <- cbind(y, 9 - y) ~ level(0.3)
  fit_structural(formula, data.frame(y), family)
}

test_that("the van drivers give KFAS's maximum", {
  expect_near(vans$loglik, -488.8707, 1e-4)
  expect_near(coef(vans)[["level.var"]], 5.9523e-4, 1e-7)
  expect_near(
    tail(components(vans), 1)[c("mean", "sd")], c(-0.27639, 0.148), 1e-4
  )
  expect_identical(class(vans), c("structural_fit", "latentts_fit"))
})

test_that("the boat race gives KFAS's maximum", {
  skip_if_not_installed("KFAS")
  data(boat, package = "KFAS", envir = environment())
  fit <- fit_structural(boat ~ level(), family = binomial)
  expect_near(c(fit$loglik, coef(fit)), c(-105.1141, 0.153974), 1e-4)
})

test_that("with no moving component, the model is a GLM", {
  for (case in list(
    list(VanKilled ~ law + PetrolPrice + offset(log(kms)), "poisson"),
    list(cbind(DriversKilled, drivers - DriversKilled) ~ law + kms, "binomial"),
    list(factor(VanKilled > 9) ~ PetrolPrice, "binomial")
  )) {
    fit <- fit_structural(case[[1]], belts, case[[2]])
    reference <- glm(
      case[[1]], case[[2]], belts, control = list(epsilon = 1e-13)
    )
    expect_near(coef(fit) / coef(reference), 1 + 0 * coef(fit), 1e-5)
    expect_near(
      c(fit$loglik, AIC(fit)), c(logLik(reference), AIC(reference)), 1e-7
    )
    expect_near(vcov(fit) / vcov(reference), 1 + 0 * vcov(fit), 1e-4)
  }
  states <- fit_structural(
    VanKilled ~ level(0) + varying(law, 0), belts, poisson
  )
  reference <- glm(
    VanKilled ~ law, poisson, belts, control = list(epsilon = 1e-13)
  )
  expect_near(smooth_states(states)$mean[1, ], coef(reference), 1e-7)
  expect_near(smooth_states(states)$cov[, , 1], vcov(reference), 1e-7)
  skip_if_not_installed("MASS")
  fit <- fit_structural(DriversKilled ~ law, belts, "negbin")
  reference <- MASS::glm.nb(DriversKilled ~ law, belts)
  expect_near(coef(fit), c(reference$theta, coef(reference)), 1e-2)
  expect_near(fit$loglik, logLik(reference), 1e-6)
})

test_that("short series match numerical integration", {
  y <- c(2, 0, 0, NA, 5, 1, 7)
  for (family in count_families) {
    mass <- count_masses[[family]]
    masses <- structure(
      function(t, x) if (is.na(y[t])) 1 else mass(y[t], x), times = 7
    )
    exact <- on_grid(masses, 0.3)
    fit <- short_fit(family, y)
    set.seed(1)
    sampled <- logLik(fit, draws = 20000)
    expect_lt(abs(sampled - exact$loglik), 4 * attr(sampled, "std_error"))
    expect_lt(abs(sampled - exact$loglik), 0.005)
    expect_gt(abs(fit$loglik - exact$loglik), 0.01)
    expect_gt(attr(sampled, "ess"), 10000)
    expect_output(print(sampled), "effective")

    level <- sum(exact$last * exact$grid)
    expect_near(components(fit, draws = 20000)$mean[7], level, 0.02)
    expect_near(mean(sample_states(fit, draws = 4000)[7, 1, ]), level, 0.04)
    expect_near(filter_states(fit)$mean[7], level, 0.04)
    chances <- vapply(
      0:9, function(y) sum(exact$ahead * mass(y, exact$grid)), 0
    )
    expect_near(predict(fit, type = "density", at = 0:9), chances, 0.01)
    expect_near(
      predict(fit, type = "density", at = 0:9, draws = 20000), chances, 0.005
    )
  }
})

test_that("a forecast's limits and moments are those of its probabilities", {
  for (family in count_families) {
    fit <- short_fit(family, c(2, 0, 4, 6))
    chances <- c(predict(fit, type = "density", at = 0:3000))
    ahead <- predict(fit, level = 0.9)
    expect_near(sum(chances), 1, 1e-6)
    expect_near(ahead$mean, sum(chances * 0:3000), 1e-3)
    expect_near(ahead$sd, sqrt(sum(chances * (0:3000 - ahead$mean)^2)), 0.02)
    expect_near(
      ahead[c("lower", "upper")], findInterval(c(0.05, 0.95), cumsum(chances))
    )
    paths <- simulate(fit, 20000, seed = 1, n.ahead = 1)$y
    expect_near(mean(paths <= 3), sum(chances[1:4]), 0.015)
  }
})

test_that("the tails of mixed counts are sums of their masses", {
  for (kind in 1:3) {
    for (sd in c(0, 0.05, 0.4, 2)) {
      law <- function(y) cbind(y, 1, sd, kind, c(1, 0.7, 60)[kind])
      masses <- exp(cpp_mixed_counts(law(0:59), 0))
      expect_near(exp(cpp_mixed_counts(law(0:59), -1)), cumsum(masses), 1e-7)
      expect_near(exp(cpp_mixed_counts(law(0:59), 1)), 1 - cumsum(masses), 1e-7)
    }
  }
})

test_that("the score is the slope of Laplace's likelihood", {
  d <- transform(belts[1:60, ], y = replace(VanKilled, 7:9, NA), id = gl(2, 30))
  start <- c(
    level.var = 0.01, ar1 = 0.4, arima.var = 0.05, noise.var = 0.02,
    PetrolPrice = 1
  )
  for (family in count_families) {
    formula <- y ~ level() + arima(c(1, 0, 0)) + noise() + PetrolPrice | id
    if (family == "binomial") formula[[2]] <- quote(cbind(y, 30 - y))
    own <- c(start, if (family == "negbin") c(size = 8))
    fit <- without_warnings(
      fit_structural(
        formula, d, family, start = own, control = em_control(max_iter = 0)
      )
    )
    task <- own_task(fit, NULL, "fit")
    values <- coef(fit)
    score <- em_problem(task$model, task)$scores(cbind(values), task$series)
    slopes <- vapply(names(values), function(name) {
      step <- 1e-4 * values[[name]]
      diff(vapply(c(-step, step), function(step) {
        fit$model$parameters[[name]] <- values[[name]] + step
        c(logLik(fit))
      }, 0)) / (2 * step)
    }, 0)
    expect_near(score / slopes, 1 + 0 * slopes, 1e-5)
  }
})

test_that("fitted values and residuals use no later count", {
  y <- c(discoveries)
  model <- fit_structural(y ~ level(), family = "negbin")$model
  later <- replace(y, 61:100, 40)
  expect_near(fitted(model, y)[1:61], fitted(model, later)[1:61], 1e-12)
  expect_near(
    residuals(model, y = y)[1:60], residuals(model, y = later)[1:60], 1e-12
  )
  outlier <- residuals(model, y = replace(y, 50, 5000))[50]
  expect_true(is.finite(outlier) && outlier > 10)
})

test_that("long runs of zeros, and counts in the millions, converge", {
  set.seed(1)
  outbreak <- c(
    numeric(400), rpois(60, exp(seq(-1, 5, length.out = 60))), numeric(300)
  )
  for (family in c("poisson", "negbin")) {
    fit <- expect_silent(fit_structural(outbreak ~ level(), family = family))
    expect_true(fit$converged)
  }
  for (size in c(1e6, 1e11)) {
    signal <- log(size) + cumsum(rnorm(150, 0, 0.05))
    y <- rpois(150, exp(signal))
    fit <- fit_structural(y ~ level(), family = "poisson")
    expect_near(coef(fit), mean(diff(log(y))^2) - 2 * mean(1 / y), 2e-6)
    expect_near(sd(residuals(fit), TRUE), 1, 0.02)
    expect_near(log(predict(fit)$upper / y[150]), 1.96 * sqrt(coef(fit)), 1e-3)
    expect_near(update(fit, family = "negbin")$loglik, fit$loglik, 2)
  }
})

test_that("counts that give no finite signal say why", {
  y <- ts(rep(c(3, 0, 5, 2, 4, 0, 1, 7), 5), frequency = 4)
  expect_refused(
    fit_structural(y ~ level() + season(), family = poisson), "only on zeros",
    "impossible"
  )
  expect_refused(
    fit_structural(0 * y ~ level(), family = poisson), "Every count"
  )
  expect_warned(
    fit_structural(y ~ level() + I(y == 0), family = poisson),
    "no finite maximum", "separation"
  )
  expect_refused(fit_structural(y / 2 ~ level(), family = poisson), "whole")
  expect_refused(fit_structural(y ~ level(), family = binomial), "trials")
  expect_refused(fit_structural(y ~ level(), family = "gamma"), "takes only")
  expect_refused(
    fit_structural(y ~ level(), family = binomial("probit")), "link"
  )
  expect_refused(fit_structural(y ~ level() + dispersion()), "negbin")
  expect_refused(em_stream(vans), "can't stream")
  expect_refused(fit_lgssm(y, vans), "must be a model")
})

test_that("a model of counts answers every question", {
  set.seed(1)
  y <- replace(discoveries, 20:22, NA)
  fits <- list(
    vans, fit_structural(y ~ arima(c(1, 0, 0)), family = "negbin"),
    fit_structural(y ~ level() + noise(), family = "binomial", trials = 15),
    fit_structural(VanKilled ~ law, belts, "poisson")
  )
  for (fit in fits) expect_all_methods(fit)
  expect_identical(dim(sample_parameters(fits[[4]], 200)), c(200L, 2L))
  expect_true(all(predict(fits[[2]], 2, parameters = "estimated")$upper > 4))
  expect_near(
    seasonally_adjusted(vans),
    belts$VanKilled / exp(subset(components(vans), component == "season")$mean)
  )
  choice <- select_model(
    list(y ~ 1, y ~ level()), fit_structural, family = poisson
  )
  expect_identical(choice$nobs, c(96, 96))
  expect_lt(choice$AIC[2], choice$AIC[1])
})

test_that("the filter recovers from leading zeros", {
  set.seed(2)
  z <- rpois(70, exp((1:70 - 40) / 3))
  fit <- fit_structural(z ~ trend(), family = "poisson")
  for (t in c(46, 52, 60)) {
    ahead <- predict(fit, y = z[seq_len(t - 1)])
    expect_lt(abs(log(fitted(fit)[t] / ahead$mean)), 0.15)
  }
  expect_lt(max(abs(residuals(fit)[45:70])), 3.5)
  expect_lt(max(fitted(fit)[1:35], 0, na.rm = TRUE), 10)
  early <- filter_states(fit, y = z[1:50])$mean
  expect_near(filter_states(fit)$mean[45:50, ], early[45:50, ], 1e-6)
  both <- filter_states(fit, y = list(rev(z)[1:9], z))$mean
  expect_near(both[54:79, ], filter_states(fit)$mean[45:70, ], 1e-6)
  scores <- select_model(
    list(z ~ trend(), z ~ level()), fit_structural,
    family = "poisson", holdout = 0
  )
  expect_lt(scores$BIC[1], scores$BIC[2] - 20)
})

test_that("a forecast after a run of zeros is sampled", {
  z <- c(rep(c(4, 7, 3, 6, 5), 6), rep(0, 30))
  fit <- fit_structural(z ~ trend(), family = "poisson")
  set.seed(1)
  seed <- .Random.seed
  ahead <- predict(fit)
  expect_identical(.Random.seed, seed)
  expect_false(attr(ahead, "exact"))
  expect_lt(ahead$mean, 0.05)
  expect_lt(max(fitted(fit), na.rm = TRUE), 30)
})

test_that("rows that state no trials have the last observation's", {
  set.seed(1)
  d <- data.frame(n = rpois(48, 30), x = rnorm(48))
  d$s <- rbinom(48, d$n, 0.4)
  d[1:2, c("n", "s")] <- 0
  fit <- fit_structural(cbind(s, n - s) ~ level() + x, d, "binomial")
  expect_identical(
    predict(fit, newdata = data.frame(x = 0))[],
    predict(fit, newdata = data.frame(x = 0, n = d$n[48]))[]
  )
  expect_equal(nobs(fit), 46)
  expect_refused(
    fit_structural(s ~ 0 + offset(x), d, "poisson"), "nothing to estimate"
  )
})

test_that("separation by several coefficients together is reported", {
  groups <- data.frame(g = gl(3, 10), y = c(rep(0, 10), rep(3:6, 5)))
  for (case in list(
    list(Species == "setosa" ~ Petal.Length, iris, "binomial"),
    list(am ~ wt + qsec + gear, mtcars, "binomial"),
    list(y ~ g, groups, "poisson")
  )) {
    expect_warning(
      do.call(fit_structural, case),
      class = "latentts_warning_separation"
    )
  }
  expect_silent(fit_structural(am ~ wt + hp, mtcars, "binomial"))
  expect_refused(
    fit_structural(carb ~ wt + I(2 * wt), mtcars, "poisson"), "collinear"
  )
})

test_that("a count that is all but impossible costs what it should", {
  d <- data.frame(y = rep(0:1, 10), shift = c(200, -80, rep(0, 18)))
  fit <- fit_structural(y ~ offset(shift), d, "binomial")
  expect_near(fit$loglik, -280 + 18 * log(0.5), 1e-4)
})

test_that("a forecast after several runs of zeros needs no warning", {
  y <- rep(rep(c(20, 0, 10, 0), c(40, 30, 20, 25)), 12)
  ahead <- expect_silent(
    predict(fit_structural(y ~ level(), family = "poisson"))
  )
  expect_lt(ahead$mean, 0.5)
})

test_that("large negative binomial counts reach the fit with no moving level", {
  set.seed(1)
  x <- rnorm(200)
  for (mean in c(1e4, 1e7)) {
    y <- replace(rnbinom(200, 0.5, mu = mean * exp(0.3 * x)), 7, 0)
    still <- expect_silent(fit_structural(y ~ level(0) + x, family = "negbin"))
    moving <- fit_structural(y ~ level() + x, family = "negbin")
    expect_gt(moving$loglik, still$loglik - 1e-4)
  }
})

test_that("Laplace's excess is exact for independent signals", {
  y <- c(0, 0, 3, 0, NA, 1, 0, 0, 0, 7)
  fit <- without_warnings(fit_structural(y ~ noise(4), family = "poisson"))
  exact <- vapply(na.omit(y), function(count) {
    mass <- function(x) dpois(count, exp(x)) * dnorm(x, coef(fit)[[2]], 2)
    log(integrate(mass, -20, 8, rel.tol = 1e-10)$value)
  }, 0)
  expect_near(
    sum(own_excesses(fit$model, fit$data)), fit$loglik - sum(exact), 1e-6
  )
})

test_that("sparse counts find a lasting signal, not Laplace's false maximum", {
  set.seed(7)
  y <- rpois(1000, exp(-2 + arima.sim(list(ar = 0.99), 1000, sd = 0.1)))
  fit <- expect_silent(
    fit_structural(y ~ arima(c(1, 0, 0)), family = "poisson")
  )
  expect_gt(coef(fit)[["ar1"]], 0.9)
  expect_identical(fit$maxima$status, c("spurious", "regular"))
  highest <- without_warnings(
    update(fit, control = em_control(regular = FALSE))
  )
  expect_identical(highest$loglik, fit$maxima$loglik[1])
  high <- as.numeric(airquality$Ozone > 80)
  expect_warned(
    fit_structural(high ~ arima(c(1, 0, 0)), family = "binomial"),
    "may overstate", "approximation"
  )
  set.seed(3)
  z <- rpois(200, 0.03 * exp(2 * rnorm(200)))
  control <- em_control(penalty = TRUE)
  expect_warned(
    fit_structural(z ~ noise(), family = "poisson", control = control),
    "may overstate", "approximation"
  )
})

test_that("future trials are checked, and never come from the workspace", {
  d <- data.frame(k = c(1, 4, 3, 6, 5, 9), n = 10:15)
  fits <- list(
    fit_structural(cbind(k, n - k) ~ level(), d, "binomial"),
    fit_mixture(cbind(k, n - k) ~ 1, 1, "binomial", data = d)
  )
  for (fit in fits) {
    for (trials in c(-3, 2.5)) {
      expect_refused(predict(fit, newdata = data.frame(n = trials)), "trials")
    }
    before <- predict(fit, newdata = data.frame(other = 1))$mean
    n <- 2500
    expect_identical(predict(fit, newdata = data.frame(other = 1))$mean, before)
    rm(n)
  }
  expect_refused(update(fits[[1]], trials = 5), "its own trials")
})
