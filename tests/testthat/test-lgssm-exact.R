expect_dense <- function(model, y, within = 1e-8) {
  truth <- dense_posterior(model, y)
  smoothed <- smooth_states(model, y)
  expect_near(
    c(logLik(model, y = y), smoothed$loglik), rep(truth$loglik, 2), within
  )
  expect_near(smoothed$mean, truth$mean, within)
  # A barely determined diffuse state has a variance of millions, and so fewer
  # decimals than significant digits.
  scale <- max(1, unlist(truth$cov) / 100)
  expect_near(smoothed$cov, truth$cov, within * scale)
  expect_near(smoothed$lag_cov[, , -1], truth$lag_cov, within * scale)
  expect_near(expected_stats(model, y)[-1], truth$statistics, within * scale)
  at_every_width(function() {
    forward <- expected_stats(model, y, "forward")
    expect_near(forward[-1], truth$statistics, within * scale)
  })
}

test_that("the small case has its known values", {
  y <- matrix(
    c(1.2, -0.4, 2.1, 1.5, 0.3, 0.9, -1.7, -0.8, -0.6, -2.2, 0.8, 0.1), 6,
    byrow = TRUE
  )
  expect_near(logLik(paper_lgssm, y = y), -19.9280333, 1e-7)
  expect_near(
    smooth_states(paper_lgssm, y)$mean[1, ], c(0.51723986, -0.10005616)
  )
  for (method in c("smoother", "forward")) {
    expect_near(
      expected_stats(paper_lgssm, y, method)$S3,
      rbind(c(2.11374565, -0.56969229), c(0.06316026, 1.21162184))
    )
  }
  model <- without_warnings(
    fit_lgssm(y, paper_lgssm, fixed = only_noises, control = updates(1))
  )$model
  expect_near(model$state_cov[-2], c(0.29244392, 0.10395653, 0.19398502))
  expect_near(model$obs_cov[-2], c(1.49495648, 0.64465912, 1.13051896))
  y[2, 1] <- y[4, ] <- NA
  expect_near(logLik(paper_lgssm, y = y), -15.0309802, 1e-7)
})

test_that("random models match the dense joint Gaussian", {
  set.seed(1)
  sizes <- expand.grid(n = 1:4, r = 1:3)
  for (i in 1:60) {
    n <- sizes$n[i %% 12 + 1]
    r <- sizes$r[i %% 12 + 1]
    model <- random_lgssm(
      n, r,
      slices = if (i %% 5 == 0) 12 else 1, rank = sample(c(1, n + 2), 1),
      diffuse = if (i > 36) sample(min(n, 2), 1) else 0
    )
    y <- with_gaps(as.matrix(draw(model, 12)))
    expect_dense(model, y)
    filtered <- filter_states(model, y)
    truth <- dense_posterior(model, y[1:9, ])
    expect_near(filtered$mean[9, ], truth$mean[9, ])
    expect_near(filtered$cov[, , 9], truth$cov[[9]])
  }
})

test_that("a converged filter resumes exactly at a gap", {
  set.seed(2)
  for (size in list(c(1, 1), c(2, 2), c(3, 2))) {
    model <- random_lgssm(size[1], size[2])
    model$transition <- 0.6 * model$transition
    y <- as.matrix(draw(model, 150))
    y[60, 1] <- y[61:63, ] <- y[100:150, size[2]] <- NA
    expect_dense(model, y)
  }
})

test_that("residuals and fitted values are those of the dense Gaussian", {
  set.seed(3)
  for (diffuse in 0:1) {
    model <- random_lgssm(3, 2, slices = 1 + 7 * diffuse, diffuse = diffuse)
    y <- draw(model, 8)
    y[3, 1] <- y[5, ] <- NA
    score <- function(t, i, hidden) {
      truth <- dense_posterior(model, replace(y, hidden, NA))
      at <- truth$y(t)[i]
      c(
        truth$all_mean[at],
        (y[t, i] - truth$all_mean[at]) / sqrt(truth$all_cov[at, at])
      )
    }
    for (t in 2:8) {
      past <- score(t, 2, row(y) >= t)
      expect_near(
        c(fitted(model, y)[t, 2], residuals(model, y = y)[t, 2]), past
      )
      expect_near(
        residuals(model, y = y, joint = TRUE)[t, 2],
        score(t, 2, row(y) > t | row(y) == t & col(y) == 2)[2]
      )
    }
    scores <- residuals(model, "ordinary", y = y)
    for (at in seq_along(y)) {
      expect_near(scores[at], score(row(y)[at], col(y)[at], at)[2])
    }
    expect_identical(is.na(residuals(model, y = y)[1, ]), rep(diffuse == 1, 2))
    expect_equal(residuals(model, "response", y = y), y - fitted(model, y))
  }
})

