#' @param start A `latentts_model`.
#' @param free Named list of logical masks.
#' @param schedule List from `stream_schedule()`.
#' @noRd
new_stream <- function(start, free, schedule) {
  parameters <- flat_parameters(start)
  stream <- structure(
    list(
      start = start, free = free, schedule = schedule, new_sequence = FALSE,
      format_version = format_version
    ),
    class = "latentts_stream"
  )
  with_state(stream, list(
    rows = 0, steps = 0, average_weight = 0, loglik = 0, skipped = 0,
    path_stride = 1, iterate = parameters, average = parameters,
    path = numeric(1000 * (1 + 2 * sum(flatten(free)))), filtered = numeric(),
    memory = numeric()
  ))
}

#' A stream with the C++ driver's state, and the fields that follow from it
#' @param stream A `latentts_stream`.
#' @param state Named list of double vectors.
#' @param plan List from `stream_plan()`.
#' @noRd
with_state <- function(stream, state, plan = stream_plan(stream)) {
  free <- plan$table$free
  latest <- if (state$rows %% state$path_stride != 0) {
    c(state$rows, state$average[free], state$iterate[free])
  }
  frames <- cpp_path_frames(
    state$path, state$rows %/% state$path_stride, as.double(latest), plan$names
  )
  if (length(plan$centring) > 0) frames <- lapply(frames, restored_path, plan)
  model <- stream_estimate(state$average, plan)
  stream[c("model", "n", "loglik", "skipped", "path", "iterates", "state")] <-
    c(list(model, state$rows, state$loglik, state$skipped), frames, list(state))
  # It needs no checks if it comes back unedited.
  memory$stream <- if (cpp_is_small(stream, 500000L)) list(stream, TRUE)
  stream
}

#' The model that a stream's flat average stands for
#' @param values Numeric vector: that average.
#' @inheritParams with_state
#' @noRd
stream_estimate <- function(values, plan) {
  if (length(plan$centring) + length(plan$angles) > 0) {
    values <- c(
      turned_to(shifted(cbind(values), plan$centring$shifts), plan$angles)
    )
  }
  for (x in plan$derivations) values[x$to] <- x$derive(values[x$from])
  values[plan$diffuse] <- Inf
  cpp_write_values(plan$start, plan$table, values)
}

#' What stays the same from one chunk to the next: the `start`; its `table`,
#' with the stream's own `free`; its `derivations`, `diffuse` variances,
#' `angles` and `centring`; the `names` of the path's columns; and the
#' `schedule` as C++ takes it
#' @param stream A `latentts_stream`.
#' @noRd
stream_plan <- function(stream) {
  key <- .subset(stream, c("start", "free", "schedule", "centres"))
  recall("stream", key, {
    table <- parameter_table(key$start, FALSE)
    table$free <- flatten(key$free)
    schedule <- key$schedule
    if (!is.null(schedule$forget)) {
      schedule[c("step", "average_from")] <- c(1, Inf)
    }
    list(
      start = key$start, table = table, derivations = derivations(table),
      diffuse = is.infinite(table$value), angles = free_angles(table),
      centring = stream_centring(key$start, table, key[["centres"]]),
      names = c("time", parameter_names(table)[table$free]),
      schedule = c(schedule, least_step = schedule$forget %||% 0)
    )
  })
}

#' @param stream A `latentts_stream`, perhaps edited.
#' @noRd
validate_stream <- function(stream) {
  if (!is.null(cpp_look_up(memory$stream, stream))) {
    return(stream)
  }
  check_format(stream, "object")
  stream$start <- validate_model(stream[["start"]], "object$start")
  # A field of the wrong type may fail a test with an error.
  intact <- isTRUE(suppressWarnings(attempt(is_intact_stream(stream))))
  if (!intact || model_edited(stream)) refuse_altered_stream()
  check_dots(stream$schedule, names(formals(stream_schedule)))
  stream$schedule <- do.call(stream_schedule, stream$schedule, quote = TRUE)
  check_flag(stream$new_sequence, "new_sequence")
  stream <- migrate_memory(stream$start, stream)
  stream$format_version <- format_version
  stream
}

