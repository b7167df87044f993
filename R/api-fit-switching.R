#' Fit a switching state-space model
#'
#' Fits a [switching_model()] by maximum likelihood, with quasi-Newton steps on
#' the exact gradient of its [collapsing filter][latentts-regimes]. As in
#' [fit_marma()], the filter is deepened while that changes the likelihood.
#'
#' Each regime's own `fixed` and `tied` say what it holds, so regimes from
#' [local_level()] or [local_trend()] estimate only their variances. The initial
#' distribution of the state is never estimated. The entries of `transition` and
#' `observation` that act on a state while it is diffuse are held, and the
#' fitted regimes list them in their `fixed`.
#'
#' In `coef()` and `fixed`, a regime's number is the last index, as in
#' `obs_cov[1,1,2]`. The regimes' own transition matrices are called
#' `state_transition`, since `transition` is the matrix of the regimes' Markov
#' chain.
#'
#' @inheritParams fit_lgssm
#' @inheritParams fit_mar
#' @param start A [switching_model()] or a fit, which is the only start tried.
#'   For a search with no starting values, give a list with each regime's model,
#'   or one model for all with `regimes`. These may leave their variances out,
#'   as `local_level()` does. Regimes of the same form then come in order of
#'   decreasing share.
#' @param tied Character vector of the parameters that all regimes share, such
#'   as `"obs_cov"`. Or a named list of arrays of labels, with the regimes along
#'   their last dimension: within each, entries with the same label, other than
#'   0 or `NA`, are equal.
#' @param regimes Whole number of regimes, if `start` is one model for all.
#' @param chain String: `"markov"` or `"independent"`. By default it is that of
#'   `start`, or else Markov.
#' @return A [fit][latentts-fit] of class `switching_fit`.
#' @inherit switching_model references
#' @family fitting functions
#' @examples
#' # One noise for the observations, and a level that may jump
#' fit <- fit_switching(Nile, local_level(),
#'   regimes = 2, tied = "obs_cov", chain = "independent"
#' )
#' fit
#' time(Nile)[decode(fit) == 2]
#' @export
fit_switching <- function(y, start, fixed = NULL, tied = NULL,
                          control = em_control(), regimes = NULL, chain = NULL,
                          inputs = NULL) {
  check_required("y")
  if (missing(start)) {
    abort("Give a `start`, such as `local_level()` with a number of `regimes`.")
  }
  whole <- inherits(start, c("switching_model", "switching_fit"))
  template <- if (!whole) as_switching_template(start, regimes)
  specification <- specify(
    "switching", "ml", "ml", if (whole) start, fixed, control,
    template = template, tied = tied,
    chain = chain %||% if (isTRUE(template[["open"]])) "markov"
  )
  if (whole) check_size(regimes, "regimes", n_regimes(specification$start))
  estimate(specification, list(y = y, inputs = inputs), match.call())
}
