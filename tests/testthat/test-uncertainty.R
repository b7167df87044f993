# Standard errors from a numerical Hessian of logLik(), in hand-picked
# parameters
expect_hessian <- function(fit, names, build) {
  estimate <- unname(coef(fit)[names])
  error <- sqrt(diag(vcov(fit)))[names]
  loss <- function(x) -c(logLik(build(x), y = fit$data))
  hessian <- optimHess(estimate, loss, control = list(ndeps = error / 100))
  expect_near(error / sqrt(diag(solve(hessian))), rep(1, length(names)), 1e-3)
}

test_that("standard errors match a numerical Hessian for every model", {
  set.seed(1)
  data <- function(model) {
    lapply(c(300, 200), function(n) with_gaps(draw(model, n), 0.03))
  }
  chain <- function(x) cbind(x, 1 - x)
  stays <- c("transition[1,1]", "transition[2,1]")
  pair <- function(name) paste0(rep(name, each = 2), "[", 1:2, "]")
  lag <- function(name) paste0(name, "[", 1:2, ",1]")

  fit <- fit_hmm(data(small_hmm), start = small_hmm, stationary = TRUE)
  expect_hessian(fit, c(stays, pair("lambda")), function(x) {
    hmm_model(chain(x[1:2]), emit_poisson(x[3:4]))
  })
  normal <- emit_normal(c(0, 3), 1)
  y <- lapply(1:40, function(i) draw(hmm_model(two_states, normal), 12))
  names <- c(stays, pair(c("mean", "sd")), "initial[1]")
  expect_hessian(fit_hmm(y, 2), names, function(x) {
    hmm_model(chain(x[1:2]), emit_normal(x[3:4], x[5:6]), c(chain(x[7])))
  })
  names <- c("weights[1]", pair(c("mean", "sd")))
  expect_hessian(fit_mixture(faithful$waiting, 2), names, function(x) {
    mixture_model(c(chain(x[1])), emit_normal(x[2:3], x[4:5]))
  })
  fit <- fit_lgssm(
    data(paper_lgssm), paper_lgssm,
    fixed = c("observation", "obs_cov", "initial_cov")
  )
  names <- c(
    names(coef(fit))[1:4], lag("state_cov"), "state_cov[2,2]",
    pair("initial_mean")
  )
  expect_hessian(fit, names, function(x) {
    lgssm_model(
      matrix(x[1:4], 2, byrow = TRUE), paper_lgssm$observation,
      matrix(x[c(5, 6, 6, 7)], 2),
      paper_lgssm$obs_cov, x[8:9], diag(2)
    )
  })
  names <- c("weights[1]", pair(c("intercept", "sd")), lag("ar"))
  mar <- mar_model(c(0.6, 0.4), c(3, 9), c(0.7, -0.3), 1)
  expect_hessian(fit_mar(data(mar), start = mar), names, function(x) {
    mar_model(c(chain(x[1])), x[2:3], x[6:7], x[4:5])
  })
  marma <- marma_model(c(0.6, 0.4), c(0, 6), c(0.5, -0.4), c(0.2, 0.3), 1)
  fit <- fit_marma(data(marma), start = marma)
  expect_hessian(fit, c(names, lag("ma")), function(x) {
    marma_model(c(chain(x[1])), x[2:3], x[6:7], x[8:9], x[4:5])
  })
})

test_that("the earthquake rates have their known errors, in any units", {
  errors <- function(fit) sqrt(diag(vcov(fit)))
  base <- errors(fit_hmm(faithful$waiting, 2, stationary = TRUE))
  for (change in list(c(1e9, 1), c(0, 1e-8), c(0, 1e8))) {
    fit <- fit_hmm(
      change[1] + change[2] * faithful$waiting, 2,
      stationary = TRUE
    )
    expect_near(errors(fit)[1:4] / change[2] / base[1:4], rep(1, 4), 1e-3)
  }
  y <- log10(lynx)
  expect_near(
    errors(fit_mar(y + 1e6, 2, 2))[-(1:2)], errors(fit_mar(y, 2, 2))[-(1:2)],
    1e-4
  )
  skip_if_not_installed("astsa")
  fit <- fit_hmm(astsa::EQcount, 2, poisson, stationary = TRUE)
  # A plain forward recursion, differenced by base R.
  minus_loglik <- function(x) {
    transition <- rbind(c(1 - x[3], x[3]), c(x[4], 1 - x[4]))
    forward <- x[4:3] / sum(x[3:4])
    for (count in astsa::EQcount) {
      forward <- c(forward %*% transition) * dpois(count, x[1:2])
    }
    -log(sum(forward))
  }
  at <- c(1, 2, 4, 5)
  steps <- list(ndeps = rep(1e-4, 4))
  hessian <- optimHess(coef(fit)[at], minus_loglik, control = steps)
  expect_near(errors(fit)[at], sqrt(diag(solve(hessian))), 1e-4)
  # The reference figures are 0.6% below that Hessian's.
  expect_near(errors(fit)[1:2] / c(0.698, 1.352), c(1, 1), 0.01)
})

