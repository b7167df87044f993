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
#' @export
plot.latentts_selection <- function(x, ...) {
  varied <- as.data.frame(x)[intersect(size_arguments, names(x))]
  differ <- !vapply(varied, is_constant, NA)
  if (any(differ)) varied <- varied[differ]
  # Formulas are too long for an axis.
  if (any(nchar(varied[["formula"]]) > 10)) varied <- list(row = rownames(x))
  labels <- do.call(paste, c(varied, sep = "; "))
  panel <- function(columns, main, best) {
    scores <- as.matrix(as.data.frame(x)[columns])
    scores <- scores[, colSums(is.finite(scores)) > 0, drop = FALSE]
    if (ncol(scores) > 0) {
      function(subject) {
        criterion_panel(subject, scores, labels, best,
          main = main, xlab = capitalise(paste(names(varied), collapse = "; "))
        )
      }
    }
  }
  panels <- c(
    series = panel(
      c("AIC", "BIC", "ICL"), "Criteria: less is better", which.min
    ),
    series = panel("log_score", "Held-out log score: more is better", which.max)
  )
  if (length(panels) == 0) abort("No candidate has a score to plot.")
  draw_panels(list(), panels, list(...))
  invisible(x)
}

#' @param subject List with `overrides`.
#' @param scores Numeric matrix of candidates by criteria.
#' @param labels Character vector for the candidates.
#' @param best Function that picks a criterion's winner, which is ringed.
#' @param ... Named arguments of [plot.default()].
#' @noRd
criterion_panel <- function(subject, scores, labels, best, ...) {
  open_panel(
    subject, c(1, nrow(scores)), with_headroom(scores),
    xaxt = "n",
    ylab = "Score", ...
  )
  graphics::axis(1, seq_along(labels), labels)
  colours <- state_colours(ncol(scores))
  shapes <- c(16, 17, 15)[seq_along(colours)]
  graphics::matlines(scores, type = "o", lty = 1, pch = shapes, col = colours)
  winners <- cbind(apply(scores, 2, best), seq_along(colours))
  graphics::points(winners[, 1], scores[winners], cex = 2.5, col = colours)
  top_legend(colnames(scores), col = colours, pch = shapes)
}
