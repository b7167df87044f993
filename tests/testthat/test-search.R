expect_maximum <- function(fit, loglik, means = NULL) {
  expect_true(fit$converged)
  expect_near(fit$loglik, loglik, 1e-5)
  if (!is.null(means)) expect_near(fit$model$emission[[1]], means, 2e-3)
}

test_that("default fits reach the best maxima of R's own data", {
  y <- discoveries
  expect_maximum(fit_hmm(y, 2, poisson), -206.05410, c(2.5115, 5.8410))
  expect_maximum(fit_hmm(y, 3, poisson), -201.34144, c(2.1375, 3.6775, 7.8348))
  expect_maximum(fit_hmm(Nile, 2), -629.80446, c(850.757, 1097.153))
  expect_maximum(fit_mixture(faithful$waiting, 2), -1034.00175)
  skip_if_not_installed("MASS")
  y <- MASS::geyser$waiting
  expect_maximum(fit_hmm(y, 2), -1092.39947, c(59.1489, 82.4759))
  expect_maximum(fit_hmm(y, 3), -1050.32625, c(55.3089, 75.3444, 84.9519))
})

test_that("default fits reach the best maxima of the earthquake counts", {
  skip_if_not_installed("astsa")
  y <- astsa::EQcount
  expect_maximum(fit_hmm(y, 2, poisson), -341.87870, c(15.4207, 26.0182))
  expect_maximum(
    fit_hmm(y, 3, poisson), -328.52748, c(13.1338, 19.7131, 29.7097)
  )
  expect_maximum(
    fit_hmm(y, 4, poisson), -326.28502, c(11.8729, 13.4787, 19.8271, 29.7730)
  )
  expect_maximum(fit_hmm(y, 2, poisson, TRUE), -342.31827, c(15.4722, 26.1253))
  expect_maximum(
    fit_hmm(y, 3, poisson, TRUE), -329.46028, c(13.1457, 19.7210, 29.7144)
  )
  expect_maximum(fit_mixture(y, 2, poisson), -360.36904)
  expect_maximum(fit_mixture(y, 3, poisson), -356.84894)
})

