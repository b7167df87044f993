track <- hmm_model(
  rbind(c(0.9, 0.1), c(0.2, 0.8)),
  emit_joint(
    step = emit_zigamma(c(0.3, 3), 1.5, c(0.15, 0.03)),
    angle = emit_vonmises(c(pi, 0.2), c(0.8, 5))
  )
)
moves <- as.data.frame(draw(track, 300, seed = 1))
moves$x <- sin(seq_len(300) / 9)
turn <- function(x) atan2(sin(x), cos(x))

test_that("rotating all angles changes only the mean directions", {
  for (family in c("vonmises", "wrapped_cauchy")) {
    for (formula in c(angle ~ 1, angle ~ x)) {
      fits <- lapply(c(0, 2.5 + 4 * pi), function(shift) {
        data <- transform(moves, angle = angle + shift)
        fit_hmm(formula, 2, family, data = data, control = em_control(1e-11))
      })
      expect_near(fits[[1]]$loglik, fits[[2]]$loglik, 1e-6)
      change <- coef(fits[[2]]) - coef(fits[[1]])
      turned <- grepl("^mean|^coefficients.*,1]", names(change))
      expect_near(turn(change - 2.5 * turned), 0 * change, 1e-4)
      expect_lte(max(abs(coef(fits[[2]])[turned])), pi)
      expect_identical(decode(fits[[1]]), decode(fits[[2]]))
      expect_near(
        turn(fitted(fits[[2]]) - fitted(fits[[1]])), rep(2.5, 300), 1e-2
      )
      for (type in c("forecast", "ordinary", "response")) {
        expect_near(
          residuals(fits[[1]], type), residuals(fits[[2]], type), 1e-2
        )
      }
      ahead <- lapply(fits, predict, newdata = data.frame(x = 0:1))
      expect_near(ahead[[1]]$sd, ahead[[2]]$sd, 1e-3)
      expect_near(
        ahead[[1]]$upper - ahead[[1]]$mean, ahead[[2]]$upper - ahead[[2]]$mean,
        1e-3
      )
    }
  }
})

test_that("forecasts and residuals of angles match numerical integration", {
  for (emission in list(
    emit_vonmises(c(3, -2), c(0.5, 30)),
    emit_wrapped_cauchy(c(3, -2), c(0.3, 0.9))
  )) {
    model <- mixture_model(c(0.4, 0.6), emission)
    density <- function(y) exp(vapply(y, function(y) logLik(model, y = y), 0))
    area <- function(f, a, b) integrate(f, a, b, rel.tol = 1e-10)$value
    point <- complex(
      real = area(function(y) cos(y) * density(y), -pi, pi),
      imaginary = area(function(y) sin(y) * density(y), -pi, pi)
    )
    ahead <- predict(model, y = 0, level = 0.8)
    expect_near(
      c(ahead$mean, ahead$sd), c(Arg(point), sqrt(-2 * log(Mod(point))))
    )
    below <- function(y) area(density, ahead$mean - pi, y)
    expect_near(c(below(ahead$lower), below(ahead$upper)), c(0.1, 0.9), 1e-7)
    y <- ahead$mean + c(-3, -0.5, 1, 3.1)
    expect_near(residuals(model, y = y + 2 * pi), qnorm(sapply(y, below)), 1e-6)
  }
})

test_that("a far angle has a finite residual, and draws are of their family", {
  narrow <- mixture_model(1, emit_vonmises(1, 1e5))
  scores <- residuals(narrow, y = 1 + c(0.01, -1, pi))
  expect_near(scores[1:2], 2 * sqrt(1e5) * sin(c(0.01, -1) / 2), 1e-3)
  expect_true(is.finite(scores[3]))
  for (emission in list(
    emit_vonmises(3, 0), emit_vonmises(3, 2), emit_vonmises(-1, 5000),
    emit_wrapped_cauchy(3, 0.7), emit_zigamma(2, 0.7, 0.4)
  )) {
    model <- mixture_model(1, emission)
    y <- draw(model, 3000, seed = 2)
    set.seed(1)
    scores <- residuals(model, y = y, randomise = TRUE)
    expect_gt(suppressWarnings(ks.test(scores, pnorm))$p.value, 0.001)
  }
  expect_refused(fit_mixture(c(1, 2, 1e99), 1, "vonmises"), "radians")
  expect_refused(emit_wrapped_cauchy(0, 1), "under 1")
  expect_refused(fit_hmm(c(1, 0, -2, 3), 1, "zigamma"), "not be negative")
})

