test_that("structural models match the dense joint Gaussian", {
  set.seed(1)
  for (formula in rep(structural_formulas, 2)) {
    subject <- structural_subject(formula, structural_frame(40))
    model <- subject$model
    truth <- dense_subject(subject)
    smoothed <- smooth_states(model, subject$series)
    if (!is_conditional(model)) expect_near(smoothed$loglik, truth$loglik)
    expect_near(smoothed$mean, truth$mean, 1e-7)
    expect_near(smoothed$cov, truth$cov, 1e-7)
    expect_near(smoothed$lag_cov[, , -40], truth$lag_cov, 1e-7)
    directions <- state_directions(model)$components
    parts <- answer_components(model, subject$series)
    expect_near(parts$mean, truth$mean %*% directions, 1e-7)
    expect_near(parts$variance, do.call(rbind, lapply(truth$cov, function(cov) {
      colSums(directions * cov %*% directions)
    })), 1e-7)
    expect_near(first_state(model, subject$series), truth$mean[1, ], 1e-7)
  }
})

test_that("both filters answer every question alike", {
  set.seed(2)
  for (formula in structural_formulas) {
    subject <- structural_subject(formula, structural_frame(70))
    plain <- plain_subject(subject$model, subject$series)
    same <- function(question, ...) {
      expect_equal(
        ask(subject, question, ...), ask(plain, question, ...),
        tolerance = 1e-7, ignore_attr = TRUE
      )
    }
    same("loglik")
    same("fitted")
    for (type in c("forecast", "ordinary")) same("residuals", type = type)
    filtered <- lapply(list(subject, plain), ask, "filter")
    known <- is.finite(apply(filtered[[2]]$cov, 3, sum))
    expect_identical(is.finite(apply(filtered[[1]]$cov, 3, sum)), known)
    expect_near(
      filtered[[1]]$cov[, , known], filtered[[2]]$cov[, , known], 1e-6
    )
    expect_near(filtered[[1]]$mean[known, ], filtered[[2]]$mean[known, ], 1e-6)
    signals <- lapply(list(subject, plain), function(x) {
      ask(x, "components")[c("signal_mean", "signal_variance")]
    })
    expect_near(signals[[1]], signals[[2]], 1e-7)
  }
})

test_that("structural scores match numerical derivatives", {
  set.seed(3)
  for (formula in structural_formulas) {
    for (times in c(30, 90)) {
      subject <- structural_subject(formula, structural_frame(times))
      expect_exact_score(subject$model, subject$series)
    }
  }
})

test_that("scores of matrices match numerical derivatives", {
  set.seed(4)
  for (case in 1:24) {
    n <- sample(3, 1)
    r <- sample(3, 1)
    fields <- unclass(random_lgssm(n, r, diffuse = sample(0:n, 1)))
    fields$format_version <- NULL
    if (case %% 2 == 0) {
      fields$obs_cov <- diag(diag(fields$obs_cov), r)
      fields$fixed <- list(obs_cov = diag(r) == 0)
    }
    if (case %% 3 == 0) {
      fields[c("initial_mean", "initial_cov")] <- list(0, "stationary")
      fields$transition <- 0.9 * fields$transition
      fields$noise_loading <- matrix(rnorm(2 * n), n)
      fields$state_cov <- random_covariance(2)
    }
    if (case %% 4 == 1) {
      name <- sample(c("observation", "obs_cov"), 1)
      fields[[name]] <- random_lgssm(n, r, 30)[[name]]
      fields$scales <- setNames(list(0.7), name)
    }
    fields$conditional <- case %% 5 == 0
    fields[lgssm_effects] <- list(rnorm(n), rnorm(n), rnorm(r), rnorm(r))
    model <- do.call(lgssm_model, fields)
    y <- lapply(c(30, 17), function(k) with_gaps(matrix(rnorm(k * r), k)))
    inputs <- lapply(c(30, 17), rnorm)
    expect_exact_score(model, with_inputs(model, prepare_series(y), inputs))
  }
})

