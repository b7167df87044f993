panel <- function(count, times) {
  data.frame(
    id = rep(seq_len(count), each = times),
    age = rep(rnorm(count), each = times),
    z = rnorm(count * times)
  )
}

aged_model <- function(...) {
  hmm_model(
    emission = emit_normal(c(0, 3), 1), initial = rbind(0, c(-0.5, 2)),
    formula = y ~ 1, initial_covariates = ~age, ...
  )
}

test_that("each sequence starts from the law that its covariates give", {
  set.seed(1)
  data <- panel(4, 5)
  data$y <- with_gaps(rnorm(20, 1.5, 2))
  dwell <- list(family = "poisson", lambda = 1:2)
  for (own in list(
    list(random_transition(2)), list(1 - diag(2), dwell = dwell)
  )) {
    model <- do.call(aged_model, own)
    fit <- without_warnings(fit_hmm(y ~ 1,
      data = data, id = id, start = model, control = em_control(max_iter = 0)
    ))
    parts <- lapply(split(data, data$id), function(rows) {
      second <- plogis(-0.5 + 2 * rows$age[1])
      plain <- hmm_model(
        model$transition, model$emission, c(1 - second, second),
        dwell = model$dwell
      )
      c(smooth_states(plain, rows$y), list(
        path = decode(plain, rows$y), ahead = predict(plain, y = rows$y)$mean
      ))
    })
    part <- function(name, join) do.call(join, lapply(parts, `[[`, name))
    expect_near(fit$loglik, part("loglik", sum))
    expect_near(smooth_states(fit)$probs, part("probs", rbind))
    expect_near(decode(fit), part("path", c))
    expect_near(predict(fit)$mean, part("ahead", c))
  }
})

test_that("with the first states known, their fit is a logistic regression", {
  set.seed(2)
  data <- panel(150, 4)
  first <- !duplicated(data$id)
  data$state <- ifelse(first, 1 + rbinom(600, 1, plogis(data$age)), NA)
  data$y <- rnorm(600, 3 * ifelse(first, data$state, sample(2, 600, TRUE)))
  peer <- glm(state == 2 ~ age, binomial, data[first, ])
  for (moves in list(NULL, ~z)) {
    fit <- fit_hmm(y ~ 1, 2,
      data = data, id = id, known = state, initial = ~age, transition = moves
    )
    expect_near(fit$model$initial[2, ], coef(peer), 1e-3)
    names <- c("initial[2,1]", "initial[2,2]")
    expect_near(vcov(fit)[names, names], vcov(peer), 1e-4)
    paths <- simulate(fit, newdata = data[1:2, c("id", "z")], n.ahead = 2)
    expect_identical(nrow(paths), 2L)
  }
})

test_that("a default fit recovers the covariates' effect on the first state", {
  set.seed(3)
  data <- panel(300, 5)
  truth <- aged_model(diag(0.8, 2) + 0.1)
  data$y <- unlist(lapply(split(data, data$id), function(rows) {
    simulate(truth, newdata = rows)$y
  }))
  fit <- fit_hmm(y ~ 1, 2, data = data, id = id, initial = ~age)
  expect_near(fit$model$initial, truth$initial, 0.6)
  expect_identical(fit$df, 8L)
  expect_all_methods(fit)
  expect_output(print(fit), "Log-odds of the first state")
  expect_identical(nrow(simulate(fit, n.ahead = 2)), 600L)
  expect_refused(simulate(fit, n_obs = 5), "newdata")
  expect_refused(fit_hmm(y ~ 1, 2, data = data, initial = ~age), "tell apart")
  expect_refused(update(fit, id = 1:1500), "fit_mixture")
  expect_refused(update(fit, stationary = TRUE), "stationary")
})

test_that("one slope for both rows gives depmixS4's constrained maximum", {
  skip_if_not_installed("depmixS4")
  data <- get(utils::data("speed", package = "depmixS4", envir = environment()))
  data$Pacc <- c(0, data$Pacc[-nrow(data)])
  labels <- array(0, c(2, 2, 2))
  labels[, 2, 2] <- 1
  for (tied in list("Pacc", "transition", list(transition = labels))) {
    fit <- fit_hmm(list(rt ~ 1, corr ~ 1), 2, list("normal", "categorical"),
      data = data, transition = ~Pacc, tied = tied,
      fixed = list("corr.prob[1,1]" = 0.5)
    )
    expect_near(fit$loglik, -258.8928, 1e-4)
    expect_near(fit$model$transition[, 2, "Pacc"], rep(11.1516, 2), 2e-3)
    expect_identical(fit$df, 9L)
  }
  errors <- sqrt(diag(vcov(fit))[c("transition[1,2,2]", "transition[2,2,2]")])
  expect_near(errors[1], errors[2])
})

test_that("ties among transitions hold at a true maximum, in any order", {
  set.seed(4)
  data <- panel(1, 900)
  logits <- array(
    c(diag(2.5, 3), rep(c(0, 1, -1), each = 3)), c(3, 3, 2),
    list(NULL, NULL, c("(Intercept)", "z"))
  )
  truth <- hmm_model(logits, emit_normal(c(6, 0, 3), 1),
    formula = y ~ 1, covariates = ~z, tied = "z"
  )
  data$y <- simulate(truth, newdata = data)$y
  fit <- fit_hmm(y ~ 1, 3, data = data, transition = ~z, tied = "z")
  expect_false(is.unsorted(fit$model$emission$mean))
  expect_near(fit$model$transition[, , "z"], rep(c(0, -2, -1), each = 3), 0.4)
  expect_near(fit$loglik, fit_hmm(data, start = truth)$loglik, 1e-4)
  free <- fit_hmm(y ~ 1, 3, data = data, transition = ~z)
  expect_identical(free$df - fit$df, 4L)
  expect_true(free$loglik - fit$loglik > 0 && free$loglik - fit$loglik < 7)
  labels <- array(0, c(3, 3, 2))
  labels[, , 1] <- 1 - diag(3)
  even <- update(free, tied = list(transition = labels))
  expect_length(unique(even$model$transition[labels == 1]), 1)
  expect_identical(free$df - even$df, 5L)
  expect_refused(fit_hmm(data$y, 3, tied = "transition"), "tied")
})
