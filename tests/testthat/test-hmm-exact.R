test_that("the small Poisson case has its known values", {
  at_every_width(function() {
    y <- small_counts
    expect_near(logLik(small_hmm, y = y), -15.89969345, 5e-9)
    expect_near(
      smooth_states(small_hmm, y)$probs[, 2],
      c(0.2158129, 0.9513357, 0.8702479, 0.9999624, 0.0073540, 0.9942742), 5e-8
    )
    expect_identical(decode(small_hmm, y), c(1L, 2L, 2L, 2L, 1L, 2L))
    expect_near(
      expected_stats(small_hmm, y)$jumps,
      rbind(c(0.07893044, 1.87635662), c(1.09789533, 1.94681761)), 1e-8
    )
    expect_near(
      residuals(small_hmm, y = y),
      c(-0.278499, 0.925865, NA, 1.372892, -2.046696, 1.302837), 5e-7
    )
    expect_near(
      residuals(small_hmm, "ordinary", y = y),
      c(-0.883806, 0.613968, NA, 1.666963, -2.433777, 1.302837), 5e-7
    )
    expect_near(
      fitted(small_hmm, c(y, NA, NA))[7:8], c(6.8799596, 5.8399798), 5e-8
    )
  })
})

test_that("random small models match the enumeration of paths", {
  set.seed(1)
  for (i in 1:60) {
    size <- 1 + i %% 5
    family <- sample(c("poisson", "normal"), 1)
    spread <- sample(c(1, 3, 40), 1)
    model <- random_hmm(size, family, zeros = i %% 2 == 0, spread)
    # Data from another model put the best-fitting states out of reach.
    y <- draw(
      if (i %% 3 == 0) model else random_hmm(2, family, FALSE, spread), 5
    )
    y[runif(5) < 0.15] <- NA
    truth <- enumerate_paths(model, y)
    density <- log_densities(model$emission, y)
    at_every_width(function() {
      expect_equal(c(logLik(model, y = y)), truth$loglik, tolerance = 1e-12)
      expect_near(smooth_states(model, y)$probs, truth$probs, 1e-10)
      expect_near(
        filter_states(model, y)$probs[3, ],
        enumerate_paths(model, y[1:3])$probs[3, ], 1e-10
      )
      expect_near(path_score(model, density, decode(model, y)), truth$best)
      statistics <- expected_stats(model, y)
      expect_near(statistics$jumps, truth$jumps, 1e-10)
      expect_near(statistics$occupation, colSums(truth$probs), 1e-10)
      expect_near(statistics$sum_y, colSums(truth$probs * y, TRUE), 1e-7)
    })
  }
})

test_that("pseudo-residuals condition on the past, or on everything else", {
  set.seed(2)
  for (i in 1:8) {
    model <- random_hmm(3, "normal", zeros = i > 4, spread = 1)
    y <- replace(draw(model, 5), 2, NA)
    score <- function(t, hidden) {
      probs <- enumerate_paths(model, replace(y, hidden, NA))$probs[t, ]
      qnorm(sum(probs * pnorm(y[t], model$emission$mean, model$emission$sd)))
    }
    expect_near(residuals(model, y = y), Map(score, 1:5, lapply(1:5, seq, 5)))
    expect_near(residuals(model, "ordinary", y = y), Map(score, 1:5, 1:5))
    expect_equal(residuals(model, "response", y = y), y - fitted(model, y))
  }
})

test_that("randomised residuals of counts are standard normal", {
  set.seed(3)
  y <- draw(small_hmm, 4000)
  scores <- residuals(small_hmm, y = y, randomise = TRUE)
  expect_gt(ks.test(scores, "pnorm")$p.value, 0.01)
})

test_that("sampled paths follow the posterior", {
  set.seed(4)
  model <- random_hmm(3, "poisson", zeros = TRUE, spread = 1.5)
  y <- draw(model, 4)
  truth <- enumerate_paths(model, y)
  paths <- sample_states(model, y, draws = 20000)
  expect_identical(dim(paths), c(4L, 20000L))
  shares <- tabulate(colSums((paths - 1) * 3^(0:3)) + 1, 81) / 20000
  expect_near(shares, truth$weight, 0.012)
  expect_true(all(shares[truth$weight == 0] == 0))

  y <- draw(small_hmm, 1200)
  expect_near(
    rowMeans(sample_states(small_hmm, y, 2000) == 2),
    smooth_states(small_hmm, y)$probs[, 2], 0.05
  )
})

test_that("long series are exact whether or not the chain forgets", {
  set.seed(5)
  for_awkward_chains(4201, function(model, y) {
    y[600:1400] <- NA
    truth <- log_forward_backward(model, y)
    at_every_width(function() {
      expect_near(logLik(model, y = y), truth$loglik)
      expect_near(filter_states(model, y)$probs, truth$filtered, 1e-9)
      expect_near(smooth_states(model, y)$probs, truth$probs, 1e-9)
      expect_near(expected_stats(model, y)$jumps, truth$jumps, 1e-6)
    })
  })
})