test_that("boundary and unidentified parameters get NA and a reason", {
  fit <- fit_hmm(Nile, 2)
  reason <- attr(vcov(fit), "reason")
  expect_setequal(
    names(reason),
    c("transition[1,1]", "transition[1,2]", "initial[1]", "initial[2]")
  )
  expect_true(all(reason == "boundary"))
  limits <- confint(fit)
  expect_identical(names(which(is.na(limits[, 1]))), names(reason))
  expect_true(all(limits[7:8, ] > 0 & limits[7:8, ] < 1))
  expect_output(
    print(summary(fit)), "transition\\[1,2\\] +0 +NA \\(boundary\\)"
  )

  expect_identical(
    attr(vcov(fit_lgssm(Nile, local_trend())), "reason"),
    c(`state_cov[2,2]` = "boundary")
  )
  truth <- lgssm_model(0.8, 1, 1, 1, 0, 0)
  fit <- fit_lgssm(draw(truth, 500, seed = 2), truth, fixed = "initial")
  expect_identical(
    attr(vcov(fit), "reason"),
    c(`observation[1,1]` = "unidentified", `state_cov[1,1]` = "unidentified")
  )
  pinned <- update(fit, fixed = c("initial", "observation"))
  expect_near(vcov(fit)[1, 1], vcov(pinned)[1, 1], 1e-6)
  expect_identical(
    confint(pinned, "observation[1,1]")[1, ], c(`2.5 %` = 1, `97.5 %` = 1)
  )
  expect_refused(confint(fit, "slope"), "`parm`")
})

test_that("a bootstrap keeps gaps and labels, and agrees with Wald", {
  y <- lapply(1:2, function(i) draw(small_hmm, 1000, seed = i))
  y[[2]][1:900] <- NA
  fit <- fit_hmm(y, 2, poisson, stationary = TRUE)
  refits <- bootstrap_fit(fit, 400, seed = 1)
  expect_identical(refits$failed, 0L)
  expect_near(
    apply(refits$estimates, 2, sd) / sqrt(diag(vcov(fit))), rep(1, 8), 0.12
  )
  limits <- confint(fit, method = "bootstrap", times = 400, seed = 1)
  expect_near(limits[, 1], apply(refits$estimates, 2, quantile, 0.025))

  task <- own_task(fit, NULL, "fit")
  runs <- flat_parameters(fit$model) * matrix(runif(80, 0.95, 1.05), 8)
  swapped <- runs
  swapped[, 3] <- runs[c(2, 1, 6, 5, 4, 3, 8, 7), 3]
  expect_identical(align_labels(swapped, task), runs)
})

test_that("failed refits are counted", {
  fit <- fit_mixture(c(qnorm(ppoints(12)), 5, 5.6), 2)
  expect_warned(
    refits <- bootstrap_fit(fit, 50, seed = 1), "refits failed", "convergence"
  )
  expect_identical(nrow(refits$estimates) + refits$failed, 50L)
})

test_that("a seed gives the same bootstrap under any plan", {
  skip_on_cran()
  skip_if_not_installed("future")
  fit <- fit_hmm(discoveries, 2, poisson)
  run <- function() {
    set.seed(3)
    list(bootstrap_fit(fit, 8), runif(1))
  }
  alone <- run()
  old <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(old))
  expect_identical(run(), alone)
})

test_that("errors cost no matrix over all of a large model's fixed entries", {
  start <- local_level(1, 1, period = 106, season_var = 0.1)
  start$initial_cov <- diag(106)
  y <- sin(1:10 * 2 * pi / 106) + cos(1:10 * 7)
  held <- c("state_cov", "initial")
  fit <- without_warnings(
    fit_lgssm(y, start, fixed = held, control = updates(0))
  )
  expect_refused(vcov(fit), "past the limit", "limit")
  expect_identical(ncol(coordinate_jacobian(fit_table(fit, fit$model))), 1L)
})

test_that("a bootstrap prints, and reaches tidy()", {
  fit <- fit_hmm(discoveries, 1, poisson)
  expect_output(print(bootstrap_fit(fit, 20, seed = 1)), "20 refits.*lambda")
  table <- tidy(fit, TRUE, method = "bootstrap", times = 20, seed = 1)
  limits <- confint(fit, method = "bootstrap", times = 20, seed = 1)
  expect_identical(table$conf.low, unname(limits[, 1]))
  expect_output(print(fit$control), "max_iter +2000")
})

test_that("strongly correlated series have their textbook errors", {
  set.seed(1)
  y <- matrix(rnorm(400), 200) %*% chol(toeplitz(c(1, 0.9995)))
  s <- cov(y) * 199 / 200
  errors <- sqrt(diag(vcov(fit_mixture(y, 1))))[3:6]
  expect_near(errors, sqrt((outer(diag(s), diag(s)) + s^2) / 200), 1e-3)
})

test_that("a peak inside is no boundary, though the edge has a spike", {
  fit <- fit_switching(
    beaver2$temp, local_level(), regimes = 2, tied = "obs_cov"
  )
  reasons <- attr(vcov(fit), "reason")
  expect_named(reasons, c("obs_cov[1,1,1]", "obs_cov[1,1,2]"))
  expect_false(any(grepl("e-[0-9]", capture.output(print(fit)))))
})
