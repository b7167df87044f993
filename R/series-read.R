#' Read one sequence as a double matrix and a time index
#' @param y One sequence, in any form of [latentts-data].
#' @param label String: how messages name it.
#' @param levels List with each column's categories, or NULL where it has none.
#' @noRd
read_sequence <- function(y, label, levels) {
  if (is.data.frame(y)) {
    return(read_frame(y, label, levels))
  }
  index <- NULL
  if (inherits(y, "zoo")) {
    form <- if (inherits(y, "xts")) "xts" else "zoo"
    need_package(form, label)
    index <- list(form = form, time = zoo::index(y))
    check_spacing(index$time, label)
    y <- zoo::coredata(y)
  } else if (stats::is.ts(y)) {
    index <- list(form = "ts", tsp = stats::tsp(y))
  }
  list(values = read_numbers(y, label, levels), index = index)
}

read_frame <- function(y, label, levels) {
  check_row_names(y, label)
  columns <- lapply(y, function(column) as_time(column) %||% column)
  is_time <- vapply(columns, inherits, NA, what = time_classes)
  if (any(is_time)) columns <- lapply(columns, utils::head, last_filled(y))
  if (sum(is_time) > 1 || all(is_time)) {
    abort(
      label, " must have numeric columns and at most one of dates, but has ",
      sum(!is_time), " and ", sum(is_time), ". Select the ones to model."
    )
  }
  titles <- names(y)[!is_time]
  labels <- paste0("Column `", titles, "` of ", label)
  firsts <- cumsum(c(1, vapply(columns[!is_time], NCOL, 0)))
  values <- do.call(cbind, lapply(seq_along(titles), function(j) {
    read_numbers(columns[!is_time][[j]], labels[j], levels[firsts[j]])
  }))
  if (ncol(values) == length(titles)) colnames(values) <- titles
  if (!any(is_time)) {
    return(list(values = values, index = NULL))
  }
  time <- columns[[which(is_time)]]
  rows <- time_order(time, label)
  check_spacing(time[rows], label)
  list(
    values = values[rows, , drop = FALSE],
    index = list(form = "frame", time = time[rows])
  )
}

#' Dated data without the empty last rows that spreadsheets leave
#' @param y Any R value.
#' @noRd
without_blank_tail <- function(y) {
  last <- if (is.data.frame(y)) last_filled(y) else NROW(y)
  if (last < NROW(y) && any(vapply(y, is_time_column, NA))) {
    y[seq_len(last), , drop = FALSE]
  } else {
    y
  }
}

#' The last row with anything in it, and at least the first
#' @param y Data frame.
#' @noRd
last_filled <- function(y) {
  filled <- function(y) {
    rows <- lapply(y, function(x) rowSums(!matrix(is_blank(x), nrow(y))) > 0)
    Reduce(`|`, rows, FALSE)
  }
  if (nrow(y) <= 1 || filled(y[nrow(y), , drop = FALSE])) {
    return(nrow(y))
  }
  max(which(filled(y)), 1)
}

#' A sequence whose columns with these names come in their order
#' @param y One sequence, or a list of them.
#' @param titles Character vector, or NULL.
#' @noRd
in_column_order <- function(y, titles) {
  if (length(titles) < 2 || anyDuplicated(titles)) {
    return(y)
  }
  if (is_sequence_list(y)) {
    return(lapply(y, in_column_order, titles))
  }
  at <- match(titles, if (length(dim(y)) == 2) colnames(y))
  if (anyNA(at) || !is.unsorted(at)) {
    return(y)
  }
  y[, replace(seq_len(ncol(y)), sort(at), at)]
}

#' @param y Any R value.
#' @noRd
is_sequence_list <- function(y) {
  is.list(y) && (!is.object(y) || inherits(y, "list"))
}

#' @inheritParams read_sequence
#' @noRd
read_numbers <- function(y, label, levels = NULL) {
  y <- coded_levels(y, levels, label)
  if (is.factor(y) || is.character(y)) refuse_text(y, label)
  if (inherits(y, "integer64")) need_package("bit64", label)
  if (!(is.numeric(y) || is.logical(y)) || length(dim(y)) > 2) {
    abort(
      label, " must be a numeric vector, time series, matrix or data frame, ",
      "not ", describe(y), "."
    )
  }
  if (length(y) == 0) abort(label, " is empty. Give at least one observation.")
  plain <- all(names(attributes(y)) %in% c("dim", "dimnames"))
  if (all(plain, is.double(y), is.matrix(y), is.null(rownames(y)))) {
    return(y)
  }
  values <- as.double(y)
  dim(values) <- c(NROW(y), NCOL(y))
  if (is.matrix(y)) colnames(values) <- colnames(y)
  values
}

#' @param package String.
#' @param label String: what needs it.
#' @noRd
need_package <- function(package, label) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(label, " needs the ", package, " package. Install it.")
  }
}
