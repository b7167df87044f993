# Streams of a state-space model.

#' @export
stream_table.lgssm_model <- function(model, table, diagonal = FALSE, ...) {
  check_dots(list(...))
  if (any(vapply(unclass(model)[lgssm_fields], varies, NA))) {
    abort(
      "A stream can't use matrices that vary over time. Use ",
      "`fit_lgssm(method = \"online\")` on the whole series."
    )
  }
  lgssm_table(model, keep_diagonal(model, table, diagonal), "online")
}

#' @export
stream_step.lgssm_model <- function(model, table, series, state) {
  if (streams_by_score(model)) {
    return(recursive_step(model, table, series, state))
  }
  # Units matter only to acceleration, which a stream doesn't use.
  estimation <- lgssm_estimation(model, table, rep(1, nrow(model$observation)))
  cpp_lgssm_online(lgssm_query(model, series, state$threads), estimation, state)
}

#' @export
stream_fields.lgssm_model <- function(model, state, stream, series) {
  states <- seq_len(count_states(model))
  list(
    next_mean = state$filtered[states],
    next_cov = matrix(state$filtered[-states], length(states))
  )
}

#' @export
filter_length.lgssm_model <- function(model) {
  sum(count_states(model)^(1:2))
}

#' @export
stream_origin.lgssm_model <- function(model, stream) {
  if (mid_sequence(stream)) {
    model[c("initial_mean", "initial_cov")] <- next_law(model, stream$state)
  }
  # A row that waits for the next input is the forecast's past.
  pending <- checked_pending(model, stream)
  seen <- stream$state$rows + !is.null(pending)
  list(
    model = model,
    values = pending$values %||% matrix(0, 0, nrow(model$observation)),
    extra = pending["inputs"], index = list(tsp = c(seen, seen, 1))
  )
}

#' @inheritParams stream_origin
#' @noRd
checked_pending <- function(model, stream) {
  pending <- stream[["pending"]]
  widths <- as.integer(c(nrow(model$observation), n_inputs(model)))
  sound <- is.null(pending) || is.list(pending) && all(
    identical(
      lapply(pending, dim),
      list(values = c(1L, widths[1]), inputs = c(1L, widths[2]))
    ),
    vapply(pending, is.double, NA), !anyNA(pending$inputs)
  )
  if (sound) pending else refuse_altered_stream()
}

#' The mean and covariance of the next state, from which a stream forecasts
#' @inheritParams stream_step
#' @noRd
next_law <- function(model, state) {
  law <- stream_fields(model, state)
  if (!all(is.finite(law$next_cov))) {
    abort("The stream's diffuse start is still undetermined. Feed it more.")
  }
  law
}

#' @export
stream_chunk.lgssm_model <- function(model, stream, y, inputs) {
  width <- nrow(model$observation)
  y <- as_stream_row(y, width)
  series <- subject_of(stream, y, "object", model)$series
  if (all(is.vector(inputs), is.atomic(inputs), nrow(series$values) == 1)) {
    inputs <- t(inputs)
  }
  series <- with_inputs(model, series, inputs, midway = TRUE)
  # Later chunks are matched to the first that has names.
  if (width > 1) {
    stream$columns <- stream[["columns"]] %||% colnames(series$values)
  }
  stream$start <- with_input_names(model, series)
  if (is.null(model[["state_input"]])) {
    return(list(stream = stream, series = series))
  }
  hold_back_row(stream, with_regressors_of(series, model))
}

#' A stream's chunk, less a last row held back until the next input is known
#' @param stream A valid `latentts_stream` whose model has a `state_input`.
#' @param series A `latentts_series` of one sequence, with its inputs.
#' @return As `stream_chunk()`, with that row as the stream's `pending`.
#' @noRd
hold_back_row <- function(stream, series) {
  if (length(series$ends) > 1 || stream$new_sequence) {
    abort("A stream with a `state_input` takes one unbroken sequence.")
  }
  pending <- checked_pending(stream$start, stream)
  values <- rbind(pending$values, series$values)
  inputs <- rbind(pending$inputs, series$extra$inputs)
  last <- nrow(values)
  stream$pending <- list(
    values = values[last, , drop = FALSE], inputs = inputs[last, , drop = FALSE]
  )
  if (last == 1) {
    return(list(stream = stream))
  }
  series <- validate_series(new_series(values[-last, , drop = FALSE], last - 1))
  series$extra <- list(
    inputs = inputs[-last, , drop = FALSE], later = inputs[-1, , drop = FALSE]
  )
  list(series = series, stream = stream)
}
