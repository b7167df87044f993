skip_unless_forks <- function() {
  skip_on_cran()
  skip_on_os("windows")
}

# The value of `code` in a forked child, or NULL if that hangs.
in_fork <- function(code) {
  job <- parallel::mcparallel(code)
  result <- parallel::mccollect(job, wait = FALSE, timeout = 30)
  if (is.null(result)) tools::pskill(job$pid, tools::SIGKILL)
  result[[1]]
}

with_workers <- function(code) {
  skip_on_cran()
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  on.exit(future::plan(old))
  code
}

# The error that ends `code` at a time limit.
out_of_time <- function(code, seconds = 0.1) {
  # The byte compiler would swallow the error, if it were running just then.
  level <- compiler::enableJIT(0)
  on.exit({
    setTimeLimit()
    compiler::enableJIT(level)
  })
  setTimeLimit(elapsed = seconds, transient = TRUE)
  tryCatch(code, error = identity, interrupt = identity)
}

expect_time_limit <- function(result) {
  expect_identical(
    if (inherits(result, "error")) conditionMessage(result),
    gettext("reached elapsed time limit", domain = "R")
  )
}

test_that("a threaded fit gives the same in a fork of a threaded process", {
  skip_unless_forks()
  fit <- function() {
    coef(fit_hmm(discoveries, 2, poisson, control = em_control(threads = 2)))
  }
  here <- fit()
  expect_identical(in_fork(fit()), here)
})

test_that("a fork may be the first to load the package", {
  skip_unless_forks()
  skip_if_not_installed("mgcv")
  home <- getNamespaceInfo("latentts", "path")
  skip_if_not(dir.exists(file.path(home, "Meta")), "not installed")
  script <- tempfile(fileext = ".R")
  on.exit(unlink(script))
  writeLines(deparse(bquote({
    .libPaths(.(c(dirname(home), .libPaths())))
    # This starts OpenMP's threads.
    invisible(mgcv::slanczos(diag(200) + 1, 2, nt = 2))
    cat(is.numeric(.(removeSource(in_fork))({
      options(latentts.threads = 2)
      latentts::fit_hmm(datasets::Nile, 2)$loglik
    })))
  })), script)
  rscript <- file.path(R.home("bin"), "Rscript")
  expect_identical(system2(rscript, shQuote(script), stdout = TRUE), "TRUE")
})

test_that("long loops end at a time limit, and say so", {
  skip_on_cran()
  set.seed(1)
  size <- 300
  big <- hmm_model(
    matrix(1 / size, size, size), emit_normal(seq_len(size), 1),
    rep(1 / size, size)
  )
  # None of these starts at a round number.
  short <- prepare_series(c(list(0), rep(list(rnorm(500)), 400)))
  query <- discrete_query(big, short)
  expect_time_limit(out_of_time(cpp_hmm_viterbi(query)))
  query$options$threads <- 2L
  expect_time_limit(out_of_time(cpp_hmm_pass(query, "statistics")))
  # A comparison must not take it for one candidate's failure.
  expect_time_limit(out_of_time(
    select_model(rnorm(5000), fit_hmm, states = 8:9), 0.3
  ))
})

test_that("R code that runs during a kernel keeps its subnormal numbers", {
  skip_on_cran()
  set.seed(1)
  model <- random_hmm(25, "normal")
  y <- rnorm(1e6)
  smallest <- .Machine$double.xmin
  for (run in list(
    function() expected_stats(model, y, method = "forward"),
    function() update(em_stream(model), y)
  )) {
    kept <- NA
    expect_time_limit(out_of_time(seconds = 0.3, withCallingHandlers(
      run(),
      error = function(error) kept <<- smallest / 4 * 4 == smallest
    )))
    expect_true(kept)
  }
})

