# The oracle scores every path with R's own distributions.
log_stay <- function(dwell, k, length, censored) {
  x <- length - dwell$shift[k]
  tail <- function(x) {
    switch(dwell$family,
      poisson = ppois(x - 1, dwell$lambda[k], FALSE, TRUE),
      negbin = pnbinom(
        x - 1, dwell$size[k], mu = dwell$mu[k], lower.tail = FALSE, log.p = TRUE
      ),
      gamma = pgamma(
        x, dwell$shape[k], dwell$shape[k] / dwell$mean[k],
        lower.tail = FALSE, log.p = TRUE
      )
    )
  }
  if (censored) {
    return(tail(x))
  }
  switch(dwell$family,
    poisson = dpois(x, dwell$lambda[k], TRUE),
    negbin = dnbinom(x, dwell$size[k], mu = dwell$mu[k], log = TRUE),
    gamma = tail(x) + log(-expm1(tail(x + 1) - tail(x)))
  )
}

stay_score <- function(path, model, density) {
  runs <- rle(path)
  n <- length(runs$values)
  stays <- mapply(
    log_stay, runs$values, runs$lengths, seq_len(n) == n,
    MoreArgs = list(dwell = model$dwell)
  )
  log(model$initial[path[1]]) + sum(density[cbind(seq_along(path), path)]) +
    sum(log(model$transition[cbind(runs$values[-n], runs$values[-1])]), stays)
}

enumerate_stays <- function(model, y) {
  states <- seq_along(model$initial)
  paths <- unname(as.matrix(expand.grid(rep(list(states), length(y)))))
  density <- log_densities(model$emission, y)
  score <- apply(paths, 1, stay_score, model, density)
  weight <- exp(score - log_sum(score))
  list(
    loglik = log_sum(score), paths = paths, weight = weight, best = max(score),
    probs = matrix(
      sapply(states, function(k) weight %*% (paths == k)), length(y)
    )
  )
}

# The textbook recursion over every start, with nothing dropped.
quadratic_loglik <- function(model, y) {
  n <- length(y)
  size <- length(model$initial)
  sums <- rbind(0, apply(log_densities(model$emission, y), 2, cumsum))
  entering <- matrix(log(model$initial), n + 1, size, TRUE)
  for (t in seq_len(n)) {
    ends <- vapply(seq_len(size), function(k) {
      log_sum(entering[1:t, k] + sums[t + 1, k] - sums[1:t, k] +
        log_stay(model$dwell, k, t:1, t == n))
    }, 0)
    entering[t + 1, ] <- apply(ends + log(model$transition), 2, log_sum)
  }
  log_sum(ends)
}

random_stays <- function(size, family, emission = "normal", scale = 2) {
  dwell <- list(
    family, sample(1:3, size, TRUE), scale * rexp(size), 3 * rexp(size)
  )
  dwell <- dwell[seq_len(2 + length(dwell_families[[family]]))]
  names(dwell) <- c("family", "shift", dwell_families[[family]])
  hmm_model(
    proportions((1 - diag(size)) * runif(size^2), 1),
    random_emission(size, emission), proportions(runif(size)),
    dwell = dwell
  )
}

test_that("every question matches path enumeration", {
  set.seed(1)
  cases <- expand.grid(
    size = 2:3, family = names(dwell_families),
    emission = c("normal", "poisson"), stringsAsFactors = FALSE
  )
  for (i in seq_len(nrow(cases))) {
    model <- do.call(random_stays, cases[i, ])
    y <- with_gaps(draw(model, 12 - 2 * cases$size[i]))
    truth <- enumerate_stays(model, y)
    at_every_width(function() {
      expect_near(logLik(model, y = y), truth$loglik)
      expect_near(smooth_states(model, y)$probs, truth$probs)
      density <- log_densities(model$emission, y)
      expect_near(stay_score(decode(model, y), model, density), truth$best)
    })
    series <- prepare_series(y)
    expect_near(log_path_probability(model, series), truth$best - truth$loglik)
    t <- 4
    row <- function(y) enumerate_stays(model, y)$probs[t, ]
    expect_near(filter_states(model, y)$probs[t, ], row(y[1:t]))
    weights <- function(later) exp(log_state_weights(model, series, later)[t, ])
    expect_near(weights(FALSE), row(c(y[1:3], NA)))
    expect_near(weights(TRUE), row(replace(y, t, NA)))
    ahead <- predict(model, 2, y = y[1:2], type = "states")$probs
    expect_near(ahead[2, ], row(c(y[1:2], NA, NA)))
    sums <- expected_stats(model, y)
    expect_near(sums$occupation, colSums(truth$probs))
    leaves <- function(paths) paths[, -ncol(paths)] == 1 & paths[, -1] == 2
    expect_near(sums$jumps[1, 2], sum(truth$weight * leaves(truth$paths)))
    drawn <- t(sample_states(model, y, draws = 3000))
    expect_near(
      colMeans(leaves(drawn)), truth$weight %*% leaves(truth$paths), 0.04
    )
  }
})

