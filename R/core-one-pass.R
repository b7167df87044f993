#' One pass of a stream over a whole series, as a fit
#' @inheritParams new_stream
#' @param series A `latentts_series` that suits `start`.
#' @param settings Named list of `method`, `control` and `call`.
#' @noRd
fit_online <- function(start, series, free, schedule, settings) {
  stream <- new_stream(start, free, schedule)
  stream <- advance_stream(stream, series, settings$control)
  if (stream$state$steps <= schedule$burn_in && any(flatten(free))) {
    abort(
      "`y` has only ", count_of(stream$state$steps, "observed time"), ", and ",
      "the first update comes after `burn_in` = ", schedule$burn_in,
      ". Lower that, or use `method = \"em\"`."
    )
  }
  settings <- c(settings, unclass(stream)[c("path", "iterates", "skipped")])
  one_pass_fit(start, stream$model, series, free, settings)
}

#' @inheritParams fit_online
#' @param model The `latentts_model` that the pass ended at.
#' @noRd
one_pass_fit <- function(start, model, series, free, settings) {
  loglik <- kind_of(start)$loglik
  trace <- c(loglik(start, series), loglik(model, series))
  run <- list(
    loglik = trace[2], trace = trace, status = "end_of_data", degenerate = 0,
    starts = 1
  )
  new_fit(model, run, series, free, settings)
}

#' The model of a rough batch fit, from which a single pass can start
#' @param fit_with Function of a fit's settings, which gives the fit.
#' @noRd
pilot_model <- function(fit_with) {
  settings <- list(method = "em", control = em_control(tol = 0.01))
  suppressWarnings(fit_with(settings))$model
}
