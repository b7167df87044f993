# Streams of a structural model. One that is opened from a fit has that fit's
# `past`: the filter's `memory` and its `filtered` law at the end of the data,
# their `count`, and their `first` few values. Its `clock` is the time index of
# the last rows that it knows of, if they had one.

#' @export
stream_table.structural_model <- function(model, table, ...) {
  check_dots(list(...))
  lone_variances(table)
}

#' @export
stream_onward.structural_model <- function(model, stream, start) {
  if (!inherits(start, "latentts_fit")) {
    return(stream)
  }
  series <- subject_of(start, NULL, "start", model)$series
  if (length(series$ends) > 1) {
    return(stream)
  }
  primed <- stream
  primed$schedule$burn_in <- Inf
  state <- advance_stream(primed, series)$state
  stream$past <- list(
    memory = state$memory, filtered = state$filtered, count = series$observed,
    first = utils::head(c(series$values), 10)
  )
  stream$clock <- wound(NULL, series) %||% list(tsp = c(1, series$ends, 1))
  fields <- stream_fields(model, state)
  stream[names(fields)] <- fields
  stream
}

#' @export
stream_chunk.structural_model <- function(model, stream, y, inputs) {
  series <- with_inputs(
    model, subject_of(stream, y, "object", model)$series, inputs
  )
  past <- checked_past(model, stream)
  clock <- if (!stream$new_sequence) stream[["clock"]]
  if (!is.null(past) && stream$state$rows == 0 && !stream$new_sequence &&
    goes_back(series, past, clock)) {
    stream$past <- clock <- NULL
  }
  warn_of_skip(series, clock)
  stream$clock <- wound(clock, series)
  list(stream = stream, series = series)
}

#' A clock moved on past a chunk
#' @param clock A stream's, or NULL.
#' @param series A `latentts_series`.
#' @noRd
wound <- function(clock, series) {
  count <- length(series$ends)
  index <- series$index[[count]]
  if (count > 1) clock <- NULL
  rows <- sequence_lengths(series)[count]
  if (is.null(index) && !is.null(clock$tsp)) {
    clock$tsp[2] <- clock$tsp[2] + rows / clock$tsp[3]
    return(clock)
  }
  if (!is.null(clock$time)) {
    index <- index %||% replace(clock, "time", list(future_times(clock, rows)))
    if (identical(class(index$time), class(clock$time))) {
      index$time <- c(clock$time, index$time)
    }
  }
  # These are enough to find the calendar, and keep the stream's size bounded.
  index$time <- utils::tail(index$time, 800)
  index
}

#' The time at which a chunk begins and that at which it should, or NULL if
#' they can't be compared
#' @inheritParams wound
#' @noRd
first_and_due <- function(series, clock) {
  index <- series$index[[1]]
  if (is.null(index) || is.null(clock$form) || length(clock$time) %in% 1:2) {
    return(NULL)
  }
  first <- index_time(index)[1]
  due <- future_times(clock, 1)
  if (identical(oldClass(first), oldClass(due)) && is.numeric(unclass(first))) {
    c(first, due)
  }
}

#' @inheritParams wound
#' @noRd
warn_of_skip <- function(series, clock) {
  times <- first_and_due(series, clock)
  if (isTRUE(abs(diff(as.double(times))) > 1e-6)) {
    warn(
      "The chunk begins at ", format(times[1]), ", where the stream's next ",
      "time is ", format(times[2]), ". Each row counts as one step, so give a ",
      "row of NA for each time that is skipped, and no time twice.",
      class = "time"
    )
  }
}

#' @inheritParams stream_chunk
#' @noRd
checked_past <- function(model, stream) {
  past <- stream[["past"]]
  clock <- stream[["clock"]]
  sound <- isTRUE(attempt(all(
    is.null(clock) || isFALSE(is.na(future_times(clock, 1))),
    length(clock$tsp) %in% c(0, 3), is.finite(c(clock$tsp, 0)),
    is.null(past) || all(
      is.double(past$memory), !anyNA(past$memory), length(past$memory) > 0,
      is.double(past$filtered), length(past$filtered) == filter_length(model),
      is_number(past$count), past$count >= 0, is.double(past$first)
    )
  )))
  if (sound) past else refuse_altered_stream()
}

#' Whether a first chunk begins among the fit's own data, which must not count
#' twice: by its times, or else by its values
#' @inheritParams wound
#' @param past A stream's.
#' @noRd
goes_back <- function(series, past, clock) {
  shared <- seq_len(min(series$ends[1], length(past$first)))
  repeats <- identical(series$values[shared], past$first[shared])
  times <- first_and_due(series, clock)
  if (is.null(times)) {
    return(repeats && length(shared) > 2)
  }
  back <- as.double(times[1]) < as.double(times[2]) - 1e-6
  if (back && !repeats) {
    warn(
      "The chunk begins at ", format(times[1]), ", among the fit's own data, ",
      "so the stream starts afresh. To carry the fit on, begin at ",
      format(times[2]), ".",
      class = "time"
    )
  }
  back
}

#' @export
stream_origin.structural_model <- function(model, stream) {
  past <- checked_past(model, stream)
  rows <- stream$state$rows
  state <- if (rows > 0) stream$state else past
  if (!is.null(state) && !stream$new_sequence) {
    model[c("first_mean", "first_cov")] <- next_law(model, state)
  }
  list(model = model, values = matrix(0, 0, 1), index = stream[["clock"]])
}
