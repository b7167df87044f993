# Data that lie beside `y`, such as inputs and known states.

#' Such data as a matrix with a row for each of a series'
#'
#' Where both have times, rows are matched by them. Otherwise each row moves as
#' the row of `y` beside it did.
#' @param series A `latentts_series`.
#' @param x Data, in any form of [latentts-data].
#' @param arg String: the argument's name.
#' @param columns Character vector of the columns wanted, or NULL.
#' @noRd
aligned_values <- function(series, x, arg, columns = NULL) {
  x <- in_sequence_order(x, series$ids[[1]], arg)
  read <- function() read_data(x, list(columns = columns), arg)
  side <- suppressWarnings(read(), classes = "latentts_warning_time")
  timed <- is_timed(side)
  rows <- if (timed && is_timed(series)) rows_by_time(series, side)
  if (is.null(rows)) {
    rows <- rows_by_place(series, side, if (!timed) series$places, arg)
    if (timed) warn_of_unmatched_times(series, side, arg)
  }
  side$values[rows, , drop = FALSE]
}

#' The sequences of a list that have `ids` as their names, if any do
#' @param ids Vector or NULL.
#' @inheritParams aligned_values
#' @noRd
in_sequence_order <- function(x, ids, arg) {
  found <- as.character(ids) %in% if (is_sequence_list(x)) names(x)
  if (any(found) && !all(found)) {
    abort(
      "`", arg, "` has no sequence named ",
      describe(as.character(ids)[!found][1]), ". Name them as those of `y`."
    )
  }
  if (any(found)) x[as.character(ids)] else x
}

#' @inheritParams aligned_values
#' @noRd
is_timed <- function(series) {
  all(lengths(series$index) > 0) && is.numeric(unclass(series_time(series)))
}

#' @param time Vector.
#' @noRd
time_kind <- function(time) intersect(class(time), c("Date", "POSIXct"))

#' For each row of `series`, that of `side` at its time; NULL if any has none
#' @param series,side Two `latentts_series` with times.
#' @noRd
rows_by_time <- function(series, side) {
  both <- list(series, side)
  times <- lapply(both, series_time)
  parted <- length(side$ends) > 1
  if (!identical(time_kind(times[[1]]), time_kind(times[[2]])) ||
    parted && length(side$ends) != length(series$ends)) {
    return(NULL)
  }
  times <- lapply(times, function(time) round(as.double(time), 5))
  keys <- Map(function(x, time) {
    sequence <- parted * rep(seq_along(x$ends), sequence_lengths(x))
    sequence * length(times[[2]]) + match(time, times[[2]])
  }, both, times)
  if (anyDuplicated(keys[[2]])) {
    # A repeated time goes by its turn.
    keys <- lapply(keys, function(key) make.unique(as.character(key)))
  }
  rows <- match(keys[[1]], keys[[2]])
  if (!anyNA(rows)) rows
}

#' For each row of `series`, that of `side` in the same place
#' @inheritParams rows_by_time
#' @param places The series' own, or NULL.
#' @inheritParams aligned_values
#' @noRd
rows_by_place <- function(series, side, places, arg) {
  count <- nrow(series$values)
  given <- nrow(side$values)
  places <- places %||% seq_len(count)
  if (given == count) places <- places[!is.na(places)]
  uneven <- min(length(side$ends), length(series$ends)) > 1 &&
    given == count && !identical(side$ends, series$ends)
  # The blank rows at the end of a file may be there still.
  if (given < length(places) || uneven ||
    !all(is.na(side$values[-seq_along(places), ]))) {
    abort(
      "`", arg, "` has ", count_of(given, "row"),
      if (uneven) ", in sequences of other lengths than those of `y`",
      ", but needs one for each of the ", count_of(count, "time"), "."
    )
  }
  match(seq_len(count), places)
}

#' @inheritParams rows_by_place
#' @noRd
warn_of_unmatched_times <- function(series, side, arg) {
  alike <- is_timed(series) &&
    identical(time_kind(series_time(series)), time_kind(series_time(side)))
  if (alike || !is.null(side$places) || !is.null(series$places)) {
    warn(
      "The times of `", arg, "` are not those of `y`. Its rows were sorted, ",
      "and matched to the series in order. Give both the same dates.",
      class = "time"
    )
  }
}

#' For each row of the table that a series came from, its row in the series
#' @param data Data frame.
#' @inheritParams aligned_values
#' @noRd
places_of <- function(data, series) {
  sequence <- rep(seq_along(series$ends), sequence_lengths(series))
  id <- id_column(data, names(series$ids), seq_len(nrow(data)))[[1]]
  own <- if (is_timed(series)) {
    paste(
      if (!is.null(id)) series$ids[[1]][sequence],
      as.double(series_time(series))
    )
  }
  for (time in if (!is.null(own)) time_columns(data, "`data`")) {
    places <- match(paste(id, as.double(time)), own)
    if (identical(sort(places), seq_along(own))) {
      return(places)
    }
  }
  places <- series$places %||% seq_along(sequence)
  count <- length(places)
  if (nrow(data) < count || length(filled_rows(data)) > count) {
    abort(
      "`data` has ", count_of(nrow(data), "row"), ", but the fit's had ", count,
      ". Pass other data as `y`."
    )
  }
  places[seq_len(nrow(data))]
}

#' A series with the states that the user knows
#' @inheritParams aligned_values
#' @param known NULL, or data with a state or NA for each time.
#' @param size Integer: the number of states.
#' @param places The series' own, or NULL if `known` is in its order.
#' @noRd
with_known <- function(series, known, size, places = series$places) {
  if (all(is.na(unlist(known)))) {
    return(series)
  }
  known <- if (is_sequence_list(known)) {
    lapply(known, state_numbers)
  } else {
    state_numbers(known)
  }
  known <- aligned_values(
    replace(series, "places", list(places)), known, "known"
  )
  if (ncol(known) > 1) abort("`known` must have one column of states.")
  check_entries(
    c(known), known %in% c(seq_len(size), NA), "known", "be a state or NA"
  )
  series$extra$known <- unname(known)
  series
}

#' A factor's states: its labels if they are all states' numbers, else its codes
#' @noRd
state_numbers <- function(known) {
  if (!is.factor(known)) {
    return(known)
  }
  numbered <- all(grepl("^[1-9][0-9]*$", levels(known)))
  as.double(if (numbered) as.character(known) else known)
}
