call_of <- function(code) {
  conditionCall(tryCatch(code, latentts_error = identity, warning = identity))
}

test_that("errors and warnings name the call that the user made", {
  fit <- fit_hmm(discoveries, 2, poisson)
  calls <- alist(
    fit_hmm(Nile, -1), latentts::emit_poisson(-1), fit_mar(lynx, 2, "a"),
    hmm_model(diag(3), emit_poisson(1:2)), predict(fit, level = 2),
    residuals(fit, y = c(1, 0.5)), update(fit, states = 0),
    select_model(Nile, fit_hmm, states = 1:2, family = "none"),
    fit_hmm(Nile, 2, control = em_control(max_iter = 0)),
    logLik(fit, y = data_source(1:2, function(part) stop("No file.")))
  )
  for (call in calls) expect_identical(call_of(eval(call)), call)
})

test_that("of nested calls, the one at fault is named", {
  expect_identical(call_of(decode(fit_hmm(Nile, 0))), quote(fit_hmm(Nile, 0)))
  expect_identical(
    call_of(hmm_model(1, emit_poisson(-1))), quote(emit_poisson(-1))
  )
  parts <- data_source(1:2, function(part) if (part == 2) c(1, 2, 3) else 1:9)
  start <- mixture_model(1, emit_poisson(0))
  expect_identical(
    call_of(fit_mixture(parts, start = start)),
    quote(fit_mixture(parts, start = start))
  )
})
