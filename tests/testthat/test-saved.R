test_that("objects of every format open, and answer as they did", {
  pdf(NULL)
  on.exit(dev.off())
  for (version in seq_len(format_version)) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))
    expect_length(saved$objects, c(20, 23, 29, 31, 40, 50)[version])
    for (name in names(saved$objects)) {
      x <- saved$objects[[name]]
      expect_identical(x$format_version, version)
      expect_equal(saved_answers(x), saved$answers[[name]], tolerance = 1e-9)
      expect_output(print(x))
      has_data <- !inherits(x, "latentts_model") && !identical(x[["n"]], 0)
      if (has_data) expect_silent(plot(x))
    }
  }
})

test_that("a stream saved while its start was diffuse carries on", {
  saved <- readRDS(test_path("fixtures", "format-1-diffuse.rds"))
  for (name in names(saved$objects)) {
    x <- saved$objects[[name]]
    expect_identical(x$format_version, 1L)
    expect_equal(saved_answers(x), saved$answers[[name]], tolerance = 1e-9)
    expect_identical(update(x, 2)$format_version, format_version)
  }
})

test_that("a saved fit can be fitted on from", {
  for (fit in saved_objects()[c("fit.hmm", "fit.mixture", "fit.mar")]) {
    expect_near(update(fit, start = fit)$loglik, fit$loglik, 1e-5)
  }
})

test_that("an object of a newer format is refused", {
  for (x in saved_objects()) {
    x$format_version <- format_version + 1L
    expect_refused(saved_answers(x), "newer latentts")
    expect_refused(print(x), "newer latentts")
  }
})
