#' Fit a linear Gaussian state-space model
#'
#' Estimates any subset of an [lgssm_model()]'s parameters by maximum
#' likelihood. Everything in `start` is free, zeros of `transition` included,
#' unless `fixed`, `diagonal` or the model itself holds it.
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
#'   [em_stream()] does. It suits long series, and holds the initial law. The
#'   fit has a `path`, and the status `"end_of_data"`; having no test of
#'   convergence, it is never `converged`.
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
#' * A variance that starts at zero stays there. So does a wholly free row of
#'   `transition` or `observation` that has no noise and only copies a state, as
#'   a lag does; and a lag's intercept and input coefficients. An online fit
#'   holds every coefficient of an equation with no
#'   noise. A warning names these entries.
#' * A matrix that varies over time is held. Coefficients whose noise varies
#'   over time must be held too.
#' * With `states`, any change of basis gives the same likelihood, so the
#'   matrices are one of many equivalent sets, and `df` counts only what the
#'   data determine. That model has no intercept: centre the data, give a
#'   column of ones as `inputs`, or allow a state for the mean.
#' * From one sequence, a free `initial_cov` goes to zero. If `obs_cov` can be
#'   singular too, the first observation is then matched exactly and the
#'   likelihood has no bound. The fit starts again with the initial law held,
#'   and warns. With `states` it silently holds `initial_cov` at the data's
#'   spread, and takes as states the coming signals: the series now, then one
#'   step on, and so on. The fit's `free` shows what was estimated.
#'
#' @inheritParams fit_hmm
#' @param y The data, with a row for each time and a column for each series, or
#'   a list of such. Entries may be missing one by one. See [latentts-data].
#' @param start An [lgssm_model()] or a fit to start from, or [local_level()] or
#'   [local_trend()].
#' @param states Whole number of states, in place of `start`, for a model with
#'   everything free.
#' @param fixed Parameters to hold at their values in `start`: a character
#'   vector of names, where `"initial"` means the whole initial law, or a named
#'   list of logical masks shaped like them, with `TRUE` for held.
#' @param diagonal Character vector of the covariances to keep diagonal, or
#'   `TRUE` for both `"state_cov"` and `"obs_cov"`.
#' @param ... For `method = "online"`: `step`, `burn_in`, `average_from` and
#'   `forget`, as for [em_stream()].
#' @param inputs `NULL`, or known inputs for each row of `y`: see
#'   [latentts-data]. Unless `start` has a `state_input` or an `obs_input`, they
#'   enter the observation
#'   equation.
#' @return A [fit][latentts-fit] of class `lgssm_fit`.
#' @references Yildirim, S. and Cemgil, A. T. *Forward smoothing and online
#'   expectation-maximisation in Gaussian linear state-space models* (in
#'   Turkish).
#' @family fitting functions
#' @examples
#' fit <- fit_lgssm(Nile, local_level())
#' fit
#' plot(fit)
#'
#' # One factor behind two series, with its scale set by the first
#' y <- scale(log(cbind(mdeaths, fdeaths)))
#' start <- lgssm_model(0.5, c(1, 1), 1, diag(2), 0, 1)
#' held <- list(observation = cbind(c(TRUE, FALSE)), initial_cov = TRUE)
#' fit_lgssm(y, start, fixed = held, diagonal = "obs_cov")
#' @export
fit_lgssm <- function(y, start = NULL, states = NULL,
                      method = c("em", "forward", "online"), fixed = NULL,
                      diagonal = FALSE, control = em_control(), ...,
                      inputs = NULL) {
  settings <- fit_settings(
    fit_lgssm, method, control, match.call(), y, list(...)
  )
  online <- settings$method == "online"
  if (is.numeric(start) && is.null(states)) {
    states <- start
    start <- NULL
  }
  given <- if (inherits(start, c("latentts_model", "latentts_fit"))) {
    model_of(start, "start", "lgssm_model")
  }
  series <- if (inherits(y, "data_source")) {
    survey_source(y, given, given, known_layout(start))
  } else {
    prepare_series(y, known_layout(start))
  }
  series <- with_inputs(series, inputs, given)
  if (inherits(start, "lgssm_template")) {
    start$model <- accept_inputs(model_of(start$model, "start"), series)
  }
  plan <- lgssm_plan(start, states, series, fixed)
  if (settings$method != "em") check_forward_size(plan$model)
  free <- lgssm_free(plan$model, fixed, diagonal, online)
  check_lgssm_fittable(plan$model, check_lgssm_data(plan$model, series), free)
  plan$model <- with_bounded_likelihood(plan$model, series, free)
  fitter <- if (online) fit_lgssm_online else fit_lgssm_batch
  fit <- fitter(plan, series, free, settings, ...)
  if (is.null(start) || has_free_basis(fit$free)) {
    fit$df <- as.integer(determined_df(fit$model, series, fit$free))
  }
  fit
}

