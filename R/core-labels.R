# The names and labels of a table's parameters.

#' Each parameter's name, such as `transition[1,2]`
#' @param table List from `parameter_table()`.
#' @noRd
parameter_names <- function(table) {
  flatten(Map(function(block, at, name) {
    if (is.null(block$scalar)) entry_names(at, name) else name
  }, table$blocks, table$places, names(table$places)))
}

#' What each parameter is within its state, such as `mean` or `PetrolPrice`
#' @inheritParams parameter_names
#' @param columns Character vector or NULL: the names of the data's series.
#' @noRd
parameter_terms <- function(table, columns = NULL) {
  flatten(Map(function(block, at, name) {
    if (length(at) == 0) {
      return(character())
    }
    index <- arrayInd(seq_along(at), dim(at) %||% length(at))
    attr(index, "columns") <- columns
    field <- rev(block$path %||% name)[1]
    terms <- if (is.null(block$term)) field else block$term(index)
    if (!is.null(block$response)) terms <- paste(block$response, terms)
    rep_len(terms, length(at))
  }, table$blocks, table$places, names(table$places)))
}

#' Each parameter's readable label, such as `state 1: mean` or `state 1 to 2`
#' @inheritParams parameter_terms
#' @param noun String: what the model calls a discrete state, if it has one.
#' @noRd
parameter_labels <- function(table, noun, columns = NULL) {
  states <- block_column(table, function(block, at) {
    numbers <- lapply(block$states, slice.index, x = as.array(at))
    do.call(paste, c(numbers, sep = " to "))
  })
  terms <- parameter_terms(table, columns)
  labels <- paste0(noun, " ", states, ifelse(terms == "", "", ": "), terms)
  make.unique(ifelse(is.na(states), terms, labels), " #")
}

#' A column of the table, named and ordered as by `coef()`: matrices go by rows
#' @inheritParams parameter_names
#' @param column Vector with an entry for each parameter.
#' @noRd
as_coefficients <- function(table, column = seq_along(table$value)) {
  order <- block_column(table, function(block, at) {
    if (is.matrix(at)) t(at) else at
  })
  stats::setNames(column, parameter_names(table))[order]
}

#' A model's labels, named and ordered as by `coef()`
#' @param model A `latentts_model`.
#' @param holder NULL, or its fit, whose data name the series.
#' @noRd
coefficient_labels <- function(model, holder = NULL) {
  table <- parameter_table(model)
  columns <- known_layout(holder)$columns
  as_coefficients(table, parameter_labels(table, state_noun(model), columns))
}

#' The words for several series: their own names, if the data give them all
#' @param index The matrix that a block's `term()` is given.
#' @param count Integer.
#' @noRd
series_terms <- function(index, count) {
  columns <- attr(index, "columns")
  named <- count > 1 && length(columns) == count && !any(columns %in% c("", NA))
  if (named) columns else paste("series", seq_len(count))
}

#' The words for entries of a covariance matrix
#' @param index Integer matrix, whose first two columns are row and column.
#' @param names Character vector: each variable's.
#' @param what String before "variance" or "covariance".
#' @noRd
covariance_terms <- function(index, names, what = "") {
  first <- names[index[, 1]]
  ifelse(
    index[, 1] == index[, 2], paste0(first, " ", what, "variance"),
    paste0(first, " and ", names[index[, 2]], " ", what, "covariance")
  )
}
