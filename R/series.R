#' The data that latentts takes
#'
#' Every fit and question takes its data, `y`, in the same forms.
#'
#' * One sequence: a numeric vector, `ts`, `zoo` or `xts` series, one-way
#'   `table`, `integer64` vector, matrix or data frame, with a row for each
#'   time.
#' * Several independent sequences, of any lengths: a plain list of those.
#'   Their likelihoods add, and results are stacked in input order.
#' * Data too large to hold: a [data_source()], for batch fits and the questions
#'   that add over sequences; or the chunks of an [em_stream()].
#'
#' `NA` is a missing observation: time passes, and nothing is seen. Infinite
#' values are refused, with the first place named, and so are text and factors,
#' except by the categorical family. Counts must be whole and not negative;
#' those off by rounding alone are accepted.
#'
#' Columns are taken by position, unless they have the names of the first
#' sequence's, or of a fit's own data, in another order. A fit warns of what a
#' spreadsheet may have left: a column that only counts the rows, or labels that
#' look like numbers, missing values or misspellings of each other.
#'
#' @section Time:
#' The index of a `ts`, `zoo` or `xts` series reaches residuals, fitted values,
#' simulations and plots. So does one column of a data frame that holds dates,
#' date-times, or text that starts with the year, such as `"2024-01-31"` or
#' `"2024/1/31 09:30"` (read as UTC). Other spellings can be ambiguous: convert
#' them with [as.Date()]. Last rows with neither a time nor a value are dropped.
#'
#' Models count time in rows. Rows out of order are sorted, with a warning, and
#' results come in time order. Repeated or unevenly spaced times get a warning
#' too: add a row of `NA` for each skipped time if the gap should count. Days,
#' weekdays and calendar months all count as even steps.
#'
#' @examples
#' halves <- list(discoveries[1:60], discoveries[61:100])
#' fit_hmm(halves, states = 2, family = "poisson")
#'
#' ozone <- data.frame(
#'   day = as.Date("1973-05-01") + 0:152,
#'   log_ozone = log(airquality$Ozone)
#' )
#' head(fitted(fit_hmm(ozone, states = 2)))
#' @name latentts-data
NULL

#' Bring any accepted data to one form
#'
#' The result holds `values`, a matrix of all sequences stacked; `ends`, the
#' last row of each; `index`, a list of their time indices; and perhaps `extra`,
#' a named list of matrices of covariates.
#' @param y Data, in any form of [latentts-data].
#' @inheritParams read_sequence
#' @noRd
prepare_series <- function(y, levels = NULL) {
  if (inherits(y, "latentts_series")) {
    return(validate_series(y))
  }
  if (inherits(y, "data_source")) {
    abort("This needs the data in memory. Pass one part of the source as `y`.")
  }
  if (is_sequence_list(y)) {
    return(stack_sequences(y, levels))
  }
  part <- read_sequence(y, "`y`", levels)
  shape <- dim(part$values)
  check_cells(shape[1], shape[2], "columns")
  scan_series(new_series(part$values, shape[1], list(part$index)))
}

#' @param y Plain list of sequences.
#' @inheritParams read_sequence
#' @noRd
stack_sequences <- function(y, levels) {
  if (length(y) == 0) abort("`y` is an empty list. Give at least one sequence.")
  labels <- paste0("`y[[", seq_along(y), "]]`")
  first <- read_sequence(y[[1]], labels[1], levels)
  rest <- in_column_order(y[-1], colnames(first$values))
  parts <- c(list(first), lapply(seq_along(rest), function(i) {
    read_sequence(rest[[i]], labels[i + 1], levels)
  }))
  values <- lapply(parts, `[[`, "values")
  shapes <- vapply(values, dim, integer(2))
  odd <- which(shapes[2, ] != shapes[2, 1])[1]
  if (!is.na(odd)) {
    abort(
      labels[odd], " has ", count_of(shapes[2, odd], "column"),
      ", but the first sequence has ", shapes[2, 1], ". Give all the same."
    )
  }
  check_cells(sum(as.double(shapes[1, ])), shapes[2, 1], "columns")
  scan_series(new_series(
    if (length(values) == 1) values[[1]] else do.call(rbind, values),
    ends = cumsum(shapes[1, ]),
    index = lapply(parts, `[[`, "index")
  ))
}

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
  scan <- cpp_scan_values(series$values)
  series$observed <- sum(scan[1, ])
  series$range <- c(min(scan[2, ]), max(scan[3, ]))
  if (max(series$range * c(-1, 1)) > limits$magnitude) {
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

#' @param series Any R value.
#' @noRd
is_intact_series <- function(series) {
  if (!is.list(series) || !is.integer(series$ends) || !is.list(series$index)) {
    return(FALSE)
  }
  lengths <- sequence_lengths(series)
  timed <- which(lengths(series$index) > 0)
  untimed <- unname(series$index[lengths(series$index) == 0])
  isTRUE(all(
    is.double(series$values), is.matrix(series$values),
    length(series$values) > 0, lengths > 0, sum(lengths) == nrow(series$values),
    length(series$index) == length(lengths),
    identical(untimed, vector("list", length(untimed))),
    vapply(timed, function(i) suits_index(series$index[[i]], lengths[i]), NA),
    is.null(series$extra) || suits_extra(series$extra, sum(lengths))
  ))
}

#' @param extra Any R value.
#' @param rows Integer.
#' @noRd
suits_extra <- function(extra, rows) {
  suits <- function(x) is.double(x) && is.matrix(x) && nrow(x) == rows
  is.list(extra) && isTRUE(all(vapply(extra, suits, NA))) &&
    !anyNA(extra[names(extra) != "known"], recursive = TRUE)
}

#' @param index Any R value.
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

sequence_lengths <- function(series) {
  series$ends - c(0L, series$ends[-length(series$ends)])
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
