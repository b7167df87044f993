#' What `em_stream()` needs from a hidden Markov model or a mixture
#' @noRd
discrete_stream <- list(
  free = function(model, fixed) {
    check_method_suits(model, NULL, "online")
    free <- free_parameters(model, fixed)
    if (inherits(model, "mixture_model")) {
      return(free)
    }
    check_forward_size(model)
    hold(free, "initial")
  },
  advance = function(start, free, series, state) {
    family <- family_of(start$emission)
    spec <- discrete_spec(
      start, free, "online", family$stream_settings(start$emission)
    )
    cpp_discrete_online(spec, series, flat_parameters(start), state)
  },
  expose = function(start, filtered) list(probs = filtered),
  origin = function(model, stream) {
    if (inherits(model, "hmm_model") && mid_sequence(stream)) {
      model$initial <- c(stream$state$filtered %*% model$transition)
    }
    list(model = model, values = matrix(0, 0, 1))
  }
)

#' A start for a method that makes a single pass: a rough fit to part of the
#' data, with nothing at a boundary
#' @param model An `hmm_model` or `mixture_model` of the size wanted.
#' @param series A `latentts_series` that suits it.
#' @noRd
discrete_pilot <- function(model, series) {
  long <- nrow(series$values) > 4000
  part <- if (long) series_windows(series, 4000) else series
  pilot <- pilot_model(function(x) fit_discrete(part, model, TRUE, NULL, x))
  if (!is_plain(pilot$emission)) {
    problem <- general_problem(pilot, part, free_parameters(pilot), "em")
    return(model_from_flat(problem$loosen(flat_parameters(pilot), 0.01), pilot))
  }
  parts <- start_parts(flat_parameters(pilot), pilot)
  model_from_flat(assemble_start(parts, pilot, blur = 0.01), pilot)
}

#' The single-pass methods
#' @param model An `hmm_model` or `mixture_model`: the start.
#' @param series A `latentts_series` that suits it.
#' @param fixed The user's argument.
#' @param settings Named list of `method`, `control` and `call`.
#' @param ... The method's own arguments.
#' @noRd
fit_discrete_online <- function(model, series, fixed, settings, ...) {
  if (settings$method == "elliott") {
    return(fit_elliott(model, series, fixed, settings, ...))
  }
  free <- discrete_stream$free(model, fixed)
  fit_online(model, series, free, stream_schedule(...), settings)
}

#' @inheritParams fit_discrete_online
#' @param burn_in Whole number of times before the first update.
#' @noRd
fit_elliott <- function(model, series, fixed, settings, burn_in = NULL) {
  times <- nrow(series$values)
  if (times > limits$elliott_times) {
    abort(
      "`method = \"elliott\"` costs the square of the length, and ",
      big_number(times), " times is past its limit of ",
      big_number(limits$elliott_times), ". Use `method = \"online\"`.",
      class = "limit"
    )
  }
  burn_in <- burn_in %||% min(times %/% 2, 25 * n_states(model$emission))
  burn_in <- check_count(burn_in, "burn_in", 0, times - 1)
  free <- discrete_stream$free(model, fixed)
  bar <- progress_bar(settings$control$progress)
  on.exit(bar$close())
  constants <- if (is_plain(model$emission)) {
    family_of(model$emission)$settings(series, model$emission)
  }
  result <- cpp_hmm_elliott(
    discrete_spec(model, free, "forward", constants), series,
    flat_parameters(model), c(engine_options(), list(
      burn_in = burn_in,
      report = function(length) bar$update("Elliott", (length / times)^2)
    ))
  )
  if (result$impossible > 0) {
    refuse_row(series, result$impossible, "The current estimate")
  }
  parameters <- kind_of(model)$parameters(model)
  path <- data.frame(seq_len(times), t(result$path))
  names(path) <- c(
    "time", flatten(Map(entry_names, parameters, names(parameters))),
    entry_names(model$initial, "probs")
  )
  estimate <- result$path[seq_len(sum(lengths(parameters))), times]
  fit <- one_pass_fit(
    model, model_from_flat(estimate, model), series, free, settings
  )
  fit$path <- path
  fit
}
