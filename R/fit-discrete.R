#' Fit a hidden Markov model
#'
#' Finds the maximum-likelihood [hmm_model()], with no starting values needed.
#' States come in order of increasing mean, unless `start` is given.
#'
#' @section Model:
#' With initial law \eqn{\delta}, transition matrix \eqn{P} and emission
#' densities \eqn{f_k}, the likelihood sums over all paths of the state:
#' \deqn{L = \sum_{x_1, \ldots, x_T} \delta_{x_1} f_{x_1}(y_1)
#'   \prod_{t = 2}^T P_{x_{t-1} x_t} f_{x_t}(y_t).}{
#'   L = sum over x of delta[x[1]] f(y[1] | x[1])
#'       prod_t P[x[t-1], x[t]] f(y[t] | x[t]).}
#'
#' @section Covariates:
#' Give a formula as `y`, with `data`, for a regression in each state's mean.
#' Factors, interactions, offsets and splines work as in [glm()]. A list of
#' formulas, with a list of families, models several responses that are
#' independent given the state. `transition` adds covariates to the moves: row
#' `t` drives the move into time `t`. One column of dates in `data` orders each
#' sequence, as in [latentts-data]. Questions then take new data as a data
#' frame, which is read with the fit's factor levels. A response may be `NA`,
#' but a covariate may not. One far from zero, such as a date, needs no
#' centring, if the formula has a free intercept and the data are in memory.
#'
#' With covariates, ties, known states or one of the families of
#' [emit_negbin()], the M-step is a scoring step, and the fit climbs the exact
#' gradient with its help. Only `method = "em"` and, without covariates in the
#' chain, `"forward"` apply.
#'
#' @section Methods:
#' * `"em"` is the Baum-Welch algorithm. With `stationary = TRUE` its M-step
#'   counts the first observation's dependence on the transition matrix, so it
#'   reaches the stationary model's own maximum.
#' * `"viterbi"` is Viterbi training. It estimates from the single most probable
#'   path, and stops when that path repeats. It need not raise the likelihood,
#'   and is biased where states overlap.
#' * `"forward"` gives the same iterates as `"em"` from Elliott's filters, with
#'   no backward pass. Its cost grows as the fourth power of the number of
#'   states, of which it takes at most 30.
#' * `"online"` makes one pass, just as [em_stream()] does, and holds the
#'   initial law.
#' * `"elliott"` is Setiawaty and Kristina's recursive algorithm. For each
#'   length of the data in turn, it runs those filters under the current
#'   estimate from its stationary law, and updates once. As in their paper, the
#'   jump after the last time counts, and variances are taken about the old
#'   means. Its cost grows as the square of the length, which is at most 20,000.
#'   Its `path` has every estimate, with the stationary law as `initial`, and
#'   the state's filter as `probs`.
#'
#' The last two have no test of convergence, and end with the status
#' `"end_of_data"`. Without `start`, they begin from a rough fit to part of the
#' data.
#'
#' A state that no observation supports keeps its starting parameters, as does
#' the transition row of a state that is never left; a warning names it.
#'
#' @param y The data: a numeric vector, time series, one-column matrix or data
#'   frame, a list of those, or a [data_source()]. See [latentts-data].
#' @param states Whole number of states, from 1 to 500. Not needed with `start`.
#' @param family `"normal"`, `"poisson"`, `"negbin"`, `"zip"`, `"binomial"`,
#'   `"gamma"`, `"t"` or `"categorical"`; a family object as for [glm()], such
#'   as `poisson` or `Gamma("log")`; a [custom_family()]; or a list with one for
#'   each response. `"normal"` with several columns is
#'   [multivariate][emit_mvnormal]. Not needed with `start`.
#' @param data Data frame of a formula's variables, with a row for each time.
#' @param transition `NULL`, or a one-sided formula of covariates.
#' @param id A column of `data`, or its name, that tells the sequences apart.
#' @param known A vector, or column of `data`, with the state where it is known
#'   and `NA` elsewhere. The states then keep those numbers.
#' @param tied Character vector of the parameters or regressors that all states
#'   share, such as `"sd"`.
#' @param covariance String: the form of a multivariate normal's.
#' @param trials Whole number: the binomial's, unless a formula gives them.
#' @param stationary Flag. If `TRUE`, the initial law is the chain's stationary
#'   law; otherwise it is estimated.
#' @param method String: see Methods.
#' @param start A model, or a fit, to start from. It is the only start tried,
#'   and its order of states is kept. Its zero probabilities stay zero.
#' @param fixed Parameters to hold at their values in `start`: a character
#'   vector of names, such as `"initial"` or `"sd"`, or a named list of logical
#'   masks shaped like them, with `TRUE` for held. They don't count in `df`.
#' @param control A list from [em_control()].
#' @param ... For `method = "online"`: `step`, `burn_in`, `average_from` and
#'   `forget`, as for [em_stream()]. For `"elliott"`: `burn_in`, the times
#'   before the first update, by default 25 for each state.
#' @return A [fit][latentts-fit] of class `hmm_fit`.
#' @references Katsianos, V. *The Expectation-Maximization algorithm and
#'   applications* (in Greek).
#'
#' Galus, S. (2013). *Normal hidden Markov models*.
#'
#' Setiawaty, B. and Kristina, L. *Pendugaan parameter model hidden Markov* (in
#' Indonesian), after Elliott, Aggoun and Moore (1995), *Hidden Markov Models*.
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
                    method = c("em", "viterbi", "forward", "elliott", "online"),
                    start = NULL, fixed = NULL, control = em_control(), ...,
                    data = NULL, transition = NULL, id = NULL, known = NULL,
                    tied = NULL, covariance = c("full", "diagonal", "shared"),
                    trials = 1) {
  settings <- fit_settings(fit_hmm, method, control, match.call(), y, list(...))
  stationary <- check_flag(stationary, "stationary") ||
    settings$method == "elliott"
  start <- check_start(start, "hmm_model", fixed)
  held <- check_fixed(fixed, names(fixed) %||% fixed)
  if (stationary && settings$method != "elliott" &&
    isTRUE(any(held$initial == TRUE))) {
    abort(
      "`fixed` holds \"initial\", but with `stationary = TRUE` that follows ",
      "from the transition matrix. Drop one of the two."
    )
  }
  request <- discrete_request(
    environment(), parent.frame(), "states", "transition"
  )
  setup <- discrete_setup("hmm_model", y, start, request)
  if (!settings$method %in% c("em", "viterbi")) {
    check_forward_size(setup$model)
  }
  fit_discrete(setup$y, setup$model, is.null(start), fixed, settings, ...)
}

