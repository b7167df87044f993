#' Fit a hidden Markov model
#'
#' Finds the maximum-likelihood [hmm_model()], with no starting values needed.
#' States come in order of increasing mean, unless `start` is given.
#'
#' @section Methods:
#' * `"em"` is the Baum-Welch algorithm. With `stationary = TRUE` its M-step
#'   counts the first observation's dependence on the transition matrix, so it
#'   reaches the stationary model's own maximum.
#' * `"viterbi"` is Viterbi training. It estimates from the single most probable
#'   path, and stops when that path repeats. It need not raise the likelihood,
#'   and is biased where states overlap.
#'
#' A state that no observation supports keeps its starting parameters, as does
#' the transition row of a state that is never left; a warning names it.
#'
#' @param y The data: a numeric vector, time series, one-column matrix or data
#'   frame, or a list of those. See [latentts-data].
#' @param states Whole number of states, from 1 to 500. Not needed with `start`.
#' @param family `"normal"` or `"poisson"`, or the same as for [glm()]:
#'   `poisson`, `gaussian()`, `"gaussian"`. Not needed with `start`.
#' @param stationary Flag. If `TRUE`, the initial law is the chain's stationary
#'   law; otherwise it is estimated.
#' @param method String: see Methods.
#' @param start A model, or a fit, to start from. It is the only start tried,
#'   and its order of states is kept. Its zero probabilities stay zero.
#' @param fixed Parameters to hold at their values in `start`: a character
#'   vector of names, such as `"initial"` or `"sd"`, or a named list of logical
#'   masks shaped like them, with `TRUE` for held. They don't count in `df`.
#' @param control A list from [em_control()].
#' @return A [fit][latentts-fit] of class `hmm_fit`.
#' @references Katsianos, V. *The Expectation-Maximization algorithm and
#'   applications* (in Greek).
#'
#' Galus, S. (2013). *Normal hidden Markov models*.
#' @family fitting functions
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' fit
#' plot(fit)
#'
#' # A change point: state 2 is never left.
#' start <- hmm_model(
#'   transition = rbind(c(0.9, 0.1), c(0, 1)),
#'   emission = emit_normal(c(1100, 800), 150),
#'   initial = c(1, 0)
#' )
#' change <- fit_hmm(Nile, start = start, fixed = "initial")
#' time(Nile)[match(2, decode(change))]
#' @export
fit_hmm <- function(y, states, family = "normal", stationary = FALSE,
                    method = c("em", "viterbi"), start = NULL, fixed = NULL,
                    control = em_control()) {
  settings <- list(
    method = check_choice(method, c("em", "viterbi"), "method"),
    control = validate_control(control), call = match.call()
  )
  stationary <- check_flag(stationary, "stationary")
  start <- check_start(start, "hmm_model", fixed)
  emission <- start_emission(
    start, if (!missing(states)) states, "states",
    if (!missing(family) || is.null(start)) family
  )
  size <- n_states(emission)
  transition <- start$transition %||% matrix(1 / size, size, size)
  if (stationary) {
    stationary_law(transition, "Use `stationary = FALSE`.")
    held <- check_fixed(fixed, names(fixed) %||% fixed)
    if (isTRUE(any(held[["initial"]] == TRUE))) {
      abort(
        "`fixed` holds \"initial\", but with `stationary = TRUE` that follows ",
        "from the transition matrix. Drop one of the two."
      )
    }
  }
  initial <- if (!stationary) start$initial %||% transition[1, ]
  model <- hmm_model(transition, emission, initial)
  fit_discrete(y, model, is.null(start), fixed, settings)
}

#' Fit a finite mixture
#'
#' Finds the maximum-likelihood [mixture_model()] by EM, with no starting values
#' needed. Components come in order of increasing mean, unless `start` is given.
#'
#' @inheritParams fit_hmm
#' @param components Whole number of components, from 1 to 500. Not needed with
#'   `start`.
#' @param method String: `"em"`.
#' @return A [fit][latentts-fit] of class `mixture_fit`.
#' @references Katsianos, V. *The Expectation-Maximization algorithm and
#'   applications* (in Greek).
#' @family fitting functions
#' @examples
#' fit <- fit_mixture(faithful$waiting, components = 2)
#' fit
#' plot(fit, which = "marginal")
#' @export
fit_mixture <- function(y, components, family = "normal", method = "em",
                        start = NULL, fixed = NULL, control = em_control()) {
  settings <- list(
    method = check_choice(method, "em", "method"),
    control = validate_control(control), call = match.call()
  )
  start <- check_start(start, "mixture_model", fixed)
  emission <- start_emission(
    start, if (!missing(components)) components, "components",
    if (!missing(family) || is.null(start)) family
  )
  size <- n_states(emission)
  model <- start %||% mixture_model(rep(1 / size, size), emission)
  fit_discrete(y, model, is.null(start), fixed, settings)
}

