#' Fit a structural time series model
#'
#' Writes a series as a sum of components, such as a trend, a season, a cycle
#' and the effects of regressors, and estimates their few parameters by maximum
#' likelihood. No starting values are needed, and the response may have gaps.
#'
#' @section Terms:
#' The formula adds any of these terms. They have a meaning only there, and mask
#' no function. **A value that you give in a term is held, and one that you
#' leave out is estimated.**
#'
#' * `level(var)` is a random walk whose steps have the variance `level.var`.
#' * `trend(level_var, slope_var, damped = FALSE)` is a level that also moves by
#'   a slope, which is a random walk too. With `damped = TRUE`, the slope is
#'   multiplied at each step by `slope.damping`, between 0 and 1. A number as
#'   `damped` holds that factor.
#' * `season(period, harmonics = NULL, var)` has an effect for each time in a
#'   whole `period`, and the effects of any one period sum to a noise of
#'   variance `season.var`. With a number of `harmonics`, it is instead a sum of
#'   sine waves whose amplitudes drift with that variance, and the period may be
#'   any number, such as 365.25. A vector picks which harmonics. With several
#'   seasons, each is named after its period, as in `season24.var`.
#' * `cycle(period, damping, var)` is a wave that is damped and disturbed at
#'   each step. Its parameters are `cycle.period`, counted in observations,
#'   `cycle.damping` and `cycle.var`. Several are numbered.
#' * `arima(order, seasonal = c(0, 0, 0), period, ar, ma, sar, sma, var)` has
#'   the orders and signs of [stats::arima()], and the parameters `ar1`, `ma1`,
#'   `sar1`, `sma1` and so on, and `arima.var`. It is kept stationary and
#'   invertible. To hold only some coefficients of a part, give `NA` for the
#'   others; such an MA part need not stay invertible. Add `noise(0)` for a
#'   plain ARIMA model.
#' * `varying(x, var)` is the regressor `x` with a coefficient that is a random
#'   walk, of variance `x.var`. With `var = 0` the coefficient is constant, but
#'   it is still a state, so forecasts and
#'   [components()][components.latentts_fit] allow for its uncertainty.
#' * `noise(var)` is the observation noise, of variance `noise.var`. With a
#'   normal family it is there unless you write `noise(0)`.
#' * `dispersion(size)` holds the `size` of a negative binomial family.
#' * Any other term, and `offset()`, is as in [lm()]. Its coefficients are
#'   parameters, like those of `xreg` in [stats::arima()]. There is an intercept
#'   only if there is no level, trend or differencing.
#'
#' A `period` defaults to the frequency of a `ts`. For dates, it defaults to a
#' year of weeks, months or quarters, a week of days, or a day of shorter steps.
#'
#' @section What is maximised:
#' A damped cycle, a damped slope and the ARMA part of `arima()` start from
#' their stationary distribution. All other states start diffuse, and the
#' log-likelihood is the diffuse one of [lgssm_model()], as in the KFAS package.
#' For an ARIMA model it is that of the differenced series. A cycle with
#' `damping = 1` and a free period would make it unbounded, so that fit
#' conditions on the first observations.
#'
#' Log-likelihoods, and so [AIC()], can be compared only between models with the
#' same diffuse states. [select_model()] compares any formulas, by scoring them
#' all on the same observations.
#'
#' The fit climbs the exact score, and a variance that belongs at zero comes
#' back as zero. It tries a start or two where the likelihood seldom has a
#' second maximum, and more for a trend, a cycle or a mixed ARMA part. A cycle
#' in particular may have many maxima: raise `starts` in [em_control()] for a
#' harder look, or give its period in `start`. The time that a fit takes grows
#' as the square of the number of states, so a long season is far quicker with a
#' few harmonics.
#'
#' @section The model:
#' The fit's `model` has the class `structural_model`, and answers the questions
#' of any state-space model. Its `parameters` are a named list, whose values you
#' may edit. Its matrices, such as `model$transition`, follow from those and can
#' only be read; there a varying coefficient has the loading 1. New data, as
#' `y`, are a data frame or `ts` matrix with the formula's variables. If there
#' are no regressors, they may also be the values of the response.
#'
#' @param formula A formula with one response, and the terms that the section on
#'   terms lists.
#' @param data `NULL` to find the variables in the formula's environment; or a
#'   data frame, or a `ts`, `zoo` or `xts` series with named columns. A column
#'   of dates gives the times: see [latentts-data].
#' @param family The response's distribution: `"normal"`; or for
#'   [counts][latentts-counts] `"poisson"`, `"negbin"` or `"binomial"`. Family
#'   objects such as `poisson` work too.
#' @param trials Whole number: how many a binomial response has at each time,
#'   unless it is written as `cbind(successes, failures)`.
#' @param id For a panel, the column of `data` that tells sequences apart. They
#'   share the parameters, and each has its own components. `| id` at the end of
#'   the formula means the same.
#' @param start `NULL`, a structural fit, or a named vector of values for some
#'   of the free parameters. It is then the only start tried.
#' @inheritParams fit_hmm
#' @return A [fit][latentts-fit] of class `structural_fit`. With a normal
#'   family it is also an `lgssm_fit`.
#' @references Durbin, J. and Koopman, S. J. (2012). *Time Series Analysis by
#'   State Space Methods*, second edition. Oxford University Press.
#' @family fitting functions
#' @seealso [components()][components.latentts_fit], [em_stream()], and
#'   `vignette("structural")`.
#' @examples
#' fit <- fit_structural(log(UKgas) ~ trend() + season())
#' fit
#' plot(fit, which = c("series", "states"))
#' plot(predict(fit, n.ahead = 12))
#'
#' # The effect of a seat-belt law
#' belts <- fit_structural(
#'   log(drivers) ~ level() + season() + log(PetrolPrice) + law,
#'   data = Seatbelts
#' )
#' confint(belts, "law")
#'
#' # The airline model
#' fit_structural(
#'   log(AirPassengers) ~ arima(c(0, 1, 1), seasonal = c(0, 1, 1)) + noise(0)
#' )
#' @export
fit_structural <- function(formula, data = NULL, family = "normal", id = NULL,
                           start = NULL, control = em_control(), trials = 1) {
  check_required("formula")
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort(
      "`formula` must have a response and terms, as in ",
      "`y ~ trend() + season()`, not be ", describe(formula), "."
    )
  }
  family <- if (missing(family)) "normal" else structural_family(family)
  if (!missing(trials) && family != "binomial") {
    abort("`trials` is for `family = \"binomial\"`.")
  }
  specification <- specify(
    if (family == "normal") "structural" else "count", "ml", "ml", NULL, NULL,
    control,
    guess = start, family = family,
    trials = if (family == "binomial") check_count(trials, "trials")
  )
  given <- list(
    y = formula, data = data, id = substitute(id), caller = parent.frame()
  )
  estimate(specification, given, match.call())
}

#' The name of the family that a user asked for
#' @param family The user's argument.
#' @noRd
structural_family <- function(family) {
  family <- tryCatch(check_family(family), latentts_error = function(e) NULL)
  if (!isTRUE(family$name %in% c("normal", count_families))) {
    abort(
      "`fit_structural()` takes only the normal, Poisson, negative binomial ",
      "or binomial `family`."
    )
  }
  if (!identical(family[["link"]] %||% family$links[1], family$links[1])) {
    abort("With this `family`, the link must be \"", family$links[1], "\".")
  }
  family$name
}
