# Which of a table's columns are meant, and in what order.

#' A table with the columns that have these names, in their order. With none of
#' them, it is left to be taken by position
#' @param titles Character vector, or NULL.
#' @param label String: how messages name it.
#' @param also Integer vector of further columns to keep.
#' @noRd
in_column_order <- function(y, titles, label, also = NULL) {
  given <- if (length(dim(y)) == 2) colnames(y)
  at <- match(titles, given)
  if (!usable_names(titles) || all(is.na(at)) || identical(titles, given)) {
    return(y)
  }
  if (!anyNA(at) && sum(given %in% titles) == length(at)) {
    return(y[, c(at, setdiff(also, at)), drop = FALSE])
  }
  report_misnamed(given[!seq_along(given) %in% also], titles, label)
  y
}

usable_names <- function(names) {
  is.character(names) && !anyNA(names) && all(nzchar(names)) &&
    !anyDuplicated(names)
}

#' Refuse columns that only partly match, unless their order settles it
#' @param given Character vector: the table's names.
#' @inheritParams in_column_order
#' @noRd
report_misnamed <- function(given, titles, label) {
  fault <- paste0(
    label, " has the columns ", enumerate(utils::head(given, 12), "`"),
    ", where ", enumerate(utils::head(titles, 12), "`"), " are expected."
  )
  if (length(given) != length(titles) ||
    any(given %in% titles & given != titles)) {
    abort(fault, " Give each of those once.")
  }
  warn(fault, " They were taken by position.", class = "data")
}

#' A data frame without the nameless, empty columns that trailing separators
#' leave, as `read.csv()` and readr name them
#' @param y Data frame.
#' @param titles Character vector of names that are meant, or NULL.
#' @noRd
without_empty_columns <- function(y, titles = NULL) {
  is_empty <- function(j) {
    is.logical(y[[j]]) && grepl(
      "^(X(\\.[0-9]+)?|\\.{3}[0-9]+|)$", names(y)[j]
    ) &&
      !names(y)[j] %in% titles && all(is.na(y[[j]]))
  }
  while (ncol(y) > 1 && is_empty(ncol(y))) y[[ncol(y)]] <- NULL
  y
}

#' What a fit or stream knows of how its data were laid out: the names of their
#' `columns`, and those of their `id` and `cases`
#' @noRd
known_layout <- function(x) {
  if (!inherits(x, c("latentts_fit", "latentts_stream")) || !is.list(x)) {
    return(list())
  }
  data <- if (is.list(x[["data"]])) x[["data"]] else x
  values <- data[["values"]]
  list(
    columns = if (is.matrix(values)) colnames(values) else data[["columns"]],
    id = names(data[["ids"]]),
    cases = if (is.list(data[["extra"]])) colnames(data$extra[["cases"]])
  )
}
