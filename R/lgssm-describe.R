#' @export
model_title.lgssm_model <- function(model) {
  n <- nrow(model$transition)
  states <- trend_states(model)
  if (!is.null(states)) {
    order <- sum(states %in% c("level", "slope"))
    return(paste0(
      c("Local level model", "Local linear trend")[order],
      if (n > order) paste(" with a season of period", n - order + 1)
    ))
  }
  factors <- is_factor_model(model)
  paste0(
    if (factors) "Dynamic factor" else "Linear Gaussian state-space",
    " model with ", count_of(n, if (factors) "factor" else "state"), " and ",
    nrow(model$observation), " series"
  )
}

#' @export
show_parameters.lgssm_model <- function(model, digits) {
  fields <- unclass(model)
  fields <- fields[intersect(c(lgssm_names(model), "scales"), names(fields))]
  states <- trend_states(model)
  if (!is.null(states) && is_bare_trend(model)) {
    own <- !startsWith(states, "season lag")
    variances <- c(diag(model$state_cov)[own], model$obs_cov)
    # A variance that belongs at zero is estimated as rounding.
    least <- ifelse(c(states[own], "noise") == "slope", 1e-14, 1e-10)
    variances[variances < least * max(variances)] <- 0
    names(variances) <- paste(c(states[own], "noise"), "variance")
    fields <- c(as.list(variances), fields[names(fields) %in% lgssm_effects])
  }
  if (!is.null(fields[["scales"]])) fields$scales <- t(unlist(fields$scales))
  show_fields(fields, digits)
  if (isTRUE(model[["conditional"]])) {
    cat("\nThe likelihood is conditional on the first observations.\n")
  }
}

#' Whether a few variances say all that a trend's matrices do
#' @param model An `lgssm_model` that has `trend_states()`.
#' @noRd
is_bare_trend <- function(model) {
  lags <- startsWith(trend_states(model), "season lag")
  cov <- model$state_cov
  is_plain(model) && !varies(cov) && !any(
    !diffuse_states(model), varies(model$obs_cov), has_correlations(cov),
    diag(cov)[lags] != 0
  )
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
  if (is.character(x)) {
    return(x)
  }
  x <- rbind(x, deparse.level = 0)
  if (is_long_diagonal(x)) {
    cells <- vapply(diag(x), format, "", digits = digits)
    return(strwrap(paste0("diag(", toString(cells), ")"), 64))
  }
  if (length(x) > 144) {
    return(describe(x))
  }
  named_lines(x, digits)
}

#' @param x Numeric matrix.
#' @noRd
is_long_diagonal <- function(x) {
  nrow(x) > 2 && nrow(x) == ncol(x) && !has_correlations(x)
}

#' A matrix as lines of text, under and beside any names that it has
#' @inheritParams matrix_lines
#' @noRd
named_lines <- function(x, digits) {
  cells <- rbind(colnames(x), format(x, digits = digits))
  cells[] <- format(cells, justify = "right")
  if (!is.null(rownames(x))) {
    cells <- cbind(format(c(if (!is.null(colnames(x))) "", rownames(x))), cells)
  }
  apply(cells, 1, paste, collapse = "  ")
}

#' @export
summary_tables.lgssm_model <- function(model, series) {
  tables <- list()
  if (!is.null(trend_states(model))) {
    tables$`Components at the last time` <- last_components(model, series)
  } else if (!varies(model$transition)) {
    roots <- eigen(model$transition, only.values = TRUE)$values
    tables$`Eigenvalues of the transition` <- data.frame(
      modulus = Mod(roots), period = 2 * pi / abs(Arg(roots))
    )
  }
  tables$`Standardised residuals` <- residual_checks(model, series)
  tables
}

#' @param model An `lgssm_model`.
#' @param series A `latentts_series` that suits it, or NULL.
#' @noRd
residual_checks <- function(model, series) {
  if (is.null(series)) {
    return(NULL)
  }
  scores <- as.matrix(answer_residuals(model, series, "forecast"))
  table <- state_table(list(
    mean = unname(colMeans(scores, na.rm = TRUE)),
    sd = unname(apply(scores, 2, stats::sd, na.rm = TRUE)),
    `lag 1 correlation` = apply(
      unname(scores), 2, within_sequence_acf, series, 1
    )
  ), "series")
  names <- colnames(series$values)
  if (usable_names(names)) rownames(table) <- names
  table
}

#' @inheritParams residual_checks
#' @noRd
last_components <- function(model, series) {
  if (length(series$ends) != 1) {
    return(NULL)
  }
  smoothed <- answer_components(model, series)
  last <- series$ends
  if (ncol(smoothed$mean) > 0) {
    data.frame(
      mean = ifelse(is.finite(smoothed$variance), smoothed$mean, NA)[last, ],
      sd = sqrt(smoothed$variance[last, ]), row.names = colnames(smoothed$mean)
    )
  }
}
