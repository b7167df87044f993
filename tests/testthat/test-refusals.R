test_that("emissions refuse what isn't of their form", {
  expect_refused(emit_joint(emit_poisson(1)), "at least two")
  expect_refused(emit_joint(emit_poisson(1), emit_poisson(1:2)), "same number")
  expect_refused(emit_regression("normal", 1:2, sd = 1), "must be a matrix")
  expect_refused(emit_categorical(rbind(1:0, 1)), "prob\\[2, \\].*sum to 1")
  expect_refused(emit_mvnormal(1:2, diag(2)), "states by series")
  expect_refused(
    emit_mvnormal(diag(2), array(diag(2), c(2, 2, 3))), "3 slices.*2 states"
  )
  expect_refused(emit_t(1:3, 1:2, 5), "`scale` has length 2.*3 states")
  expect_refused(custom_family(1, dexp, mean), "one string")
  expect_refused(custom_family("a", 1, mean), "`log_density` must be a func")
})

test_that("covariates refuse a wrong form", {
  counts <- emit_poisson(1:2)
  expect_refused(hmm_model(diag(2), counts, NULL, y ~ 1, y ~ x), "one-sided")
  expect_refused(hmm_model(diag(2), counts, NULL, y ~ 1, ~x), "2 x 2 x columns")
  d <- data.frame(y = c(discoveries), x = 1:100)
  fit <- function(...) fit_hmm(y ~ 1, 2, poisson, ..., data = d)
  expect_refused(fit(stationary = TRUE, transition = ~x), "no stationary dist")
  expect_refused(fit(id = 1:3), "each of the 100 rows")
  expect_refused(fit(id = absent), "can't be found")
  expect_refused(fit(method = "elliott"), "a formula")
  expect_refused(fit(method = "online", known = rep(1:2, 50)), "known states")
  expect_refused(fit_hmm(d$y, 2, known = 1:3), "each of the 100 times")
  expect_refused(fit_hmm(d$y, 2, c("normal", "t")), "2 entries.*1 response")
  expect_refused(logLik(fit(), y = d$y), "as a data frame")
})

test_that("inputs refuse a wrong form", {
  level <- local_level(1, 1)
  expect_refused(fit_lgssm(Nile, level, inputs = 1:3), "3 rows.*100 times")
  expect_refused(fit_lgssm(Nile, level, inputs = letters), "`inputs` must be")
  expect_refused(
    lgssm_model(1, 1, 1, 1, state_input = 1, obs_input = cbind(1, 2)),
    "every input"
  )
  explosive <- lgssm_model(1e3, 1, 1, 1, 0, 1)
  expect_refused(simulate(explosive, n_obs = 500), "explodes", "limit")
})

test_that("a source refuses what it can't do", {
  expect_refused(data_source(list(), identity), "at least one part")
  source <- data_source(list(Nile), identity)
  expect_output(print(source), "1 part")
  expect_refused(fit_hmm(source, 2, method = "viterbi"), "can't use a data")
})
