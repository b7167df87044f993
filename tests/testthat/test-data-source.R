in_files <- function(parts) {
  paths <- replicate(length(parts), tempfile(fileext = ".rds"))
  Map(saveRDS, parts, paths)
  paths
}

test_that("every model fits a source as it fits the same data in memory", {
  set.seed(1)
  cases <- list(
    list(fit_hmm, small_hmm),
    list(fit_mixture, mixture_model(1:2 / 3, emit_normal(c(0, 4), 1))),
    list(fit_lgssm, paper_lgssm),
    list(fit_mar, mar_model(c(0.6, 0.4), c(0, 3), c(0.8, -0.5), 1)),
    list(fit_marma, table_2)
  )
  for (case in cases) {
    model <- case[[2]]
    y <- lapply(
      c(200, 1, 150, 80, 90), function(n) with_gaps(draw(model, n), 0.03)
    )
    source <- data_source(list(1:2, 3, 4:5), function(i) y[i])
    fit <- function(y, ...) without_warnings(case[[1]](y, start = model, ...))
    there <- fit(source, control = updates(5))
    here <- fit(y, control = updates(5))
    expect_near(coef(there), coef(here), 1e-10)
    expect_near(there$trace, here$trace, 1e-10)
    expect_identical(nobs(there), nobs(here))
    expect_near(BIC(there), BIC(here))
    expect_equal(logLik(model, y = source), logLik(model, y = y))
    expect_equal(expected_stats(model, source), expected_stats(model, y))
    expect_output(print(summary(there)), "5 sequences")
    expect_refused(residuals(there), "holds no data")
  }
})

test_that("a source needs no start", {
  y <- lapply(1:4, function(i) draw(small_hmm, 8000, seed = i))
  source <- data_source(1:4, function(i) y[[i]])
  expect_near(
    fit_hmm(source, 2, poisson)$loglik, fit_hmm(y, 2, poisson)$loglik, 1e-6
  )
  expect_near(
    fit_lgssm(source, local_level())$loglik,
    fit_lgssm(y, local_level())$loglik, 1e-5
  )
  expect_near(fit_mar(source, 1, 1)$loglik, fit_mar(y, 1, 1)$loglik, 1e-6)
  expect_refused(fit_hmm(source, 2, method = "online"), "em_stream")
  expect_refused(decode(small_hmm, source), "one part")
  expect_refused(data_source(1:2, "readRDS"), "`read` must be a function")
})

test_that("a part that fails is named, with the last good model", {
  y <- lapply(1:3, function(i) draw(small_hmm, 200, seed = i))
  reads <- 0
  read <- function(name) {
    reads <<- reads + 1
    if (reads == 17) stop("the disk is gone")
    y[[match(name, letters)]]
  }
  start <- hmm_model(two_states, emit_poisson(c(3, 5)))
  error <- expect_refused(
    fit_hmm(data_source(letters[1:3], read), start = start),
    "Part 2 .*\"b\".*the disk is gone", "source"
  )
  expect_identical(error$part, "b")
  expect_gt(c(logLik(error$model, y = y)), c(logLik(start, y = y)))

  bad <- data_source(1:2, function(i) c(0, 0, i - 1, i / 2 + 0.5))
  expect_refused(
    fit_hmm(bad, start = small_hmm), "Part 2.*position 4", "source"
  )
  zeros <- hmm_model(1, emit_poisson(0))
  counts <- data_source(1:2, function(i) c(0, i - 1))
  expect_refused(fit_hmm(counts, start = zeros), "Part 2.*impossible", "source")
})

test_that("a two-worker cluster gives the in-memory fit, and reports a death", {
  skip_on_cran()
  skip_if_not_installed("future")
  workers <- parallel::makeCluster(2)
  old <- future::plan(future::cluster, workers = workers)
  truth <- hmm_model(two_states, emit_normal(c(0, 3), 1))
  y <- lapply(1:3, function(i) draw(truth, 300, seed = i))
  paths <- in_files(y)
  on.exit({
    try(future::plan(old), silent = TRUE)
    for (i in 1:2) try(parallel::stopCluster(workers[i]), silent = TRUE)
    unlink(paths)
  })
  for (control in list(updates(4), em_control(tol = 1e-4))) {
    fit <- function(y) {
      without_warnings(fit_hmm(y, start = truth, control = control))
    }
    there <- fit(data_source(paths, readRDS))
    expect_near(coef(there), coef(fit(y)), 1e-10)
    expect_near(there$loglik, fit(y)$loglik, 1e-10)
  }

  # The worker that reads the last part for the third time exits.
  tally <- tempfile()
  read <- function(path) {
    if (path == last) {
      cat("x", file = tally, append = TRUE)
      if (file.size(tally) == 3) quit("no")
    }
    readRDS(path)
  }
  environment(read) <- list2env(
    list(last = paths[3], tally = tally),
    parent = baseenv()
  )
  error <- expect_refused(
    suppressWarnings(fit_hmm(data_source(paths, read), start = truth)),
    "Part 3", "source"
  )
  expect_identical(error$part, paths[3])
  expect_s3_class(error$model, "hmm_model")
})

test_that("a source fit's errors come from all of its parts", {
  y <- lapply(1:4, function(i) draw(small_hmm, 100, seed = i))
  source <- data_source(1:4, function(i) y[[i]])
  fit <- fit_hmm(source, start = small_hmm)
  expect_equal(
    vcov(fit, source), vcov(fit_hmm(y, start = small_hmm)),
    tolerance = 1e-5
  )
  expect_refused(vcov(fit), "Pass the source")
  expect_refused(confint(fit, y = y[[1]]), "100 observations.*400")
  expect_refused(bootstrap_fit(fit, y = source), "in memory")
  table <- select_model(source, fit_hmm, states = 1:2, family = "poisson")
  expect_near(table$loglik[2], fit$loglik, 1e-5)
})

test_that("a source may have many parts, and categories seen in only one", {
  read <- function(i) factor(if (i == 77) c("a", "c") else c("a", "b", "a"))
  fit <- fit_mixture(data_source(1:120, read), 1, "categorical")
  expect_near(fit$model$emission$prob, c(239, 119, 1) / 359)
})

test_that("workers get even shares", {
  shares <- even_shares(c(10, 1, 10, 1, 2), 2)
  expect_identical(shares, list(c(1L, 5L), 2:4))
  expect_identical(even_shares(1, 4), list(1L))
})

test_that("a series that starts after a part's first rows is still fitted", {
  set.seed(1)
  y <- cbind(rnorm(10300), c(rep(NA, 10200), rnorm(100, 5)))
  parts <- list(y, y + 1)
  fit <- fit_mixture(data_source(parts, identity), 1)
  expect_near(fit$loglik, fit_mixture(parts, 1)$loglik, 1e-5)
})

test_that("a start's formulas read a source's parts", {
  d <- data.frame(y = c(discoveries), x = sin(1:100), id = rep(1:2, each = 50))
  # So few counts leave some log-odds separated.
  fit <- without_warnings(
    fit_hmm(y ~ x, 2, "poisson", data = d, transition = ~x, id = id)
  )
  source <- data_source(split(d, d$id), identity)
  again <- without_warnings(fit_hmm(source, start = fit))
  expect_near(again$loglik, fit$loglik, 1e-5)
  expect_near(vcov(fit, y = source)[1:4, 1:4], vcov(fit)[1:4, 1:4], 1e-5)
})
