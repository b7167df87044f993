test_that("likelihood, smoothing and decoding match path enumeration", {
  set.seed(19)
  check <- function(case) {
    truth <- case$oracle()
    rows <- truth$rows
    depth <- nrow(case$y)
    expect_near(case$ask(logLik, method = "exact"), truth$loglik)
    smoothed <- case$ask(smooth_states, method = "exact")
    expect_near(smoothed$probs[rows, ], truth$probs)
    expect_near(smoothed$mean[rows, ], truth$mean)
    expect_near(smoothed$cov[, , rows], truth$cov)
    filtered <- case$ask(filter_states, depth = depth)
    expect_near(filtered$probs[depth, ], smoothed$probs[depth, ])
    expect_near(filtered$mean[depth, ], smoothed$mean[depth, ])
    path <- case$ask(decode, depth = depth)[rows]
    chosen <- colSums(t(truth$paths) != path) == 0
    expect_near(truth$weight[chosen], max(truth$weight))
  }
  for_switching_cases(7, check)
  for (kind in switching_kinds) check(switching_case(kind, "markov", 5, 3))
})

test_that("residuals and forecasts match path enumeration", {
  set.seed(20)
  for_switching_cases(7, chains = c("markov", "logit"), function(case) {
    y <- case$y
    row <- 4 + which(!is.na(y[5:7, 1]))[1]
    if (is.na(row)) {
      return()
    }
    below <- function(mean, sd) pnorm(y[row, 1], mean, sd)
    others <- case$oracle(replace(y, row(y) == row, NA))
    past <- case$oracle(replace(y, row(y) >= row, NA))
    residual <- function(type) {
      cbind(case$ask(residuals, type = type, depth = 7))[row, 1]
    }
    expect_near(residual("forecast"), qnorm(past$of_y(row, 1, below)))
    expect_near(residual("ordinary"), qnorm(others$of_y(row, 1, below)), 1e-6)
    mean <- past$of_y(row, 1, function(mean, sd) mean)
    expect_near(cbind(case$ask(fitted, depth = 7))[row, 1], mean)
  })
  for (kind in switching_kinds) {
    case <- switching_case(kind, "markov", 7)
    truth <- case$oracle(replace(case$y, row(case$y) > 4, NA))
    ahead <- function(...) {
      predict(case$model, 3, y = case$y[1:4, ], depth = 7, ...)
    }
    last <- ahead()[3 * ncol(case$y), ]
    moment <- function(f) truth$of_y(7, ncol(case$y), f)
    expect_near(last$mean, moment(function(mean, sd) mean))
    expect_near(last$sd^2, moment(function(m, sd) sd^2 + (m - last$mean)^2))
    expect_near(moment(function(m, sd) pnorm(last$upper, m, sd)), 0.975, 1e-7)
    expect_near(ahead(type = "states")$probs, tail(truth$probs, 3))
  }
})

test_that("sampled paths and particles follow the posterior", {
  set.seed(21)
  for_switching_cases(6, chains = c("markov", "logit"), function(case) {
    truth <- case$oracle()
    rows <- truth$rows
    stays <- function(paths) paths[, -1] == 1 & paths[, -ncol(paths)] == 1
    expected <- truth$weight %*% stays(truth$paths)
    for (method in c("exact", "particle")) {
      paths <- case$ask(sample_states, draws = 3000, method = method)
      expect_near(colMeans(stays(t(paths[rows, ]))), expected, 0.08)
    }
    particles <- case$ask(smooth_states, method = "particle", particles = 3000)
    expect_near(particles$loglik, truth$loglik, 0.15)
    expect_near(particles$probs[rows, ], truth$probs, 0.07)
  })
})

test_that("paths onward have the forecast's distribution", {
  set.seed(22)
  for (kind in switching_kinds) {
    case <- switching_case(kind, "markov", 7)
    forecast <- predict(case$model, 2, y = case$y)[2, ]
    paths <- simulate(case$model, 4000, n.ahead = 2, y = case$y)
    second <- paths[c(FALSE, TRUE), ]
    y <- cbind(second$y)[, 1]
    expect_near(mean(y), forecast$mean, 0.07 * forecast$sd)
    expect_near(sd(y) / forecast$sd, 1, 0.07)
    states <- predict(case$model, 2, y = case$y, type = "states")$probs
    expect_near(mean(second$state == 1), states[2, 1], 0.03)
  }
})