test_that("zeros have their own mass, and leave the gamma to the rest", {
  fit <- expect_silent(fit_mixture(pmax(moves$step - 0.2, 0), 1, "zigamma"))
  y <- c(fit$data$values)
  rest <- fit_mixture(y[y > 0], 1, "gamma")
  expect_near(coef(fit)[1:3], c(coef(rest)[1:2], mean(y == 0)), 1e-4)
  expect_near(residuals(fit)[y == 0][1], qnorm(mean(y == 0) / 2), 1e-4)
  expect_identical(predict(fit)$lower, 0)
})

test_that("intervals for a direction near pi don't jump round the circle", {
  y <- draw(mixture_model(1, emit_vonmises(pi, 2)), 80, seed = 3)
  fit <- fit_mixture(y, 1, "vonmises")
  set.seed(1)
  wald <- confint(fit, 1)
  expect_near(confint(fit, 1, method = "bootstrap", times = 200), wald, 0.06)
  expect_near(confint(fit, 1, method = "posterior"), wald, 0.06)
})

test_that("a model of movement answers every question", {
  fit <- fit_hmm(
    list(step ~ 1, angle ~ 1), 2, list("zigamma", "vonmises"),
    data = moves, transition = ~x
  )
  expect_all_methods(fit)
  expect_all_methods(fit_hmm(moves$angle, 2, "wrapped_cauchy"))
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(fit, which = c("stationary", "transition")))

  moves <- chain_probabilities(fit, data.frame(x = c(-1, 2)), "transition")
  leaving <- moves[moves$from == 1 & moves$to == 2, ]
  names <- c("transition[1,2,1]", "transition[1,2,2]")
  x <- cbind(1, c(-1, 2))
  line <- x %*% coef(fit)[names]
  error <- sqrt(diag(x %*% vcov(fit)[names, names] %*% t(x)))
  expect_near(leaving$probability, plogis(line))
  expect_near(leaving$upper, plogis(line + qnorm(0.975) * error), 1e-6)
  back <- moves$probability[moves$from == 2 & moves$to == 1]
  shares <- chain_probabilities(fit$model, data.frame(x = c(-1, 2)))
  expect_near(shares$probability[1:2], back / (back + leaving$probability))
  expect_true(all(is.na(shares$lower)))
  expect_refused(chain_probabilities(track, moves), "no covariates")
})

test_that("probabilities are drawn against a number used as a factor", {
  pdf(NULL)
  on.exit(dev.off())
  moves$side <- rep(0:1, 150)
  fit <- fit_hmm(angle ~ 1, 2, "vonmises",
    data = moves, transition = ~ x + factor(side)
  )
  expect_silent(plot(fit, which = "stationary"))
  at <- chain_probabilities(fit, data.frame(x = 0, side = 1, state = "mine"))
  expect_identical(at$state, 1:2)
})

test_that("angles that look like degrees get a warning", {
  degrees <- round(moves$angle * 180 / pi)
  expect_warned(fit_mixture(degrees, 1, "vonmises"), "pi / 180", "data")
  expect_silent(fit_mixture(moves$angle + 2 * pi * (1:5), 1, "vonmises"))
})

test_that("errors and plots of a forecast go the short way round", {
  fit <- fit_mixture(turn(moves$angle + 2.9), 1, "vonmises")
  ahead <- predict(fit, 3)
  past <- fan_past(attr(ahead, "fan"), 1:300)
  expect_lte(max(abs(past - ahead$mean[1])), pi)
  expect_near(turn(past - moves$angle - 2.9), numeric(300))
  skip_if_not(suppressMessages(requireNamespace("forecast", quietly = TRUE)))
  errors <- accuracy(ahead, ahead$mean + c(2 * pi + 0.1, -0.1, 0.1 - 4 * pi))
  expect_near(errors[, "MAE"], c(mean(abs(residuals(fit, "response"))), 0.1))
  expect_near(accuracy(fit), errors[1, ])
})
