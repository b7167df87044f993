# Streams and single passes of a mixture or hidden Markov model.

#' @export
stream_table.discrete_model <- function(model, table, ...) {
  check_dots(list(...))
  check_method_suits(model, NULL, "online")
  hold(table, table$places[["initial"]])
}

#' @export
stream_step.discrete_model <- function(model, table, series, state) {
  spec <- recall("online", list(model, table$free), {
    task_spec(list(model = model, table = table, method = "online"))
  })
  cpp_discrete_online(spec, series, table$value, state)
}

#' @export
stream_origin.hmm_model <- function(model, stream) {
  if (mid_sequence(stream)) {
    model$initial <- c(stream$state$filtered %*% model$transition)
  }
  NextMethod()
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