test_that("sampled and simulated paths have the right joint law", {
  set.seed(4)
  model <- random_lgssm(2, 1, rank = 1, diffuse = 1)
  y <- replace(draw(model, 4), 2, NA)
  truth <- dense_posterior(model, y)
  paths <- sample_states(model, y, 40000)
  expect_identical(dim(paths), c(4L, 2L, 40000L))
  expect_law <- function(draws, mean, cov) {
    sd <- sqrt(diag(cov))
    expect_near(colMeans(draws) / sd, mean / sd, 0.025)
    expect_near(cov(draws) / outer(sd, sd), cov2cor(cov), 0.03)
  }
  draws <- t(matrix(aperm(paths, c(2, 1, 3)), 8))
  expect_law(draws, truth$all_mean[1:8], truth$all_cov[1:8, 1:8])

  model <- random_lgssm(2, 3, slices = 3)
  sim <- simulate(model, 40000, n_obs = 3)
  joint <- joint_gaussian(model, 3)
  draws <- t(rbind(matrix(t(sim$state), 6), matrix(t(sim$y), 9)))
  expect_law(draws, joint$mean, joint$cov)
})

test_that("a diffuse state is infinite until the data pin it down", {
  model <- local_trend(1, 0.1, 2)
  filtered <- filter_states(model, c(NA, 3, 5, 6))
  expect_identical(diag(filtered$cov[, , 1]), c(Inf, Inf))
  expect_near(diag(filtered$cov[, , 2]), c(2, Inf))
  expect_near(filtered$mean[3, ], c(5, 2))
  expect_near(diag(smooth_states(model, c(3, NA))$cov[, , 1]), c(2, Inf))
  expect_refused(sample_states(model, 3), "undetermined")
  expect_refused(expected_stats(model, 3), "undetermined")

  # A level, a slope and a season, with gaps while they are still diffuse
  set.seed(5)
  transition <- matrix(0, 5, 5)
  transition[1:2, 1:2] <- model$transition
  transition[3:5, 3:5] <- rbind(-1, diag(1, 2, 3))
  model <- lgssm_model(
    transition, c(1, 0, 1, 0, 0), diag(c(1, 0.1, 0.3, 0, 0)), 1
  )
  expect_dense(model, replace(draw(model, 16), c(2, 3, 6), NA))
})

test_that("sequences are independent, with slices counted either way", {
  set.seed(6)
  model <- random_lgssm(2, 2, slices = 20)
  y <- lapply(c(20, 1, 20), draw, model = model)
  each <- function(ask) lapply(y, function(part) ask(model, y = part))
  expect_near(logLik(model, y = y), sum(unlist(each(logLik))))
  expect_near(residuals(model, y = y), do.call(rbind, each(residuals)))
  expect_near(
    smooth_states(model, y)$lag_cov,
    lapply(each(smooth_states), `[[`, "lag_cov")
  )
  for (method in c("smoother", "forward")) {
    expect_near(
      expected_stats(model, y, method),
      Reduce(`+`, lapply(each(expected_stats), unlist))
    )
  }
  stacked <- model
  for (name in lgssm_fields[1:4]) {
    stacked[[name]] <- model[[name]][, , c(1:20, 1, 1:20)]
  }
  expect_equal(smooth_states(stacked, y), smooth_states(model, y))
  expect_refused(logLik(model, y = rbind(y[[1]], y[[3]])), "20 slices")
})

test_that("invalid matrices are refused with the cause", {
  unit <- diag(2)
  expect_refused(lgssm_model(unit, 1:3, unit, 1), "`observation`.*1 x 2")
  expect_refused(lgssm_model(unit, 1:2, 1, 1), "`state_cov`.*2 x 2")
  expect_refused(lgssm_model(unit, 1:2, rbind(1:2, 2:1), 1), "semidefinite")
  expect_refused(lgssm_model(unit, 1:2, rbind(2:1, 0:1), 1), "symmetric")
  expect_refused(
    lgssm_model(1, 1, 1, array(1:-1, c(1, 1, 3))), "obs_cov\\[, , 3"
  )
  expect_refused(lgssm_model(unit, 1:2, unit, 1, 1:3), "`initial_mean`")
  expect_refused(lgssm_model(unit, 1:2, unit, 1, 0, Inf * unit), "NaN")
  expect_refused(lgssm_model(1, 1, 1, 1, fixed = "slope"), "\"slope\"")
  expect_refused(lgssm_model(diag(801), 1, 1, 1), "limit of 800", "limit")
  expect_refused(logLik(paper_lgssm, y = 1:5), "1 column")
  expect_refused(decode(paper_lgssm, unit), "doesn't apply")
  expect_refused(smooth_states(local_level(), Nile), "lacks variances")
  large <- lgssm_model(diag(31), 1:31, diag(31), 1)
  expect_refused(expected_stats(large, 1:50, "forward"), "limit of 30", "limit")
})
