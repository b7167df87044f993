#' @param model An `lgssm_model`.
#' @param digits Integer: significant digits.
#' @noRd
show_lgssm <- function(model, digits) {
  labels <- format(paste0(lgssm_names(model), ": "))
  for (i in seq_along(labels)) {
    rows <- matrix_lines(model[[lgssm_names(model)[i]]], digits)
    indent <- rep(strrep(" ", nchar(labels[i])), length(rows) - 1)
    writeLines(paste0(c(labels[i], indent), rows))
  }
  if (isTRUE(model[["conditional"]])) {
    cat("\nThe likelihood is conditional on the first observations.\n")
  }
}

#' A parameter as lines of text, as few as its form allows
#' @param x Numeric vector, matrix or array.
#' @inheritParams show_lgssm
#' @noRd
matrix_lines <- function(x, digits) {
  if (varies(x)) {
    return(paste0(describe(x), ", varying over time"))
  }
  x <- rbind(x)
  if (nrow(x) > 2 && nrow(x) == ncol(x) && all(x[row(x) != col(x)] == 0)) {
    cells <- vapply(diag(x), format, "", digits = digits)
    return(strwrap(paste0("diag(", toString(cells), ")"), 64))
  }
  if (length(x) > 144) {
    return(describe(x))
  }
  apply(format(x, digits = digits), 1, paste, collapse = "  ")
}

#' Tables for a summary
#' @param model An `lgssm_model`.
#' @param series A `latentts_series` that suits it, or NULL.
#' @noRd
lgssm_details <- function(model, series) {
  details <- list()
  if (!varies(model$transition)) {
    roots <- eigen(model$transition, only.values = TRUE)$values
    details$`Eigenvalues of the transition` <- data.frame(
      modulus = Mod(roots), period = 2 * pi / abs(Arg(roots))
    )
  }
  if (!is.null(series)) {
    scores <- as.matrix(lgssm_residuals(model, series, "forecast"))
    details$`Standardised residuals` <- state_table(list(
      mean = colMeans(scores, na.rm = TRUE),
      sd = apply(scores, 2, stats::sd, na.rm = TRUE),
      `lag 1 correlation` = apply(scores, 2, within_sequence_acf, series, 1)
    ), "series")
  }
  details
}
