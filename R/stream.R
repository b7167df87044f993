#' Learn from a stream
#'
#' `em_stream()` opens a stream, and `update()` feeds it the next chunk of data.
#' The estimate improves with every observation, in one pass, and the stream's
#' size is bounded. How the data are cut into chunks changes nothing, and a
#' stream saved with [saveRDS()] carries on where it left off.
#'
#' @section The algorithm:
#' This is online EM. At the \eqn{k}th time with an observation, the running
#' statistics take in that time's with weight \eqn{k^{-step}}{k^-step}, and the
#' M-step gives a new iterate. Iterates are noisy, so the estimate is their
#' average, with iterate \eqn{k} weighted by \eqn{k}. An update that would make
#' the model invalid is skipped, and counted. The initial law is held, as one
#' pass says little about it. With every parameter `fixed`, a stream is a live
#' filter. Once the weights are small, the M-step comes only every 2 to 32
#' times, so that the statistics move by under 2% in between.
#'
#' A model with a discrete state has these safeguards too:
#' * A state keeps its parameters until it holds a few observations' weight, and
#'   no free probability reaches exactly zero.
#' * A continuous family doesn't learn from a value repeated over ten times in a
#'   row, on which it would collapse, and its `sd` stays above a millionth of
#'   the start's least.
#' * A MAR learns only from times whose lags are all observed.
#'
#' @param start An [hmm_model()] of at most 30 states, a [mixture_model()], a
#'   [mar_model()], or an [lgssm_model()] whose matrices don't vary; or a fit of
#'   one. Emissions must be normal, Poisson or categorical, with no formula.
#' @inheritParams fit_lgssm
#' @param step Number above 0.5 and at most 1: how fast the weights decay. Near
#'   1, a poor start is forgotten very slowly.
#' @param burn_in Whole number of observed times before the first update.
#' @param average_from Number of observed times at which averaging begins; `Inf`
#'   for none.
#' @param forget `NULL`, or a number between 0 and 1: a constant weight, in
#'   place of the decaying one and of averaging. The estimate then tracks
#'   drifting parameters, with a memory of about `1 / forget` times.
#' @param ... For a state-space model, `diagonal`, as for [fit_lgssm()].
#' @return A plain list of class `latentts_stream`. `update()` returns a new one
#'   and leaves the old untouched, even if it fails. Its fields include:
#' * `model`: the current estimate.
#' * `n`: the times seen, missing ones included.
#' * `loglik`: the sum of their log densities, each predicted from those before.
#' * `probs`: the current state probabilities. A state-space model has
#'   `next_mean` and `next_cov`, the law of the state at the next time.
#' * `path`, `iterates`: data frames of the estimate and of the raw iterate over
#'   `time`, thinned to at most 500 rows.
#' * `recent`: for a MAR, the last 100 values, from which it forecasts.
#' * `skipped`: the number of updates skipped.
#' @references Yildirim, S. and Cemgil, A. T. *Forward smoothing and online
#'   expectation-maximisation in Gaussian linear state-space models* (in
#'   Turkish).
#'
#' Cappe, O. (2011). Online EM algorithm for hidden Markov models.
#' @family fitting functions
#' @examples
#' y <- simulate(local_level(1, 4), n_obs = 20000, seed = 1)$y
#' stream <- em_stream(local_level(10, 10))
#' for (chunk in split(y, rep(1:20, each = 1000))) {
#'   stream <- update(stream, chunk)
#' }
#' stream
#' plot(stream)
#' @export
em_stream <- function(start, fixed = NULL, step = 0.6, burn_in = 50,
                      average_from = 1000, forget = NULL, ...) {
  start <- model_of(start, "start")
  streaming <- kind_of(start)$stream %||% abort(
    "A ", class(start)[1], " can't stream, as it has no sufficient statistics."
  )
  check_dots(list(...), names(formals(streaming$free))[-(1:2)])
  new_stream(
    start, streaming$free(start, fixed, ...),
    stream_schedule(step, burn_in, average_from, forget)
  )
}

