#' What `em_stream()` needs from a MAR
#' @noRd
mar_stream <- list(
  free = function(model, fixed) free_parameters(model, fixed),
  advance = function(start, free, series, state) {
    size <- length(start$weights)
    query <- list(
      series = series, system = regime_system(start),
      histories = size^depth_within(256, size)
    )
    problem <- list(
      start = flat_parameters(start), free = as.integer(flatten(free)),
      sd_floor = stream_floor(start$sd)
    )
    cpp_mar_online(query, problem, state)
  },
  expose = function(start, filtered) list(probs = filtered),
  origin = function(model, stream) {
    list(model = model, values = cbind(as.double(stream$recent)))
  }
)

#' The last 100 values of the current sequence, padded with NA in front
#' @param stream A `latentts_stream`, before it takes in `series`.
#' @param series A `latentts_series` with one column.
#' @noRd
recent_values <- function(stream, series) {
  continues <- length(series$ends) == 1 && !stream$new_sequence
  last <- min(100, utils::tail(sequence_lengths(series), 1))
  values <- series$values[nrow(series$values) - last + seq_len(last)]
  utils::tail(c(rep(NA, 100), if (continues) stream$recent, values), 100)
}