test_that("long series decode and give residuals across their windows", {
  set.seed(6)
  model <- random_hmm(6, "normal")
  y <- draw(model, 1100)
  density <- log_densities(model$emission, y)
  expect_near(
    path_score(model, density, decode(model, y)), best_score(model, density)
  )
  scores <- residuals(model, "ordinary", y = y)
  for (t in c(512, 513, 1025)) {
    probs <- log_forward_backward(model, replace(y, t, NA))$probs[t, ]
    cdf <- pnorm(y[t], model$emission$mean, model$emission$sd)
    expect_near(scores[t], qnorm(sum(probs * cdf)))
  }
})

test_that("sequences are independent, whatever their lengths", {
  set.seed(7)
  for (lengths in list(c(20, 1, 20), c(3, 1500, 1, 40, 2100, 7, 7, 900))) {
    model <- random_hmm(3, "poisson")
    y <- lapply(lengths, draw, model = model)
    each <- function(ask) lapply(y, function(part) ask(model, y = part))
    at_every_width(function() {
      expect_near(logLik(model, y = y), sum(unlist(each(logLik))))
      expect_identical(decode(model, y), unlist(each(decode)))
      expect_near(residuals(model, y = y), each(residuals))
      expect_near(fitted(model, y), each(fitted))
      expect_near(
        smooth_states(model, y)$probs,
        do.call(rbind, lapply(each(smooth_states), `[[`, "probs"))
      )
      expect_near(
        expected_stats(model, y),
        Reduce(`+`, lapply(each(expected_stats), unlist))
      )
    })
  }
})

test_that("a mixture answers as independent draws do", {
  set.seed(8)
  model <- mixture_model(c(0.2, 0.5, 0.3), random_emission(3, "normal"))
  y <- c(draw(model, 30), NA)
  joint <- t(t(exp(log_densities(model$emission, y))) * model$weights)
  probs <- joint / rowSums(joint)
  expect_near(logLik(model, y = y), sum(log(rowSums(joint))))
  expect_near(smooth_states(model, y)$probs, probs)
  expect_identical(decode(model, y), max.col(joint))
  expect_near(expected_stats(model, y)$sum_y2, colSums(probs * y^2, TRUE))
  expect_near(residuals(model, y = y), residuals(model, "ordinary", y = y))
})

test_that("the number of lanes can be limited", {
  lanes <- function(...) {
    with_options(list(...), cpp_lane_count(engine_options()))
  }
  widest <- lanes(latentts.lanes = NULL, latentts.portable = NULL)
  for (limit in c(2L, 4L, 8L)) {
    found <- lanes(latentts.lanes = limit, latentts.portable = FALSE)
    expect_identical(found, min(limit, widest))
  }
  expect_identical(lanes(latentts.lanes = 8, latentts.portable = TRUE), 2L)
  for (wrong in list(3, "4", c(2, 4), NA_real_)) {
    expect_error(
      lanes(latentts.lanes = wrong, latentts.portable = FALSE),
      "must be 2, 4 or 8",
      class = "latentts_error"
    )
  }
})

test_that("tiles and lanes cover every number of states, at every width", {
  set.seed(8)
  for (size in c(1:9, 12, 13, 16, 17, 21)) {
    transition <- prop.table(matrix(rexp(size^2), size), 1)
    emission <- emit_normal(seq_len(size), 0.7)
    model <- hmm_model(transition, emission, rep(1 / size, size))
    y <- simulate(model, n_obs = 600)$y
    density <- outer(y, emission$mean, dnorm, 0.7)
    forward <- score <- density / size
    backward <- density^0
    score <- log(score)
    for (t in 2:600) {
      forward[t, ] <- prop.table(forward[t - 1, ] %*% transition * density[t, ])
      ahead <- density[602 - t, ] * backward[602 - t, ]
      backward[601 - t, ] <- prop.table(transition %*% ahead)
      score[t, ] <- apply(score[t - 1, ] + log(transition), 2, max) +
        log(density[t, ])
    }
    jumps <- Reduce(`+`, lapply(2:600, function(t) {
      prop.table(
        transition * outer(forward[t - 1, ], density[t, ] * backward[t, ])
      )
    }))
    at_every_width(function() {
      expect_near(expected_stats(model, y)$jumps, jumps, 1e-9)
      path <- decode(model, y)
      found <- sum(log(density[cbind(1:600, path)])) - log(size) +
        sum(log(transition[cbind(path[-600], path[-1])]))
      expect_near(found, max(score[600, ]), 1e-9)
    })
  }
})
