#' @export
print.latentts_stream <- function(x, digits = 4, ...) {
  validate_stream(x)
  lines <- c(
    paste0(
      "A stream that has seen ", count_of(x$state$rows, "time"),
      if (x$state$skipped > 0) {
        paste(", and skipped", count_of(x$state$skipped, "update"))
      }, "."
    ),
    sprintf("Predictive log-likelihood %.3f.", x$state$loglik),
    if (is.numeric(x$probs)) {
      paste0("Current state probabilities: ", toString(round(x$probs, 3)), ".")
    }
  )
  show_model(model_of(x), lines, digits)
  invisible(x)
}

#' @export
coef.latentts_stream <- function(object, ...) coef(model_of(object, "object"))

#' @export
plot.latentts_stream <- function(x, ...) {
  validate_stream(x)
  if (x$state$rows == 0 || !any(flatten(x$free))) {
    abort("The stream has no estimates to plot: it is empty, or all is fixed.")
  }
  draw_panels(list(), path_panels(x), list(...))
  invisible(x)
}
