# Where states emit alike, an outlier of any size says the same about them. The
# oracles are exact for one of 100, and the package must agree far beyond it.
outliers <- c(1e3, 1e9, -1e20, 1e37, 1e150)
alike <- emit_normal(c(0, 0, 1), c(1, 1, 0.5))
alike_chains <- list(
  dense = hmm_model(
    rbind(c(0.8, 0.1, 0.1), c(0.001, 0.989, 0.01), c(0.1, 0.1, 0.8)), alike,
    c(0.01, 0.98, 0.01)
  ),
  zeros = hmm_model(
    rbind(c(0.6, 0.4, 0), c(0, 0.99, 0.01), c(0, 0, 1)), alike, c(1, 0, 0)
  ),
  # The state that fits best can't be reached.
  barred = hmm_model(
    rbind(c(0.3, 0.7, 0), c(0.2, 0.8, 0), 1 / 3),
    emit_normal(c(0, 0, 0), c(1, 1, 9)), c(0.1, 0.9, 0)
  ),
  tiny = hmm_model(
    rbind(c(0.3, 0.7, 1e-200), c(0.2, 0.8, 0), 1 / 3), alike, c(1e-250, 1, 0)
  )
)

# Every question about the states of `y`, against the paths of `like`.
expect_paths_of <- function(model, y, like, plain = model) {
  exact <- enumerate_paths(plain, like)
  expect_near(smooth_states(model, y)$probs, exact$probs)
  expect_near(
    filter_states(model, y)$probs, log_forward_backward(plain, like)$filtered
  )
  expect_identical(decode(model, y), exact$paths[which.max(exact$weight), ])
  for (method in c("smoother", if (is.null(model$covariates)) "forward")) {
    expect_near(expected_stats(model, y, method = method)$jumps, exact$jumps)
  }
  paths <- sample_states(model, y, draws = 2000)
  expect_near(rowMeans(paths == 1), exact$probs[, 1], 0.05)
}

test_that("an outlier leaves an HMM its prior, wherever it lies", {
  set.seed(1)
  at_every_width(function() {
    for (model in alike_chains) {
      for (i in seq_along(outliers)) {
        at <- c(1, 3, 4)[i %% 3 + 1]
        y <- c(0.2, 0, 0.9, 0.4)
        expect_paths_of(
          model, replace(y, at, outliers[i]), replace(y, at, 100)
        )
      }
    }
  })
})

test_that("states that an outlier all but rules out come back in proportion", {
  set.seed(1)
  trap <- function(far) {
    hmm_model(
      rbind(c(0.3, 0.6, 0.1), c(0.1, 0.8, 0.1), c(0, 0, 1)),
      emit_normal(c(0, 0, far), 1), c(0.7, 0.3, 0)
    )
  }
  for (far in c(1e9, 1e37)) {
    expect_identical(decode(trap(far), c(0, far, 0, 0)), c(1L, 2L, 2L, 2L))
    exact <- enumerate_paths(trap(100), c(0, 100, 0, 0))
    y <- c(0, far, 0, 0)
    expect_near(smooth_states(trap(far), y)$probs, exact$probs)
    forward <- expected_stats(trap(far), y, method = "forward")
    expect_near(forward$jumps, exact$jumps)
    stream <- feed(em_stream(trap(far)), cbind(y), 1)
    expect_near(stream$probs, exact$probs[4, ])
  }
})

test_that("outliers cross the joins of a long series, and spare residuals", {
  set.seed(1)
  y <- rnorm(2100)
  at <- c(525, 526, 1500, 2100)
  for (model in alike_chains[c("dense", "barred")]) {
    like <- replace(y, at, 100)
    far <- replace(y, at, outliers[-1])
    exact <- log_forward_backward(model, like)
    expect_near(smooth_states(model, far)$probs, exact$probs)
    expect_identical(decode(model, far), decode(model, like))
    for (type in c("forecast", "ordinary")) {
      expect_near(
        residuals(model, type, y = far)[-at],
        residuals(model, type, y = like)[-at]
      )
    }
  }
})

