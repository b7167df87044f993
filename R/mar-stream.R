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
  expose = function(start, filtered) list(probs = filtered)
)
