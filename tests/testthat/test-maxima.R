overlapping <- mixture_model(c(0.5, 0.3, 0.2), emit_normal(c(0, 2.5, 5), 1))
needled <- local({
  set.seed(4)
  simulate(overlapping, n_obs = 100)$y
})
highest <- em_control(regular = FALSE)
quiet_fit <- function(fitter, ...) without_warnings(fitter(...))

test_that("a needle is listed as spurious, and returned only on request", {
  expect_warned(fit <- fit_mixture(needled, 3), "No regular", "spurious")
  expect_gt(min(fit$model$emission$sd), 1)
  maxima <- fit$maxima
  expect_named(maxima, c("loglik", "starts", "status"))
  expect_false(is.unsorted(-maxima$loglik))
  expect_identical(fit$loglik, max(maxima$loglik[maxima$status == "regular"]))
  expect_output(print(fit), "was passed over as spurious")
  expect_silent(top <- fit_mixture(needled, 3, control = highest))
  expect_near(top$loglik, max(maxima$loglik[maxima$status == "spurious"]), 1e-4)
  expect_warned(
    again <- fit_mixture(needled, start = top), "spurious", "spurious"
  )
  expect_identical(again$status, "spurious")
  expect_false(again$converged)
  expect_warned(confint(again), "spurious", "convergence")
})

test_that("needles are rare in every model, and the fit is a true maximum", {
  mar <- mar_model(c(0.6, 0.4), c(0, 2), c(0.5, -0.3), 1)
  planes <- emit_mvnormal(c(0, 2, 4) %o% c(1, 1), diag(2))
  cases <- list(
    list(overlapping, fit_mixture, 3),
    list(hmm_model(diag(0.7, 3) + 0.1, overlapping$emission), fit_hmm, 3),
    list(mar, fit_mar, 2, 1),
    list(mixture_model(overlapping$weights, planes), fit_mixture, 3)
  )
  narrowest <- function(model) {
    cov <- model$emission[["cov"]]
    if (is.null(cov)) {
      return(min(model$emission$sd, model[["sd"]]))
    }
    sqrt(min(apply(cov, 3, function(x) eigen(x)$values)))
  }
  for (case in cases) {
    for (seed in 1:4) {
      y <- draw(case[[1]], 80, seed = seed)
      fit <- do.call(quiet_fit, c(case[2], list(y), case[-(1:2)]))
      expect_gt(narrowest(fit$model), 0.12)
      if (!fit$converged) next
      again <- quiet_fit(case[[2]], y, start = fit)
      expect_near(again$loglik, fit$loglik, 1e-3)
    }
  }
})

test_that("a component that is really narrow survives, in any units", {
  truth <- mixture_model(
    c(0.5, 0.4, 0.1), emit_normal(c(0, 4, 0), c(1, 1, 0.03))
  )
  for (seed in c(1:3, 25, 70)) {
    y <- draw(truth, 300, seed = seed)
    fit <- fit_mixture(y, 3)
    expect_near(fit$loglik, fit_mixture(y, start = truth)$loglik, 1e-4)
  }
  scaled <- fit_mixture(1e-6 * y + 5, 3)
  expect_near(scaled$loglik + 300 * log(1e-6), fit$loglik, 1e-4)
})

random_items <- function(seed, n = 150) {
  set.seed(seed)
  chances <- matrix(runif(3 * 6, 0.1, 0.9), 3)
  items <- runif(n * 6) < chances[sample(3, n, TRUE), ]
  as.data.frame(lapply(as.data.frame(items), factor))
}
item_formulas <- lapply(paste0("V", 1:6), reformulate, termlabels = "1")