#' @rdname em_stream
#' @param object A stream.
#' @param y The next chunk, in any form of [latentts-data]; it may be empty. In
#'   a list, each element after the first begins a new sequence.
#' @param new_sequence Flag: whether the chunk begins a new sequence, rather
#'   than continuing the last.
#' @param inputs For a state-space model, those that go with `y`. With a
#'   `state_input`, the stream is one row behind, as it waits for the next
#'   input.
#' @export
update.latentts_stream <- function(
  object, y, new_sequence = FALSE,
  inputs = NULL, ...
) {
  check_dots(list(...))
  object <- validate_stream(object)
  object$new_sequence <- check_flag(new_sequence, "new_sequence") ||
    object$new_sequence
  if (missing(y)) abort("Give the next chunk of data as `y`.")
  if (NROW(y) == 0) {
    return(object)
  }
  start <- object$start
  width <- NROW(start$observation)
  if (all(is.vector(y), is.atomic(y), length(y) == width)) y <- t(y)
  series <- kind_of(start)$check_data(start, read_series(start, y))
  if (is.vector(inputs) && nrow(series$values) == 1) inputs <- t(inputs)
  series <- with_inputs(series, inputs, start)
  if (!is.null(start$state_input)) {
    held <- hold_back_row(object, with_regressors_of(series, start))
    object$pending <- held$pending
    series <- held$series
    if (is.null(series)) {
      return(object)
    }
  }
  advance_stream(object, series, em_control())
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
    path = numeric(), filtered = numeric(), memory = numeric()
  ))
}

#' A stream with the C++ driver's state, and the fields that follow from it
#' @param stream A `latentts_stream`.
#' @param state Named list of double vectors.
#' @noRd
with_state <- function(stream, state) {
  free <- which(flatten(stream$free))
  names <- flatten(Map(entry_names, stream$free, names(stream$free)))[free]
  rows <- matrix(state$path, ncol = 1 + 2 * length(free), byrow = TRUE)
  # Padding and a fixed count of rows keep a stream's size steady.
  state$path <- c(state$path, numeric(1000 * ncol(rows) - length(rows)))
  if (state$rows %% state$path_stride != 0) {
    rows <- rbind(rows, c(state$rows, state$average[free], state$iterate[free]))
  }
  if (nrow(rows) > 500) {
    rows <- rows[round(seq(1, nrow(rows), length.out = 500)), , drop = FALSE]
  }
  if (state$rows > 0) {
    exposed <- kind_of(stream$start)$stream$expose(stream$start, state$filtered)
    stream[names(exposed)] <- exposed
  }
  table <- function(offset) {
    columns <- lapply(c(1, offset + seq_along(free)), function(j) rows[, j])
    list2DF(stats::setNames(columns, c("time", names)))
  }
  stream[c("model", "n", "loglik", "skipped", "path", "iterates", "state")] <-
    list(
      model_from_flat(state$average, stream$start), state$rows, state$loglik,
      state$skipped, table(1), table(1 + length(free)), state
    )
  stream
}

#' @param stream A `latentts_stream`, perhaps edited.
#' @noRd
validate_stream <- function(stream) {
  check_format(stream, "object")
  stream$start <- validate_model(stream[["start"]], "object$start")
  # A field of the wrong type may fail a test with an error.
  intact <- isTRUE(suppressWarnings(attempt(is_intact_stream(stream))))
  if (!intact || model_edited(stream)) refuse_altered_stream()
  check_dots(stream$schedule, names(formals(stream_schedule)))
  stream$schedule <- do.call(stream_schedule, stream$schedule, quote = TRUE)
  check_flag(stream$new_sequence, "new_sequence")
  stream
}

