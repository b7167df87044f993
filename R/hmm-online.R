# Streams and single passes of a mixture or hidden Markov model.

#' @export
stream_table.discrete_model <- function(model, table, ...) {
  check_dots(list(...))
  check_method_suits(model, NULL, "online")
  hold(table, table$places[["initial"]])
}

#' @export
stream_onward.discrete_model <- function(model, stream, start) {
  fitted <- inherits(start, "latentts_fit")
  if (fitted && !is.null(start$data$extra[["cases"]])) {
    abort(
      "A stream takes no `case_weights`, which this fit has. To go on with ",
      "rows that each count once, open the stream from the fit's `model`."
    )
  }
  id <- known_layout(start)$id
  if (fitted && !is.null(start$call[["id"]])) stream$id_column <- id
  stream
}

#' @export
stream_chunk.discrete_model <- function(model, stream, y, inputs) {
  formulas <- .subset2(model, "formula")
  width <- length(discrete_parts(model)$levels)
  if (is.null(formulas) && width == 1 && !is.data.frame(y)) {
    return(stream_chunk.default(model, stream, y, inputs))
  }
  for (formula in formulas) stream <- with_settled(stream, formula, y)
  if (is.null(formulas)) y <- as_stream_row(y, width)
  chunk <- stream_chunk.default(model, stream, y, inputs)
  if (is.null(formulas) && width > 1) {
    chunk$stream$columns <- stream[["columns"]] %||%
      colnames(chunk$series$values)
  }
  with_last_id(chunk)
}

#' A stream with the `levels` of its factors. Refuses a formula whose design
#' would depend on how the data are cut up
#' @param stream A `latentts_stream`.
#' @param formula A model's.
#' @param y The user's chunk.
#' @noRd
with_settled <- function(stream, formula, y) {
  if (!is.null(attr(formula, "dataClasses"))) {
    return(stream)
  }
  frame <- formula_frame(formula, y)
  terms <- attr(frame, "terms")
  own <- lapply(Filter(is.factor, frame), levels)
  known <- c(stream[["levels"]], own)
  if (!identical(attr(terms, "predvars"), attr(terms, "variables")) ||
    any(vapply(frame[covariate_names(frame)], is.character, NA)) ||
    !identical(known[names(own)], own[names(own)]) && length(own) > 0) {
    abort(
      "The formula has text, a factor whose levels change, or a term such as ",
      "`poly()`, so its columns differ from one chunk to the next. Open the ",
      "stream from a fit."
    )
  }
  stream$levels <- if (length(known) > 0) known[!duplicated(names(known))]
  stream
}

#' A chunk that begins a new sequence if its first id isn't the stream's last
#' @param chunk List from `stream_chunk()`.
#' @noRd
with_last_id <- function(chunk) {
  by_column <- chunk$stream$start[["formula"]] %||% chunk$stream[["id_column"]]
  ids <- if (!is.null(by_column)) chunk$series$ids[[1]]
  if (!is.null(ids)) {
    ids <- as.character(ids)
    last <- chunk$stream[["last_id"]]
    if (!identical(last %||% ids[1], ids[1])) chunk$stream$new_sequence <- TRUE
    chunk$stream$last_id <- ids[length(ids)]
  }
  chunk
}

#' @export
stream_step.discrete_model <- function(model, table, series, state) {
  spec <- recall("online", list(model, table$free), {
    responses <- placed_responses(model$emission)
    families <- do.call(c, lapply(responses, function(x) {
      rep(list(x$family), length(x$columns))
    }))
    table$leader <- parameter_table(model)$leader
    c(task_spec(list(model = model, table = table, method = "online")), list(
      continuous = !vapply(families, `[[`, NA, "discrete"),
      atoms = vapply(families, `[[`, 0, "atom")
    ))
  })
  state$regressors <- stream_regressors(model, series)
  # The observations that the whole past counts as in each M-step: see
  # src/hmm/lasting_statistics.h. A stream that is to forget has no such past.
  lasts <- ncol(state$regressors) > 0 && state$least_step == 0
  state$lasting <- if (lasts) 300 else 0
  cpp_discrete_online(spec, series, table$value, state)
}