test_that("more starts never give a worse fit", {
  fitters <- list(
    function(seed, control) {
      data <- random_items(seed)
      fit_mixture(
        item_formulas, 3, "categorical", data = data, control = control
      )
    },
    function(seed, control) {
      y <- random_items(seed)$V1:random_items(seed + 1)$V2
      fit_hmm(y, 3, "categorical", control = control)
    },
    function(seed, control) {
      set.seed(seed)
      fit_hmm(rpois(60, rgamma(60, 2) * 3), 4, poisson, control = control)
    },
    function(seed, control) {
      control$regular <- FALSE
      fit_mixture(draw(overlapping, 80, seed = seed), 3, control = control)
    }
  )
  for (fitter in fitters) {
    for (seed in 1:2) {
      loglik <- vapply(c(2, 3, 7, 15, 40), function(starts) {
        quiet_fit(fitter, seed, list(starts = starts))$loglik
      }, 0)
      expect_gte(min(diff(loglik)), -1e-3)
    }
  }
})

test_that("a model never ends below one nested in it", {
  rising <- function(sizes, fit) {
    loglik <- vapply(sizes, function(x) quiet_fit(fit, x)$loglik, 0)
    expect_gte(min(diff(loglik)), -1e-3)
  }
  for (y in list(c(lh), c(nhtemp), needled)) {
    rising(1:4, function(k) fit_mixture(y, k))
    rising(1:3, function(k) fit_hmm(y, k))
    rising(list(0, 1, c(2, 1), 2), function(order) {
      fit_mar(y[(3 - max(order)):length(y)], 2, order)
    })
  }
  for (seed in 1:2) {
    set.seed(seed)
    y <- matrix(rnorm(120), 40)
    for (form in c("shared", "diagonal")) {
      rising(c(form, "full"), function(x) fit_mixture(y, 2, covariance = x))
    }
    data <- data.frame(y = y[, 1], x = y[, 2], z = y[, 3])
    rising(1:3, function(k) fit_mixture(y ~ x, k, data = data, weights = ~z))
  }
  rising(list(c(1, 1), c(2, 1)), function(order) fit_marma(Nile, 2, order))
  rising(1:3, function(n) fit_lgssm(WWWusage, states = n))
})

test_that("a further state doesn't gain from a start that is known exactly", {
  for (y in list(discoveries, Nile)) {
    fit <- quiet_fit(fit_lgssm, y, states = 2)
    expect_lt(fit$loglik, arima(y, c(2, 0, 2))$loglik + 5)
  }
})

test_that("a smaller model keeps its likelihood when it is embedded", {
  data <- data.frame(y = c(lh), x = sin(1:48), z = cos(1:48))
  fits <- list(
    quiet_fit(fit_hmm, y ~ x, 3, data = data, transition = ~z),
    quiet_fit(fit_hmm, lh, 3, stationary = TRUE, tied = "sd"),
    quiet_fit(fit_mixture, data, 2), quiet_fit(fit_mar, lh, 2, c(1, 2)),
    quiet_fit(fit_marma, lh, 2, c(1, 0))
  )
  for (fit in fits) {
    task <- own_task(fit, NULL, "fit")
    task <- with_model(task, blanked(fit$model))
    for (smaller in smaller_models(task$model, task)) {
      series <- (smaller[["rows"]] %||% identity)(task$series)
      own <- best_maximum(new_task(smaller$model, series, task), NULL)
      flat <- smaller$embed(with_values(own$task$model, own$parameters))
      larger <- model_from_flat(flat, fit$model)
      expect_near(answer_loglik(larger, task$series), own$loglik, 0.01)
    }
  }
})

test_that("a mixture's fit doesn't depend on the order of its rows", {
  set.seed(1)
  rows <- sample(150)
  expect_identical(
    fit_mixture(iris[rows, 1:3], 4)$model, fit_mixture(iris[1:3], 4)$model
  )
  fits <- lapply(list(1:84, 84:1), function(rows) {
    fit_mixture(height ~ age | Seed, 2, data = Loblolly[rows, ])
  })
  expect_near(coef(fits[[1]]), coef(fits[[2]]), 1e-10)
})

