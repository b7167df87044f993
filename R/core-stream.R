# The generics by which a model class streams.

#' The table of what a stream from this model estimates, if it can stream
#' @param model A `latentts_model`.
#' @param table List from `parameter_table()`.
#' @param ... The user's further arguments to `em_stream()`.
#' @noRd
stream_table <- function(model, table, ...) UseMethod("stream_table")

#' @export
stream_table.default <- function(model, table, ...) {
  abort(
    "A ", class(model)[1], " can't stream, as it has no sufficient statistics."
  )
}

#' A new stream, with any `past` that it is to carry on from
#' @param stream A `latentts_stream` that has seen nothing.
#' @param start The user's model or fit.
#' @noRd
stream_onward <- function(model, stream, start) UseMethod("stream_onward")

#' @export
stream_onward.default <- function(model, stream, start) stream

#' The C++ driver's state after it takes in a series
#' @param state Named list: that state before, and the driver's settings.
#' @noRd
stream_step <- function(model, table, series, state) UseMethod("stream_step")

#' The fields that show a stream's filter, which `state` holds flat
#' @param stream A `latentts_stream`, as it was before it took in `series`.
#' @noRd
stream_fields <- function(model, state, stream, series) {
  UseMethod("stream_fields")
}

#' @export
stream_fields.default <- function(model, state, stream, series) {
  list(probs = state$filtered)
}

#' The length of that flat filter
#' @noRd
filter_length <- function(model) UseMethod("filter_length")

#' @export
filter_length.default <- function(model) {
  NROW(parameter_blocks(chain_of(model))[[1]]$value)
}

#' The `model` and past `values` from which a stream forecasts, and perhaps the
#' `index` of their times and their `extra`
#' @noRd
stream_origin <- function(model, stream) UseMethod("stream_origin")

#' @export
stream_origin.default <- function(model, stream) {
  list(model = model, values = cbind(as.double(stream[["recent"]])))
}

#' A list of the `stream`, and of the `series` that it is now to learn from, or
#' NULL, given the user's next chunk
#' @param y,inputs The user's arguments.
#' @noRd
stream_chunk <- function(model, stream, y, inputs) UseMethod("stream_chunk")

#' @export
stream_chunk.default <- function(model, stream, y, inputs) {
  form <- list(
    columns = .subset2(stream, "columns"), id = .subset2(stream, "id_column")
  )
  series <- check_series(model, read_series(model, y, form))
  if (!is.null(inputs)) series <- with_inputs(model, series, inputs, TRUE)
  list(stream = stream, series = series)
}

#' A plain vector with a value for each series is one row
#' @param y The user's chunk.
#' @param width Integer: the number of series.
#' @noRd
as_stream_row <- function(y, width) {
  if (all(is.vector(y), is.atomic(y), length(y) == width)) t(y) else y
}

#' A stream of an older format, with its memory in the present one
#' @noRd
migrate_memory <- function(model, stream) UseMethod("migrate_memory")

#' @export
migrate_memory.default <- function(model, stream) stream

#' The floor under a stream's standard deviations, which can't depend on data
#' @param sd Numeric vector: those of the start.
#' @noRd
stream_floor <- function(sd) 1e-6 * min(sd)
