# Panels for a discrete state. Each takes the list from `subject_of()`.

decoded_series_panel <- function(subject) {
  series <- subject$series
  y <- series$values[, 1]
  axis <- time_axis(series)
  rows <- rows_to_draw(y)
  states <- ask(subject, "decode", method = "viterbi")[rows]
  size <- ncol(shared_answer(subject, "smooth")$probs)
  colours <- state_colours(size)
  # Shapes carry the state too, for readers who have no colour at all.
  shapes <- rep_len(c(16, 17, 15, 18), size)
  open_panel(subject, axis$at[rows], y[rows],
    main = paste("Data by decoded", state_noun(subject$model)),
    xlab = axis$label, ylab = series_label(series), ylim = with_headroom(y)
  )
  if (length(rows) <= 1000) {
    sequence_lines(series, rows, axis$at, y, col = "grey80")
  }
  mark_sequences(series, axis$at)
  graphics::points(axis$at[rows], y[rows],
    col = colours[states], pch = shapes[states],
    cex = min(1, max(0.3, 5 / length(rows)^0.3))
  )
  top_legend(
    paste(state_noun(subject$model), seq_len(size)),
    col = colours, pch = shapes
  )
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

state_panels <- function() {
  list(series = decoded_series_panel, states = probability_panel)
}