test_that("simulated series have standard normal residuals", {
  set.seed(23)
  for (kind in setdiff(switching_kinds, c("switching", "diffuse"))) {
    model <- random_switching(kind, "markov", 2)
    drawn <- simulate(model, n_obs = 3000)
    scores <- cbind(residuals(model, y = drawn$y))
    expect_near(colMeans(scores, TRUE), rep(0, ncol(scores)), 0.07)
    expect_near(apply(scores, 2, sd, TRUE), rep(1, ncol(scores)), 0.07)
    stays <- mean(drawn$state[-1][drawn$state[-3000] == 1] == 1)
    expect_near(stays, model$transition[1, 1], 0.07)
  }
})

test_that("equal rows of the transition matrix give the independent model", {
  set.seed(24)
  for (kind in switching_kinds) {
    case <- switching_case(kind, "independent", 40, 3)
    markov <- with_asked_chain(case$model, "markov")
    expect_equal(markov$transition[2, ], case$model$weights)
    for (ask in list(filter_states, smooth_states, residuals, decode)) {
      expect_near(ask(markov, y = case$y, depth = 2), case$ask(ask, depth = 2))
    }
  }
})

test_that("regimes that are all alike give the plain state-space model", {
  set.seed(25)
  y <- with_gaps(c(log(UKgas)))
  plain <- local_trend(1e-3, 1e-5, 2e-3, period = 4, season_var = 3e-3)
  model <- switching_model(list(plain, plain), random_transition(2))
  for (ask in list(filter_states, smooth_states)) {
    own <- ask(model, y)
    expected <- ask(plain, y)
    expect_near(own$loglik, expected$loglik)
    expect_near(apply(own$cov, 3, diag), apply(expected$cov, 3, diag))
    pinned <- apply(expected$cov, 3, function(x) all(is.finite(x)))
    expect_near(own$cov[, , pinned], expected$cov[, , pinned])
    expect_near(own$mean[pinned, ], expected$mean[pinned, ])
  }
  expect_near(residuals(model, y = y), residuals(plain, y = y))
})

test_that("a wide start, or an outlier at the start, costs no accuracy", {
  plain <- lgssm_model(
    rbind(c(1, 1), 0:1), t(1:0), diag(c(1e-3, 1e-5)), 0.01, 0, diag(1e7, 2)
  )
  y <- log(UKgas)[1:40]
  own <- smooth_states(
    switching_model(list(plain, plain), diag(0.8, 2) + 0.1), y
  )
  expected <- smooth_states(plain, y)
  expect_near(own$mean, expected$mean, 1e-5)
  expect_near(
    own$cov / expected$cov[2, 2, 1], expected$cov / expected$cov[2, 2, 1], 1e-3
  )
  calm <- local_level(100, 15000)
  expected <- smooth_states(calm, c(NA, Nile[-1]))
  for (outlier in 10^c(7, 9, 12)) {
    model <- switching_model(
      list(calm, local_level(100, outlier^2)), weights = c(1 - 1e-8, 1e-8)
    )
    own <- smooth_states(model, c(outlier, Nile[-1]))
    expect_near(own$mean, expected$mean, 1e-3)
    expect_near(own$cov, expected$cov, 1e-5)
  }
})

test_that("with no lags, a Markov-switching MAR is a hidden Markov model", {
  set.seed(26)
  hmm <- hmm_model(random_transition(3), emit_normal(c(0, 2, 5), 1:3 / 2))
  model <- mar_model(
    transition = hmm$transition, intercept = c(0, 2, 5), ar = NULL, sd = 1:3 / 2
  )
  y <- list(with_gaps(draw(hmm, 300)), replace(draw(hmm, 40), 7, 1e6))
  expect_near(smooth_states(model, y)$probs, smooth_states(hmm, y)$probs)
  expect_identical(decode(model, y), decode(hmm, y))
  expect_near(expected_stats(model, y)$jumps, expected_stats(hmm, y)$jumps)
  expect_near(
    residuals(model, "ordinary", y = y[[1]]),
    residuals(hmm, "ordinary", y = y[[1]]), 1e-6
  )
})

test_that("a stationary chain runs back through the given rows", {
  set.seed(27)
  model <- random_switching("mar", "markov", 3)
  lags <- ncol(model$ar)
  y <- c(NA, rnorm(8))
  probs <- smooth_states(model, y)$probs
  joint <- model$initial * model$transition
  for (t in rev(seq_len(lags + 1))) {
    expect_near(probs[t, ], joint %*% (probs[t + 1, ] / model$initial))
  }
  expect_near(filter_states(model, y)$probs[1, ], model$initial)
  paths <- sample_states(model, list(y, 1), draws = 4000)
  expect_near(rowMeans(paths == 2), c(probs[, 2], model$initial[2]), 0.03)
  expect_false(anyNA(decode(model, list(NA_real_, y))))
})