#' The emission of `start`, or a placeholder of the size and family asked for
#' @param start A checked model, or NULL.
#' @param size,family The user's arguments, or NULL where left out.
#' @param arg String: the name of the size's argument.
#' @noRd
start_emission <- function(start, size, arg, family) {
  size <- check_size(size, arg, if (!is.null(start)) n_states(start$emission))
  if (!is.null(family) || is.null(start)) family <- check_family(family)
  if (!is.null(start)) {
    check_agrees(family, start$emission$family, "family")
    return(start$emission)
  }
  names <- families()[[family]]$parameters
  new_emission(
    family, sapply(names, function(x) rep(1, size), simplify = FALSE)
  )
}

#' @param y The user's data.
#' @param model An `hmm_model` or `mixture_model`: the start, or just a shape.
#' @param search Flag: whether `model` is just a shape.
#' @param fixed The user's argument.
#' @param settings Named list of `method`, `control` and `call`.
#' @noRd
fit_discrete <- function(y, model, search, fixed, settings) {
  free <- free_parameters(model, fixed)
  series <- kind_of(model)$check_data(model, prepare_series(y))
  check_enough_values(model, series, free)
  problem <- discrete_problem(model, series, free, settings$method)
  start <- if (!search) flat_parameters(model)
  run <- best_run(problem, series, start, settings$control)
  model <- model_from_flat(run$parameters, model)
  if (run$status == "impossible") refuse_impossible(model, series, "`start`")
  order <- seq_len(n_states(model$emission))
  if (search) {
    moments <- family_of(model$emission)$moments(model$emission)
    order <- order(moments$mean, moments$sd)
    model <- permute_states(model, order)
    run$degenerate <- match(run$degenerate, order, nomatch = 0)
  }
  usage <- lapply(state_usage(model, run$statistics), `[`, order)
  warn_of_unused_states(model, free, usage)
  fit <- new_fit(model, run, series, free, settings)
  continuous <- !family_of(model$emission)$discrete
  if (search && continuous && length(order) > 1) warn_of_ties(fit)
  fit
}

#' @inheritParams fit_discrete
#' @param series A `latentts_series`.
#' @param free Named list of logical masks.
#' @noRd
check_enough_values <- function(model, series, free) {
  check_observed(series)
  family <- family_of(model$emission)
  size <- n_states(model$emission)
  estimated <- sum(Reduce(`|`, free[family$parameters]))
  needed <- max(estimated, if (estimated > 0) family$least_distinct)
  found <- length(distinct_values(series, needed))
  if (found < needed) {
    refuse_few_values(found, needed, size, kind_of(model)$noun, family$label)
  }
}

#' The problem that `search_starts()` solves
#' @inheritParams check_enough_values
#' @param method String: the user's method.
#' @noRd
discrete_problem <- function(model, series, free, method) {
  size <- n_states(model$emission)
  mixture <- inherits(model, "mixture_model")
  spec <- list(
    emission = emission_spec(
      model$emission, family_of(model$emission)$settings(series)
    ),
    free = as.integer(flatten(free)),
    method = if (mixture) "mixture" else method,
    stationary = isTRUE(model$stationary)
  )
  list(
    run = function(starts, series, settings) {
      cpp_discrete_em(spec, series, starts, settings)
    },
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

#' The expected observations in each state, and departures from it
#' @param model An `hmm_model` or `mixture_model`.
#' @param statistics Flat numeric vector from its EM problem.
#' @noRd
state_usage <- function(model, statistics) {
  size <- n_states(model$emission)
  sums <- matrix(statistics, size)
  if (inherits(model, "mixture_model")) {
    return(list(observed = sums[, 1]))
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

#' @param model An `hmm_model` or `mixture_model`.
#' @param order Integer vector: the old number of each new state.
#' @noRd
permute_states <- function(model, order) {
  kind <- kind_of(model)
  chain <- lapply(kind$chain(model), function(x) {
    if (is.matrix(x)) x[order, order, drop = FALSE] else x[order]
  })
  kind$with_chain(model, chain, permute_emission(model$emission, order))
}
