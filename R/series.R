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
#' @section Columns:
#' Columns are matched by name to those of the fit, of a `start` that is a fit,
#' of a stream's first chunk, or of the first sequence. Spare ones in new data
#' are ignored. Columns that have none of those names are taken by position.
#'
#' The empty column that a trailing separator leaves in a file is dropped. A fit
#' warns of what else a spreadsheet may have left: a column that only counts the
#' rows, or labels that look like numbers, missing values or misspellings of
#' each other.
#'
#' @section Time:
#' The index of a `ts`, `zoo` or `xts` series reaches residuals, fitted values,
#' simulations, forecasts and plots. So does one column of a data frame that
#' holds dates, date-times, `yearmon` or `yearqtr` values, or text that can mean
#' only one date: `"2024-01-31"`, `"31 Jan 2024"` or `"Jan 31, 2024"`, with
#' months in English; or `"31/01/2024"` or `"01/31/2024"`, if a day above 12
#' settles the order. A clock time and an offset may follow. Text gives dates if
#' every clock shows midnight, and otherwise date-times in UTC. Convert a column
#' that reads either way, or has two-digit years, with [as.Date()]. Wholly blank
#' rows of a table with dates or ids are dropped.
#'
#' Models count time in rows. Rows out of order are sorted, with a warning, and
#' results come in time order. Times that are repeated, skipped or off their
#' calendar get a warning too: add a row of `NA` for each skipped time if the
#' gap should count. A formula's data may have several columns of dates. The
#' first is used if they all put the rows in one order, and a warning names any
#' that go unused.
#'
#' Forecasts continue the calendar that the times follow, in their class and
#' time zone: equal steps; weeks; months, quarters or years on a fixed day, the
#' last day, a weekday near one, or the likes of the third Friday; working days;
#' and local clock times or opening hours. A weekly or monthly date that was
#' moved by a few days still counts as its own. Working days skip the holidays
#' that the series has always skipped, if these are common in Europe or North
#' America, or were skipped on the same date twice.
#'
#' @section Data beside the series:
#' `inputs` and `known` are matched to `y` by time where both have times, and
#' may then cover more. Otherwise each of their rows belongs to the row of `y`
#' in the same place, and moves with it when `y` is sorted; so do `id` and a
#' formula's variables, even those outside its data. Lists of sequences are
#' matched by name.
#'
#' A covariate or input may be `NA` where the likelihood doesn't read it: beside
#' a missing observation, or, if it drives the state, in a sequence's first row
#' or after its last observation. Fitted values and states that would depend on
#' it are `NA`.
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
#' last row of each; and `index`, a list of their time indices. It may hold
#' `extra`, a named list of matrices of covariates; `ids`, a list of one vector,
#' named after its column; and `places`, as `laid_out()` describes.
#' @param y Data, in any form of [latentts-data].
#' @param form List of any of: `levels`, a list with each column's categories;
#'   `columns`, the names of those wanted; and `id`, the name of one that tells
#'   sequences apart.
#' @noRd
prepare_series <- function(y, form = list()) {
  if (inherits(y, "latentts_series")) {
    return(validate_series(y))
  }
  scan_series(read_data(y, form, "y"))
}

#' A series whose values are not yet checked
#' @inheritParams prepare_series
#' @param arg String: the argument's name.
#' @noRd
read_data <- function(y, form, arg) {
  if (inherits(y, "data_source")) {
    abort("This needs the data in memory. Pass one part of the source as `y`.")
  }
  if (is_sequence_list(y)) {
    return(stack_sequences(y, form, arg))
  }
  series <- read_table(y, paste0("`", arg, "`"), form)
  shape <- dim(series$values)
  check_cells(shape[1], shape[2], "columns")
  series
}

#' @param y Plain list of sequences.
#' @inheritParams read_data
#' @noRd
stack_sequences <- function(y, form, arg) {
  if (length(y) == 0) {
    abort("`", arg, "` is an empty list. Give at least one sequence.")
  }
  labels <- paste0("`", arg, "[[", seq_along(y), "]]`")
  form$id <- NULL
  first <- read_table(y[[1]], labels[1], form)
  later <- form
  later$columns <- form$columns %||% colnames(first$values)
  parts <- c(list(first), lapply(seq_along(y)[-1], function(i) {
    wider <- NCOL(y[[i]]) > NCOL(y[[1]])
    read_table(y[[i]], labels[i], if (wider) form else later)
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
  given <- vapply(y, NROW, 0L, USE.NAMES = FALSE)
  rows <- Map(function(part, count, before) {
    before + match(seq_len(count), part$places %||% seq_len(count))
  }, parts, shapes[1, ], cumsum(given) - given)
  laid_out(if (length(values) == 1) values[[1]] else do.call(
    rbind, values
  ), list(
    rows = unlist(rows), ends = cumsum(shapes[1, ]),
    index = lapply(parts, function(part) part$index[[1]]),
    ids = if (usable_names(names(y))) list(`(id)` = names(y))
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
    is.null(series$extra) || suits_extra(series$extra, sum(lengths)),
    suits_labels(series$ids, series$places, lengths)
  ))
}

#' @param ids,places Any R values.
#' @param lengths Integer vector: those of the sequences.
#' @noRd
suits_labels <- function(ids, places, lengths) {
  named <- is.list(ids) && length(names(ids)) == 1 && is.atomic(ids[[1]]) &&
    length(ids[[1]]) == length(lengths)
  (is.null(ids) || named) && (is.null(places) ||
    is.integer(places) && identical(sort(places), seq_len(sum(lengths))))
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
