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
#' last day, a weekday near one, or a rule such as the third Friday of the
#' month; working days; and local clock times or opening hours. A weekly or
#' monthly date that was moved by a few days still counts as its own. Working
#' days skip the holidays that the series has always skipped, if these are
#' common in Europe or North America, or were skipped on the same date twice.
#'
#' @section Data beside the series:
#' `inputs` and `known` are matched to `y` by time where both have times, and
#' may then cover more. Otherwise each of their rows belongs to the row of `y`
#' in the same place, and moves with it when `y` is sorted; so do `id` and a
#' formula's variables, even those outside its data. Lists of sequences are
#' matched by name.
#'
#' A covariate or input may be `NA` where it plays no part in the likelihood:
#' beside a missing observation, or, if it drives the state, in a sequence's
#' first row or after its last observation. Fitted values and states that would
#' depend on it are `NA`.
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
  unnamed <- is.null(form$columns) && all(lengths(form$levels) == 0)
  series <- if (unnamed) cpp_short_series(y, limits$magnitude)
  if (is.null(series)) scan_series(read_data(y, form, "y")) else series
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
  shape <- dim(.subset2(series, "values"))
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
  tables <- c(list(first), lapply(seq_along(y)[-1], function(i) {
    wider <- NCOL(y[[i]]) > NCOL(y[[1]])
    read_table(y[[i]], labels[i], if (wider) form else later)
  }))
  values <- lapply(tables, `[[`, "values")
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
  rows <- Map(function(table, count, before) {
    before + match(seq_len(count), table$places %||% seq_len(count))
  }, tables, shapes[1, ], cumsum(given) - given)
  stacked <- if (length(values) == 1) values[[1]] else do.call(rbind, values)
  laid_out(stacked, list(
    rows = unlist(rows), ends = cumsum(shapes[1, ]),
    index = lapply(tables, function(table) table$index[[1]]),
    ids = if (usable_names(names(y))) list(`(id)` = names(y))
  ))
}