test_that("an outlier leaves a mixture its weights", {
  model <- mixture_model(c(0.3, 0.7, 0), emit_normal(c(0, 0, 0), c(1, 1, 9)))
  for (far in outliers) {
    y <- c(0, far, 1, 2, 3)
    expect_near(smooth_states(model, y)$probs[2, ], model$weights)
    expect_identical(decode(model, y), rep(2L, 5))
    expect_near(update(em_stream(model), y[1:2])$probs, model$weights)
  }
  fit <- without_warnings(fit_mixture(
    c(0, 1e9, 1, 2, 3),
    start = model, fixed = c("mean", "sd"), control = updates(1)
  ))
  expect_near(fit$model$weights, model$weights)
})

# The same chain, written as logits on a constant.
with_logits <- function(model, logits = log(model$transition)) {
  size <- length(model$initial)
  hmm_model(
    array(c(logits, 0 * logits), c(size, size, 2)), model$emission,
    model$initial,
    formula = y ~ 1, covariates = ~x
  )
}

test_that("an outlier leaves a chain with covariates its prior", {
  set.seed(1)
  plain <- alike_chains$dense
  for (far in outliers) {
    data <- data.frame(y = c(0.2, far, 0.9, 0.4), x = 1:4)
    expect_paths_of(with_logits(plain), data, replace(data$y, 2, 100), plain)
  }
  huge <- mixture_model(
    cbind(c(0, 1e20, 1e20)), emit_normal(c(0, 0, 0), 1), y ~ 1, ~ x - 1
  )
  probs <- filter_states(huge, data.frame(y = 0, x = 1))$probs
  expect_near(probs, c(0, 0.5, 0.5))
})

test_that("an outlier in one response leaves the others their say", {
  counts <- emit_poisson(c(2, 9))
  model <- hmm_model(
    two_states, emit_joint(emit_normal(c(0, 0), 1), counts), c(0.5, 0.5)
  )
  exact <- enumerate_paths(small_hmm, small_counts)
  for (far in outliers) {
    y <- cbind(c(0, 1, 2, far, 1, 0), small_counts)
    expect_near(smooth_states(model, y)$probs, exact$probs)
    expect_identical(decode(model, y), exact$paths[which.max(exact$weight), ])
    loglik <- exact$loglik + sum(dnorm(y[, 1], log = TRUE))
    expect_equal(c(logLik(model, y = y)), loglik)
  }
})

test_that("an outlier leaves MAR and MARMA their weights", {
  set.seed(1)
  weights <- c(0.2, 0.5, 0.3)
  models <- list(
    mar_model(weights, c(0.1, 0.1, 0.7), c(0.5, 0.5, -0.3), c(1, 1, 0.5)),
    marma_model(
      weights, c(0.1, 0.1, 0.7), c(0.5, 0.5, 0.5), c(0.2, 0.2, 0.2),
      c(1, 1, 0.5), 0, 0
    )
  )
  for (model in models) {
    y <- c(0.3, -0.2, 0.6, 100, 0.1)
    mar <- inherits(model, "mar_model")
    for (far in c(1e9, -1e37)) {
      y[4] <- far
      for (method in c("collapse", "exact", "particle")) {
        particles <- if (method == "particle") 2000
        within <- if (is.null(particles)) 1e-8 else 0.08
        for (ask in c(filter_states, smooth_states)) {
          probs <- ask(model, y, method = method, particles = particles)$probs
          expect_near(probs[, 1] * 0.5, probs[, 2] * 0.2, within)
          expect_near(probs[4, ], c(2, 5, 0) / 7, within)
        }
      }
      expect_false(any(decode(model, y) == 1))
      if (!mar) next
      exact <- enumerate_regimes(model, replace(y, 4, 100))
      expect_near(smooth_states(model, y)$probs[-1, ], exact$probs)
      stream <- update(em_stream(model), y[1:4])
      expect_near(stream$probs, exact$probs[3, ])
    }
  }
})

