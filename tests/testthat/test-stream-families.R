chain <- rbind(c(0.9, 0.1), c(0.2, 0.8))
covariances <- array(c(1, 0.5, 0.5, 1, 2, -0.6, -0.6, 0.5), c(2, 2, 2))
lines <- array(c(0, 3, 0, 2, 1, -1, 0.5, 0), c(2, 2, 2))
# A true emission, a start, and any formula.
streamed <- list(
  mvnormal = list(
    emit_mvnormal(rbind(0:1, 3:2), covariances),
    emit_mvnormal(rbind(-1:0, 4:3), array(3 * diag(2), c(2, 2, 2)))
  ),
  shared = list(
    emit_mvnormal(rbind(0:1, 3:2), covariances[, , 1]),
    emit_mvnormal(rbind(-1:0, 4:3), 3 * diag(2))
  ),
  binomial = list(emit_binomial(c(0.1, 0.6), 8), emit_binomial(c(0.3, 0.5), 8)),
  gamma = list(emit_gamma(c(1, 6), c(2, 9)), emit_gamma(c(2, 4), 1)),
  movement = list(
    emit_joint(
      a = emit_zigamma(c(1, 6), 2, c(0.3, 0.05)),
      b = emit_vonmises(c(pi, 0), c(1, 5))
    ),
    emit_joint(
      a = emit_zigamma(c(2, 4), 1, 0.1), b = emit_vonmises(c(2, 1), 0.5)
    )
  ),
  joint = list(
    emit_joint(a = emit_normal(c(0, 3), 1), b = emit_poisson(c(1, 4))),
    emit_joint(a = emit_normal(c(1, 2), 2), b = emit_poisson(c(2, 3)))
  ),
  tied = list(emit_normal(c(0, 3), 1, "sd"), emit_normal(c(1, 2), 2, "sd")),
  regression = list(
    emit_regression("normal", lines[, 1, ], sd = c(0.5, 1)),
    emit_regression("normal", cbind(1:2, 0), sd = 2), y ~ x
  ),
  regressions = list(
    emit_regression("mvnormal", lines, cov = covariances),
    emit_regression(
      "mvnormal", lines * c(1, 1, 1, 1, 0, 0, 0, 0), cov = 3 * covariances
    ),
    y ~ x
  )
)

stream_case <- function(case, n) {
  models <- lapply(
    case[1:2], hmm_model, transition = chain, initial = c(0.5, 0.5),
    formula = case[3][[1]]
  )
  set.seed(1)
  data <- data.frame(x = rnorm(n))
  if (length(case) == 2) {
    return(list(start = models[[2]], y = as.matrix(draw(models[[1]], n))))
  }
  data$y <- simulate(models[[1]], newdata = data)$y
  list(start = models[[2]], y = data)
}

with_response <- function(y, rows, value) {
  if (!is.data.frame(y)) {
    y[rows, ] <- value
  } else if (is.matrix(y$y)) {
    y$y[rows, ] <- value
  } else {
    y$y[rows] <- value
  }
  y
}

test_that("one pass ends near the batch maximum", {
  for (case in lapply(streamed, stream_case, 30000)) {
    stream <- update(em_stream(case$start), case$y)
    batch <- fit_hmm(case$y, start = stream$model, fixed = "initial")
    expect_lt(batch$loglik - logLik(stream$model, y = case$y), 10)
  }
})

test_that("chunks, gaps, a stuck value and a reload change nothing", {
  for (case in lapply(streamed, stream_case, 280)) {
    y <- with_response(case$y, 101:140, 2) |> with_response(c(1:8, 141:154), NA)
    whole <- update(em_stream(case$start), y)
    expect_gt(max(abs(coef(whole) - coef(case$start))), 0.1)
    for (size in c(1, 7)) {
      stream <- em_stream(case$start)
      for (rows in split(1:280, (0:279) %/% size)) {
        stream <- update(stream, y[rows, , drop = FALSE])
        if (140 %in% rows) {
          stream <- update(
            unserialize(serialize(stream, NULL)), y[0, , drop = FALSE]
          )
        }
      }
      expect_identical(coef(stream), coef(whole))
      expect_identical(stream[c("loglik", "path")], whole[c("loglik", "path")])
    }
    newdata <- if (is.data.frame(y)) data.frame(x = 1)
    expect_true(all(is.finite(predict(whole, newdata = newdata)$upper)))
  }
})

test_that("an online fit takes a formula, and a stream follows its ids", {
  y <- stream_case(streamed$regression, 3000)$y
  y$id <- rep(1:30, each = 100)
  fit <- fit_hmm(y ~ x | id, 2, data = y, method = "online")
  expect_near(fit$model$emission$coefficients, lines[, 1, ], 0.15)
  parts <- Reduce(update, split(y, rep(1:60, each = 50)), em_stream(fit))
  expect_identical(parts$model, update(em_stream(fit), y)$model)
  curved <- hmm_model(chain, streamed$regression[[1]], formula = y ~ poly(x, 1))
  expect_refused(update(em_stream(curved), y), "from a fit")
})