#' @inheritParams fit_lgssm_batch
#' @param ... The stream's schedule.
#' @noRd
fit_lgssm_online <- function(plan, series, free, settings, ...) {
  if (!is.null(plan$starts)) {
    head <- series_head(series, 1000)
    pilot <- pilot_model(function(x) fit_lgssm_batch(plan, head, free, x))
    plan$model <- lift_variances(pilot, head, free)
  }
  fit_online(plan$model, series, free, stream_schedule(...), settings)
}

#' The `model` to start from, or its shape and a function that gives `starts`
#' @param start,states,fixed The user's arguments.
#' @param series A `latentts_series`.
#' @noRd
lgssm_plan <- function(start, states, series, fixed) {
  if (!is.null(states)) {
    states <- check_count(states, "states", 1, limits$dimension)
  }
  plan <- if (inherits(start, "lgssm_template")) {
    template_plan(start, fixed)
  } else if (!is.null(check_start(start, "lgssm_model", fixed))) {
    list(model = accept_inputs(model_of(start), series))
  } else if (is.null(states)) {
    abort("Give a `start`, such as `local_level()`, or the number of `states`.")
  } else {
    r <- check_count(ncol(series$values), "ncol(y)", 1, limits$dimension)
    warn_of_counters(series)
    unit <- diag(states)
    model <- lgssm_model(unit, matrix(1, r, states), unit, diag(r), 0, unit)
    model <- accept_inputs(model, series)
    list(
      model = model, wanted = if (states == 1) 8 else 16,
      starts = function(series, count) free_starts(model, series, count)
    )
  }
  check_agrees(states, nrow(plan$model$transition), "states")
  plan
}

#' @param template An `lgssm_template`.
#' @param fixed The user's argument.
#' @noRd
template_plan <- function(template, fixed) {
  model <- validate_model(template$model, "start", "lgssm_model")
  free <- lgssm_movable(model, fixed)
  clash <- template$unknown & !c(diag(free$state_cov), free$obs_cov)
  if (any(clash)) {
    abort(
      "`fixed` holds `", names(which(clash))[1], "`, but `start` has no value ",
      "for it. Give one."
    )
  }
  list(
    model = model, wanted = 4 * min(nrow(model$transition), 3),
    starts = function(series, count) template_starts(template, series, count)
  )
}

#' @param plan List from `lgssm_plan()`.
#' @param series A `latentts_series` that suits its model.
#' @param free Named list of logical masks.
#' @param settings Named list of `method`, `control` and `call`.
#' @noRd
fit_lgssm_batch <- function(plan, series, free, settings) {
  centred <- centre_regressors(plan$model, series, free)
  plan$model <- centred$model
  run <- best_lgssm_run(plan, centred$series, free, settings)
  if (run$status == "impossible") refuse_overflow("`start`")
  run <- restore_run(run, centred, series)
  model <- model_from_flat(run$parameters, plan$model)
  new_fit(model, run, series, run$free, settings)
}

#' The winning run, with the masks of what was `free` in it
#' @inheritParams fit_lgssm_batch
#' @noRd
best_lgssm_run <- function(plan, series, free, settings) {
  search <- !is.null(plan$starts)
  model <- if (search) reproducibly(plan$starts(series, 1))[[1]] else plan$model
  coefficients <- unlist(free[c("transition", "observation")])
  check <- if (any(coefficients)) determined_query else possible_query
  check(model, series, "`start`")
  solve <- function(model, free, plan) {
    problem <- lgssm_problem(model, series, free, settings$method, plan)
    start <- if (!search) flat_parameters(model)
    run <- best_run(problem, series, start, settings$control)
    c(run, list(free = free))
  }
  run <- solve(model, free, plan)
  failed <- run$degenerate > 0 || search && run$status == "likelihood_decreased"
  if (failed && any(free$initial_cov)) {
    held <- hold(free, c("initial_mean", "initial_cov"))
    if (search) {
      # Unless the basis is held too, the states just rescale around the hold.
      plan$starts <- function(series, count) {
        canonical_starts(model, series, count)
      }
      held <- hold(free, canonical_holds(model))
    }
    first <- if (search) reproducibly(plan$starts(series, 1))[[1]] else model
    retry <- solve(first, held, plan)
    if (retry$degenerate == 0) {
      run <- retry
      if (!search) warn_of_held_initial_law()
    }
  }
  run
}

warn_of_held_initial_law <- function() {
  warn(
    "With a free initial law the fit was degenerate, matching the first ",
    "observation exactly. So that law was held at its start. Say ",
    "`fixed = \"initial\"` to ask for this.",
    class = "degenerate"
  )
}
