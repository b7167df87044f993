#' @export
print.latentts_selection <- function(x, digits = 6, ...) {
  table <- as.data.frame(x)[setdiff(names(x), c("fits", "reason"))]
  print(table[colSums(!is.na(table)) > 0], digits = digits)
  for (i in which(!is.na(x$reason))) {
    writeLines(
      strwrap(paste0("Row ", rownames(x)[i], ": ", x$reason[i]), exdent = 2)
    )
  }
  if (!all(is.na(x$BIC))) {
    cat(
      "Row ", rownames(x)[which.min(x$BIC)], " has the least BIC.\n",
      sep = ""
    )
  }
  invisible(x)
}

#' @rdname select_model
#' @order 2
#' @export
plot.latentts_selection <- function(x, ..., which = NULL) {
  axes <- selection_axes(x)
  # In a grid, the lines are those of the other arguments.
  criteria <- if (nlevels(axes$line) > 1) "BIC" else c("AIC", "BIC", "ICL")
  panel <- function(columns, main, best) {
    scores <- as.matrix(as.data.frame(x)[columns])
    scores <- scores[, colSums(is.finite(scores)) > 0, drop = FALSE]
    if (ncol(scores) > 0) {
      function(subject) criterion_panel(subject, scores, axes, best, main)
    }
  }
  title <- if (length(criteria) == 1) criteria else "Criteria"
  panels <- c(
    criteria = panel(criteria, paste0(title, ": less is better"), min),
    log_score = panel("log_score", "Held-out log score: more is better", max)
  )
  if (length(panels) == 0) abort("No candidate has a score to plot.")
  # One panel takes its place in the user's own layout.
  if (is.null(which) && prod(graphics::par("mfrow")) > 1) which <- 1
  panels <- panels[choose_panels(which, panels)]
  names(panels) <- rep("series", length(panels))
  draw_panels(list(), panels, list(...))
  invisible(x)
}

#' Each candidate's `place` on the axis and its `line`, as factors, and the
#' axis's `label`
#' @param x A `latentts_selection`.
#' @noRd
selection_axes <- function(x) {
  varied <- as.data.frame(x)[intersect(size_arguments, names(x))]
  differ <- !vapply(varied, is_constant, NA)
  if (any(differ)) varied <- varied[differ]
  # Formulas are too long for an axis.
  if (length(varied) == 0 || any(nchar(varied[["formula"]]) > 10)) {
    varied <- list(row = rownames(x))
  }
  others <- Map(paste, names(varied)[-1], varied[-1])
  in_order <- function(x) factor(x, unique(x))
  list(
    place = in_order(paste(varied[[1]])), label = capitalise(names(varied)[1]),
    line = in_order(do.call(paste, c(others, list(character(nrow(x))))))
  )
}

#' @param subject List with `overrides`.
#' @param scores Numeric matrix of candidates by criteria.
#' @param axes List from `selection_axes()`.
#' @param best Function that gives a criterion's best score, which is ringed.
#' @param main String.
#' @noRd
criterion_panel <- function(subject, scores, axes, best, main) {
  at <- as.integer(axes$place)
  open_panel(subject, range(at), with_headroom(scores),
    xaxt = "n", xlab = axes$label, ylab = "Score", main = main
  )
  graphics::axis(1, seq_along(levels(axes$place)), levels(axes$place))
  won <- t(t(scores) == apply(scores, 2, best, na.rm = TRUE)) %in% TRUE
  graphics::points(at[row(scores)[won]], scores[won], cex = 2.5)
  if (nlevels(axes$line) > 1) {
    scores <- tapply(scores, axes[c("place", "line")], best)
    at <- seq_len(nrow(scores))
  }
  colours <- state_colours(ncol(scores))
  shapes <- rep_len(c(16, 17, 15, 18), ncol(scores))
  graphics::matlines(
    at, scores, type = if (axes$label == "Row") "p" else "o", lty = 1,
    pch = shapes, col = colours
  )
  top_legend(trimws(colnames(scores)), col = colours, pch = shapes)
}