test_that("a search repeats itself and leaves the generator alone", {
  set.seed(1, kind = "L'Ecuyer-CMRG")
  on.exit(RNGkind("default"))
  seed <- .Random.seed
  first <- fit_hmm(discoveries, 3, poisson)
  expect_identical(.Random.seed, seed)
  RNGkind("default")
  rm(".Random.seed", envir = globalenv())
  expect_identical(fit_hmm(discoveries, 3, poisson), first)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("results don't depend on the number of threads", {
  model <- hmm_model(diag(0.85, 3) + 0.05, emit_normal(c(0, 2, 5), 1))
  long <- draw(model, 60000, seed = 1)
  for (y in list(long[1:300], long, unname(split(long, rep(1:600, 100))))) {
    for (fit in list(fit_hmm, fit_mixture)) {
      one <- fit(y, 2, control = em_control(threads = 1))
      two <- fit(y, 2, control = em_control(threads = 2))
      expect_identical(two[c("model", "trace")], one[c("model", "trace")])
    }
  }
})

test_that("screening a long series keeps a rare state and many states", {
  rare <- rbind(c(0.99, 0.00995, 5e-5), c(0.01, 0.99, 0), c(0.1, 0, 0.9))
  models <- list(
    hmm_model(rare, emit_normal(c(0, 2, 9), 1)),
    hmm_model(diag(0.84, 8) + 0.02, emit_normal(4 * 1:8, 1))
  )
  for (model in models) {
    y <- draw(model, 1e5, seed = 2)
    fit <- fit_hmm(y, length(model$initial))
    expect_gte(fit$loglik, c(logLik(model, y = y)))
    expect_near(fit$model$emission$mean, model$emission$mean, 0.5)
    expect_length(fit$trace, fit$iterations + 1)
  }
})

test_that("a search honours its control", {
  expect_warned(
    fit <- fit_hmm(Nile, 3, control = em_control(tol = 0, max_iter = 23)),
    "max_iter", "convergence"
  )
  expect_identical(fit$iterations, 23L)
  expect_identical(fit_hmm(Nile, 2, control = list(starts = 1))$starts, 1L)
  fit <- fit_hmm(discoveries, 2, poisson, method = "viterbi")
  expect_near(fit$model$emission$lambda, tapply(discoveries, decode(fit), mean))
})

test_that("a progress bar shows when asked for, and only then", {
  bar <- capture_messages(fit_hmm(Nile, 2, control = list(progress = TRUE)))
  expect_match(bar, "[====================] 100%", fixed = TRUE, all = FALSE)
  expect_silent(fit_hmm(Nile, 2))
})

test_that("a search ends early only by default, and where its starts agree", {
  clear <- fit_mixture(faithful$waiting, 2)
  full <- fit_mixture(faithful$waiting, 2, control = list(starts = 40))
  expect_lt(clear$starts, 40)
  expect_gte(full$starts, 40)
  expect_near(clear$loglik, full$loglik, 1e-6)
  expect_gt(sum(full$maxima$starts), sum(clear$maxima$starts))
  expect_gt(without_warnings(fit_hmm(LakeHuron, 4))$starts, 100)
})

test_that("a start is the same in a batch of any size", {
  data <- data.frame(y = c(lh), x = sin(1:48), k = factor(1:48 %% 3))
  fits <- list(
    fit_hmm(y ~ x, 2, data = data, tied = "x", transition = ~x),
    fit_mixture(iris[1:3], 3, covariance = "shared"),
    fit_mixture(list(y ~ 1, k ~ 1), 2, c("t", "categorical"), data = data)
  ) |> without_warnings()
  for (fit in fits) {
    task <- with_model(own_task(fit, NULL, "fit"), blanked(fit$model))
    problem <- em_problem(task$model, task)
    alone <- sapply(1:12, problem$later_starts)
    expect_equal(unname(problem$starts(12)), alone, tolerance = 1e-12)
  }
})

test_that("twinned starts fit the model that has a state fewer", {
  for (fitter in list(fit_hmm, fit_mixture)) {
    fit <- without_warnings(fitter(faithful$waiting, 3))
    task <- with_model(own_task(fit, NULL, "fit"), blanked(fit$model))
    task$held <- FALSE
    runs <- maximise(task$model, task)$twinned(4, 30, 0.01)
    expect_near(max(run_logliks(runs)), fitter(faithful$waiting, 2)$loglik, 1)
  }
})

test_that("a small source takes no pass beyond its survey", {
  parts <- unname(split(faithful$waiting, rep(1:4, each = 68)))
  reads <- 0
  source <- data_source(parts, function(part) {
    reads <<- reads + 1
    part
  })
  fit <- fit_hmm(source, 2)
  expect_lte(reads, 2 * 4)
  in_memory <- fit_hmm(parts, 2)
  expect_near(coef(fit), coef(in_memory), 1e-8)
  reads <- 0
  expect_equal(vcov(fit, y = source), vcov(in_memory), tolerance = 1e-5)
  expect_lte(reads, 12 * 4)
})

test_that("one ARMA of two coefficients is no lower than either alone", {
  set.seed(1)
  for (i in 1:12) {
    truth <- list(ar = runif(1, -0.9, 0.9), ma = runif(1, -0.9, 0.9))
    y <- arima.sim(truth, 40)
    loglik <- vapply(list(c(1, 1), 1:0, 0:1), function(order) {
      without_warnings(fit_marma(y, 1, order))$loglik
    }, 0)
    expect_gte(loglik[1], max(loglik[-1]) - 1e-4)
    expect_gte(loglik[1], arima(y, c(1, 0, 1), method = "ML")$loglik - 1e-3)
  }
})

test_that("starts that agree don't end a search that an outlier has misled", {
  for (seed in c(17, 3, 9, 24, 30)) {
    set.seed(seed)
    y <- rnorm(300, rep(sample(c(0, 3, 6), 50, TRUE), each = 6))
    y[5] <- 30
    fits <- lapply(list(NULL, 113), function(starts) {
      without_warnings(fit_hmm(y, 3, control = em_control(starts = starts)))
    })
    expect_near(fits[[1]]$loglik, fits[[2]]$loglik, 1e-4)
  }
})

test_that("one ARMA finds MA roots that lie near the unit circle", {
  y <- c(diff(log(UKgas)))
  for (p in 0:1) {
    init <- c(numeric(p), -1.85, 0.97, 0)
    peer <- arima(y, c(p, 0, 2), init = init, method = "ML")
    expect_gt(peer$loglik, -34)
    expect_gte(fit_marma(y, 1, c(p, 2))$loglik, peer$loglik - 1e-3)
  }
})

test_that("a fit with twin components warns if every other run collapses", {
  set.seed(4)
  y <- c(rep(2, 70), round(rlnorm(30)) + 1)
  without_warnings(expect_warned(
    fit <- fit_mixture(y, 2, "lognormal"), "needs all the", "spurious"
  ))
  expect_near(fit$model$emission$meanlog, rep(mean(log(y)), 2), 1e-3)
})
