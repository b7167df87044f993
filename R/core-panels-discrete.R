# Panels for a discrete state. Each takes the list from `subject_of()`.

#' @inheritParams shaded_series_panel
#' @noRd
decoded_series_panel <- function(subject, column) {
  series <- subject$series
  y <- series$values[, column]
  axis <- time_axis(series)
  rows <- rows_to_draw(y)
  states <- shared_answer(subject, "decode", method = "viterbi")[rows]
  size <- ncol(shared_answer(subject, "smooth")$probs)
  colours <- state_colours(size)
  # Shapes carry the state too, for readers who have no colour at all.
  shapes <- rep_len(c(16, 17, 15, 18), size)
  first <- is_first_panel(subject, "by state")
  on_line <- open_series_panel(subject, column, first)
  if (length(rows) <= 1000 && on_line) {
    sequence_lines(series, rows, axis$at, y, col = "grey80")
  }
  mark_sequences(series, axis$at)
  graphics::points(axis$at[rows], y[rows],
    col = colours[states], pch = shapes[states],
    cex = point_sizes(y[rows], clamp(5 / length(rows)^0.3, 0.3, 1))
  )
  labels <- paste(state_noun(subject$model), seq_len(size))
  if (first) top_legend(labels, col = colours, pch = shapes)
}

#' Open the axes of one column over time. Returns whether its values lie on a
#' line, as angles and categories don't
#' @inheritParams shaded_series_panel
#' @param first Flag: whether it has the title, and room for a legend.
#' @noRd
open_series_panel <- function(subject, column, first) {
  series <- subject$series
  axis <- time_axis(series)
  y <- series$values[, column]
  levels <- column_levels(subject$model)[column][[1]]
  circular <- isTRUE(circular_columns(subject$model)[column])
  ends <- range(y[is.finite(y)], if (all(is.na(y))) 0)
  if (!is.null(levels)) ends <- c(0.7, length(levels) + 0.3)
  on_line <- is.null(levels) && !circular
  # Categories need the margin for their own names.
  name <- series_label(series, column)
  title <- paste(
    if (is.null(levels)) "Data" else name, "by decoded",
    state_noun(subject$model)
  )
  open_panel(subject, axis$at[c(1, length(y))], ends,
    main = if (first || length(levels) > 0) title,
    xlab = axis$label, ylab = if (is.null(levels)) name else "",
    ylim = if (first) with_headroom(ends) else ends,
    yaxt = if (on_line) "s" else "n"
  )
  if (circular) angle_axis(2)
  if (!is.null(levels)) level_axis(2, levels)
  on_line
}

known_probabilities <- function(subject) {
  probs <- shared_answer(subject, "smooth")$probs
  replace(probs, is.na(probs), 0)
}

probability_panel <- function(subject) {
  probs <- known_probabilities(subject)
  axis <- time_axis(subject$series)
  n <- nrow(probs)
  bin <- ceiling(seq_len(n) / ceiling(n / 1500))
  probs <- rowsum(probs, bin) / tabulate(bin)
  at <- as.double(axis$at)
  half_step <- if (n > 1) min(diff(at)) / 2 else 0.5
  edges <- c(at[!duplicated(bin)] - half_step, at[n] + half_step)
  open_panel(subject, axis$at[c(1, n)], c(0, 1),
    main = paste("Smoothed", state_noun(subject$model), "probabilities"),
    xlab = axis$label, ylab = "Probability", yaxp = c(0, 1, 2)
  )
  # Painting the tallest stack first leaves no seams between states.
  colours <- state_colours(ncol(probs))
  for (k in rev(seq_len(ncol(probs)))) {
    height <- rowSums(probs[, seq_len(k), drop = FALSE])
    graphics::polygon(rep(edges, each = 2), c(0, rep(height, each = 2), 0),
      col = colours[k], border = NA
    )
  }
  mark_sequences(subject$series, axis$at)
}

#' @param subject List from `subject_of()`.
#' @param column Integer: which series.
#' @param signal Function of the subject that gives a smoothed line for each
#'   series, or NULL.
#' @noRd
shaded_series_panel <- function(subject, column, signal) {
  series <- subject$series
  y <- series$values[, column]
  axis <- time_axis(series)
  size <- ncol(shared_answer(subject, "smooth")$probs)
  noun <- state_noun(subject$model)
  shades <- grDevices::adjustcolor(
    state_colours(size), transform = diag(c(0.3, 0.3, 0.3, 1)),
    offset = c(0.7, 0.7, 0.7, 0)
  )
  first <- is_first_panel(subject, "by state")
  open_series_panel(subject, column, first)
  spells <- decoded_spells(subject)
  edges <- graphics::par("usr")[3:4]
  graphics::rect(
    spells$from, edges[1], spells$to,
    edges[2] - legend_share() * first * diff(edges),
    col = shades[spells$state], border = NA
  )
  mark_sequences(series, axis$at)
  rows <- rows_to_draw(y)
  line <- if (!is.null(signal)) signal(subject)[, column]
  colour <- if (is.null(line)) "grey10" else "grey40"
  sequence_lines(series, rows, axis$at, y, col = colour)
  # A line doesn't show a value between two gaps.
  lone <- is.na(c(NA, y[-length(y)])) & is.na(c(y[-1], NA))
  graphics::points(axis$at[lone], y[lone], pch = 20, cex = 0.6, col = colour)
  if (!is.null(line)) sequence_lines(series, rows, axis$at, line, lwd = 2)
  if (first) top_legend(paste(noun, seq_len(size)), fill = shades)
}

#' Each run of the decoded path: its `state`, and where it lies on the time axis
#' @inheritParams shaded_series_panel
#' @noRd
decoded_spells <- function(subject) {
  path <- c(shared_answer(subject, "decode", method = "viterbi"))
  runs <- rle(path)
  # No device could show so many spells.
  if (length(runs$lengths) > 5000) {
    size <- ceiling(length(path) / 5000)
    runs <- rle(path[(seq_along(path) - 1) %/% size * size + 1])
  }
  at <- as.double(time_axis(subject$series)$at)
  half_step <- if (length(at) > 1) min(diff(at)) / 2 else 0.5
  edges <- c(at - half_step, at[length(at)] + half_step)
  last <- cumsum(runs$lengths)
  spells <- data.frame(
    state = runs$values, from = edges[last - runs$lengths + 1],
    to = edges[last + 1]
  )
  spells[!is.na(spells$state), ]
}

#' @param model A `latentts_model` with a discrete state.
#' @param width Integer: the number of series.
#' @inheritParams shaded_series_panel
#' @noRd
state_panels <- function(model, width, signal = NULL) {
  shaded <- function(subject, j) shaded_series_panel(subject, j, signal)
  panel <- if (shades_states(model)) shaded else decoded_series_panel
  c(column_panels("series", width, panel), states = probability_panel)
}

#' Whether a model's states are drawn as spells behind its data
#' @param model A `latentts_model` with a discrete state.
#' @noRd
shades_states <- function(model) isTRUE(chain_of(model)[["shaded"]])