test_that("workers get what a family, a formula and `read` refer to", {
  skip_if_not_installed("splines")
  if (!"package:splines" %in% search()) {
    attachNamespace("splines")
    on.exit(detach("package:splines"))
  }
  before <- ls(globalenv())
  on.exit(
    rm(list = setdiff(ls(globalenv()), before), envir = globalenv()),
    add = TRUE
  )
  set.seed(1)
  user <- evalq(envir = globalenv(), {
    lt_unit <- 2
    lt_rate <- function(theta) UseMethod("lt_rate")
    assign("lt_rate.default", function(theta) theta[["rate"]] * lt_unit / 2)
    lt_tools <- list(rate = function(theta) lt_rate(theta))
    lt_wave <- function(x) sin(x * lt_unit)
    lt_rows <- function(i) 1:50 + 50 * (i - 1)
    list(
      family = latentts::custom_family(
        "exponential",
        function(y, theta) dexp(y, lt_tools$rate(theta), log = TRUE),
        function(y, weights) c(rate = 1 / weighted.mean(y, weights)),
        draw = function(n, theta) rexp(n, lt_tools$rate(theta))
      ),
      formula = y ~ ns(x, 2), covariates = ~ lt_wave(x),
      # Its own `lt_unit` must not replace the global one.
      reader = function(data, lt_unit = 1) {
        function(i) data[lt_rows(i) * lt_unit, ]
      }
    )
  })
  data <- data.frame(x = runif(100), y = rnorm(100, rep(c(0, 4), each = 10)))
  waits <- cbind(rexp(100, c(1, 0.1)))
  custom <- fit_mixture(waits, 2, user$family)
  smooth <- without_warnings(
    fit_hmm(user$formula, 2, data = data, transition = user$covariates)
  )
  answers <- function() {
    list(
      bootstrap_fit(custom, 2, seed = 1)$estimates,
      logLik(custom, y = data_source(1:2, user$reader(waits))),
      expected_stats(smooth, data_source(1:2, user$reader(data)))
    )
  }
  here <- answers()
  expect_equal(with_workers(answers()), here)
})

test_that("a failed part or a time limit ends the call, and the other jobs", {
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  # A part leaves a mark when it is done, which takes until the gate opens.
  read <- function(part) {
    if (part == "bad") stop("the disk is gone")
    for (i in 1:1000) {
      if (!file.exists(file.path(folder, "gate"))) Sys.sleep(0.02)
    }
    file.create(file.path(folder, part))
    1:3
  }
  environment(read) <- list2env(list(folder = folder), parent = baseenv())
  ask <- function(...) logLik(small_hmm, y = data_source(c(...), read))
  expect_called_off <- function() {
    expect_length(dir(folder), 0)
    file.create(file.path(folder, "gate"))
    expect_near(ask("a", "b"), 2 * logLik(small_hmm, y = 1:3))
    expect_false("late" %in% dir(folder))
    unlink(dir(folder, full.names = TRUE))
  }
  with_workers({
    expect_refused(
      ask("slow", "bad", "late"), "Part 2.*the disk is gone", "source"
    )
    expect_called_off()
    expect_time_limit(out_of_time(ask("slow", "slow", "late"), 1))
    expect_called_off()
  })
})

test_that("a failure is not mistaken for a hard model", {
  y <- lapply(1:2, function(i) draw(small_hmm, 100, seed = i))
  reads <- -Inf
  source <- data_source(1:2, function(i) {
    if ((reads <<- reads + 1) > 6) stop("the disk is gone")
    y[[i]]
  })
  fit <- fit_hmm(source, start = small_hmm)
  reads <- 0
  expect_refused(vcov(fit, source), "the disk is gone", "source")
  expect_identical(reads, 7)

  family <- custom_family(
    "exponential", function(y, theta) dexp(y, theta[["rate"]], log = TRUE),
    function(y, weights) c(rate = 1 / weighted.mean(y, weights))
  )
  expect_refused(bootstrap_fit(fit_mixture(islands, 1, family), 2), "`draw`")
})
