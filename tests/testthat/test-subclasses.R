test_that("a subclass of any model answers as its parent does", {
  pdf(NULL)
  on.exit(dev.off())
  set.seed(1)
  for (kind in all_kinds) {
    case <- random_case(kind, size = 2)
    plain <- if (kind == "lgssm") local_level(1, 2) else case$model
    own <- structure(plain, class = c("own_model", class(plain)))
    own$note <- "kept"
    y <- draw(plain, 80, seed = 1)
    for (ask in list(logLik, smooth_states, residuals, predict, augment)) {
      expect_identical(unlist(ask(own, y = y)), unlist(ask(plain, y = y)))
    }
    expect_identical(
      capture.output(summary(own)), capture.output(summary(plain))
    )
    fits <- lapply(list(own, plain), function(start) {
      without_warnings(get(case$fit)(y, start = start, control = updates(3)))
    })
    expect_identical(coef(fits[[1]]), coef(fits[[2]]))
    expect_identical(class(fits[[1]]), class(fits[[2]]))
    expect_identical(class(fits[[1]]$model), class(own))
    expect_identical(fits[[1]]$model$note, "kept")
    expect_silent(plot(fits[[1]]))
    if (kind == "marma") next
    streams <- lapply(list(own, plain), function(x) update(em_stream(x), y))
    expect_identical(coef(streams[[1]]), coef(streams[[2]]))
    expect_identical(predict(streams[[1]])$mean, predict(streams[[2]])$mean)
  }
})

test_that("a class or a type that isn't known is refused", {
  odd <- structure(unclass(small_hmm), class = c("odd", "latentts_model"))
  expect_refused(logLik(odd, y = 1:3), "\"odd\" are not known")
  set.seed(1)
  for (kind in all_kinds) {
    model <- random_case(kind, size = 1)$model
    subject <- subject_of(model, draw(model, 10, seed = 1))
    expect_refused(ask(subject, "residuals", type = "partial"), "`type`")
    expect_refused(ask(subject, "stats", method = "backward"), "`method`")
  }
})

test_that("a subclass's field is never taken for one that starts like it", {
  models <- list(local_level(1, 1), small_hmm, mar_model(1, 0, 0.5, 1))
  notes <- c("state_input", "obs_intercept", "formula", "initial_mean", "ma")
  for (model in models) {
    own <- structure(model, class = c("noted", class(model)))
    own[paste0(notes, "_note")] <- "text"
    y <- c(discoveries)
    expect_identical(logLik(own, y = y), logLik(model, y = y))
    expect_identical(predict(own, y = y)$mean, predict(model, y = y)$mean)
  }
})
