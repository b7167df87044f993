test_that("forward EM equals Baum-Welch, update for update", {
  set.seed(1)
  for (i in 1:12) {
    family <- c("poisson", "normal")[i %% 2 + 1]
    start <- random_hmm(i %% 6 + 1, family, zeros = i > 6, spread = 2)
    y <- lapply(c(90, 1, 60), function(n) with_gaps(draw(start, n), 0.1))
    fit <- function(method) {
      without_warnings(fit_hmm(
        y,
        start = start, method = method, stationary = i == 2,
        control = updates(6)
      ))
    }
    at_every_width(function() {
      expect_near(
        expected_stats(start, y, "forward"), expected_stats(start, y), 1e-9
      )
      expect_near(fit("forward")$trace, fit("em")$trace, 1e-9)
      expect_near(coef(fit("forward")), coef(fit("em")), 1e-9)
    })
  }
  expect_near(fit_hmm(Nile, 2, method = "forward")$loglik, -629.80446, 1e-5)
})

test_that("forward filters survive outliers and unreachable states", {
  cycle <- 0.5 * (diag(3) + diag(3)[c(2, 3, 1), ])
  cases <- list(
    list(
      hmm_model(two_states, emit_poisson(c(3, 10)), 1:2 / 3),
      c(2, 4, 1000, 9, 11)
    ),
    list(
      hmm_model(cycle, emit_normal(c(0, 50, 100), 1), c(1, 0, 0)),
      c(0, 100, 100)
    ),
    list(
      hmm_model(diag(2), emit_normal(0:1, 1), 1:2 / 3), rep(0:1, c(2000, 2010))
    )
  )
  for (case in cases) {
    expect_near(
      expected_stats(case[[1]], case[[2]], "forward"),
      expected_stats(case[[1]], case[[2]]), 1e-9
    )
    fits <- lapply(c("em", "forward"), function(method) {
      without_warnings(
        fit_hmm(
          case[[2]],
          start = case[[1]], method = method, control = updates(1)
        )
      )
    })
    expect_near(coef(fits[[1]]), coef(fits[[2]]), 1e-9)
  }
})

test_that("Elliott's algorithm matches a plain transcription", {
  start <- hmm_model(two_states, emit_normal(c(0, 3), 1.5))
  y <- draw(start, 70, seed = 2)
  a <- t(two_states)
  mean <- c(0, 3)
  variance <- rep(1.5^2, 2)
  stationary <- function(a) proportions(Re(eigen(a)$vectors[, 1]))
  rows <- lapply(seq_along(y), function(l) {
    state <- stationary(a)
    # Columns: four jumps, two occupations, two sums of y and two of y^2
    filters <- matrix(0, 2, 10)
    for (k in seq_len(l)) {
      density <- dnorm(y[k], mean, sqrt(variance))
      joint <- state * density
      moved <- t(t(a) * joint)
      added <- cbind(
        diag(moved[, 1]), diag(moved[, 2]), moved, moved * y[k], moved * y[k]^2
      )
      filters <- (a %*% (filters * density) + added) / sum(joint)
      state <- rowSums(moved) / sum(joint)
    }
    if (l > 20) {
      sums <- matrix(colSums(filters), 2)
      a <<- t(t(sums[, 1:2]) / sums[, 3])
      variance <<- (sums[, 5] - 2 * mean * sums[, 4]) / sums[, 3] + mean^2
      mean <<- sums[, 4] / sums[, 3]
    }
    c(l, mean, sqrt(variance), t(a), stationary(a), proportions(joint))
  })
  fit <- fit_hmm(y, start = start, method = "elliott", burn_in = 20)
  expect_near(fit$path, do.call(rbind, rows), 1e-9)
  expect_near(coef(fit), unlist(fit$path[70, names(coef(fit))]), 1e-14)
  expect_near(fit$loglik, logLik(fit$model, y = y))
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(fit))
  expect_output(
    print(fit_hmm(discoveries, 2, poisson, method = "elliott")), "Elliott"
  )
  expect_refused(
    fit_hmm(rnorm(30000), 2, method = "elliott"), "online", "limit"
  )
  expect_refused(
    fit_hmm(rnorm(300), 31, method = "forward"), "limit of 30", "limit"
  )
})

test_that("Elliott's algorithm learns categories, even one that comes late", {
  moves <- rbind(c(0.9, 0.1), c(0.2, 0.8))
  truth <- rbind(c(0.8, 0.15, 0.05, 0), c(0.05, 0.15, 0.8, 0))
  y <- draw(hmm_model(moves, emit_categorical(truth)), 600, seed = 1)
  y[300] <- 4
  start <- hmm_model(moves, emit_categorical((truth + 0.25) / 2))
  fit <- fit_hmm(y, start = start, method = "elliott")
  batch <- fit_hmm(y, start = start, stationary = TRUE)
  expect_near(fit$model$emission$prob, batch$model$emission$prob, 0.02)
})
