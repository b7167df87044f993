# Streams of a MAR.

#' @export
stream_table.mar_model <- function(model, table, ...) {
  check_dots(list(...))
  obstacle <- c(
    "several series"[series_width(model) > 1],
    "a formula"[!is.null(model[["formula"]])]
  )
  if (length(obstacle) > 0) {
    abort(
      "Online EM for an autoregression doesn't support ", obstacle[1],
      ". Use `method = \"em\"`."
    )
  }
  if (is_markov(model)) check_forward_size(n_regimes(model), "fourth")
  hold(table, table$places[["initial"]])
}

#' @export
stream_step.mar_model <- function(model, table, series, state) {
  query <- recall("stream query", model, {
    size <- n_regimes(model)
    c(regime_subject(model, NULL), histories = size^depth_within(256, size))
  })
  query$series <- series
  problem <- list(
    free = as.integer(table$free), leader = parameter_table(model)$leader,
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
