#' Local level and local linear trend
#'
#' In the local level model, a level wanders as a random walk and is seen with
#' noise. In the local linear trend, the level also moves by a slope, which
#' wanders too:
#' \deqn{y_t = \mu_t + \epsilon_t, \quad \mu_{t+1} = \mu_t + \nu_t + \xi_t,
#'   \quad \nu_{t+1} = \nu_t + \zeta_t.}{
#'   y[t] = level[t] + noise,   level[t+1] = level[t] + slope[t] + noise,
#'   slope[t+1] = slope[t] + noise.}
#' Both start diffuse, and a fit estimates only their variances. One that is
#' given as zero stays zero. [fit_structural()] has these components and more.
#'
#' @param level_var,slope_var,obs_var Numbers: the variances of the three
#'   noises. Leave any out for [fit_lgssm()] to find a start for it.
#' @param period `NULL`, or a whole number of times in a cycle, such as 12, to
#'   add seasonal effects that sum to noise over each cycle.
#' @param season_var Number: the variance of that noise.
#' @return With every variance given, an [lgssm_model()]. Otherwise a template,
#'   which serves only as the `start` of [fit_lgssm()] or [fit_switching()].
#' @family models
#' @inherit fit_lgssm references
#' @examples
#' fit_lgssm(Nile, local_level())
#'
#' # A smooth trend: the level moves only through its slope.
#' plot(fit_lgssm(log(airmiles), local_trend(level_var = 0)), which = "series")
#' @export
local_level <- function(level_var = NULL, obs_var = NULL, period = NULL,
                        season_var = NULL) {
  variances <- list(level_var = level_var)
  handed_out(remembered(trend_model, variances, obs_var, period, season_var))
}

#' @rdname local_level
#' @export
local_trend <- function(level_var = NULL, slope_var = NULL, obs_var = NULL,
                        period = NULL, season_var = NULL) {
  variances <- list(level_var = level_var, slope_var = slope_var)
  handed_out(remembered(trend_model, variances, obs_var, period, season_var))
}

#' @param variances Named list of numbers or NULL: each state's.
#' @param obs_var,period,season_var The user's arguments.
#' @noRd
trend_model <- function(variances, obs_var, period, season_var) {
  order <- length(variances)
  lags <- 0
  if (!is.null(period)) {
    lags <- check_count(period, "period", 2, limits$hidden - 1) - 1
    variances <- c(
      variances, list(season_var = season_var), rep(list(lag = 0), lags - 1)
    )
  } else if (!is.null(season_var)) {
    abort("`season_var` needs a `period`.")
  }
  variances <- c(variances, list(obs_var = obs_var))
  form <- trend_form(order, lags)
  n <- order + lags
  noisy <- names(variances)[1:n] != "lag"
  unknown <- vapply(variances, is.null, NA)
  values <- unlist(Map(
    function(x, arg) check_number(x %||% 1, arg, lowest = 0),
    variances, names(variances)
  ))
  model <- lgssm_model(
    form$transition, form$observation, diag(values[1:n], n), values[n + 1],
    fixed = list(
      transition = TRUE, observation = TRUE, state_cov = diag(noisy, n) == 0
    )
  )
  if (!any(unknown)) {
    return(model)
  }
  structure(list(model = model, unknown = unknown), class = "lgssm_template")
}

#' @export
print.lgssm_template <- function(x, ...) {
  cat(
    "A start for fit_lgssm(), which will find ",
    enumerate(names(which(x$unknown))), ".\n",
    sep = ""
  )
  invisible(x)
}
