# Panels for a discrete state. Each takes the list from `subject_of()`.

discrete_panels <- function() {
  c(
    list(
      series = decoded_series_panel, states = probability_panel,
      marginal = marginal_panel
    ),
    diagnostic_panels()
  )
}

decoded_series_panel <- function(subject) {
  series <- subject$series
  y <- series$values[, 1]
  axis <- time_axis(series)
  rows <- rows_to_draw(y)
  states <- ask(subject, "decode", method = "viterbi")[rows]
  size <- ncol(shared_answer(subject, "smooth_states")$probs)
  colours <- state_colours(size)
  # Shapes carry the state too, for readers who have no colour at all.
  shapes <- rep_len(c(16, 17, 15, 18), size)
  open_panel(subject, axis$at[rows], y[rows],
    main = paste("Data by decoded", subject$kind$noun), xlab = axis$label,
    ylab = series_label(series), ylim = with_headroom(y)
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
    paste(subject$kind$noun, seq_len(size)),
    col = colours, pch = shapes
  )
}

known_probabilities <- function(subject) {
  probs <- shared_answer(subject, "smooth_states")$probs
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
    main = paste("Smoothed", subject$kind$noun, "probabilities"),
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

marginal_panel <- function(subject) {
  margin <- margins_of(subject$model$emission, subject$series)[[1]]
  emission <- margin$emission
  family <- family_of(emission)
  y <- subject$series$values[, 1]
  probs <- known_probabilities(subject)
  shares <- colMeans(probs[!is.na(y), , drop = FALSE])
  bars <- data_histogram(y[!is.na(y)], family$discrete)
  ends <- range(bars$breaks)
  moments <- family$moments(emission)
  # Points about each mean keep a narrow state from slipping through the grid.
  near_means <- if (length(moments$mean) == length(shares)) {
    moments$mean + outer(moments$sd, seq(-4, 4, 0.25))
  }
  grid <- c(seq(ends[1], ends[2], length.out = 300), near_means)
  if (family$discrete) grid <- round(grid)
  grid <- sort(unique(grid[which(grid >= ends[1] & grid <= ends[2])]))
  parts <- matrix(vapply(seq_along(shares), function(k) {
    # With covariates, average over the rows that this state holds.
    held <- cumsum(probs[, k]) / sum(probs[, k])
    rows <- if (shares[k] > 0) {
      findInterval(stats::ppoints(100), held) + 1
    } else {
      1
    }
    at <- margin$index(k, rows)
    if (is_constant(at)) at <- at[1]
    densities <- exp(
      family$log_density(
        emission, rep(at, each = length(grid)), rep(grid, length(at))
      )
    )
    shares[k] * rowMeans(matrix(densities, length(grid)))
  }, grid), length(grid))
  top <- max(bars$density, min(max(rowSums(parts)), 2 * max(bars$density)))
  open_panel(subject, ends, c(0, top),
    main = "Fitted distribution", xlab = series_label(subject$series),
    ylab = if (family$discrete) "Probability" else "Density"
  )
  graphics::rect(utils::head(bars$breaks, -1), 0, bars$breaks[-1], bars$density,
    col = "grey88", border = "white"
  )
  type <- if (family$discrete && length(grid) <= 30) "o" else "l"
  graphics::lines(grid, rowSums(parts), type = type, pch = 20, lwd = 2.5)
  graphics::matlines(grid, parts,
    type = type, pch = 20, lty = 1, lwd = 1.5, cex = 0.7,
    col = state_colours(length(shares))
  )
}

#' @param y Numeric vector with no NA.
#' @param discrete Flag: whether bars must hold whole numbers evenly.
#' @noRd
data_histogram <- function(y, discrete) {
  breaks <- min(60, max(10, 1.5 * sqrt(length(y))))
  if (discrete) {
    width <- ceiling((max(y) - min(y) + 1) / 60)
    breaks <- seq(min(y) - 0.5, max(y) + width - 0.25, by = width)
  }
  graphics::hist(y, breaks, plot = FALSE)
}

#' The panels that suit a model; they show its first column of data
#' @param model An `hmm_model` or `mixture_model`.
#' @noRd
discrete_panels_for <- function(model) {
  panels <- discrete_panels()
  families <- lapply(responses_of(model$emission), family_of)
  scored <- vapply(
    families, function(x) !is.null(x$log_cdf) || x$name == "mvnormal", NA
  )
  if (!any(scored)) panels[c("qq", "acf")] <- NULL
  panels
}