#' @param stream A `latentts_stream` with a checked `start`.
#' @noRd
is_intact_stream <- function(stream) {
  shapes <- lapply(all_free(stream$start), function(x) unname(!x))
  state <- stream[["state"]]
  size <- NROW(stream$start$transition %||% stream$start$weights)
  if (inherits(stream$start, "lgssm_model")) size <- size + size^2
  all(
    is.list(state), is.list(stream$free), !anyNA(stream$free, TRUE),
    identical(lapply(stream$free, `&`, FALSE), shapes),
    identical(unname(lengths(state[1:6])), rep(1L, 6)), length(state) == 11,
    vapply(state, function(x) is.double(x) && !anyNA(x), NA),
    unlist(state[c("rows", "steps", "average_weight", "skipped")]) >= 0,
    state$steps <= state$rows, state$rows < 1000 * state$path_stride,
    log2(state$path_stride) %in% 0:43,
    length(state$path) == 1000 * (1 + 2 * sum(unlist(stream$free))),
    length(state$filtered) == size * (state$rows > 0),
    is.list(stream$schedule), !anyDuplicated(names(stream$schedule)),
    is.numeric(stream$recent %||% 0)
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
  estimate <- attempt(model_from_flat(average, stream$start))
  !isTRUE(all.equal(stream[["model"]], estimate))
}

#' @param stream A valid `latentts_stream`.
#' @noRd
mid_sequence <- function(stream) stream$state$rows > 0 && !stream$new_sequence

refuse_altered_stream <- function() {
  abort("The stream has been altered. Open a new one from its `model`.")
}

#' @param stream A valid `latentts_stream`.
#' @param series A `latentts_series` that suits it.
#' @param control An `em_control`.
#' @noRd
advance_stream <- function(stream, series, control) {
  bar <- progress_bar(control$progress)
  on.exit(bar$close())
  schedule <- stream$schedule
  if (!is.null(schedule$forget)) {
    schedule[c("step", "average_from")] <- c(1, Inf)
  }
  state <- stream$state
  recorded <- state$rows %/% state$path_stride
  state$path <- state$path[seq_len(recorded * length(state$path) / 1000)]
  state <- kind_of(stream$start)$stream$advance(
    stream$start, stream$free, series,
    c(state, schedule, engine_options(control$threads), list(
      least_step = schedule$forget %||% 0, new_sequence = stream$new_sequence,
      report = function(share) bar$update("online EM", share)
    ))
  )
  if (length(state) == 0) refuse_altered_stream()
  if (!is.null(state$impossible)) {
    refuse_row(series, state$impossible, "The current estimate")
  }
  if (inherits(stream$start, "mar_model")) {
    stream$recent <- recent_values(stream, series)
  }
  stream$new_sequence <- FALSE
  with_state(stream, state)
}

#' One pass of a stream over a whole series, as a fit
#' @inheritParams new_stream
#' @param series A `latentts_series` that suits `start`.
#' @param settings Named list of `method`, `control` and `call`.
#' @noRd
fit_online <- function(start, series, free, schedule, settings) {
  stream <- new_stream(start, free, schedule)
  stream <- advance_stream(stream, series, settings$control)
  if (stream$state$steps <= schedule$burn_in && any(flatten(free))) {
    abort(
      "`y` has only ", count_of(stream$state$steps, "observed time"), ", and ",
      "the first update comes after `burn_in` = ", schedule$burn_in,
      ". Lower that, or use `method = \"em\"`."
    )
  }
  settings <- c(settings, unclass(stream)[c("path", "iterates", "skipped")])
  one_pass_fit(start, stream$model, series, free, settings)
}

#' @inheritParams fit_online
#' @param model The `latentts_model` that the pass ended at.
#' @noRd
one_pass_fit <- function(start, model, series, free, settings) {
  loglik <- kind_of(start)$loglik
  trace <- c(loglik(start, series), loglik(model, series))
  run <- list(
    loglik = trace[2], trace = trace, status = "end_of_data", degenerate = 0,
    starts = 1
  )
  new_fit(model, run, series, free, settings)
}

#' The floor under a stream's standard deviations, which can't depend on data
#' @param sd Numeric vector: those of the start.
#' @noRd
stream_floor <- function(sd) 1e-6 * min(sd)

#' @export
print.latentts_stream <- function(x, digits = 4, ...) {
  validate_stream(x)
  lines <- c(
    paste0(
      "A stream that has seen ", count_of(x$state$rows, "time"),
      if (x$state$skipped > 0) {
        paste(", and skipped", count_of(x$state$skipped, "update"))
      }, "."
    ),
    sprintf("Predictive log-likelihood %.3f.", x$state$loglik),
    if (is.numeric(x$probs)) {
      paste0("Current state probabilities: ", toString(round(x$probs, 3)), ".")
    }
  )
  show_model(model_of(x), lines, digits)
  invisible(x)
}

#' @export
coef.latentts_stream <- function(object, ...) coef(model_of(object, "object"))

#' @export
plot.latentts_stream <- function(x, ...) {
  validate_stream(x)
  if (x$state$rows == 0 || !any(flatten(x$free))) {
    abort("The stream has no estimates to plot: it is empty, or all is fixed.")
  }
  draw_panels(list(), path_panels(x), list(...))
  invisible(x)
}
