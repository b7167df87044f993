#' Fit a hidden Markov model
#'
#' Fits an [hmm_model()] by maximum likelihood. You need give no starting
#' values, as the fit searches from many. It returns the best [regular
#' maximum][latentts-maxima] that it meets, but no search can prove that there
#' is none higher. States come in order of increasing mean, unless `start` is
#' given.
#'
#' @section Model:
#' With initial distribution \eqn{\delta}, transition matrix \eqn{P} and
#' emission densities \eqn{f_k}, the likelihood sums over all paths of the
#' state:
#' \deqn{L = \sum_{x_1, \ldots, x_T} \delta_{x_1} f_{x_1}(y_1)
#'   \prod_{t = 2}^T P_{x_{t-1} x_t} f_{x_t}(y_t).}{
#'   L = sum over x of delta[x[1]] f(y[1] | x[1])
#'       prod_t P[x[t-1], x[t]] f(y[t] | x[t]).}
#'
#' @section Covariates:
#' Give a formula as `y`, with `data`, for a regression in each state's mean.
#' Factors, contrasts, interactions, offsets and splines work as in [glm()]. A
#' list of formulas, with one family or a list of them, models several responses
#' that are independent given the state. `transition` adds covariates to the
#' transition probabilities, and row `t` of the data drives the move into time
#' `t`. One column of dates in `data` orders each sequence, as in
#' [latentts-data]. Questions then take new data as a data frame, whose
#' covariates must have the fit's types and levels. A response may be `NA`, and
#' so may a covariate that plays no part in the likelihood, as beside a missing
#' response. A covariate far from zero, such as a date, needs no centring, if
#' the formula has a free intercept.
#'
#' The M-step has no closed form with covariates, with most ties, or with a
#' family other than the normal, Poisson and categorical. The fit then climbs
#' the exact gradient of the likelihood instead. `method = "viterbi"` and
#' `"elliott"` then don't apply, and [em_stream()] says which models `"online"`
#' takes.
#'
#' @section Ties among the transitions:
#' A term of `transition` in `tied` has the same effect on the odds of each
#' destination, whatever the state before; `tied = "transition"` ties every term
#' so. Its coefficients are then measured against state 1, not against staying.
#' If a term is in both a response's formula and `transition`, naming it ties
#' only its coefficients in the response.
#'
#' For other ties, give `tied = list(transition = labels)`, with an array shaped
#' like the coefficients. Where a coefficient of staying is labelled, its row is
#' measured against the first destination that has no label.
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
#'   initial distribution.
#' * `"elliott"` is Setiawaty and Kristina's recursive algorithm. For each
#'   length of the data in turn, it runs those filters under the current
#'   estimate from its stationary distribution, and updates once. As in their
#'   paper, the jump after the last time counts, and variances are taken about
#'   the old means. Its cost grows as the square of the length, which is at most
#'   20,000. Its `path` has every estimate, with the stationary distribution as
#'   `initial`, and the state's filter as `probs`.
#'
#' The last two have no test of convergence, and end with the status
#' `"end_of_data"`. Without `start`, they begin from a rough fit to part of the
#' data.
#'
#' A state that no observation supports keeps its starting parameters, as does
#' the transition row of a state that is never left; a warning names it.
#'
#' @param y The data: a numeric vector, time series, matrix or data frame, a
#'   list of those, a [data_source()], or a formula. See [latentts-data].
#' @param states Whole number of states, from 1 to 500. Not needed with `start`.
#' @param family `"normal"`, `"poisson"`, `"negbin"`, `"zip"`, `"binomial"`,
#'   `"gamma"`, `"zigamma"`, `"lognormal"`, `"beta"`, `"t"`, `"vonmises"`,
#'   `"wrapped_cauchy"` or `"categorical"`; a family object as for [glm()], such
#'   as `poisson` or `Gamma("log")`; a [custom_family()]; or a list with one for
#'   each response. `"normal"` with several columns is
#'   [multivariate][emit_mvnormal]. With any other family, the columns are
#'   independent given the state, as in latent class analysis. A binomial
#'   formula, though, takes two columns as successes and failures. Not needed
#'   with `start`.
#' @param data Data frame of a formula's variables, with a row for each time.
#' @param transition `NULL`, or a one-sided formula of covariates.
#' @param initial `NULL`, or a one-sided formula of covariates for the first
#'   state of each sequence. They are read at its first row.
#' @param dwell `NULL`, or for a [semi-Markov chain][hmm_model] the family of
#'   its stays: `"poisson"`, `"negbin"` or `"gamma"`. Each state's shift is
#'   estimated, and counts in `df`, but has no standard error, and is held in
#'   posterior draws. `fixed = list(dwell_shift = 1)` holds them all at 1. It
#'   needs `method = "em"`.
#' @param id A vector, or a column of `data` or `y`, that tells the sequences
#'   apart. A formula can also end with it, as in `y ~ x | id`.
#' @param known A vector, or column of `data`, with the state where it is known
#'   and `NA` elsewhere. The states are then not reordered by their means.
#' @param case_weights `NULL`, or how many times each sequence counts: a vector
#'   with an entry for each, or a column of `data` or `y` that is constant
#'   within each. They need not be whole. `nobs` and the standard errors are
#'   those of data repeated so often, so they don't allow for a survey's design.
#' @param tied Character vector of the parameters, or a formula's terms or
#'   coefficients, that all states share, such as `"sd"`. Or a named list of
#'   labels, shaped like the emission's parameters: in each, entries with the
#'   same label, other than 0 or `NA`, are equal. So `list(sd = c(1, 1, 2))`
#'   gives the first two states one spread, and the states then keep those
#'   numbers.
#' @param covariance String: the form of the covariance matrices in a
#'   multivariate normal family. Each state has its own `"full"` or `"diagonal"`
#'   matrix, or all have one `"shared"` matrix.
#' @param trials Whole number: how many trials each binomial observation has,
#'   unless a formula gives them as `cbind(successes, failures)`.
#' @param stationary Flag. If `TRUE`, the initial distribution is the chain's
#'   stationary distribution; otherwise it is estimated.
#' @param method String: see Methods.
#' @param start A model, or a fit, to start from. It is the only start tried,
#'   and its order of states is kept. Its zero probabilities stay zero.
#' @param fixed Parameters to hold, which don't count in `df`. A named list of
#'   numbers gives their values, with `NA` for free, as in `list(sd = c(1,
#'   NA))`; it needs no `start`, so the fit still searches. Names alone, such as
#'   `"initial"`, or a named list of logical masks with `TRUE` for held, hold
#'   the values in `start`. A single entry goes by its name or label in
#'   [coef()][coef.latentts_fit], and a later value replaces an earlier one. If
#'   held values tell the states apart, the states are not reordered.
#' @param control A list from [em_control()].
#' @param ... For `method = "online"`: `step`, `burn_in`, `average_from` and
#'   `forget`, as for [em_stream()]. For `"elliott"`: `burn_in`, the times
#'   before the first update, by default 25 for each state.
#' @return A [fit][latentts-fit] of class `hmm_fit`.
#' @references Rabiner, L. R. (1989). A tutorial on hidden Markov models and
#'   selected applications in speech recognition. *Proceedings of the IEEE*, 77,
#'   257-286.
#'
#' Zucchini, W., MacDonald, I. L. and Langrock, R. (2016). *Hidden Markov Models
#' for Time Series: An Introduction Using R*, second edition. CRC Press.
#'
#' Katsianos, V. *The Expectation-Maximization algorithm and applications* (in
#' Greek).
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
                    trials = 1, initial = NULL, dwell = NULL,
                    case_weights = NULL) {
  check_required("y")
  specification <- specify(
    "hmm", method, eval(formals()$method), start, fixed, control, list(...),
    size = if (!missing(states)) states, size_arg = "states",
    family = if (!missing(family) || is.null(start)) family,
    covariates = transition, tied = tied, covariance = covariance,
    trials = trials, initial = initial, dwell = dwell
  )
  specification$stationary <- check_flag(stationary, "stationary") ||
    specification$method == "elliott"
  data <- data_arguments(
    y, data, substitute(id), substitute(known), parent.frame(),
    substitute(case_weights)
  )
  estimate(specification, data, match.call())
}

