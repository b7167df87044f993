# Streams of a structural model. One that is opened from a fit has that fit's
# `past`: the filter's `memory` and its `filtered` law at the end of the data,
# their `count`, their time `index`, and their `first` few values.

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
  state <- advance_stream(primed, series, em_control())$state
  stream$past <- list(
    memory = state$memory, filtered = state$filtered, count = series$observed,
    index = series$index[[1]] %||% list(tsp = c(1, series$ends, 1)),
    first = utils::head(c(series$values), 10)
  )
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
  if (!is.null(past)) {
    if (stream$state$rows == 0 && goes_back(series, past)) stream$past <- NULL
    # Another sequence has times of its own.
    if (any(stream$new_sequence, series$ends[-1] > 0)) stream$past$index <- NULL
  }
  if (length(stream[["past"]]) == 0) stream$past <- NULL
  list(stream = stream, series = series)
}

#' @inheritParams stream_chunk
#' @noRd
checked_past <- function(model, stream) {
  past <- stream[["past"]]
  sound <- is.null(past) || isTRUE(attempt(all(
    is.double(past$memory), !anyNA(past$memory), length(past$memory) > 0,
    is.double(past$filtered), length(past$filtered) == filter_length(model),
    is_number(past$count), past$count >= 0, is.double(past$first),
    is.null(past$index) || length(future_times(past$index, 1)) == 1
  )))
  if (sound) past else refuse_altered_stream()
}

#' Whether a first chunk begins among the fit's own data, which must not count
#' twice: by its times, or else by its values
#' @param series A `latentts_series`.
#' @param past A stream's.
#' @noRd
goes_back <- function(series, past) {
  index <- series$index[[1]]
  if (!is.null(index) && !is.null(past$index$form)) {
    first <- index_time(index)[1]
    last <- utils::tail(index_time(past$index), 1)
    if (identical(oldClass(first), oldClass(last))) {
      return(isTRUE(as.double(first) <= as.double(last) + 1e-6))
    }
  }
  shared <- seq_len(min(series$ends[1], length(past$first)))
  length(shared) > 2 && identical(series$values[shared], past$first[shared])
}

#' @export
stream_origin.structural_model <- function(model, stream) {
  past <- checked_past(model, stream)
  rows <- stream$state$rows
  state <- if (rows > 0) stream$state else past
  if (!is.null(state) && !stream$new_sequence) {
    model[c("first_mean", "first_cov")] <- next_law(model, state)
  }
  index <- past$index
  if (!is.null(index$tsp)) index$tsp[2] <- index$tsp[2] + rows / index$tsp[3]
  if (!is.null(index$time) && rows > 0) {
    index$time <- c(index$time, future_times(index, rows))
  }
  list(model = model, values = matrix(0, 0, 1), index = index)
}
