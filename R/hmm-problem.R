#' The problem that `search_starts()` solves
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @param free Named list of logical masks.
#' @param method String: the user's method.
#' @param search Flag: whether `model` is just a shape.
#' @noRd
discrete_problem <- function(model, series, free, method, search = FALSE) {
  size <- n_states(model$emission)
  mixture <- !runs_as_hmm(model)
  start <- if (!search) model$emission
  if (needs_responses(model$emission, series)) {
    return(general_problem(model, series, free, method))
  }
  constants <- family_of(model$emission)$settings(series, start)
  list(
    model = model,
    run = discrete_runner(discrete_spec(model, free, method, constants)),
    starts = function(count) discrete_starts(model, series, count),
    variants = function(run) {
      discrete_variants(run, model, state_usage(model, run$statistics)$observed)
    },
    loosen = function(parameters) {
      assemble_start(start_parts(parameters, model), model, blur = 1e-3)
    },
    part = series_windows,
    cost = 4 + 4 * size + if (mixture) 0 else size^2 / 2,
    wanted = wanted_starts(size),
    screen_size = max(4000, 500 * size)
  )
}

#' The problem for any other family, covariates, ties or known states
#' @inheritParams discrete_problem
#' @noRd
general_problem <- function(model, series, free, method) {
  size <- n_states(model$emission)
  custom <- model$emission$family == "custom"
  wanted <- wanted_starts(size)
  check_general_fit(model, series, free)
  simplices <- places_with_role(
    list(model = model, kind = kind_of(model)), "simplex"
  )
  # Probabilities that a part of the data drove to zero must be free to return.
  loosen <- function(parameters, blur = 1e-3, places = simplices) {
    for (at in places) {
      parameters[at] <- (1 - blur) * parameters[at] + blur / length(at)
    }
    flat_parameters(model_from_flat(parameters, model))
  }
  list(
    model = model,
    run = if (custom) {
      custom_runner(model, free)
    } else {
      discrete_runner(discrete_spec(model, free, method, series = series))
    },
    starts = function(count) partition_starts(model, series, count),
    variants = function(run) {
      cbind(
        loosen(run$parameters, 0.05),
        loosen(run$parameters, 1, utils::tail(simplices, 1))
      )
    },
    quorum = if (size == 2 && !custom) 5,
    loosen = loosen, part = series_windows,
    cost = 60 * size * ncol(series$values),
    wanted = if (custom) min(wanted, 8) else ceiling(wanted / 2),
    screen_size = max(4000, 500 * size)
  )
}

#' An estimation problem as the C++ entry points take it
#' @inheritParams discrete_problem
#' @param constants Named list: the family's settings.
#' @param series A `latentts_series`, for a general emission.
#' @noRd
discrete_spec <- function(
  model, free, method, constants = list(),
  series = NULL
) {
  masks <- if (model$emission$family != "custom") free
  by_id <- isTRUE(model[["by_id"]])
  free <- as.integer(flatten(free))
  held <- diag(0L, n_states(model$emission))
  list(
    emission = emission_spec(model$emission, constants, series, masks),
    free = if (by_id) with_transition(free, held) else free, by_id = by_id,
    method = if (runs_as_hmm(model)) method else "mixture",
    stationary = isTRUE(model$stationary),
    categorical = model$emission$family == "categorical",
    continuous = !family_of(responses_of(model$emission)[[1]])$discrete
  )
}

#' A problem's `run`, holding no data, since it may travel to workers
#' @param spec List from `discrete_spec()`.
#' @noRd
discrete_runner <- function(spec) {
  force(spec)
  run <- function(starts, series, settings) {
    cpp_discrete_em(spec, series, starts, settings)
  }
  if (isTRUE(spec$by_id)) by_id_runner(run, spec$emission$states) else run
}

#' The expected observations in each state, and departures from it
#' @param model An `hmm_model` or `mixture_model`.
#' @param statistics Flat numeric vector from its EM problem.
#' @noRd
state_usage <- function(model, statistics) {
  size <- n_states(model$emission)
  sums <- matrix(without_logits(model, statistics), size)
  if (inherits(model, "mixture_model")) {
    return(list(observed = sums[, if (runs_as_hmm(model)) size + 2 else 1]))
  }
  list(
    observed = sums[, size + 2],
    departures = rowSums(sums[, 1 + seq_len(size), drop = FALSE])
  )
}

#' @inheritParams check_enough_values
#' @param usage List from `state_usage()`.
#' @noRd
warn_of_unused_states <- function(model, free, usage) {
  noun <- kind_of(model)$noun
  tell <- function(states, what) {
    if (length(states) > 0) {
      warn(
        sprintf(what, enumerate(paste(noun, states))),
        " Try another `start`, or fewer ", noun, "s.",
        class = "unused_state", fields = list(states = states)
      )
    }
  }
  negligible <- 1e-6
  empty <- usage$observed < negligible
  tell(
    which(empty),
    "No observation supports %s, so its parameters were not estimated."
  )
  if (!is.null(usage$departures)) {
    estimated <- rowSums(free$transition) > 1
    tell(which(!empty & estimated & usage$departures < negligible), paste(
      "The data show %s only at the last time, so its row of `transition` was",
      "not estimated."
    ))
  }
}
