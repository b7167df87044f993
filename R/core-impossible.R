# Errors for data that a model can't produce.

#' A C++ answer, unless the data were impossible
#' @param answer List with `impossible`, a row or zero.
#' @param series A `latentts_series`.
#' @param subject String: how a message names the model.
#' @noRd
possible <- function(answer, series, subject = "The model") {
  if (answer$impossible > 0) refuse_row(series, answer$impossible, subject)
  answer
}

#' @inheritParams possible
#' @param row Integer: the first impossible row.
#' @noRd
refuse_row <- function(series, row, subject) {
  abort(
    subject, " can't produce `y`: the observation at ",
    series_place(series, row),
    " is impossible. Either the model rules it out, ",
    "or its density has overflowed. Check that value, and the model's zeros ",
    "and units.",
    class = "impossible", fields = list(row = row)
  )
}

#' @param subject String: how the message names the model.
#' @noRd
refuse_overflow <- function(subject) {
  abort(
    subject, " is so far from `y` that the computation overflows. Check their ",
    "units.",
    class = "impossible"
  )
}

#' @param y Numeric vector or matrix of simulated observations.
#' @noRd
check_simulated <- function(y) {
  if (!all(is.finite(y))) {
    abort(
      "The model explodes past the range of numbers. Simulate fewer times.",
      class = "limit"
    )
  }
}

#' Fail at the first observation that a model can't produce
#' @param model A `latentts_model`.
#' @inheritParams possible
#' @noRd
refuse_impossible <- function(model, series, subject) {
  UseMethod("refuse_impossible")
}
