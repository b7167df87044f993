# Panels that every model has. Each takes the list from `subject_of()`.

diagnostic_panels <- function() {
  list(trace = trace_panel, qq = qq_panel, acf = acf_panel)
}

trace_panel <- function(subject) {
  trace <- subject$trace
  iteration <- seq_along(trace) - 1
  # A wild start would flatten the rest, so it runs off the panel.
  rest <- diff(range(trace[-1], trace[length(trace)]))
  wild <- length(trace) > 3 && trace[2] - trace[1] > 20 * max(rest, 1)
  shown <- range(if (wild) trace[-1] else trace)
  # No axis can span a difference of rounding alone.
  shown <- shown + c(-1e-9, 1e-9) * abs(shown)
  open_panel(subject, range(iteration), shown,
    main = "Likelihood trace", xlab = "Iteration", ylab = "Log-likelihood",
    xaxt = "n"
  )
  graphics::axis(1, unique(round(graphics::axTicks(1))))
  graphics::lines(iteration, trace,
    type = if (length(trace) > 60) "l" else "o", pch = 20,
    col = state_colours(1)
  )
}

#' The forecast residuals of the chosen columns, under the names of those
#' @param subject List from `subject_of()`, with any `columns`.
#' @noRd
drawn_scores <- function(subject) {
  scores <- as.matrix(shared_answer(subject, "residuals", type = "forecast"))
  colnames(scores) <- series_labels(subject$series)
  scores[, subject[["columns"]] %||% TRUE, drop = FALSE]
}

qq_panel <- function(subject) {
  scores <- drawn_scores(subject)
  label <- if (ncol(scores) > 1) "Residuals, pooled" else "Residual"
  counts <- rep_len(subject$series$extra[["cases"]] %||% 1, length(scores))
  order <- intersect(order(scores), which(is.finite(scores) & counts > 0))
  scores <- scores[order]
  normal <- stats::qnorm(
    (cumsum(counts[order]) - counts[order] / 2) / sum(counts[order])
  )
  # Thin the crowded middle, and keep both tails whole.
  stride <- ceiling(length(scores) / 2e3)
  keep <- abs(normal) > 3 | seq_along(scores) %% stride == 0
  open_panel(subject, range(normal, -1, 1), range(scores, -1, 1),
    main = "Residual QQ plot", xlab = "Normal quantile", ylab = label
  )
  graphics::abline(0, 1, col = "grey50")
  graphics::points(normal[keep], scores[keep],
    pch = 16, cex = 0.7, col = state_colours(1)
  )
}

acf_panel <- function(subject) {
  scores <- drawn_scores(subject)
  count <- max(sum(is.finite(scores)) / ncol(scores), 1)
  longest <- max(sequence_lengths(subject$series))
  lags <- seq_len(max(1, min(10 * log10(count), longest - 1, 40)))
  correlations <- vapply(
    seq_len(ncol(scores)),
    function(j) within_sequence_acf(scores[, j], subject$series, lags),
    as.double(lags)
  )
  band <- stats::qnorm(0.975) / sqrt(count)
  ends <- range(correlations, -1.3 * band, 1.3 * band, finite = TRUE)
  open_panel(subject, c(0.5, max(lags) + 0.5),
    if (ncol(scores) > 1) with_headroom(ends) else ends,
    main = "Residual ACF", xlab = "Lag", ylab = "Autocorrelation"
  )
  graphics::abline(h = c(0, -band, band), lty = c(1, 2, 2), col = "grey50")
  column <- rep(seq_len(ncol(scores)), each = length(lags))
  at <- lags + 0.6 * (column - mean(column)) / ncol(scores)
  graphics::segments(at, 0, at, correlations,
    lwd = 2, lend = 1, col = state_colours(ncol(scores))[column]
  )
  series_legend(colnames(scores))
}

#' A legend of the colours of a series' columns
#' @param labels Character vector: their names.
#' @noRd
series_legend <- function(labels) {
  if (length(labels) <= 4) {
    top_legend(
      shortened(labels, 12), col = state_colours(length(labels)), lwd = 3,
      seg.len = 0.6
    )
  }
}