test_that("no stay is cut short, however unlikely its length", {
  set.seed(2)
  for (family in rep(names(dwell_families), 3)) {
    model <- random_stays(3, family, scale = 6)
    model$emission <- emit_normal(c(0, 3, 40), 1)
    y <- c(draw(model, 120), rnorm(200, 40), draw(model, 30))
    expected <- quadratic_loglik(model, y)
    expect_near(logLik(model, y = y), expected, 1e-10 * abs(expected))
    expect_near(rowSums(smooth_states(model, y)$probs), rep(1, 350))
  }
})

test_that("geometric stays give the hidden Markov model", {
  set.seed(3)
  for (family in c("negbin", "gamma")) {
    markov <- hmm_model(
      random_transition(3), emit_normal(c(0, 2, 5), 1), c(0.2, 0.3, 0.5)
    )
    semi <- hmm_model(
      leaving_chances(markov$transition), markov$emission, markov$initial,
      dwell = geometric_dwell(family, markov$transition)
    )
    y <- list(with_gaps(draw(markov, 2000)), replace(draw(markov, 50), 9, 1e9))
    for (ask in list(smooth_states, filter_states)) {
      expect_near(ask(semi, y)$probs, ask(markov, y)$probs)
    }
    expect_near(logLik(semi, y = y[[1]]), logLik(markov, y = y[[1]]))
    expect_identical(decode(semi, y[[2]]), decode(markov, y[[2]]))
    expect_near(expected_stats(semi, y)$jumps, expected_stats(markov, y)$jumps)
    for (type in c("forecast", "ordinary")) {
      own <- lapply(list(semi, markov), residuals, type, y = y)
      expect_equal(own[[1]], own[[2]], tolerance = 1e-8)
    }
    expect_near(
      summary(semi)$details$States, summary(markov)$details$States, 1e-6
    )
  }
})

test_that("simulated stays have their law, onward from the data too", {
  set.seed(4)
  for (family in names(dwell_families)) {
    model <- random_stays(2, family)
    runs <- rle(simulate(model, n_obs = 40000)$state)
    lengths <- runs$lengths[runs$values == 1]
    expected <- exp(log_stay(model$dwell, 1, 1:6, FALSE))
    expect_near(tabulate(lengths, 6) / length(lengths), expected, 0.03)
    expect_near(mean(lengths) / mean_dwell(model$dwell)[1], 1, 0.05)
    y <- draw(model, 20)
    paths <- simulate(model, 3000, n.ahead = 4, y = y)
    expect_near(
      tapply(paths$state == 1, paths$time, mean),
      predict(model, 4, y = y, type = "states")$probs[, 1], 0.035
    )
  }
})

test_that("a default fit recovers the stays, and no nudge improves it", {
  set.seed(5)
  truths <- list(
    list(family = "poisson", shift = c(3, 12), lambda = c(4, 6)),
    list(family = "negbin", shift = c(1, 5), mu = c(8, 12), size = 3),
    list(family = "gamma", shift = c(1, 5), mean = c(8, 12), shape = 3)
  )
  for (dwell in truths) {
    truth <- hmm_model(1 - diag(2), emit_normal(c(0, 2.5), 1), dwell = dwell)
    y <- draw(truth, 2500)
    fit <- fit_hmm(y, 2, dwell = dwell$family)
    expect_true(fit$converged)
    expect_equal(fit$df, 5 + 2 * (length(dwell) - 1))
    expect_gte(fit$loglik, fit_hmm(y, start = truth)$loglik - 0.3)
    expect_gt(fit$loglik, fit_hmm(y, 2)$loglik + 10)
    expect_near(
      mean_dwell(fit$model$dwell) / mean_dwell(truth$dwell), c(1, 1), 0.15
    )
    for (name in names(dwell)[-1]) {
      for (step in c(-1, 1) * if (name == "shift") 1 else 0.01) {
        nudged <- fit$model
        nudged$dwell[[name]][2] <- nudged$dwell[[name]][2] + step
        expect_lt(logLik(nudged, y = y), fit$loglik + 1e-6)
      }
    }
  }
  expect_all_methods(fit)
  table <- tidy(fit)
  expect_identical(
    table$reason[startsWith(table$term, "dwell_shift")], rep("whole number", 2)
  )
  held <- fit_hmm(y, 2, dwell = "poisson", fixed = list(dwell_shift = 1))
  expect_identical(held$model$dwell$shift, c(1, 1))
})

