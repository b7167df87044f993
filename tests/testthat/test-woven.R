# One sequence's laws in logarithms, from `moves(t)` and the log densities.
laws_in_logs <- function(initial, moves, logs) {
  n <- nrow(logs)
  past <- later <- 0 * logs
  past[1, ] <- log(initial)
  loglik <- 0
  for (t in seq_len(n)) {
    total <- log_sum(past[t, ] + logs[t, ])
    loglik <- loglik + total
    if (t == n) break
    filter <- past[t, ] + logs[t, ] - total
    past[t + 1, ] <- apply(filter + moves(t + 1), 2, log_sum)
  }
  for (t in rev(seq_len(n - 1))) {
    own <- apply(t(moves(t + 1)) + logs[t + 1, ] + later[t + 1, ], 2, log_sum)
    later[t, ] <- own - max(own)
  }
  law <- function(x) exp(x - row_log_sums(x))
  list(
    loglik = loglik, past = law(past), others = law(past + later),
    all = law(past + later + logs)
  )
}

driven_case <- function(size, lengths, slope = 1) {
  logits <- array(rnorm(2 * size^2), c(size, size, 2))
  logits[, , 1] <- logits[, , 1] - 2
  logits[, , 2] <- logits[, , 2] * slope
  logits <- logits * c(1 - diag(size))
  initial <- proportions(c(0, runif(size - 1)))
  means <- 2 * seq_len(size)
  sequences <- lapply(lengths, function(n) {
    y <- rnorm(n, sample(means, n, TRUE))
    data.frame(y = replace(y, seq_len(n) %% 11 == 0, NA), z = rnorm(n))
  })
  expected <- function(logits) {
    each <- lapply(sequences, function(data) {
      logs <- outer(data$y, means, dnorm, log = TRUE)
      laws_in_logs(initial, function(t) {
        lines <- logits[, , 1] + logits[, , 2] * data$z[t]
        lines - row_log_sums(lines)
      }, replace(logs, is.na(logs), 0))
    })
    do.call(Map, c(rbind, each))
  }
  model <- hmm_model(
    logits, emit_normal(means, 1), initial,
    formula = y ~ 1, covariates = ~z
  )
  data <- do.call(rbind, sequences)
  data$run <- rep(seq_along(lengths), lengths)
  subject <- subject_of(model, data)
  subject$series$ends <- as.integer(cumsum(lengths))
  list(
    model = model, data = data, subject = subject, means = means,
    expected = expected
  )
}

test_that("moves that vary give the laws that logarithms do", {
  set.seed(1)
  cases <- list(
    driven_case(2, 1), driven_case(2, 2100), driven_case(3, c(1, 40, 2, 301)),
    driven_case(4, rep(3, 30)), driven_case(7, 150),
    # Chances this small underflow.
    driven_case(3, 120, slope = 500)
  )
  for (case in cases) {
    expected <- case$expected(case$model$transition)
    y <- case$data$y
    scores <- function(law) {
      tail <- function(lower) {
        rowSums(law * outer(y, case$means, pnorm, lower.tail = lower))
      }
      ifelse(tail(TRUE) < 0.5, qnorm(tail(TRUE)), -qnorm(tail(FALSE)))
    }
    at_every_width(function() {
      smoothed <- ask(case$subject, "smooth")
      expect_near(smoothed$loglik, sum(expected$loglik), 1e-9)
      expect_near(smoothed$probs, expected$all, 1e-11)
      expect_near(
        ask(case$subject, "fitted"), expected$past %*% case$means, 1e-11
      )
      expect_near(
        ask(case$subject, "residuals", type = "ordinary"),
        scores(expected$others), 1e-10
      )
    })
  }
})

test_that("a fit with covariates stops where base R's likelihood is flat", {
  set.seed(2)
  case <- driven_case(3, c(150, 1, 61), slope = 0.3)
  at_every_width(function() {
    fit <- without_warnings(fit_hmm(
      y ~ 1,
      data = case$data, start = case$model, transition = ~z, id = run,
      fixed = c("mean", "sd", "initial")
    ))
    logits <- unname(fit$model$transition)
    expect_near(fit$loglik, sum(case$expected(logits)$loglik), 1e-9)
    for (at in c(2, 7, 12, 17)) {
      moved <- vapply(c(-1e-4, 1e-4), function(step) {
        sum(case$expected(replace(logits, at, logits[at] + step))$loglik)
      }, 0)
      expect_near(diff(moved) / 2e-4, 0, 1e-3)
    }
  })
})

test_that("constant moves give the weights that logarithms do", {
  set.seed(3)
  for (size in c(2, 5, 26)) {
    for (zeros in c(FALSE, TRUE)) {
      model <- random_hmm(size, "normal", zeros)
      y <- replace(c(draw(model, if (size > 5) 30 else 1100)), 3, NA)
      logs <- unname(log_densities(model$emission, y))
      expected <- laws_in_logs(
        model$initial, function(t) log(model$transition),
        replace(logs, is.na(logs), 0)
      )
      subject <- subject_of(model, list(y, y))
      at_every_width(function() {
        for (future in c(FALSE, TRUE)) {
          own <- if (future) expected$others else expected$past
          weights <- state_weights(subject$model, subject$series, future)
          expect_near(weights$plain, rbind(own, own), 1e-11)
        }
      })
    }
  }
})
