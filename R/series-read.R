#' Read one sequence as a double matrix and a time index
#' @param y One sequence, in any form of [latentts-data].
#' @param label String: how messages name it.
#' @noRd
read_sequence <- function(y, label) {
  if (is.data.frame(y)) {
    return(read_frame(y, label))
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
  list(values = read_numbers(y, label), index = index)
}

read_frame <- function(y, label) {
  check_row_names(y, label)
  columns <- lapply(y, function(column) as_time(column) %||% column)
  is_time <- vapply(columns, inherits, NA, what = time_classes)
  if (any(is_time)) columns <- without_blank_tail(columns)
  if (sum(is_time) > 1 || all(is_time)) {
    abort(
      label, " must have numeric columns and at most one of dates, but has ",
      sum(!is_time), " and ", sum(is_time), ". Select the ones to model."
    )
  }
  titles <- names(y)[!is_time]
  labels <- paste0("Column `", titles, "` of ", label)
  values <- do.call(cbind, unname(Map(read_numbers, columns[!is_time], labels)))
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

#' Drop last rows that have neither a time nor a value, as spreadsheets leave
#' @param columns List of a data frame's columns.
#' @noRd
without_blank_tail <- function(columns) {
  filled <- lapply(columns, function(x) rowSums(!is.na(cbind(x))) > 0)
  last <- max(which(Reduce(`|`, filled)), 1)
  lapply(columns, utils::head, last)
}

read_numbers <- function(y, label) {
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