test_that("the score is the derivative of the collapsed likelihood", {
  set.seed(28)
  check <- function(case) {
    series <- case$ask(function(model, y, inputs = NULL) {
      with_inputs(model, subject_of(model, y)$series, inputs)
    })
    model <- case$model
    if (inherits(model, "switching_model")) {
      model <- with_diffuse_held(model, series)
    }
    task <- new_task(model, series, list(method = "em", control = em_control()))
    values <- task$table$value
    directions <- coordinate_jacobian(task$table)
    run <- em_runner(
      em_problem(model, task), task$control, more = list(score = TRUE)
    )
    score <- run(values, series, 0)[[1]]$score
    slopes <- apply(directions, 2, function(direction) {
      ends <- vapply(c(-1e-6, 1e-6), function(step) {
        answer_loglik(model_from_flat(values + step * direction, model), series)
      }, 0)
      diff(ends) / 2e-6
    })
    expect_near(
      crossprod(directions, score), slopes, 1e-5 * max(abs(slopes), 1)
    )
  }
  for_switching_cases(25, check)
  complete <- switching_case("mvar", "logit", 60, regressors = TRUE)
  ask <- complete$ask
  complete$ask <- function(f) {
    ask(f, data = replace(complete$y, TRUE, rnorm(120)))
  }
  check(complete)
})

test_that("stationarity under a Markov chain agrees with simulation", {
  lasting <- rbind(c(0.9, 0.1), c(0.1, 0.9))
  model <- mar_model(
    transition = lasting, intercept = 0, ar = c(0.2, 1.1), sd = 1
  )
  expected <- max(Mod(eigen(t(lasting) * c(0.2, 1.1)^2)$values))
  expect_near(stationarity(model)$radius, expected)
  expect_false(stationarity(model)$stationary)
  model$transition <- matrix(0.5, 2, 2)
  expect_true(stationarity(model)$stationary)
  set.seed(29)
  arma <- random_switching("marma", "markov", 2)
  x <- cbind(simulate(arma, n_obs = 1e5)$x)
  expect_near(
    crossprod(x) / 1e5, arma$initial_cov, 0.05 * max(arma$initial_cov)
  )
  dynamics <- regime_dynamics(random_switching("mvar", "markov", 2))
  expect_near(
    iterated_radius(dynamics, lasting), moment_radius(dynamics, lasting), 1e-3
  )
})

test_that("a state that never forgets keeps a sensible smoothed variance", {
  model <- switching_model(list(
    lgssm_model(1.001, 0.9773, 0, 14387, 1000, 1e5),
    lgssm_model(0.9698, 1.234, 0, 7388, 1000, 1e5)
  ), rbind(c(0.96, 0.04), c(0.33, 0.67)))
  set.seed(27)
  sampled <- smooth_states(model, Nile, method = "particle", particles = 2000)
  for (depth in c(2, 8)) {
    own <- smooth_states(model, Nile, depth = depth)
    expect_lt(max(abs(log(sqrt(own$cov / sampled$cov)))), log(3))
  }
})

test_that("no smoothed variance is negative, even if the model is wrong", {
  set.seed(28)
  for (i in 1:150) {
    model <- marma_model(
      intercept = rnorm(2, 0, 2), ar = runif(2, -1, 1), sd = exp(rnorm(2)),
      ma = runif(2, -1.1, 1.1), transition = diag(0.7, 2) + 0.15
    )
    y <- replace(rnorm(60, 0, 3), sample(60, 8), NA)
    expect_gt(min(smooth_states(model, y)$cov), -1e-8)
  }
  trend <- function(k) {
    lgssm_model(
      rbind(c(1, runif(1)), c(0, runif(1, 0.8, 1))),
      t(c(runif(1, 0.8, 1.2), 0)),
      diag(10^runif(2, -6, 0)), 10^runif(1, -1, 0), c(3, 0), diag(4, 2)
    )
  }
  for (i in 1:60) {
    model <- switching_model(lapply(1:2, trend), diag(0.7, 2) + 0.15)
    cov <- smooth_states(model, cumsum(rt(60, 2)))$cov
    expect_gt(min(apply(cov, 3, function(x) eigen(cov2cor(x))$values)), -1e-6)
  }
})
