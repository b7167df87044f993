# Checks that a series' values suit a distribution.

#' @param series A `latentts_series`.
#' @param width Integer: the columns modelled.
#' @param label String: by which family.
#' @noRd
check_width <- function(series, width, label) {
  if (dim(.subset2(series, "values"))[2] != width) {
    abort(
      "`y` has ", count_of(ncol(series$values), "column"), ", but the ", label,
      " family models ", width, ". Select the columns, or pass a list for ",
      "several sequences."
    )
  }
}

#' Refuse what isn't counts, and round what is off by rounding alone
#' @param series A `latentts_series`.
#' @param ... Not used.
#' @noRd
check_counts <- function(series, ...) {
  y <- series$values
  if (series$range[1] < 0 || !cpp_all_whole(y)) {
    whole <- round(y)
    bad <- whole < 0 | abs(y - whole) > 1e-8 + 1e-14 * abs(y)
    cause <- if (isTRUE(y[which(bad)[1]] < 0)) "not negative" else "whole"
    refuse_values(
      series, bad, paste("be counts, which are", cause, "numbers"),
      "Mend the value, or use `family = \"normal\"`."
    )
    series$values <- whole
    series$range <- round(series$range)
  }
  if (series$range[2] > 2^53) {
    refuse_values(
      series, y > 2^53, "be counts of at most 2^53",
      "Use `family = \"normal\"`.",
      class = "limit"
    )
  }
  series
}

#' A check that a series lies strictly inside a range
#' @param lowest,highest Numbers.
#' @param rule String: what `y` must do.
#' @noRd
check_within <- function(lowest, highest, rule) {
  function(series, ...) {
    outside <- series$values <= lowest | series$values >= highest
    refuse_values(series, outside, rule, "Mend the value, or use NA.")
    series
  }
}
