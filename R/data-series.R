# The one form in which all data are held, and its checks.

#' @param values Double matrix with a row for each time.
#' @param ends Integer vector: the last row of each sequence.
#' @param index List with a time index, or NULL, for each sequence.
#' @noRd
new_series <- function(values, ends, index = vector("list", length(ends))) {
  series <- list(values = values, ends = as.integer(ends), index = index)
  class(series) <- "latentts_series"
  series
}

#' @param series A `latentts_series`, perhaps edited.
#' @noRd
validate_series <- function(series) {
  if (inherits(series, "latentts_source_record")) {
    abort("A fit to a data source holds no data. Pass one part of it as `y`.")
  }
  if (!is_intact_series(series)) {
    abort("The fit's `data` has been altered. Pass the data as `y` instead.")
  }
  scan_series(series)
}

#' Check a series' values, and note how many were `observed` and their `range`
#' @param series An intact `latentts_series`.
#' @noRd
scan_series <- function(series) {
  scan <- cpp_scan_values(.subset2(series, "values"))
  range <- c(min(scan[2, ]), max(scan[3, ]))
  series[c("observed", "range")] <- list(sum(scan[1, ]), range)
  if (max(-range[1], range[2]) > limits$magnitude) {
    refuse_values(
      series, is.infinite(series$values), "be finite",
      "Use NA for a missing observation."
    )
    refuse_values(
      series, abs(series$values) > limits$magnitude,
      paste("be at most", limits$magnitude, "in size"), "Change its units.",
      class = "limit"
    )
  }
  series
}

is_intact_series <- function(series) {
  if (!is.list(series) || !is.integer(series$ends) || !is.list(series$index)) {
    return(FALSE)
  }
  series <- unclass(series)
  lengths <- sequence_lengths(series)
  timed <- which(lengths(series$index) > 0)
  untimed <- unname(series$index[lengths(series$index) == 0])
  isTRUE(all(
    is.double(series$values), is.matrix(series$values),
    length(series$values) > 0, lengths > 0, sum(lengths) == nrow(series$values),
    length(series$index) == length(lengths),
    identical(untimed, vector("list", length(untimed))),
    vapply(timed, function(i) suits_index(series$index[[i]], lengths[i]), NA),
    is.null(series$extra) || suits_extra(series$extra, sum(lengths)),
    suits_labels(series$ids, series$places, lengths)
  ))
}

#' @param lengths Integer vector: those of the sequences.
#' @noRd
suits_labels <- function(ids, places, lengths) {
  named <- is.list(ids) && length(names(ids)) == 1 && is.atomic(ids[[1]]) &&
    length(ids[[1]]) == length(lengths)
  (is.null(ids) || named) && (is.null(places) ||
    is.integer(places) && identical(sort(places), seq_len(sum(lengths))))
}

#' @param rows Integer.
#' @noRd
suits_extra <- function(extra, rows) {
  suits <- function(x) is.double(x) && is.matrix(x) && nrow(x) == rows
  is.list(extra) && isTRUE(all(vapply(extra, suits, NA))) &&
    !anyNA(extra[names(extra) != "known"], recursive = TRUE)
}

#' @param length Integer: that of its sequence.
#' @noRd
suits_index <- function(index, length) {
  if (!is.list(index) || !is.character(index$form) || length(index$form) != 1) {
    return(FALSE)
  }
  if (!identical(index$form, "ts")) {
    return(is.atomic(index$time) && length(index$time) == length)
  }
  tsp <- index$tsp
  is.numeric(tsp) && identical(round(diff(tsp[1:2]) * tsp[3]) + 1, 1 * length)
}

series_counts <- function(series) {
  c(
    missing = length(series$values) - series$observed,
    sequences = length(series$ends)
  )
}

#' The sequences of a series, or of the source that it stands for
#' @param series A `latentts_series`.
#' @noRd
count_sequences <- function(series) {
  series$source$counts[["sequences"]] %||% length(series$ends)
}

sequence_lengths <- function(series) {
  ends <- .subset2(series, "ends")
  ends - c(0L, ends[-length(ends)])
}

#' Fail at the first value that breaks a rule, if any does
#' @param series A `latentts_series`.
#' @param bad Logical, shaped like its values; NA is fine.
#' @param rule,mend,class Strings: what `y` must do, how, and the error class.
#' @noRd
refuse_values <- function(series, bad, rule, mend, class = "input") {
  at <- which(bad)[1]
  if (!is.na(at)) {
    cell <- arrayInd(at, dim(series$values))
    abort(
      "`y` must ", rule, ", but has ", describe(series$values[[at]]), " at ",
      series_place(series, cell[1]),
      if (ncol(series$values) > 1) paste(", column", cell[2]), ". ", mend,
      class = class
    )
  }
}

#' Where a stacked row lies in the user's data
#' @param series A `latentts_series`.
#' @param row Integer.
#' @noRd
series_place <- function(series, row) {
  part <- which(series$ends >= row)[1]
  position <- row - c(0L, series$ends)[part]
  index <- series$index[[part]]
  paste0(
    "position ", format(position, scientific = FALSE),
    if (length(series$ends) > 1) paste(" of sequence", part),
    if (!is.null(index)) {
      paste0(" (time ", format(index_time(index)[position]), ")")
    }
  )
}

#' A result with a column for each series, as a vector if there is only one
#' @param x Numeric matrix.
#' @param series A `latentts_series`.
#' @noRd
by_series <- function(x, series) {
  if (ncol(x) == 1) c(x) else `colnames<-`(x, colnames(series$values))
}

time_classes <- c("Date", "POSIXct", "yearmon", "yearqtr")

#' @param index One sequence's time index, not NULL.
#' @noRd
index_time <- function(index) {
  tsp <- index$tsp
  index$time %||% (tsp[1] + (0:round((tsp[2] - tsp[1]) * tsp[3])) / tsp[3])
}

#' @param series A `latentts_series`.
#' @param column Integer.
#' @noRd
series_label <- function(series, column = 1) {
  colnames(series$values)[column] %||%
    if (ncol(series$values) == 1) {
      series[["name"]] %||% "Observation"
    } else {
      paste("Series", column)
    }
}
