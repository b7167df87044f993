expect_base_terms <- function(case) {
  n <- nrow(case$data)
  logs <- function(theta) na.omit(case$by_state("d", theta = theta))
  joint <- t(t(logs(case$flat)) + log(c(0.4, 0.6)))
  totals <- row_log_sums(joint)
  weights <- exp(joint - totals)
  slopes <- vapply(seq_along(case$flat), function(i) {
    step <- replace(0 * case$flat, i, 1e-5 * abs(case$flat[i]) + 1e-9)
    change <- logs(case$flat + step) - logs(case$flat - step)
    sum(weights * change) / (2 * step[i])
  }, 0)
  at_every_width(function() {
    found <- e_step(case$model, case$data)
    expect_near(found$loglik, sum(totals), 1e-11 * n)
    expect_near(found$statistics$observed, colSums(weights), 1e-11 * n)
    own <- found$statistics[["slopes"]]
    if (!is.null(own)) expect_near((own - slopes) / n, 0 * slopes, 2e-5)
  })
}

test_that("tables and lane forms give base R's densities, and their slopes", {
  set.seed(1)
  for (name in names(base_families)) {
    expect_base_terms(family_case(name, FALSE, 37))
    # This series repeats its counts enough for a table.
    expect_base_terms(family_case(name, FALSE, 4001))
    expect_base_terms(family_case(name, TRUE, 37))
    expect_base_terms(family_case(name, TRUE, 601))
  }
})

test_that("a regression's information is that of reweighted least squares", {
  set.seed(2)
  for (width in 1:5) {
    x <- matrix(rnorm(301 * width), 301)
    beta <- matrix(rnorm(width, 0, 0.3), 1)
    rates <- c(exp(x %*% t(beta)))
    data <- data.frame(y = replace(rpois(301, rates), 5, NA), x)
    formula <- reformulate(c("0", names(data)[-1]), "y")
    model <- mixture_model(1, emit_regression("poisson", beta), formula)
    expected <- crossprod(x[-5, ], x[-5, ] * rates[-5])
    at_every_width(function() {
      expect_near(
        e_step(model, data)$statistics$information,
        expected[upper.tri(expected, TRUE)], 1e-10
      )
    })
  }
})

test_that("a location at the edge of its range leaves the lanes", {
  data <- data.frame(x = c(-900, -40, 0, 1, 40, 900), y = c(0, 0, 1, 0, 1, 1))
  lines <- rbind(c(0, 1), c(0, 0))
  emission <- emit_regression("binomial", lines, size = 1)
  model <- mixture_model(c(0.5, 0.5), emission, y ~ x)
  own <- dbinom(data$y, 1, plogis(data$x))
  at_every_width(function() {
    found <- e_step(model, data)
    expect_near(found$loglik, sum(log(own / 2 + 1 / 4)), 1e-12)
    expect_near(found$statistics$observed[1], sum(own / (own + 0.5)), 1e-12)
    expect_true(all(is.finite(unlist(found$statistics))))
  })
})

test_that("patterns of several responses give each row's density and counts", {
  set.seed(3)
  for (size in c(1, 3, 6)) {
    probs <- lapply(c(2, 3, 2, 5), function(levels) {
      proportions(matrix(runif(size * levels), size), 1)
    })
    if (size > 1) probs[[1]][1, ] <- 0:1
    shares <- proportions(runif(size))
    model <- mixture_model(
      shares, do.call(emit_joint, lapply(probs, emit_categorical))
    )
    y <- vapply(probs, function(p) sample(ncol(p), 1301, TRUE), integer(1301))
    y[sample(length(y), 200)] <- NA
    y[9, ] <- NA
    joint <- matrix(shares, nrow(y), size, TRUE)
    for (j in seq_along(probs)) {
      own <- t(probs[[j]])[y[, j], , drop = FALSE]
      joint <- joint * replace(own, is.na(own), 1)
    }
    weights <- proportions(joint, 1)
    seen <- rowSums(!is.na(y)) > 0
    at_every_width(function() {
      found <- e_step(model, y)
      expect_near(found$loglik, sum(log(rowSums(joint))), 1e-9)
      expect_near(found$statistics$observed, seen %*% weights, 1e-9)
      expect_near(
        found$statistics$response4.counts,
        vapply(1:5, function(i) c(y[, 4] %in% i %*% weights), shares), 1e-9
      )
    })
  }
})

test_that("an outlier among patterns doesn't drown the other responses", {
  emission <- emit_joint(
    emit_negbin(c(3, 3), 2),
    emit_categorical(rbind(c(0.9, 0.1), c(0.2, 0.8)))
  )
  y <- cbind(rep(3, 200), rep(1:2, 100))
  y[1, 1] <- 9e15
  probs <- smooth_states(mixture_model(c(0.5, 0.5), emission), y)$probs
  expect_near(probs[1:2, 1], c(9 / 11, 1 / 9), 1e-10)
})

test_that("a multivariate normal's tiles hold for any number of series", {
  set.seed(4)
  for (width in c(2:5, 9, 30, 70)) {
    n <- 531
    y <- matrix(rnorm(n * width), n)
    y[4, 1] <- NA
    y[n, ] <- NA
    y[6, 2] <- 300
    means <- matrix(rnorm(2 * width, 0, 0.2), 2)
    cov <- rWishart(2, 20 * width, diag(width) / (20 * width))
    model <- mixture_model(c(0.3, 0.7), emit_mvnormal(means, cov))
    log_density <- function(rows, columns, k) {
      own <- matrix(cov[columns, columns, k], length(columns))
      seen <- y[rows, columns, drop = FALSE]
      gaps <- mahalanobis(seen, means[k, columns], own)
      log(model$weights[k]) - (c(determinant(2 * pi * own)$modulus) + gaps) / 2
    }
    joint <- vapply(1:2, function(k) {
      replace(log_density(-n, 1:width, k), 4, log_density(4, 2:width, k))
    }, numeric(n - 1))
    totals <- row_log_sums(joint)
    weights <- exp(joint[, 2] - totals)
    gaps <- t(t(y[-n, -1, drop = FALSE]) - means[2, -1])
    at_every_width(function() {
      found <- e_step(model, y)
      expect_near(found$loglik / sum(totals), 1, 1e-13)
      expect_near(found$statistics$deviations[2, -1], weights %*% gaps, 1e-9)
      expect_near(
        matrix(found$statistics$products[2, ], width)[-1, -1],
        crossprod(gaps, weights * gaps), 1e-8
      )
    })
  }
})