test_that("streams and sources centre far regressors", {
  case <- stream_case(streamed$regression, 4000)
  far <- transform(case$y, x = x + 1e9)
  slopes <- function(x) x$model$emission$coefficients[, 2]
  near <- update(em_stream(case$start), case$y)
  moved <- update(em_stream(case$start), far)
  expect_near(slopes(moved), slopes(near), 1e-5)
  expect_near(moved$loglik, near$loglik, 1e-2)
  expect_near(tail(moved$path, 1)[2:5], c(t(coef(moved)[c(1, 3, 2, 4)])), 1e-6)

  parts <- split(far, rep(1:4, each = 1000))
  source <- fit_hmm(
    data_source(1:4, function(i) parts[[i]]), start = case$start
  )
  memory <- fit_hmm(
    y ~ x, data = case$y, id = rep(1:4, each = 1000), start = case$start
  )
  expect_near(source$loglik, memory$loglik, 1e-3)
  expect_near(slopes(source), slopes(memory), 1e-4)
})

test_that("a level takes up a far input in a stream", {
  set.seed(1)
  x <- rnorm(8000)
  y <- cumsum(rnorm(8000, 0, 0.3)) + 2 * x + rnorm(8000)
  start <- lgssm_model(1, 1, 1, 1, obs_input = 0)
  held <- c("transition", "observation")
  stream <- update(em_stream(start, held), y, inputs = x + 1e6)
  expect_near(stream$model$obs_input, 2, 0.1)
  exact <- predict(stream$model, y = y, inputs = x + 1e6, newdata = 1e6)
  expect_near(predict(stream, newdata = 1e6)$mean, exact$mean, 0.2)
})

test_that("a stream with a state input forecasts from its waiting row", {
  model <- lgssm_model(0.8, 1, 1, 2, 0, 1, state_input = 1.5, obs_input = -1)
  set.seed(1)
  u <- rnorm(30)
  y <- simulate(model, newdata = u)$y
  stream <- em_stream(model, fixed = names(parameter_blocks(model)))
  for (last in c(1, 30)) {
    fed <- update(stream, y[1:last], inputs = u[1:last])
    exact <- predict(model, y = y[1:last], inputs = u[1:last], newdata = 1:3)
    expect_near(predict(fed, newdata = 1:3)[], exact[])
  }
})

test_that("a stream learns from the few values that aren't zero", {
  set.seed(1)
  y <- rgamma(1e5, 2, 1 / 50) * (runif(1e5) < 0.02)
  start <- mixture_model(1, emit_zigamma(10, 1, 0.9))
  online <- coef(update(em_stream(start, step = 0.8), y))
  batch <- coef(fit_mixture(y, 1, "zigamma"))
  expect_near(online[1:3] / batch[1:3], rep(1, 3), 0.1)
})

test_that("a stream refuses factors that change, and case weights", {
  emission <- emit_regression("normal", cbind(0, 5), sd = 1)
  d <- data.frame(h = gl(2, 1, 20), y = sin(1:20))
  stream <- update(em_stream(mixture_model(1, emission, formula = y ~ h)), d)
  expect_identical(update(stream, d)$n, 40)
  expect_refused(update(stream, transform(d, h = relevel(h, 2))), "levels")
  expect_identical(
    predict(stream, newdata = data.frame(h = "2"))$mean,
    predict(stream, newdata = d[2, ])$mean
  )
  weighted <- fit_mixture(d$y, 1, case_weights = 1:20)
  expect_refused(em_stream(weighted), "case_weights")
})

test_that("a stream follows the ids of a fit that has no formula", {
  d <- data.frame(id = rep(1:10, each = 10), y = c(Nile))
  fit <- fit_hmm(d, 2, id = id)
  parts <- Reduce(update, split(d, rep(1:20, each = 5)), em_stream(fit))
  whole <- update(em_stream(fit$model), unname(split(d$y, d$id)))
  expect_near(parts$loglik, whole$loglik)
})

test_that("a regressor that moves slowly, or late, loses no state", {
  model <- hmm_model(
    rbind(c(0.95, 0.05), c(0.1, 0.9)),
    emit_regression("normal", cbind(c(0, 4), c(1, -0.5)), sd = 1), c(0.5, 0.5),
    formula = y ~ x
  )
  times <- 1:30000
  for (x in list(cospi(times / 4383), times / 30000, times %/% 4000 %% 2)) {
    for (seed in 1:4) {
      d <- data.frame(x = x)
      d$y <- simulate(model, seed = seed, newdata = d)$y
      stream <- update(em_stream(model), d)
      batch <- fit_hmm(d, start = model, fixed = "initial")
      expect_lt(batch$loglik - logLik(stream$model, y = d), 10)
    }
    parts <- Reduce(update, split(d, times %/% 730), em_stream(model))
    expect_identical(coef(parts), coef(stream))
  }
})

test_that("the wait for a slow regressor is reported, and ignores its gaps", {
  model <- hmm_model(
    chain, emit_joint(y = streamed$regression[[2]], k = emit_poisson(c(1, 4))),
    c(0.5, 0.5),
    formula = list(y ~ x, k ~ 1)
  )
  d <- data.frame(x = sin(1:300 / 20), y = cos(1:300), k = 1:300 %% 5)
  d[c(FALSE, FALSE, FALSE, TRUE), c("x", "y")] <- NA
  for (size in c(3, 300)) {
    stream <- feed(em_stream(model), d, size)
    expect_near(coef(stream)[1:8], coef(model)[1:8])
  }
  expect_warned(
    fit_hmm(d, start = model, method = "online"), "moves slowly", "convergence"
  )
})