#' Fit a finite mixture
#'
#' Fits a [mixture_model()] by maximum likelihood. You need give no starting
#' values, as the fit searches from many. It returns the best [regular
#' maximum][latentts-maxima] that it meets. Components come in order of
#' increasing mean, unless `start` is given.
#'
#' @section Model:
#' With weights \eqn{w_k} and emission densities \eqn{f_k}, the likelihood is
#' \deqn{L = \prod_t \sum_k w_k f_k(y_t).}{L = prod_t sum_k w[k] f(y[t] | k).}
#' With `by_id = TRUE` each sequence, such as one subject's repeated measures,
#' draws a single component for all its rows:
#' \deqn{L = \prod_i \sum_k w_k \prod_t f_k(y_{it}).}{
#'   L = prod_i sum_k w[k] prod_t f(y[i, t] | k).}
#'
#' @inheritParams fit_hmm
#' @param components Whole number of components, from 1 to 500. Not needed with
#'   `start`.
#' @param method String: `"em"`, or `"online"` for one pass of [em_stream()].
#' @param ... For `method = "online"`: `step`, `burn_in`, `average_from` and
#'   `forget`, as for [em_stream()].
#' @param weights `NULL`, or a one-sided formula of covariates for the weights.
#' @param case_weights `NULL`, or a vector or column of `data` or `y`: how many
#'   times each row counts, as in a frequency table. With `by_id = TRUE` it is
#'   each sequence that counts. They need not be whole. `nobs` and the standard
#'   errors are those of data repeated so often, so they don't allow for a
#'   survey's design.
#' @param by_id Flag: whether each `id`, or each sequence of a list, has one
#'   component. A formula such as `y ~ x | id` implies it. It needs
#'   `method = "em"`, and no covariates for the weights.
#' @return A [fit][latentts-fit] of class `mixture_fit`.
#' @references Zucchini, W., MacDonald, I. L. and Langrock, R. (2016). *Hidden
#'   Markov Models for Time Series: An Introduction Using R*, second edition.
#'   CRC Press.
#'
#' Katsianos, V. *The Expectation-Maximization algorithm and applications* (in
#' Greek).
#' @family fitting functions
#' @examples
#' fit <- fit_mixture(faithful$waiting, components = 2)
#' fit
#' plot(fit, which = "marginal")
#'
#' # Two growth curves, and each chick follows one
#' fit_mixture(weight ~ Time | Chick, components = 2, data = ChickWeight)
#'
#' # Latent classes in a frequency table
#' fit_mixture(as.data.frame(Titanic), 2, "categorical", case_weights = Freq)
#' @export
fit_mixture <- function(y, components, family = "normal",
                        method = c("em", "online"), start = NULL, fixed = NULL,
                        control = em_control(), ..., data = NULL,
                        weights = NULL, id = NULL, known = NULL, tied = NULL,
                        covariance = c("full", "diagonal", "shared"),
                        trials = 1, by_id = FALSE, case_weights = NULL) {
  check_required("y")
  if (is.numeric(weights)) {
    abort(
      "`weights` is a formula for the components' weights. To say how many ",
      "times each row counts, use `case_weights`."
    )
  }
  specification <- specify(
    "mixture", method, eval(formals()$method), start, fixed, control, list(...),
    size = if (!missing(components)) components, size_arg = "components",
    family = if (!missing(family) || is.null(start)) family,
    covariates = weights, tied = tied, covariance = covariance, trials = trials,
    by_id = if (!missing(by_id)) by_id
  )
  data <- data_arguments(
    y, data, substitute(id), substitute(known), parent.frame(),
    substitute(case_weights)
  )
  estimate(specification, data, match.call())
}
