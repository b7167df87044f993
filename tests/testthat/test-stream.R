test_that("online EM matches a plain transcription of the recursion", {
  y <- draw(local_level(1, 4), 300, seed = 1)
  noise <- c(2, 2)
  mean <- 0
  variance <- 10
  # Each statistic given the next state x is a x^2 + b x + c: a row for each.
  forms <- matrix(0, 2, 3)
  for (k in seq_along(y)) {
    gain <- variance / (variance + noise[2])
    mean <- mean + gain * (y[k] - mean)
    filtered <- variance * (1 - gain)
    variance <- filtered + noise[1]
    slope <- filtered / variance
    shift <- (1 - slope) * mean
    rest <- filtered * (1 - slope)
    square <- function(a, b) c(a^2, 2 * a * b, b^2 + rest)
    back <- rbind(square(slope, shift), c(0, slope, shift), c(0, 0, 1))
    added <- rbind(square(1 - slope, -shift), square(slope, shift - y[k]))
    forms <- (1 - k^-0.7) * forms %*% back + k^-0.7 * added
    if (k > 20) noise <- c(forms %*% c(mean^2 + variance, mean, 1))
  }
  at_every_width(function() {
    stream <- em_stream(
      lgssm_model(1, 1, 2, 2, 0, 10), only_noises,
      step = 0.7, burn_in = 20, average_from = Inf
    )
    expect_near(coef(update(stream, y))[3:4], noise, 1e-10)
  })
})

test_that("one pass ends near the maximum on the paper's experiment", {
  for (seed in 1:10) {
    y <- draw(paper_lgssm, 50000, seed = seed)
    online <- fit_lgssm(y, paper_start, fixed = only_noises, method = "online")
    batch <- fit_lgssm(y, paper_start, fixed = only_noises)
    expect_lt(batch$loglik - online$loglik, 5)
  }
  expect_near(online$loglik, logLik(online$model, y = y))
  expect_lte(nrow(online$path), 500)
  last <- unlist(online$path[nrow(online$path), ])
  expect_identical(last, c(time = 50000, coef(online))[names(last)])
})

test_that("one pass learns coefficients too, and needs no start", {
  y <- draw(paper_lgssm, 20000, seed = 2)
  start <- paper_start
  start$transition <- diag(0.5, 2)
  fit <- fit_lgssm(y, start, fixed = "observation", method = "online")
  expect_near(fit$model$transition, paper_lgssm$transition, 0.05)
  y <- draw(local_level(1e-4, 1e-3), 20000, seed = 3)
  fit <- fit_lgssm(y, local_level(), method = "online")
  expect_gt(fit$loglik, fit_lgssm(y, local_level())$loglik - 5)
})

test_that("chunks, odd chunks and saving change nothing", {
  y <- draw(paper_lgssm, 1200, seed = 3)
  y[101:170, ] <- 2
  y[301:321, ] <- y[400, 1] <- NA
  for (fixed in list(only_noises, "observation")) {
    fresh <- em_stream(paper_start, fixed, average_from = 200)
    whole <- update(fresh, y)
    expect_identical(feed(fresh, y, 1), whole)
    saved <- serialize(feed(fresh, y[1:500, ], 7), NULL)
    stream <- update(unserialize(saved), y[0, ])
    expect_identical(feed(stream, y[-(1:500), ], 7), whole)
    expect_identical(update(whole, matrix(NA, 9, 2))$model, whole$model)
    fit <- fit_lgssm(
      y, paper_start,
      fixed = fixed, method = "online", average_from = 200
    )
    expect_identical(fit$model, whole$model)
    expect_identical(c(fresh$n, whole$n), c(0, 1200))
  }
})

test_that("with all fixed, a stream's likelihood is the filter's", {
  y <- lapply(1:3, function(i) draw(paper_lgssm, 40, seed = i))
  stream <- update(em_stream(paper_lgssm, lgssm_fields), y[1:2])
  stream <- update(stream, y[[3]], new_sequence = TRUE)
  expect_near(stream$loglik, logLik(paper_lgssm, y = y))
  expect_identical(stream$model, paper_lgssm)
})

test_that("an invalid update is skipped, and the stream recovers", {
  stream <- update(em_stream(local_level(1, 1), forget = 0.5), rep(5, 5000))
  expect_gt(stream$skipped, 0)
  expect_gt(min(coef(stream)[3:4]), 0)
  stream <- update(em_stream(local_level(1, 1)), rep(0, 500))
  stream <- update(stream, draw(local_level(1, 4), 30000, seed = 4))
  expect_near(coef(stream)[3:4], c(1, 4), 0.3)
})

test_that("a constant step tracks a change", {
  y <- c(draw(local_level(0.01, 1), 5000, seed = 5), rnorm(5000, sd = 3))
  stream <- update(em_stream(local_level(0.01, 1), forget = 0.002), y)
  expect_near(
    stream$path[which(stream$path$time > 4800)[1], "obs_cov[1,1]"], 1, 0.2
  )
  expect_near(stream$model$obs_cov, 9, 1.5)
})

test_that("bad chunks, settings and edits are refused", {
  stream <- update(em_stream(local_level(1, 1)), Nile)
  expect_refused(update(stream, c(1, Inf)), "position 2")
  expect_refused(update(stream, cbind(1:3, 1:3)), "2 columns")
  expect_refused(em_stream(local_level(1, 1), step = 0.5), "`step`")
  expect_refused(em_stream(local_level(1, 1), forget = 2), "`forget`")
  expect_refused(
    fit_lgssm(1:20, local_level(1, 1), method = "online"), "burn_in"
  )
  inner <- list(c("state", "memory"), c("state", "average"))
  for (field in c(list("free", "state", "start", "schedule"), inner)) {
    for (value in list("a", 1, list(1))) {
      broken <- stream
      broken[[field]] <- value
      expect_error(update(broken, 1), class = "latentts_error")
    }
  }
  expect_output(print(stream), "seen 100 times")
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(stream))
})