test_that("groups along a narrow direction are found, whitened or not", {
  set.seed(3)
  group <- rep(1:2, 100)
  y <- cbind(6 * group + rnorm(200), matrix(rnorm(200 * 7, 0, 30), 200)) %*%
    qr.Q(qr(matrix(rnorm(64), 8)))
  for (data in list(y, y %*% solve(chol(cov(y))))) {
    agreement <- mean(decode(fit_mixture(data, 2)) == group)
    expect_gt(max(agreement, 1 - agreement), 0.97)
  }
})

test_that("repeated values leave a regular fit of many components", {
  skip_if_not_installed("MASS")
  fit <- fit_mixture(MASS::geyser, 8)
  expect_identical(fit$status, "converged")
  expect_gt(fit$loglik, -1305.46)
})

test_that("a MARMA's filter is deepened until its likelihood settles", {
  truth <- marma_model(c(0.6, 0.4), c(0, 3), c(0.5, -0.3), c(0.3, 0.2), 1)
  y <- draw(truth, 60, seed = 1)
  fit <- quiet_fit(fit_marma, y, 2, c(1, 1))
  expect_gt(fit$model$depth, 5)
  expect_near(logLik(fit$model, y = y), fit$loglik, 1e-8)
  expect_near(logLik(fit, depth = 14), fit$loglik, 0.1)
})

test_that("a MARMA at the edge of invertibility has not converged", {
  set.seed(1)
  start <- marma_model(c(0.5, 0.5), c(-1, 1), NULL, c(-0.9, -0.9), 1)
  y <- diff(rnorm(41))
  without_warnings(expect_warned(
    fit <- fit_marma(y, start = start), "edge", "approximation"
  ))
  expect_identical(fit$status, "boundary")
  expect_output(print(fit), "NOT CONVERGED")
})

test_that("a fit with an idle component says so, from any source", {
  parts <- unname(split(c(precip), rep(1:2, each = 35)))
  for (y in list(mtcars$mpg, data_source(parts, identity))) {
    fit <- quiet_fit(fit_mixture, y, 5)
    regular <- fit$maxima$status == "regular"
    expect_identical(fit$loglik, max(fit$maxima$loglik[regular]))
    if (min(diff(fit$model$emission$mean)) < 0.01) {
      expect_warned(fit_mixture(y, 5), "No regular", "spurious")
    }
  }
})

test_that("a MAR of unequal orders is no lower without any one component", {
  y <- log10(lynx)
  fit <- quiet_fit(fit_mar, y, 3, c(2, 0, 1))
  expect_gte(fit$loglik, fit_mar(y, 2, c(2, 1))$loglik - 1e-3)
})

test_that("units don't change a search of data with ties", {
  fit <- fit_mixture(iris[1:4], 4)
  expect_near(fit_mixture(iris[1:4] + 7, 4)$loglik, fit$loglik, 1e-4)
  expect_gte(fit_mixture(iris[1:4], 4, control = highest)$loglik, fit$loglik)
})

test_that("a lower order takes the place of a chance collapse", {
  truth <- mar_model(c(0.6, 0.4), 0:1, rbind(c(0.5, 0.1), c(-0.3, 0.2)), 1)
  y <- simulate(truth, n_obs = 100, seed = 5044)$y
  expect_warned(fit <- fit_mar(y, 2, 2), "smaller model", "spurious")
  expect_identical(fit$status, "nested")
  expect_gt(min(fit$model$sd), 0.1)
  expect_output(print(fit), "NOT CONVERGED")
  expect_identical(update(fit, control = list(penalty = TRUE))$converged, TRUE)
})

test_that("one far component doesn't make the others twins", {
  skip_if_not_installed("MASS")
  expect_silent(fit <- fit_mixture(MASS::Animals$body, 3))
  expect_gt(fit$loglik, fit_mixture(MASS::Animals$body, 2)$loglik + 20)
})