#' Fit a finite mixture
#'
#' Finds the maximum-likelihood [mixture_model()] by EM, with no starting values
#' needed. Components come in order of increasing mean, unless `start` is given.
#'
#' @section Model:
#' With weights \eqn{w_k} and emission densities \eqn{f_k}, the likelihood is
#' \deqn{L = \prod_t \sum_k w_k f_k(y_t).}{L = prod_t sum_k w[k] f(y[t] | k).}
#'
#' @inheritParams fit_hmm
#' @param components Whole number of components, from 1 to 500. Not needed with
#'   `start`.
#' @param method String: `"em"`, or `"online"` for one pass of [em_stream()].
#' @param ... For `method = "online"`: `step`, `burn_in`, `average_from` and
#'   `forget`, as for [em_stream()].
#' @param weights `NULL`, or a one-sided formula of covariates for the weights.
#' @return A [fit][latentts-fit] of class `mixture_fit`.
#' @references Katsianos, V. *The Expectation-Maximization algorithm and
#'   applications* (in Greek).
#' @family fitting functions
#' @examples
#' fit <- fit_mixture(faithful$waiting, components = 2)
#' fit
#' plot(fit, which = "marginal")
#' @export
fit_mixture <- function(y, components, family = "normal",
                        method = c("em", "online"), start = NULL, fixed = NULL,
                        control = em_control(), ..., data = NULL,
                        weights = NULL, id = NULL, known = NULL, tied = NULL,
                        covariance = c("full", "diagonal", "shared"),
                        trials = 1) {
  settings <- fit_settings(
    fit_mixture, method, control, match.call(), y, list(...)
  )
  start <- check_start(start, "mixture_model", fixed)
  request <- discrete_request(
    environment(), parent.frame(), "components", "weights"
  )
  setup <- discrete_setup("mixture_model", y, start, request)
  fit_discrete(setup$y, setup$model, is.null(start), fixed, settings, ...)
}

#' @param y The user's data.
#' @param model An `hmm_model` or `mixture_model`: the start, or just a shape.
#' @param search Flag: whether `model` is just a shape.
#' @param fixed The user's argument.
#' @param settings Named list of `method`, `control` and `call`.
#' @param ... The method's own arguments.
#' @noRd
fit_discrete <- function(y, model, search, fixed, settings, ...) {
  free <- free_parameters(model, fixed)
  series <- fit_series(y, model, search)
  check_method_suits(model, series, settings$method)
  check_enough_values(model, series, free, search)
  if (settings$method %in% c("online", "elliott")) {
    if (search) model <- discrete_pilot(model, series)
    return(fit_discrete_online(model, series, fixed, settings, ...))
  }
  centred <- centre_regressors(model, series, free)
  problem <- discrete_problem(
    centred$model, centred$series, free, settings$method, search
  )
  start <- if (!search) flat_parameters(centred$model)
  run <- best_run(problem, centred$series, start, settings$control) |>
    restore_run(centred, series)
  model <- model_from_flat(run$parameters, model)
  if (run$status == "impossible") refuse_impossible(model, series, "`start`")
  order <- seq_len(n_states(model$emission))
  if (search && is.null(series$extra$known)) {
    order <- state_order(model, series)
    model <- permute_states(model, order)
    run$degenerate <- match(run$degenerate, order, nomatch = 0)
  }
  usage <- lapply(state_usage(model, run$statistics), `[`, order)
  warn_of_unused_states(model, free, usage)
  fit <- new_fit(model, run, series, free, settings)
  continuous <- ncol(series$values) == 1 && !family_of(model$emission)$discrete
  if (all(search, continuous, length(order) > 1)) warn_of_ties(fit, series)
  fit
}

#' The states by increasing mean, or failing that by their first parameter
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
state_order <- function(model, series) {
  moments <- state_moments(model, series)
  if (length(moments) == 0) {
    first <- as.matrix(emission_parameters(model$emission)[[1]])
    moments <- list(
      if (ncol(first) > 1) first %*% seq_len(ncol(first)) else first
    )
  }
  do.call(order, unname(moments))
}
