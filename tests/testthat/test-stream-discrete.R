streaming <- list(
  poisson = small_hmm,
  normal = hmm_model(two_states, emit_normal(c(0, 4), 1:2), c(0.5, 0.5)),
  mixture = mixture_model(c(0.3, 0.7), emit_normal(c(0, 4), 1:2)),
  mar = mar_model(c(0.6, 0.4), 0:1, rbind(c(0.9, -0.4), c(-0.5, 0.2)), 1:2)
)
fitter_of <- function(model) {
  get(paste0("fit_", sub("_model", "", class(model)[1])))
}

test_that("one pass over Katsianos's model ends near the maximum", {
  transition <- rbind(c(0.5, 0.3, 0.2), c(0.3, 0.6, 0.1), c(0.2, 0.1, 0.7))
  truth <- hmm_model(transition, emit_poisson(c(5, 15, 25)), c(1, 0, 0))
  for (seed in 1:2) {
    y <- draw(truth, 1e6, seed = seed)
    guess <- emit_poisson(mean(y) + sd(y) * (-1:1))
    start <- hmm_model(matrix(1 / 3, 3, 3), guess, c(1, 0, 0))
    online <- fit_hmm(y, start = start, fixed = "initial", method = "online")
    expect_lt(fit_hmm(y, start = start)$loglik - online$loglik, 10)
  }
})

test_that("every model learns online, with or without a start", {
  for (truth in streaming) {
    y <- draw(truth, 1e5, seed = 1)
    fit <- fitter_of(truth)
    best <- fit(y, start = truth)$loglik
    size <- list(2, if (is.null(truth$ar)) truth$emission$family else 2)
    online <- do.call(fit, c(list(y), size, method = "online"))
    expect_lt(best - online$loglik, 8)
    expect_near(online$loglik, logLik(online$model, y = y), 1e-6)
  }
})

test_that("chunks, odd chunks and saving change nothing", {
  set.seed(2)
  for (start in streaming) {
    y <- cbind(draw(start, 1500))
    y[101:170] <- 2
    y[c(301:321, 400, 402)] <- NA
    fresh <- em_stream(start, average_from = 200)
    whole <- update(fresh, y)
    expect_identical(feed(fresh, y, 1), whole)
    stream <- unserialize(
      serialize(feed(fresh, y[1:401, , drop = FALSE], 7), NULL)
    )
    stream <- update(stream, numeric())
    expect_identical(feed(stream, y[-(1:401), , drop = FALSE], 7), whole)
    expect_identical(update(whole, c(NA, NA))$model, whole$model)
    expect_near(
      coef(whole) / (1 + abs(coef(start))),
      coef(start) / (1 + abs(coef(start))), 0.5
    )
  }
})

test_that("a stream moves and scales with its data", {
  for (start in streaming[-1]) {
    y <- draw(start, 3000, seed = 3)
    change <- function(model, shift, scale) {
      if (is.null(model$ar)) {
        model$emission <- emit_normal(
          shift + scale * model$emission$mean, scale * model$emission$sd
        )
      } else {
        model$intercept <- scale * model$intercept +
          shift * (1 - rowSums(model$ar))
        model$sd <- scale * model$sd
      }
      model
    }
    base <- update(em_stream(start), y)
    for (by in list(c(1e9, 1), c(0, 1e-8), c(0, 1e8))) {
      stream <- update(
        em_stream(change(start, by[1], by[2])), by[1] + by[2] * y
      )
      back <- change(stream$model, -by[1] / by[2], 1 / by[2])
      expect_near(coef(back), coef(base), 1e-4)
    }
  }
})

test_that("with all fixed, a stream is a live filter", {
  set.seed(4)
  for (model in streaming) {
    y <- list(
      with_gaps(draw(model, 60)), draw(model, 1),
      with_gaps(draw(model, 40), 0.1)
    )
    fixed <- names(parameter_blocks(model))
    stream <- update(em_stream(model, fixed), y)
    filtered <- filter_states(model, y)
    expect_near(stream$loglik, filtered$loglik)
    expect_near(stream$probs, filtered$probs[101, ])
    expect_identical(stream$model, model)
    expect_output(print(stream), "Current state probabilities")
  }
  stream <- update(em_stream(local_level(1, 4), lgssm_fields), Nile)
  filtered <- filter_states(stream$model, c(Nile, NA))
  expect_near(
    stream[c("next_mean", "next_cov")], c(filtered$mean[101], filtered$cov[101])
  )
})

test_that("a stream tracks drift, in bounded space", {
  set.seed(5)
  rate <- seq(8, 16, length.out = 60000)
  state <- simulate(small_hmm, n_obs = 60000)$state
  y <- rpois(60000, ifelse(state == 1, 2, rate))
  early <- update(em_stream(small_hmm, forget = 1e-3), y[1:5000])
  late <- update(early, y[-(1:5000)])
  expect_near(late$model$emission$lambda, c(2, 16), 0.5)
  expect_identical(object.size(late), object.size(early))
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(late))
})

test_that("a stuck sensor, a late state and a run of zeros spoil nothing", {
  set.seed(6)
  start <- streaming$normal
  stream <- update(em_stream(start), c(rep(1, 2000), draw(start, 20000)))
  expect_near(coef(stream), coef(start), 0.15)
  stream <- update(em_stream(small_hmm), c(rep(0, 300), draw(small_hmm, 40000)))
  expect_near(coef(stream), coef(small_hmm), 0.2)
  start <- hmm_model(two_states, emit_normal(c(0, 100), 1))
  stream <- update(em_stream(start), c(rnorm(3000), draw(start, 20000)))
  expect_near(coef(stream), coef(start), 0.1)
})

test_that("a refused chunk leaves the stream as it was", {
  model <- hmm_model(diag(2), emit_poisson(c(0, 4)), c(1, 0))
  stream <- update(em_stream(model), c(0, 0))
  copy <- unserialize(serialize(stream, NULL))
  expect_refused(update(stream, c(0, 3)), "position 2", "impossible")
  expect_refused(update(stream, 0.5), "whole")
  expect_identical(stream, copy)
  expect_refused(em_stream(table_2), "marma_model can't stream")
})

test_that("a stream saved in one R process continues in another", {
  skip_on_cran()
  worker <- parallel::makeCluster(1)
  path <- tempfile(fileext = ".rds")
  on.exit({
    parallel::stopCluster(worker)
    unlink(path)
  })
  carry_on <- function(path, y) {
    loadNamespace("latentts")
    stats::update(readRDS(path), y)
  }
  environment(carry_on) <- baseenv()
  for (start in c(streaming, list(local_level(1, 1)))) {
    y <- draw(start, 400, seed = 7)
    saveRDS(update(em_stream(start), y[1:150]), path)
    there <- parallel::clusterCall(worker, carry_on, path, y[-(1:150)])[[1]]
    expect_identical(there, update(em_stream(start), y))
  }
})

test_that("a stream learns though one of its categories never comes", {
  start <- mixture_model(1, emit_categorical(rbind(c(0.3, 0.3, 0.4))))
  stream <- update(em_stream(start), rep(c(1, 1, 1, 2), 1000))
  expect_near(stream$model$emission$prob, c(0.75, 0.25, 0), 0.02)
  expect_true(is.finite(update(stream, 3)$loglik))
})
