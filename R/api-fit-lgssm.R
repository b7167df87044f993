#' Fit a linear Gaussian state-space model
#'
#' Estimates any subset of an [lgssm_model()]'s parameters by maximum
#' likelihood. Say which model with `start`, `factors` or `states`. A model that
#' you write as matrices needs plausible values in them, from which the fit
#' starts; the others need none. Everything in `start` is free, zeros of
#' `transition` included, unless `fixed`, `diagonal` or the model itself holds
#' it. For trends, seasons, cycles and ARIMA parts, [fit_structural()] writes
#' the matrices for you.
#'
#' @section Model:
#' \deqn{x_{t+1} = F x_t + N(0, U), \qquad y_t = G x_t + N(0, V).}{
#'   x[t+1] = F x[t] + N(0, U),    y[t] = G x[t] + N(0, V).}
#' The matrices \eqn{F}, \eqn{G}, \eqn{U} and \eqn{V} are `transition`,
#' `observation`, `state_cov` and `obs_cov`.
#'
#' @section Methods:
#' * `"em"` takes its statistics from the Kalman filter and smoother.
#' * `"forward"` gets the same statistics, and so the same iterates, from a
#'   forward pass alone. Its working memory doesn't grow with the data, but its
#'   cost grows as the fifth power of the number of states, of which it takes at
#'   most 30.
#' * `"online"` updates the estimate as it goes, in one pass, just as
#'   [em_stream()] does. It suits long series, and holds the initial
#'   distribution. The fit has a `path`, and the status `"end_of_data"`; having
#'   no test of convergence, it is never `converged`. With ties, a
#'   `noise_loading`, `scales`, a stationary start or over 30 states, it learns
#'   only variances.
#' * `"ml"` climbs the exact score, which comes from the disturbance smoother.
#'   It skips the zeros of the matrices, and collapses many series with a
#'   diagonal `obs_cov` onto the states. It takes at most 2,000 free parameters.
#'
#' If you name no method, a fit uses `"ml"` where that is much the quicker: for
#' a seasonal [local_level()] or [local_trend()], for over 30 states whose held
#' transition is mostly zeros, and for 20 or more series with few states and a
#' diagonal `obs_cov`. EM has no M-step for ties, a `noise_loading`, `scales` or
#' a stationary start, so such a model is fitted by `"ml"` even if you ask for
#' `"em"`. The fit's `method` says which was used.
#'
#' @section Factor models:
#' With `factors`, the states are that many factors, which follow a vector
#' autoregression of order 1 from its stationary distribution, and `obs_cov` is
#' diagonal. To identify them, their shocks are independent with variance 1, and
#' the loadings are lower triangular with a positive diagonal: the first series
#' loads on the first factor alone, and so on. The order of the series changes
#' neither the likelihood nor a forecast. Where the data are best fitted by
#' fewer shocks than factors, one factor is on a very small scale, and its row
#' of `transition` is huge. The model has mean zero, so centre the data, or give
#' a column of ones as `inputs`.
#'
#' @section What is maximised:
#' The fit maximises [logLik()][logLik.latentts_fit] of its model, which for a
#' diffuse start is the diffuse likelihood of [lgssm_model()]. That likelihood
#' has no bound if a free entry of `transition` or `observation` can shrink the
#' diffuse states' effect on the data, as the last coefficient of an
#' autoregression can. The fit then conditions on the first observations
#' instead, and its model has `conditional = TRUE`. For an autoregression this
#' is conditional least squares.
#'
#' EM can't maximise that likelihood in those entries, nor move any coefficient
#' of an equation with no noise, such as `initial_mean` when `initial_cov` is 0.
#' A batch fit estimates them by scoring steps on the likelihood itself, as it
#' does those beside a variance that is held near zero. An online fit does
#' neither, and so suits only series long enough for their start not to matter.
#'
#' @section What is held:
#' * A variance that starts at zero stays there, with its covariances.
#' * So does a wholly free row of `transition` or `observation` that has no
#'   noise and only copies a state, as a lag does; and a lag's intercept and
#'   input coefficients. An online fit holds every coefficient of an equation
#'   with no noise. A warning names these entries. With a `noise_loading` or a
#'   stationary start, hold a lag's row yourself.
#' * A matrix that varies over time is held, but for its entry in `scales`. Only
#'   `"ml"` estimates coefficients whose noise varies over time.
#' * `df` leaves out directions in which the free parameters don't change the
#'   data's distribution, as when a loading and its variance are both free. It
#'   finds them from the rank of the information, for up to 100 parameters.
#' * With `states`, any change of basis gives the same likelihood, so the
#'   matrices are one of many equivalent sets, and `df` counts only what the
#'   data determine. That model has no intercept: centre the data, give a
#'   column of ones as `inputs`, or allow a state for the mean.
#' * From one sequence, a free `initial_cov` goes to zero. If `obs_cov` can be
#'   singular too, the first observation is then matched exactly and the
#'   likelihood has no bound. The fit starts again with the initial distribution
#'   held, and warns. With `states` it silently holds `initial_cov`, and enough
#'   other entries to fix the basis. Unless `fixed` or `diagonal` bears on the
#'   basis, the states at time t are then the expected values of the series at
#'   t, at t + 1, and so on. The fit's `free` shows what was estimated.
#'
#' @inheritParams fit_hmm
#' @param y The data, with a row for each time and a column for each series, or
#'   a list of such. Entries may be missing one by one. See [latentts-data].
#' @param start An [lgssm_model()] or a fit to start from, or [local_level()] or
#'   [local_trend()].
#' @param states Whole number of states, in place of `start`, for a model with
#'   everything free.
#' @param fixed Parameters to hold, as for [fit_hmm()]: by their names, where
#'   `"initial"` means the whole initial distribution, or by a named list of
#'   logical masks or of values, such as `list("slope variance" = 0)`.
#' @param diagonal Character vector of the covariances to keep diagonal, or
#'   `TRUE` for both `"state_cov"` and `"obs_cov"`.
#' @param ... For `method = "online"`: `step`, `burn_in`, `average_from` and
#'   `forget`, as for [em_stream()].
#' @param inputs `NULL`, or known inputs for each row of `y`: see
#'   [latentts-data]. Unless `start` has a `state_input` or an `obs_input`, they
#'   enter the observation equation.
#' @param tied Parameters that must be equal. A character vector makes each
#'   named one's free entries equal, though in a covariance matrix the diagonal
#'   and the rest are tied separately. A named list of arrays of labels, each
#'   shaped like its parameter, ties any entries: those with the same label,
#'   other than 0 or `NA`, are one parameter, even in different arrays. A
#'   variance is only ever tied to variances, and a covariance to covariances.
#'   Tied entries start at their mean.
#' @param factors Whole number of factors, in place of `start`, for a dynamic
#'   factor model.
#' @return A [fit][latentts-fit] of class `lgssm_fit`.
#' @references Durbin, J. and Koopman, S. J. (2012). *Time Series Analysis by
#'   State Space Methods*, second edition. Oxford University Press.
#'
#' Yildirim, S. and Cemgil, A. T. *Forward smoothing and online
#'   expectation-maximisation in Gaussian linear state-space models* (in
#'   Turkish).
#' @family fitting functions
#' @examples
#' fit <- fit_lgssm(Nile, local_level())
#' fit
#' plot(fit)
#'
#' # One factor behind the returns of four stock markets
#' fit_lgssm(scale(diff(log(EuStockMarkets))), factors = 1)
#'
#' # One level behind two series, whose noises have the same variance
#' start <- lgssm_model(1, c(1, 1), 0.1, diag(0.1, 2), obs_intercept = c(0, 0))
#' held <- list(transition = TRUE, observation = TRUE, obs_intercept = c(0, NA))
#' y <- log(cbind(mdeaths, fdeaths))
#' fit_lgssm(y, start, fixed = held, diagonal = TRUE, tied = "obs_cov")
#' @export
fit_lgssm <- function(y, start = NULL, states = NULL,
                      method = c("em", "forward", "online", "ml"),
                      fixed = NULL, diagonal = FALSE, control = em_control(),
                      ..., inputs = NULL, tied = NULL, factors = NULL) {
  check_required("y")
  if (is.numeric(start) && is.null(states)) {
    states <- start
    start <- NULL
  }
  template <- if (inherits(start, "lgssm_template")) start
  specification <- specify(
    "lgssm", method, eval(formals()$method), if (is.null(template)) start,
    fixed, control, list(...),
    template = template, states = states, diagonal = diagonal, tied = tied,
    factors = factors, any_method = length(method) > 1
  )
  estimate(specification, list(y = y, inputs = inputs), match.call())
}
