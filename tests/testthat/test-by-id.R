subjects <- local({
  set.seed(4)
  class <- rep(sample(1:2, 60, TRUE), each = 6)
  d <- data.frame(id = rep(1:60, each = 6), t = rep(0:5, 60))
  d$y <- c(0, 1)[class] + c(0.3, -0.1)[class] * d$t + rnorm(360, 0, 0.7)
  d
})
classes <- fit_mixture(y ~ t | id, 2, data = subjects)

# Each subject's joint density with each component.
by_subject <- function(coefficients, sd, weights) {
  means <- cbind(1, subjects$t) %*% t(coefficients)
  densities <- dnorm(subjects$y, means, rep(sd, each = 360), log = TRUE)
  t(t(exp(rowsum(densities, subjects$id))) * weights)
}

test_that("each subject has one component", {
  model <- classes$model
  joint <- by_subject(
    model$emission$coefficients, model$emission$sd, model$weights
  )
  expect_near(classes$loglik, -400.19, 0.005)
  expect_near(c(classes$loglik, classes$df), c(sum(log(rowSums(joint))), 7))
  expect_near(
    smooth_states(classes)$probs, proportions(joint, 1)[subjects$id, ]
  )
  expect_identical(decode(classes), max.col(joint)[subjects$id])
  expect_identical(
    coef(fit_mixture(y ~ t, 2, data = subjects, id = id, by_id = TRUE)),
    coef(classes)
  )
  drawn <- simulate(classes, seed = 1)
  expect_true(all(tapply(drawn$state, drawn$id, is_constant)))
  expect_all_methods(classes)

  loss <- function(x) {
    -sum(log(rowSums(by_subject(matrix(x[1:4], 2), x[5:6], c(x[7], 1 - x[7])))))
  }
  at <- c(model$emission$coefficients, model$emission$sd, model$weights[1])
  errors <- sqrt(diag(solve(optimHess(at, loss))))
  expect_near(sqrt(diag(vcov(classes)))[1:7], errors[c(1, 3, 2, 4:7)], 1e-4)
})

test_that("lists, sources, updates and comparisons keep to it", {
  y <- split(subjects$y, subjects$id)
  fit <- fit_mixture(y, 2, by_id = TRUE)
  expect_near(update(classes, . ~ 1)$loglik, fit$loglik, 1e-6)
  expect_near(update(classes, start = classes)$loglik, classes$loglik, 1e-6)
  source <- data_source(list(y[1:30], y[31:60]), identity)
  expect_near(fit_mixture(source, 2, by_id = TRUE)$loglik, fit$loglik, 1e-6)
  choice <- select_model(
    y ~ t | id, fit_mixture, components = 1:2, data = subjects
  )
  expect_identical(choice$loglik[2], classes$loglik)
  expect_true(all(diff(choice$log_score) > 0, choice$ICL >= choice$BIC - 1e-8))
})

test_that("an `id` that changes nothing is reported", {
  expect_warned(
    fit <- fit_mixture(y ~ t, 2, data = subjects, id = id), "by_id", "data"
  )
  expect_identical(fit$loglik, fit_mixture(y ~ t, 2, data = subjects)$loglik)
  expect_silent(update(fit, by_id = FALSE))
  expect_length(fit_hmm(y ~ t | id, 1, data = subjects)$data$ends, 60)
  expect_refused(update(classes, by_id = FALSE), "the formula")
  expect_refused(update(classes, weights = ~t), "can't have covariates")
  expect_refused(fit_mixture(subjects$y, 2, by_id = TRUE), "1 sequence for 2")
  expect_refused(
    em_stream(fit_mixture(list(1:4, 3:9), 1, by_id = TRUE)), "by_id"
  )
})

test_that("an id may be an expression, and a new one has the weights", {
  fit <- fit_mixture(y ~ t | factor(id), 2, data = subjects)
  expect_identical(logLik(fit, y = subjects), logLik(classes))
  expect_identical(coef(update(fit, . ~ .)), coef(classes))
  forecast <- predict(fit, newdata = data.frame(t = 0, id = c(61, 2)))
  expect_identical(forecast$id, c("2", "61"))
  laws <- rbind(smooth_states(fit)$probs[12, ], fit$model$weights)
  expect_near(forecast$mean, laws %*% fit$model$emission$coefficients[, 1])
  expect_refused(fit_mixture(y ~ t + (1 | id), 2, data = subjects), "brackets")
  expect_refused(fit_mixture(y ~ t | id / t, 2, data = subjects), "interaction")
  beside <- fit_mixture(subjects$y, 2, id = subjects$id, by_id = TRUE)
  expect_warned(logLik(beside, y = subjects$y), "one sequence", "time")
})
