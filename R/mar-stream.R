# Streams of a MAR.

#' @export
stream_table.mar_model <- function(model, table, ...) {
  check_dots(list(...))
  table
}

#' @export
stream_step.mar_model <- function(model, table, series, state) {
  size <- length(model$weights)
  query <- list(
    series = series, system = regime_system(model),
    histories = size^depth_within(256, size)
  )
  problem <- list(
    start = table$value, free = as.integer(table$free),
    sd_floor = stream_floor(model$sd)
  )
  cpp_mar_online(query, problem, state)
}

# `recent` has the last values of the current sequence, padded with NA in front.
#' @export
stream_fields.mar_model <- function(model, state, stream, series) {
  kept <- 100
  continues <- length(series$ends) == 1 && !stream$new_sequence
  last <- min(kept, utils::tail(sequence_lengths(series), 1))
  values <- series$values[nrow(series$values) - last + seq_len(last)]
  recent <- c(rep(NA, kept), if (continues) stream$recent, values)
  c(list(recent = utils::tail(recent, kept)), NextMethod())
}

#' @export
pilot_start.mar_model <- function(model, task, rough_fit) {
  rough_fit(series_head(task$series, 4000))
}
