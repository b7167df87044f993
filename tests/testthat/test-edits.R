test_that("no edit to a field gives a crash, a NaN or an unclassed error", {
  pdf(NULL)
  on.exit(dev.off())
  set.seed(1)
  flaws <- list()
  later <- saved_objects(3)
  later <- later[!names(later) %in% names(saved_objects(2))]
  for (x in c(saved_objects(), later)) {
    places <- field_places(x)
    # One edit and one use for each field; tools/random-edits.R tries them all.
    flaws <- c(flaws, Map(
      edit_flaw, list(x), places, sample(wrong_edits, length(places), TRUE),
      sample(uses_of(x), length(places), TRUE)
    ))
  }
  expect_gt(length(flaws), 500)
  expect_null(unlist(flaws))
})

test_that("an edit that matters is refused by name", {
  saved <- saved_objects()
  fit <- saved$fit.hmm
  expect_refused(glance(replace(fit, "status", list(1:2))), "`status`")
  expect_refused(summary(replace(fit, "free", "a")), "`free`")
  fit$data$index[[1]]$tsp[2] <- 2000
  expect_refused(residuals(fit), "`data` has been altered")
  fit$data$index[[1]] <- list()
  expect_refused(residuals(fit), "`data` has been altered")
  fit <- saved$fit.inputs
  fit$data$extra$inputs[1] <- NA
  expect_refused(logLik(fit), "`data` has been altered")
  marma <- saved$model.marma
  marma$ma[1] <- 1e300
  expect_refused(simulate(marma, n_obs = 1), "overflows")
  stream <- saved$stream.hmm
  expect_refused(plot(replace(stream, "path", 1)), "`path`")
  stream$model$emission$mean[1] <- 0
  expect_refused(update(stream, 1), "altered")
})
