remembered_model <- function() {
  hmm_model(diag(0.8, 2) + 0.1, emit_normal(c(0, 3), 1), c(0.5, 0.5))
}

test_that("an edit to a model that was just used is seen", {
  model <- remembered_model()
  y <- c(-0.3, 2.5, 3.1)
  density <- function(model) {
    paths <- as.matrix(expand.grid(1:2, 1:2, 1:2))
    log(sum(apply(paths, 1, function(k) {
      prod(
        model$initial[k[1]], model$transition[cbind(k[1:2], k[2:3])],
        dnorm(y, model$emission$mean[k], model$emission$sd[k])
      )
    })))
  }
  # More models than are kept, and each of them twice.
  for (mean in rep(c(3, 3 + 1e-9, 1:20 / 3), 2)) {
    model$emission$mean[2] <- mean
    expect_near(logLik(model, y = y), density(model), 1e-12)
  }
  model$emission$sd[1] <- -1
  for (again in 1:2) expect_error(decode(model, y), class = "latentts_error")
})

test_that("an edit to the latest stream is caught", {
  stream <- update(em_stream(remembered_model()), c(0.1, 2.9))
  edited <- stream
  edited$model$emission$mean[1] <- 1
  expect_error(update(edited, 1), "altered", class = "latentts_error")
  edited <- stream
  edited$state$rows <- -1
  expect_error(update(edited, 1), "altered", class = "latentts_error")
})

test_that("streams that take turns, a value at a time, match whole chunks", {
  model <- hmm_model(diag(0.8, 2) + 0.1, emit_normal(c(0, 3), 1))
  ys <- lapply(1:2, function(seed) draw(model, 1203, seed = seed))
  whole <- lapply(ys, function(y) update(em_stream(model), y))
  streams <- lapply(ys, function(y) update(em_stream(model), y[1:990]))
  for (t in 991:1203) {
    for (i in 1:2) streams[[i]] <- update(streams[[i]], ys[[i]][t])
  }
  expect_equal(streams, whole, tolerance = 1e-12)
  last <- unlist(tail(whole[[1]]$path, 1))
  expect_identical(last[["time"]], 1203)
  expect_identical(last[["mean[2]"]], whole[[1]]$model$emission$mean[2])
  expect_near(
    whole[[1]]$model$initial %*% whole[[1]]$model$transition,
    whole[[1]]$model$initial, 1e-12
  )
})

test_that("a warning comes on every call", {
  start <- lgssm_model(rbind(c(0.5, 0.2), c(1, 0)), c(1, 0), diag(1:0), 1,
    initial_cov = diag(2)
  )
  for (again in 1:2) {
    without_warnings(expect_warned(
      fit_lgssm(lh - 2.4, start, fixed = c("observation", "initial")),
      "can't move", "stuck"
    ))
  }
})

test_that("a finished call keeps nothing of its caller alive", {
  freed <- 0
  use <- function(call) {
    reg.finalizer(environment(), function(frame) freed <<- freed + 1)
    y <- c(Nile)
    eval(call)
    NULL
  }
  calls <- alist(
    fit_hmm(y, 2), fit_hmm(y ~ 1, 2, data = data.frame(y = y)),
    logLik(fit_lgssm(y, local_level())), decode(fit_mar(y, 1, 1)),
    update(em_stream(remembered_model()), y / 500),
    fit_structural(y ~ level()), try(fit_mixture(y[1], 2), silent = TRUE)
  )
  for (call in calls) use(call)
  gc()
  expect_identical(freed, as.double(length(calls)))
  expect_null(memory$fit)
})

test_that("a short vector is read as any other data are", {
  inputs <- list(
    c(1.5, NA, -2), 3:1, c(NA_integer_, NA), Nile, ts(1:5, 2000, frequency = 4),
    c(NaN, 0), 1e150
  )
  for (y in inputs) {
    expect_identical(prepare_series(y), scan_series(read_data(y, list(), "y")))
  }
  for (y in list(c(1, Inf), 2e150, numeric(), factor(1:2), Sys.Date())) {
    expect_error(prepare_series(y), class = "latentts_error")
  }
})

test_that("the summaries of a column match base R's", {
  set.seed(1)
  for (n in c(2, 3, 10, 501)) {
    x <- c(round(rnorm(n), 1) + 1:n / 1e3, NA)
    expect_equal(cpp_median(x), median(x, na.rm = TRUE))
    expect_equal(spread_of(1e200 * x), 1e200 * sd(x, na.rm = TRUE))
    z <- (x - median(x, na.rm = TRUE)) / sd(x, na.rm = TRUE)
    expect_near(cpp_standardised(cbind(x, 1)), c(z[1:n], numeric(n + 2)), 1e-8)
  }
})

test_that("what is remembered shares no vector with the user's model", {
  # A package such as data.table could edit a shared one in place.
  skip_if_not(capabilities("profmem"))
  address <- function(x) {
    on.exit(untracemem(x))
    tracemem(x)
  }
  model <- remembered_model()
  model$emission$mean <- c(0, 3.125)
  logLik(model, y = 1:3)
  for (kept in memory$lasting$checked[1:2]) {
    expect_identical(kept$emission$mean, model$emission$mean)
    expect_false(address(kept$emission$mean) == address(model$emission$mean))
  }
})
