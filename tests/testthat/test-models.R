test_that("probabilities typed to three digits are accepted", {
  model <- hmm_model(matrix(0.333, 3, 3), emit_poisson(1:3), rep(0.333, 3))
  expect_near(
    c(rowSums(model$transition), sum(model$initial)), rep(1, 4), 1e-15
  )
  expect_identical(validate_model(model), model)
})

test_that("invalid parameters are refused with the place and the mend", {
  emission <- emit_poisson(1:2)
  expect_refused(hmm_model(t(two_states), emission), "row 1.*transpose")
  expect_refused(hmm_model(two_states / 2, emission), "row 1.*Divide")
  expect_refused(hmm_model(diag(3), emission), "2 x 2 matrix")
  expect_refused(hmm_model(diag(2), emission), "no unique stationary")
  expect_refused(
    hmm_model(rbind(c(1.1, -0.1), 0.5), emission), "transition\\[1,2\\]"
  )
  expect_refused(hmm_model(two_states, 1:2), "emit_poisson")
  expect_refused(hmm_model(two_states, emission, 1), "length 1")
  expect_refused(mixture_model(c(0.5, 0.6), emission), "sum to 1")
  expect_refused(emit_poisson(c(1, NA)), "lambda\\[2\\]")
  expect_refused(emit_poisson("1"), "numeric")
  expect_refused(emit_normal(1:2, c(1, 0)), "positive.*sd\\[2\\]")
  expect_refused(emit_normal(1:3, 1:2), "length 3")
})

test_that("the stationary law is exact for awkward chains", {
  law <- function(transition) {
    hmm_model(transition, emit_poisson(seq_len(nrow(transition))))$initial
  }
  expect_near(law(two_states), c(0.6, 0.4), 1e-15)
  expect_near(law(rbind(c(1, 1e-30), c(3e-30, 1))), c(0.75, 0.25), 1e-15)
  expect_near(law(diag(3)[c(2, 3, 1), ]), rep(1 / 3, 3), 1e-15)
  expect_near(law(rbind(1 / 3, cbind(0, two_states))), c(0, 0.6, 0.4), 1e-15)
})

test_that("edits to a model take effect, or are refused", {
  model <- hmm_model(two_states, emit_poisson(c(2, 9)))
  loglik <- function(model) c(logLik(model, y = small_counts))
  model$transition <- matrix(0.5, 2, 2)
  expect_identical(validate_model(model)$initial, c(0.5, 0.5))
  model$transition <- two_states
  model$initial <- c(0.5, 0.5)
  expect_identical(loglik(model), loglik(small_hmm))

  fit <- fit_hmm(discoveries, start = small_hmm)
  fields <- list(
    c("model", "transition"), c("model", "initial"), c("model", "emission"),
    c("model", "emission", "lambda"), c("model", "emission", "family"), "model",
    c("data", "values"), c("data", "ends"), "data", "format_version"
  )
  for (field in fields) {
    for (value in list("a", NA, list(1), 1:7, matrix(-1, 2, 2))) {
      broken <- fit
      broken[[field]] <- value
      expect_error(smooth_states(broken), class = "latentts_error")
    }
  }
})

test_that("fits survive saving, and newer formats are refused", {
  fit <- fit_hmm(Nile, 2)
  expect_identical(decode(unserialize(serialize(fit, NULL))), decode(fit))
  fit$format_version <- 99L
  expect_refused(decode(fit), "newer latentts")
})

test_that("coefficients are named by place", {
  expect_identical(coef(small_hmm), c(
    `lambda[1]` = 2, `lambda[2]` = 9, `transition[1,1]` = 0.8,
    `transition[1,2]` = 0.2, `transition[2,1]` = 0.3, `transition[2,2]` = 0.7,
    `initial[1]` = 0.5, `initial[2]` = 0.5
  ))
  loglik <- logLik(small_hmm, y = small_counts)
  expect_equal(attributes(loglik)[c("df", "nobs")], list(df = 5, nobs = 5))
})

test_that("simulations follow the model and the seed", {
  set.seed(1)
  seed <- .Random.seed
  sim <- simulate(small_hmm, n_obs = 50000, seed = 7)
  expect_identical(.Random.seed, seed)
  expect_identical(simulate(small_hmm, n_obs = 50000, seed = 7), sim)
  moves <- table(sim$state[-50000], sim$state[-1])
  expect_near(moves / rowSums(moves), two_states, 0.01)
  expect_near(tapply(sim$y, sim$state, mean), c(2, 9), 0.06)

  sim <- simulate(small_hmm, nsim = 2, n_obs = 3)
  expect_named(sim, c("sim", "time", "y", "state"))
  expect_identical(sim$time, c(1:3, 1:3))
  fit <- fit_hmm(list(discoveries[1:30], 4), start = small_hmm)
  expect_identical(simulate(fit)$sequence, rep(1:2, c(30, 1)))
  expect_refused(simulate(small_hmm), "n_obs")
})

test_that("a missing argument is a classed error", {
  expect_refused(emit_normal(1), "`sd` is missing")
  expect_refused(hmm_model(diag(2)), "`emission` is missing")
  expect_refused(mar_model(1, 0, 0.5), "`sd` is missing")
  expect_refused(em_stream(), "`start` is missing")
  expect_refused(filter_states(), "`x` is missing")
  expect_refused(fit_hmm(states = 2), "`y` is missing")
})
