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
  if (is.character(arguments$ylab)) arguments$ylab <- cut_to_fit(arguments$ylab)
  arguments[names(subject$overrides)] <- subject$overrides
  draw <- function(...) graphics::plot(x, y, ...)
  do.call(draw, arguments, quote = TRUE)
}

#' A label for the vertical axis, cut short if it would run off the panel
#' @param label String.
#' @noRd
cut_to_fit <- function(label) {
  room <- graphics::par("pin")[2] + 2 * graphics::par("mai")[3]
  share <- room / graphics::strwidth(label, "inches")
  if (share >= 1) {
    return(label)
  }
  paste0(substr(label, 1, max(share * nchar(label) - 2, 4)), "...")
}

#' A panel of one kind for each column of the data
#' @param kind String.
#' @param width Integer: the number of columns.
#' @param panel Function of a subject and a column's number.
#' @noRd
column_panels <- function(kind, width, panel) {
  panels <- lapply(seq_len(width), function(j) {
    structure(function(subject) panel(subject, j), column = j)
  })
  stats::setNames(panels, rep(kind, width))
}

#' Whether a panel is the first of its kind on the page, and so has the legend
#' @inheritParams shared_answer
#' @param kind String.
#' @noRd
is_first_panel <- function(subject, kind) {
  shared <- subject$shared
  shared$begun <- c(shared$begun, kind)
  sum(shared$begun == kind) == 1
}

#' What the user called the data, if that is short enough for an axis
#' @param x A model, fit or stream.
#' @param y The user's data, or NULL for a fit's own.
#' @param given The expression that gave `y`.
#' @noRd
data_name <- function(x, y, given) {
  if (is.null(y)) given <- if (is.call(x[["call"]])) x$call[["y"]]
  name <- if (is.language(given)) deparse(given, 60, nlines = 2)
  if (length(name) == 1 && nchar(name) <= 30 && !startsWith(name, "..")) name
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
    draw <- function(cex, plot) {
      graphics::legend(
        "top", labels,
        horiz = TRUE, bty = "n", x.intersp = 0.6, cex = cex, plot = plot, ...
      )
    }
    room <- diff(graphics::par("usr")[1:2]) / draw(1, FALSE)$rect$w
    draw(min(0.9, abs(room)), TRUE)
  }
}

#' Axis limits with room at the top for a legend
#' @param y Numeric vector or matrix.
#' @noRd
with_headroom <- function(y) {
  ends <- range(y, finite = TRUE)
  ends + c(0, diff(ends) / (1 / legend_share() - 1))
}

#' The share of a panel's height that a legend takes
#' @noRd
legend_share <- function() {
  line <- graphics::par("cin")[2] * graphics::par("cex")
  clamp(1.5 * line / graphics::par("pin")[2], 0.1, 0.4)
}

#' Sizes for points, which shrink as they grow many; outliers stay plain to see
#' @param x Numeric vector: their distances from the rest.
#' @param size Number: that of the others.
#' @noRd
point_sizes <- function(x, size) {
  box <- stats::quantile(x, c(0.25, 0.75), na.rm = TRUE, names = FALSE)
  far <- which(x < box[1] - 2 * diff(box) | x > box[2] + 2 * diff(box))
  replace(rep(size, length(x)), far[length(far) <= 100], max(size, 0.8))
}

#' The horizontal axis: the data's times, or stacked rows if times restart
#' @param series A `latentts_series`.
#' @noRd
time_axis <- function(series) {
  time <- series_time(series)
  if (is.numeric(unclass(time)) && !is.unsorted(time, strictly = TRUE)) {
    counted <- identical(series$index, list(NULL))
    return(list(at = time, label = if (counted) "Index" else "Time"))
  }
  list(at = seq_along(time), label = "Row, sequences end to end")
}

#' An axis for angles
#' @param side Integer, as for [axis()].
#' @noRd
angle_axis <- function(side) {
  labels <- expression(-2 * pi, -pi, -pi / 2, 0, pi / 2, pi, 2 * pi)
  at <- c(-2, -1, -0.5, 0, 0.5, 1, 2)
  shown <- at == round(at) | graphics::par("pin")[side] > 1.8
  graphics::axis(side, pi * at[shown], labels[shown])
}

#' An axis for categories, whose labels are cut short so that all can show
#' @inheritParams angle_axis
#' @param levels Character vector.
#' @noRd
level_axis <- function(side, levels) {
  step <- graphics::par("pin")[side] / diff(
    graphics::par("usr")[2 * side - 1:0]
  )
  # Labels on the left lie flat if they can't stand end to end.
  widest <- max(graphics::strwidth(levels, "inches"))
  flat <- side == 2 && widest > 0.9 * step
  letters <- if (flat) {
    6
  } else {
    max(floor(0.9 * step / widest * max(nchar(levels))), 2)
  }
  labels <- if (widest > 0.9 * step) shortened(levels, letters) else levels
  graphics::axis(side, seq_along(levels), labels,
    las = if (flat) 1 else 0, gap.axis = 0, cex.axis = if (flat) 0.85 else 1
  )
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

#' Rows worth drawing: all of a short series, or else an even spread and the
#' extremes of each short stretch
#' @param y Numeric vector.
#' @noRd
rows_to_draw <- function(y) {
  if (length(y) <= 10000) {
    return(seq_along(y))
  }
  size <- ceiling(length(y) / 2000)
  stretches <- matrix(y[seq_len(2000 * size)], ncol = size, byrow = TRUE)
  highest <- function(x) {
    size * (0:1999) + max.col(replace(x, is.na(x), -Inf), "first")
  }
  spread <- round(seq(1, length(y), length.out = 6000))
  rows <- sort(unique(c(spread, highest(stretches), highest(-stretches))))
  rows[rows <= length(y)]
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

#' @param series List with `values`, a matrix.
#' @noRd
series_labels <- function(series) {
  vapply(seq_len(ncol(series$values)), series_label, "", series = series)
}

#' @param labels Character vector, in any script.
#' @param letters Number: about the most that each may have.
#' @noRd
shortened <- function(labels, letters) {
  suppressWarnings(abbreviate(labels, letters))
}