test_that("a MARMA history that is all but ruled out keeps its weight", {
  # The wide regime explains the outlier, but then predicts far worse.
  model <- marma_model(
    c(0.2, 0.5, 0.3), c(0, 0, 0), c(0, 0, 0), c(0, 0, 3), c(1, 1, 2), 0, 0
  )
  for (far in c(1e9, 1e37)) {
    for (method in c("collapse", "exact")) {
      probs <- smooth_states(model, c(far, 0), method = method)$probs
      expect_near(probs[1, ], c(2, 5, 0) / 7)
    }
    expect_identical(decode(model, c(far, 0))[1], 2L)
  }
})

test_that("alike regimes stay in proportion, however histories are merged", {
  set.seed(1)
  for (i in 1:20) {
    model <- random_regimes(2, 1, 2)
    twice <- c(1, 1, 2)
    model <- marma_model(
      c(0.2, 0.5, 0.3), model$intercept[twice], model$ar[twice, ] / 2,
      model$ma[twice, ] / 2, model$sd[twice]
    )
    y <- c(rnorm(4), if (i %% 2 == 0) NA, c(1e9, 1e37)[1 + (i > 10)], rnorm(3))
    probs <- smooth_states(model, y)$probs
    expect_near(probs[, 1] * 0.5, probs[, 2] * 0.2)
  }
})

test_that("a late outlier doesn't spoil a MARMA's smoother long before it", {
  model <- marma_model(
    c(0.2, 0.5, 0.3), c(0, 0, 1), c(0.5, 0.5, 0.2), c(0.3, 0.3, -0.2),
    c(1, 1, 0.5)
  )
  y <- draw(model, 300, seed = 1)
  plain <- smooth_states(model, y)
  far <- smooth_states(model, replace(y, 290, 1e37))
  expect_near(far$probs[1:100, ], plain$probs[1:100, ])
  expect_near(far$mean[1:100, ], plain$mean[1:100, ])
})

test_that("a subnormal probability counts in full", {
  set.seed(1)
  y <- c(0.3, -1, 50.5, 49, 50.2)
  apart <- emit_normal(c(0, 50), 1)
  at_every_width(function() {
    for (p in c(1e-310, 1e-320)) {
      move <- hmm_model(rbind(c(1, p), c(0, 1)), apart, c(1, 0))
      first <- hmm_model(rbind(c(1, 0), c(0.5, 0.5)), apart, c(1, p))
      level <- hmm_model(
        two_states, emit_categorical(rbind(c(1, p), c(1, p))), c(0.5, 0.5)
      )
      mixed <- sum(dnorm(y, c(0, 0, 50, 50, 50), log = TRUE)) + 3 * log(p)
      cases <- list(
        list(move, y, enumerate_paths(move, y)$loglik),
        list(first, rev(y), enumerate_paths(first, rev(y))$loglik),
        list(level, c(1, 2, 1), log(p)),
        list(mixture_model(c(1, p), apart), y, mixed),
        list(mar_model(c(1, p), c(0, 50), c(0, 0), 1), c(0, y), mixed)
      )
      for (case in cases) {
        model <- case[[1]]
        expect_near(logLik(model, y = case[[2]]), case[[3]])
        expect_near(update(em_stream(model), case[[2]])$loglik, case[[3]])
        if (inherits(model, "mar_model")) next
        forward <- expected_stats(model, case[[2]], method = "forward")
        expect_near(forward$loglik, case[[3]])
      }
      expect_paths_of(move, y, y)
    }
  })
})

test_that("a move whose probability underflows is still made", {
  apart <- emit_normal(c(0, 50), 1)
  data <- data.frame(y = c(0.3, -1, 50.5, 49), x = 1:4)
  for (logit in c(-740, -900)) {
    model <- with_logits(
      hmm_model(two_states, apart, c(1, 0)), rbind(c(0, logit), c(logit, 0))
    )
    exact <- sum(dnorm(data$y, c(0, 0, 50, 50), log = TRUE)) + logit
    expect_near(logLik(model, y = data), exact)
    expect_near(expected_stats(model, data)$loglik, exact)
  }
})

test_that("a stream doesn't round a subnormal probability to zero", {
  set.seed(1)
  start <- hmm_model(
    rbind(c(1, 1e-320), c(0, 1)), emit_normal(c(0, 50), 1), c(1, 0)
  )
  stream <- update(em_stream(start), c(rnorm(500), 50))
  expect_near(stream$probs, c(0, 1))
})