test_that("collapsing many series changes no score", {
  set.seed(5)
  model <- lgssm_model(
    diag(0.5, 2), matrix(rnorm(16), 8), random_covariance(2),
    diag(runif(8) + 1),
    obs_intercept = rnorm(8), fixed = list(obs_cov = diag(8) == 0)
  )
  y <- with_gaps(matrix(rnorm(320), 40))
  y[3, ] <- NA
  y[7, -2] <- NA
  expect_exact_score(model, prepare_series(y), full = FALSE)
  model[c("initial_mean", "initial_cov")] <- list(0, "stationary")
  model <- validate_model(model)
  expect_exact_score(model, prepare_series(list(y, y[1:9, ])), full = FALSE)
})

test_that("a huge initial variance costs the score no digits", {
  model <- lgssm_model(
    rbind(1, 0:1), 1:0, diag(c(1e-3, 1e-4)), 1e-3, c(5, 1), diag(1e12, 2),
    fixed = c("transition", "observation", "initial")
  )
  series <- prepare_series(log(airmiles))
  task <- list(table = parameter_table(model), series = series)
  problem <- climb_problem(model, task)
  values <- cbind(flat_parameters(model)[problem$places])
  expect_near(
    problem$evaluate(values, series)[[1]]$loglik, logLik(model, y = series)
  )
})

test_that("an undetermined start has the square-root filter's likelihood", {
  set.seed(6)
  data <- structural_frame(50)
  subject <- structural_subject(y ~ level() + season(2) + season(4), data)
  plain <- plain_subject(subject$model, subject$series)
  expect_near(ask(subject, "loglik"), ask(plain, "loglik"))
  expect_equal(ask(subject, "fitted"), ask(plain, "fitted"), tolerance = 1e-8)
  parts <- components(subject$model, data)
  expect_identical(is.na(parts$mean), parts$component != "level")
  expect_identical(
    is.na(seasonally_adjusted(subject$model, data)), is.na(data$y)
  )
})

test_that("nearly collinear harmonics lose no accuracy", {
  skip_if_not_installed("forecast")
  y <- log(colSums(matrix(suppressMessages(forecast::taylor), 2)))
  fit <- fit_structural(
    y ~ level(1e-4) + season(24, 6, 1e-6) + season(168, 6, 1e-5) + noise(1e-4)
  )
  expect_near(fit$loglik, 4578.684, 1e-3)
})

test_that("auxiliary residuals are the smoothed disturbances, standardised", {
  set.seed(7)
  for (r in 1:2) {
    model <- random_lgssm(2, r, diffuse = 1)
    y <- with_gaps(draw(model, 15), 0.1)
    truth <- dense_posterior(model, y)
    standardised <- function(map, variance) {
      spread <- diag(variance) - rowSums(map %*% truth$all_cov * map)
      c(map %*% truth$all_mean) / sqrt(spread)
    }
    rows <- diag(length(truth$all_mean))
    found <- residuals(model, "auxiliary", y = y)
    for (t in 3:13) {
      x <- rows[truth$x(t), ]
      noise <- standardised(
        rows[truth$y(t), ] - model$observation %*% x, model$obs_cov
      )
      seen <- !is.na(cbind(y)[t, ])
      shock <- standardised(
        rows[truth$x(t + 1), ] - model$transition %*% x, model$state_cov
      )
      expect_near(found[t, c(seen, TRUE, TRUE)], c(noise[seen], shock), 1e-7)
    }
  }
})

test_that("every width gives the same fit", {
  at_every_width(function() {
    fit <- fit_structural(log(UKgas) ~ trend() + season())
    expect_near(fit$loglik, 83.78734, 1e-5)
  })
})

test_that("a long gap costs smoothed variances no digits", {
  y <- c(lh[1:20], rep(NA, 300), lh)
  models <- list(
    fit_structural(lh ~ arima(c(1, 2, 0), ar = 0.5, var = 1) + noise(0))$model,
    local_trend(1e-3, 1e-2, 1e-3, period = 6, season_var = 1e-3)
  )
  for (model in models) {
    exact <- cpp_lgssm_states(lgssm_query(model, prepare_series(y)), TRUE)$cov
    expect_equal(unname(smooth_states(model, y)$cov), exact, tolerance = 1e-8)
    first <- state_directions(model)$components[, 1]
    expect_near(
      components(model, y)$sd[320]^2 / c(first %*% exact[, , 320] %*% first), 1
    )
  }
})
