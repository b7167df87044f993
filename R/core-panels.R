# What panels share.

#' The answer to a question, computed once for a page
#' @param subject List from `subject_of()`, with the environment `shared`.
#' @param question String.
#' @param ... Its further arguments.
#' @noRd
shared_answer <- function(subject, question, ...) {
  shared <- subject$shared
  shared[[question]] <- shared[[question]] %||% ask(subject, question, ...)
}

#' Open a panel's axes, with the user's arguments over its own
#' @param subject List from `subject_of()`, with `overrides`.
#' @param x,y Vectors that span the axes.
#' @param ... Named arguments of [plot.default()].
#' @noRd
open_panel <- function(subject, x, y, ...) {
  arguments <- list(type = "n", bty = "l", font.main = 1, adj = 0.5, ...)
  arguments[names(subject$overrides)] <- subject$overrides
  draw <- function(...) graphics::plot(x, y, ...)
  do.call(draw, arguments, quote = TRUE)
}

#' Okabe and Ito's colours while they last, then viridis
#' @param n Integer.
#' @noRd
state_colours <- function(n) {
  if (n > 7) {
    return(grDevices::hcl.colors(n, "viridis"))
  }
  unname(grDevices::palette.colors(8, "Okabe-Ito"))[c(6, 2, 4, 8, 3, 7, 5)][1:n]
}

band_colour <- "#BFDCEE"

#' A legend in one line across the top of a panel
#' @param labels Character vector.
#' @param ... Arguments of [legend()].
#' @noRd
top_legend <- function(labels, ...) {
  if (length(labels) %in% 2:8) {
    graphics::legend(
      "top", labels,
      horiz = TRUE, bty = "n", x.intersp = 0.6, cex = 0.9, ...
    )
  }
}

#' Axis limits with room at the top for a legend
#' @param y Numeric vector or matrix.
#' @noRd
with_headroom <- function(y) {
  ends <- range(y, finite = TRUE)
  ends + c(0, 0.3 * diff(ends))
}

#' The horizontal axis: the data's times, or stacked rows if times restart
#' @param series A `latentts_series`.
#' @noRd
time_axis <- function(series) {
  time <- series_time(series)
  if (is.numeric(unclass(time)) && !is.unsorted(time, strictly = TRUE)) {
    return(list(at = time, label = "Time"))
  }
  list(at = seq_along(time), label = "Row, sequences end to end")
}

#' An axis for angles from -pi to pi
#' @param side Integer, as for [axis()].
#' @noRd
angle_axis <- function(side) {
  graphics::axis(side, pi * (-2:2) / 2, expression(-pi, -pi / 2, 0, pi / 2, pi))
}

#' Rule the boundaries between sequences
#' @param series A `latentts_series`.
#' @param at Vector: the axis position of each row.
#' @noRd
mark_sequences <- function(series, at) {
  ends <- utils::head(series$ends, -1)
  if (length(ends) <= 40) {
    at <- as.double(at)
    graphics::abline(v = (at[ends] + at[ends + 1]) / 2, col = "grey40", lty = 3)
  }
}

#' Rows worth drawing: all of a short series, else a spread and the extremes
#' @param y Numeric vector.
#' @noRd
rows_to_draw <- function(y) {
  if (length(y) <= 10000) {
    return(seq_along(y))
  }
  spread <- round(seq(1, length(y), length.out = 10000))
  sort(unique(c(spread, which.min(y), which.max(y))))
}

#' Draw a line that breaks between sequences
#' @param series A `latentts_series`.
#' @param rows Integer vector of stacked rows.
#' @param x,y Vectors with an entry for every row.
#' @param ... Arguments of [lines()].
#' @noRd
sequence_lines <- function(series, rows, x, y, ...) {
  place <- seq_along(rows) + findInterval(rows - 1, series$ends)
  broken <- rep(NA_integer_, max(place))
  broken[place] <- rows
  graphics::lines(as.double(x)[broken], y[broken], ...)
}
