#' What `em_stream()` needs from a state-space model
#' @noRd
lgssm_stream <- list(
  free = function(model, fixed, diagonal = FALSE) {
    if (any(vapply(unclass(model)[lgssm_fields], varies, NA))) {
      abort(
        "A stream can't use matrices that vary over time. Use ",
        "`fit_lgssm(method = \"online\")` on the whole series."
      )
    }
    check_forward_size(model)
    lgssm_free(model, fixed, diagonal, online = TRUE)
  },
  advance = function(start, free, series, state) {
    # Units matter only to acceleration, which a stream doesn't use.
    units <- rep(1, nrow(start$observation))
    cpp_lgssm_online(
      lgssm_query(start, series, state$threads),
      lgssm_estimation(start, free, units), state
    )
  },
  expose = function(start, filtered) {
    states <- seq_len(nrow(start$transition))
    list(
      next_mean = filtered[states],
      next_cov = matrix(filtered[-states], length(states))
    )
  },
  origin = function(model, stream) {
    if (!is.null(model$state_input)) {
      abort(
        "A stream with a `state_input` can't forecast. Pass recent data as `y`."
      )
    }
    if (mid_sequence(stream)) {
      law <- lgssm_stream$expose(model, stream$state$filtered)
      if (!all(is.finite(law$next_cov))) {
        abort("The stream's diffuse start is still undetermined. Feed it more.")
      }
      model[c("initial_mean", "initial_cov")] <- law
    }
    list(model = model, values = matrix(0, 0, nrow(model$observation)))
  }
)
