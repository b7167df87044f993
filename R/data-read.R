#' Read one table or vector as a series, not yet scanned
#' @param y Data in any form of [latentts-data] but a list.
#' @param label String: how messages name it.
#' @inheritParams prepare_series
#' @noRd
read_table <- function(y, label, form) {
  if (is.data.frame(y)) {
    return(read_frame(y, label, form))
  }
  index <- own_index(y, label)
  if (inherits(y, "zoo")) y <- zoo::coredata(y)
  if (!is.null(form$columns)) y <- in_column_order(y, form$columns, label)
  values <- read_numbers(y, label, form$levels)
  new_series(values, nrow(values), list(index))
}

#' The time index of a `ts`, `zoo` or `xts` series, or NULL
#' @inheritParams read_table
#' @noRd
own_index <- function(y, label) {
  if (inherits(y, "zoo")) {
    class <- if (inherits(y, "xts")) "xts" else "zoo"
    need_package(class, label)
    check_spacing(zoo::index(y), label)
    list(form = class, time = zoo::index(y))
  } else if (inherits(y, "ts") && length(y) > 0) {
    list(form = "ts", tsp = attr(y, "tsp"))
  }
}

read_frame <- function(y, label, form) {
  check_row_names(y, label)
  y <- without_empty_columns(as.data.frame(y), form$columns)
  filled <- filled_rows(y, form$id)
  id <- id_column(y, form$id, filled)
  if (!is.null(id)) y[[form$id]] <- NULL
  y <- frame_rows(y, filled)
  y[] <- lapply(y, function(column) as_time(column) %||% column)
  timed <- function(y) vapply(y, inherits, NA, what = time_classes)
  y <- in_column_order(y, form$columns, label, which(timed(y)))
  is_time <- timed(y)
  if (sum(is_time) > 1 || all(is_time)) {
    abort(
      label, " must have numeric columns and at most one of dates, but has ",
      sum(!is_time), " and ", sum(is_time), ". Select the ones to model."
    )
  }
  values <- frame_values(unclass(y)[!is_time], label, form$levels)
  find_time <- function(groups) if (any(is_time)) y[[which(is_time)]]
  layout <- row_layout(filled, id, find_time, label)
  if (is_moved(layout$rows)) {
    values <- values[match(layout$rows, filled), , drop = FALSE]
  }
  laid_out(values, layout)
}

#' @param columns Named list of a data frame's columns.
#' @inheritParams read_numbers
#' @noRd
frame_values <- function(columns, label, levels) {
  labels <- paste0("Column `", names(columns), "` of ", label)
  firsts <- cumsum(c(1, vapply(columns, NCOL, 0)))
  values <- do.call(cbind, lapply(seq_along(columns), function(j) {
    read_numbers(columns[[j]], labels[j], levels[firsts[j]])
  }))
  if (ncol(values) == length(columns)) colnames(values) <- names(columns)
  values
}

is_sequence_list <- function(y) {
  is.list(y) && (!is.object(y) || inherits(y, "list"))
}

#' @param label String: how messages name it.
#' @param levels List with each column's categories, or NULL where it has none.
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
  as_columns(y)
}

#' A double matrix with no attribute but the names of its columns
#' @param y Numeric or logical vector or matrix.
#' @noRd
as_columns <- function(y) {
  # Unlike `dim<-`, this shares the numbers with `y`.
  shaped <- function(shape) `attributes<-`(as.double(y), list(dim = shape))
  if (!is.matrix(y)) {
    return(shaped(c(length(y), 1L)))
  }
  plain <- all(names(attributes(y)) %in% c("dim", "dimnames"))
  if (plain && is.double(y) && is.null(rownames(y))) {
    return(y)
  }
  `colnames<-`(shaped(dim(y)), colnames(y))
}