#' Each response's regressors, with NA where it is missing: there they may have
#' been filled in from other rows of the chunk
#' @param model A mixture or hidden Markov model.
#' @param series A `latentts_series`.
#' @noRd
stream_regressors <- function(model, series) {
  none <- matrix(0, nrow(series$values), 0)
  if (is.null(.subset2(model, "formula"))) {
    return(none)
  }
  own <- each_response(model$emission, function(response, columns, design) {
    x <- series$extra[[design]][, -(1:2), drop = FALSE]
    x[rowSums(!is.na(series$values[, columns, drop = FALSE])) == 0, ] <- NA
    x
  })
  do.call(cbind, c(list(none), own))
}

#' Warn of a single pass that ended while it still waited on its regressors
#' @inheritParams review_fit
#' @noRd
warn_of_waiting <- function(fit, task) {
  start <- task$model$emission
  if (task$method == "online" && !is.null(task$model[["formula"]]) &&
    isTRUE(all.equal(fit$model$emission, start)) &&
    any(task$table$free[-chain_places(task$table, chain_of(task$model))])) {
    warn(
      "The emission is still that of `start`, as a single pass waits 1,000 ",
      "times for a regressor that moves slowly. Use `method = \"em\"`.",
      class = "convergence"
    )
  }
}

#' @export
stream_origin.discrete_model <- function(model, stream) {
  if (mid_sequence(stream) && counts_whole(model)) {
    model$initial <- c(stream$state$filtered %*% model$transition)
  }
  for (i in seq_along(model[["formula"]])[!is.null(stream[["levels"]])]) {
    attr(model$formula[[i]], "xlevels") <- stream$levels
  }
  width <- length(column_levels(model))
  columns <- if (length(stream[["columns"]]) == width) stream$columns
  list(
    model = model, values = matrix(0, 0, width, dimnames = list(NULL, columns))
  )
}

#' @export
pilot_start.discrete_model <- function(model, task, rough_fit) {
  rows <- 4000
  series <- task$series
  if (nrow(series$values) > rows) series <- series_windows(series, rows)
  pilot <- rough_fit(series)
  start <- loosened(flat_parameters(pilot), task$table, 0.01)
  model_from_flat(c(constrain_starts(start, task$table)), pilot)
}

#' @export
one_pass.hmm_model <- function(model, task) {
  if (task$method == "elliott") elliott_pass(task) else NextMethod()
}

#' @param task List from `new_task()`.
#' @noRd
elliott_pass <- function(task) {
  model <- task$model
  times <- nrow(task$series$values)
  if (times > limits$elliott_times) {
    abort(
      "`method = \"elliott\"` costs the square of the length, and ",
      big_number(times), " times is past its limit of ",
      big_number(limits$elliott_times), ". Use `method = \"online\"`.",
      class = "limit"
    )
  }
  burn_in <- task$options$burn_in %||%
    min(times %/% 2, 25 * n_states(model$emission))
  bar <- progress_bar(task$control$progress)
  on.exit(bar$close())
  result <- cpp_hmm_elliott(
    task_spec(replace(task, "method", "forward")), task$series,
    task$table$value, c(engine_options(), list(
      burn_in = check_count(burn_in, "burn_in", 0, times - 1),
      apart = family_of(model$emission)$support != "levels",
      report = function(length) bar$update("Elliott", (length / times)^2)
    ))
  )
  if (result$impossible > 0) {
    refuse_row(task$series, result$impossible, "The current estimate")
  }
  path <- data.frame(seq_len(times), t(result$path))
  names(path) <- c(
    "time", parameter_names(task$table), entry_names(model$initial, "probs")
  )
  estimate <- result$path[seq_along(task$table$value), times]
  list(model = model_from_flat(estimate, model), path = path)
}
