#' @export
model_title.lgssm_model <- function(model) {
  paste0(
    "Linear Gaussian state-space model with ",
    count_of(nrow(model$transition), "state"), " and ",
    nrow(model$observation), " series"
  )
}

#' @export
show_parameters.lgssm_model <- function(model, digits) {
  fields <- unclass(model)[lgssm_names(model)]
  if (!is.null(trend_states(model))) {
    table <- parameter_table(model)
    labels <- parameter_labels(table, NULL)
    shown <- endsWith(labels, " variance") & !grepl("lag|initial", labels)
    show_fields(stats::setNames(table$value, labels)[shown], digits)
    cat("\n")
  }
  show_fields(fields, digits)
  if (isTRUE(model[["conditional"]])) {
    cat("\nThe likelihood is conditional on the first observations.\n")
  }
}

#' @param fields Named list or vector of numbers, matrices or arrays.
#' @inheritParams matrix_lines
#' @noRd
show_fields <- function(fields, digits) {
  labels <- format(paste0(names(fields), ": "))
  for (i in seq_along(fields)) {
    rows <- matrix_lines(fields[[i]], digits)
    indent <- rep(strrep(" ", nchar(labels[i])), length(rows) - 1)
    writeLines(paste0(c(labels[i], indent), rows))
  }
}

#' A parameter as lines of text, as few as its form allows
#' @param x Numeric vector, matrix or array.
#' @param digits Integer: significant digits.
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

#' @export
summary_tables.lgssm_model <- function(model, series) {
  tables <- list()
  if (!varies(model$transition)) {
    roots <- eigen(model$transition, only.values = TRUE)$values
    tables$`Eigenvalues of the transition` <- data.frame(
      modulus = Mod(roots), period = 2 * pi / abs(Arg(roots))
    )
  }
  if (!is.null(series)) {
    scores <- as.matrix(answer_residuals(model, series, "forecast"))
    tables$`Standardised residuals` <- state_table(list(
      mean = colMeans(scores, na.rm = TRUE),
      sd = apply(scores, 2, stats::sd, na.rm = TRUE),
      `lag 1 correlation` = apply(scores, 2, within_sequence_acf, series, 1)
    ), "series")
  }
  tables
}
