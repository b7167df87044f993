expect_exact_pass <- function(model, y) {
  parts <- lapply(if (is.list(y)) y else list(y), function(part) {
    log_forward_backward(model, part)
  })
  total <- function(name) Reduce(`+`, lapply(parts, `[[`, name))
  probs <- do.call(rbind, lapply(parts, `[[`, "probs"))
  at_every_width(function() {
    expect_equal(c(logLik(model, y = y)), total("loglik"), tolerance = 1e-12)
    expect_near(smooth_states(model, y)$probs, probs, 1e-9)
    statistics <- expected_stats(model, y)
    expect_near(statistics$jumps, total("jumps"), 1e-8)
    expect_near(statistics$sum_y, colSums(probs * unlist(y), TRUE), 1e-6)
  })
}

expect_best_path <- function(model, y) {
  density <- log_densities(model$emission, y)
  best <- best_score(model, density)
  at_every_width(function() {
    found <- path_score(model, density, decode(model, y))
    expect_equal(found, best, tolerance = 1e-12)
  })
}

test_that("a short sequence is exact however it divides among lanes", {
  set.seed(1)
  for (n in c(15:20, 33, 63:73, 100, 257)) {
    family <- if (n %% 2 == 0) "poisson" else "normal"
    model <- random_hmm(2 + n %% 3, family)
    expect_exact_pass(model, replace(draw(model, n), sample(n, 3), NA))
  }
  for (size in c(1, 5:9, 12, 13)) {
    model <- random_hmm(size, "poisson")
    expect_exact_pass(model, draw(model, 77))
  }
  model <- random_hmm(2, "normal")
  expect_exact_pass(model, draw(model, 4096))
  expect_exact_pass(model, lapply(c(130, 17, 64), draw, model = model))
})

test_that("a short sequence is exact whether or not the chain forgets", {
  set.seed(2)
  for (transition in awkward_chains) {
    for (spacing in c(0.05, 3, 20)) {
      emission <- emit_normal(spacing * 1:3, 1)
      y <- draw(hmm_model(awkward_chains$mixing, emission), 101)
      expect_exact_pass(hmm_model(transition, emission, c(0.6, 0.4, 0)), y)
    }
  }
})

test_that("a state that underflows in one part can win in a later one", {
  emission <- emit_normal(c(0, 10), 1)
  for (leak in c(0, 1e-300, 1e-135, 1e-100)) {
    model <- hmm_model(diag(1 - 2 * leak, 2) + leak, emission, c(0.5, 0.5))
    for (first in c(3, 6, 7, 16, 40)) {
      y <- rep(c(0, 10), c(first, 128 - first))
      expect_exact_pass(model, y)
      expect_exact_pass(model, list(rep(5, 20), rev(y)))
    }
  }
})

test_that("long sequences decode with any number of states", {
  set.seed(3)
  for (size in c(1:5, 8, 9, 16, 17)) {
    model <- random_hmm(size, if (size == 3) "poisson" else "normal")
    y <- draw(model, 2048 + 37 * size)
    expect_best_path(model, replace(y, sample(2048, 50), NA))
  }
  y <- lapply(c(2100, 5, 2500), draw, model = random_hmm(9, "normal"))
  model <- random_hmm(9, "normal")
  expect_identical(decode(model, y), unlist(lapply(y, decode, x = model)))
})

test_that("long sequences decode whether or not their paths merge", {
  set.seed(4)
  for_awkward_chains(2501, function(model, y) {
    expect_best_path(model, y)
    expect_best_path(model, replace(y, 600:1400, NA))
  })
})

test_that("a long path takes the lowest of equals, and outlives an outlier", {
  set.seed(5)
  y <- rnorm(3000)
  equal <- hmm_model(matrix(1 / 3, 3, 3), emit_normal(c(9, 0, 0), 1))
  twins <- hmm_model(two_states[2:1, 2:1], emit_normal(c(0, 0), 1), c(0.5, 0.5))
  at_every_width(function() {
    expect_identical(decode(equal, y), rep(2L, 3000))
    for (t in c(1, 400, 2990, 3000)) {
      expect_identical(decode(twins, replace(y, t, 1e30)), rep(2L, 3000))
    }
    never <- hmm_model(two_states, emit_poisson(c(0, 0)))
    for (t in c(1, 1500, 3000)) {
      counts <- replace(numeric(3000), t, 1)
      expect_error(decode(never, counts), class = "latentts_error")
    }
  })
})

test_that("no width's results depend on threads", {
  set.seed(6)
  model <- random_hmm(5, "normal")
  y <- lapply(c(40000, rep(900, 20), 3), draw, model = model)
  ask <- function(threads) {
    with_options(list(latentts.threads = threads), expected_stats(model, y))
  }
  at_every_width(function() expect_identical(ask(2), ask(1)))
})

test_that("scans and sorts agree with base R", {
  set.seed(7)
  edges <- c(0, 5e-324, 1e-300, 1e300, Inf)
  for (n in c(0, 1, 255, 256, 3000)) {
    for (x in list(rnorm(n), rpois(n, 3) + 0, c(runif(n), edges, -edges, NA))) {
      expect_identical(cpp_sort(x), sort(x))
    }
  }
  whole <- c(0, -3, NA, 2^52, 2^52 + 1, -2^53 - 2, 2^52 - 1, 1e300, Inf, 7, NaN)
  at_every_width(function() {
    expect_true(cpp_all_whole(whole))
    for (part in c(0.5, -1e-300, 2^52 - 0.5, 1 - 2^52 + 0.5)) {
      for (t in seq_along(whole)) {
        expect_false(cpp_all_whole(replace(whole, t, part)))
      }
    }
  })
})

test_that("a MAR's design holds the lags, and what each adds", {
  set.seed(8)
  y <- list(rnorm(40) + 1e6, rnorm(2), c(rnorm(30), NA, rnorm(9)))
  for (parts in list(y[1], y[1:2], y)) {
    lagged <- lapply(parts[lengths(parts) > 2], embed, 3)
    truth <- cbind(1, na.omit(do.call(rbind, lagged))[, c(2, 3, 1)])
    design <- lagged_design(prepare_series(parts), 2L)$values
    expect_identical(design, truth)
    left <- abs(diag(qr.R(qr(truth, tol = 0)))) / sqrt(nrow(truth))
    expect_equal(cpp_unexplained_spreads(design), left)
  }
})