#' @param stream A `latentts_stream` with a checked `start`.
#' @noRd
is_intact_stream <- function(stream) {
  places <- parameter_table(stream$start, FALSE)$places
  state <- stream[["state"]]
  all(
    is.list(state), is.list(stream$free), !anyNA(stream$free, TRUE),
    identical(lapply(stream$free, `&`, FALSE), lapply(places, `&`, FALSE)),
    identical(unname(lengths(state[1:6])), rep(1L, 6)), length(state) == 11,
    vapply(state, function(x) is.double(x) && !anyNA(x), NA),
    unlist(state[c("rows", "steps", "average_weight", "skipped")]) >= 0,
    state$steps <= state$rows, state$rows < 1000 * state$path_stride,
    log2(state$path_stride) %in% 0:43,
    length(state$path) == 1000 * (1 + 2 * sum(unlist(stream$free))),
    length(state$filtered) == filter_length(stream$start) * (state$rows > 0),
    is.list(stream$schedule), !anyDuplicated(names(stream$schedule)),
    is.numeric(stream$recent %||% 0), is.list(stream[["centres"]] %||% list()),
    vapply(
      stream[["centres"]], function(x) is.double(x) && all(is.finite(x)), NA
    )
  )
}

#' Whether `model`, which an update would overwrite, has left the estimate
#' @param stream A `latentts_stream` with an intact `start` and `state`.
#' @noRd
model_edited <- function(stream) {
  average <- stream$state$average
  if (identical(attempt(flat_parameters(stream$model)), average)) {
    return(FALSE)
  }
  estimate <- attempt(settle(stream_estimate(average, stream_plan(stream))))
  model <- attempt(validate_model(stream[["model"]]))
  !identical(model, estimate) && !isTRUE(all.equal(model, estimate))
}

#' @param stream A valid `latentts_stream`.
#' @noRd
mid_sequence <- function(stream) stream$state$rows > 0 && !stream$new_sequence

refuse_altered_stream <- function() {
  abort("The stream has been altered. Open a new one from its `model`.")
}

#' @param stream A valid `latentts_stream`.
#' @param series A `latentts_series` that suits it.
#' @param control An `em_control`, or NULL for the defaults.
#' @noRd
advance_stream <- function(stream, series, control = NULL) {
  bar <- progress_bar(control$progress)
  if (bar$shown) on.exit(bar$close())
  if (!is.null(.subset2(series, "extra"))) {
    stream <- with_centres(stream, series)
  }
  plan <- stream_plan(stream)
  series <- centred_series(series, plan$centring$columns)
  own <- unclass(stream)
  state <- stream_step(plan$start, plan$table, series, c(
    own$state, plan$schedule, engine_options(control$threads), list(
      new_sequence = own$new_sequence, past = own[["past"]],
      report = if (bar$shown) function(share) bar$update("online EM", share)
    )
  ))
  if (length(state) == 0) refuse_altered_stream()
  if (!is.null(state$impossible)) {
    refuse_row(series, state$impossible, "The current estimate")
  }
  state <- restored_filter(state, plan)
  fields <- stream_fields(plan$start, state, stream, series)
  stream[c(names(fields), "new_sequence")] <- c(fields, FALSE)
  with_state(stream, state, plan)
}

#' @inheritParams em_stream
#' @noRd
stream_schedule <- function(step = 0.6, burn_in = 50, average_from = 1000,
                            forget = NULL) {
  if (check_number(step, "step", 0.5, 1) == 0.5) {
    abort("`step` must be above 0.5, or the estimate never settles.")
  }
  if (!is.null(forget) && check_number(forget, "forget", 0, 1) %in% 0:1) {
    abort("`forget` must lie strictly between 0 and 1.")
  }
  if (!identical(average_from, Inf)) {
    check_number(average_from, "average_from", 0)
  }
  list(
    step = step, burn_in = check_count(burn_in, "burn_in", lowest = 0),
    average_from = average_from, forget = forget
  )
}