test_that("negative binomial stays never end below Poisson ones", {
  for (y in list(nottem, log(lynx))) {
    poisson <- fit_hmm(y, 3, dwell = "poisson")
    expect_gt(fit_hmm(y, 3, dwell = "negbin")$loglik, poisson$loglik - 1e-3)
  }
})

test_that("held shifts find the states that they suit", {
  set.seed(7)
  dwell <- list(family = "poisson", shift = c(30, 2, 12), lambda = 4)
  truth <- hmm_model(
    (1 - diag(3)) / 2, emit_normal(c(4, 8, 0), 1), dwell = dwell
  )
  fit <- fit_hmm(draw(truth, 5000), 3,
    dwell = "poisson", fixed = list(dwell_shift = dwell$shift)
  )
  expect_near(fit$model$emission$mean, c(4, 8, 0), 0.2)
})

test_that("every emission family takes stays", {
  set.seed(6)
  dwell <- list(family = "poisson", shift = 2, lambda = c(5, 9))
  for (family in all_families) {
    emission <- random_emission_of(family, 2)
    truth <- hmm_model(1 - diag(2), emission, c(0.5, 0.5), dwell = dwell)
    y <- draw(truth, 300)
    fit <- without_warnings(fit_hmm(y, start = truth))
    expect_gte(fit$loglik, c(logLik(truth, y = y)))
    expect_near(logLik(fit), fit$loglik, 1e-7)
  }
})

test_that("what a semi-Markov chain can't do is refused by name", {
  emission <- emit_poisson(c(0, 5))
  dwell <- list(family = "poisson", lambda = 2, shift = 3)
  model <- hmm_model(1 - diag(2), emission, c(1, 0), dwell = dwell)
  expect_refused(decode(model, c(0, 0, 4)), "position 3", "impossible")
  expect_refused(hmm_model(diag(2), emission, 1:0, dwell = dwell), "diagonal")
  expect_refused(
    hmm_model(1 - diag(2), emission, dwell = replace(dwell, "shift", 1.5)),
    "whole numbers"
  )
  expect_refused(fit_hmm(lh, 1, dwell = "poisson"), "two states")
  expect_refused(fit_hmm(lh, 2, dwell = "weibull"), "dwell")
  expect_refused(
    fit_hmm(lh, 2, dwell = "gamma", method = "viterbi"), "semi-Markov"
  )
  expect_refused(em_stream(model), "semi-Markov")
  data <- data.frame(y = c(lh), z = 1:48)
  expect_refused(
    fit_hmm(y ~ 1, 2, data = data, transition = ~z, dwell = "poisson"),
    "semi-Markov chain doesn't support covariates"
  )
})

test_that("an unfinished negative binomial stay has its exact tail", {
  cases <- expand.grid(
    mu = c(0.1, 30, 5e4), size = c(1e-3, 0.02, 0.7, 40, 1e5), n = c(3, 400)
  )
  for (i in seq_len(nrow(cases))) {
    dwell <- c(list(family = "negbin", shift = c(1, 1)), lapply(
      cases[i, 1:2], rep, 2
    ))
    model <- hmm_model(
      1 - diag(2), emit_normal(c(0, 1e3), 1), initial = 1:0, dwell = dwell
    )
    n <- cases$n[i]
    expect_near(
      as.numeric(logLik(model, numeric(n))),
      n * dnorm(0, log = TRUE) + log_stay(dwell, 1, n, TRUE)
    )
  }
})
