#' Fit a mixture ARMA model
#'
#' Finds the maximum-likelihood [marma_model()], with no starting values needed.
#' Components come in order of decreasing weight, unless `start` is given.
#' [emit_normal()] says when a fit is degenerate.
#'
#' @section Model:
#' At each time, component \eqn{k} is drawn with probability \eqn{w_k}, and one
#' noise \eqn{e_t \sim N(0, \sigma_k^2)}{e[t] ~ N(0, sd[k]^2)} enters both of
#' \deqn{y_t = c_k + x_t[1] + e_t, \qquad x_{t+1} = T_k x_t + h_k e_t.}{
#'   y[t] = intercept[k] + x[t][1] + e[t],    x[t+1] = T[k] x[t] + h[k] e[t].}
#' [marma_model()] gives \eqn{T_k} and \eqn{h_k}.
#'
#' @section Methods:
#' * `"ml"` climbs the likelihood of the [collapsing filter][latentts-regimes]
#'   by quasi-Newton steps on its exact gradient.
#' * `"em"` treats the components as the missing data. Each iteration draws
#'   paths of them from the mixture Kalman smoother, then raises the mean of
#'   \eqn{\log p(y, path)}{log p(y, path)}, with a Kalman pass along each. An
#'   update is kept only if it raises the likelihood; when one gains less than
#'   0.01 the paths double, from 20, and a run has converged when that happens
#'   with 160. It is slower and ends a little short of `"ml"`. It draws from its
#'   own fixed seed, so it gives the same answer on every call.
#'
#' With several components, a start whose MA part is invertible in mean square
#' stays so, since beyond that the filter's approximation is poor. The fit warns
#' if it ends at that edge, or if a deeper filter disagrees with it.
#'
#' The state starts from its stationary moments, so the fit stays stationary,
#' unless `start` gives a law, which is then held. If a search finds that the
#' data call for a model that isn't stationary, the state starts with the data's
#' own variance instead.
#'
#' @inheritParams fit_mixture
#' @param order Two whole numbers, `c(p, q)`: the AR and MA orders. Not needed
#'   with `start`.
#' @param method String: see Methods.
#' @return A [fit][latentts-fit] of class `marma_fit`.
#' @inherit marma_model references
#' @family fitting functions
#' @examples
#' fit_marma(lh, components = 1, order = c(1, 1))
#'
#' fit <- fit_marma(faithful$waiting, components = 2, order = c(1, 0))
#' summary(fit)
#' @export
fit_marma <- function(y, components, order, method = c("ml", "em"),
                      start = NULL, fixed = NULL, control = em_control()) {
  settings <- fit_settings(fit_marma, method, control, match.call(), y)
  start <- check_start(start, "marma_model", fixed)
  size <- check_size(
    if (!missing(components)) components, "components",
    if (!is.null(start)) length(start$weights)
  )
  order <- check_arma_order(if (!missing(order)) order, start)
  model <- start %||% marma_model(
    rep(1 / size, size), 0, matrix(0, size, order[1]),
    matrix(0, size, order[2]), 1
  )
  free <- free_parameters(model, fixed)
  series <- check_regime_data(model, fit_series(y, model, is.null(start)), free)
  floor <- regime_floor(series, lagged_design(series, order[1]), free)
  pilot <- NULL
  if (is.null(start)) {
    pilot <- search_marma(model, series, free, floor, settings$control)
    model <- pilot$model
  }
  run <- if (settings$method == "em") {
    reproducibly(smoother_em(model, series, free, floor, settings$control))
  } else {
    problem <- climbing_problem(model, series, free, floor)
    best_run(problem, series, flat_parameters(model), settings$control)
  }
  if (!is.null(pilot) && settings$control$tol > 0) {
    run <- joined_runs(pilot$run, run)
  }
  run$starts <- pilot$run$starts %||% 1
  fit <- new_regime_fit(model, run, series, fixed, settings, is.null(start))
  warn_of_shallow_filter(fit$model, series)
  warn_of_invertibility_edge(fit)
  fit
}

#' @param fit A `marma_fit`.
#' @noRd
warn_of_invertibility_edge <- function(fit) {
  model <- fit$model
  if (fit$converged && length(model$weights) > 1 && any(fit$free$ma) &&
    abs(mixture_radius(-model$ma, model$weights) - 1) < 1e-3) {
    warn(
      "The fit stopped at the edge of the MA parts that are invertible, where ",
      "the likelihood still rises. So it is no true maximum, and may have no ",
      "standard errors. Try a lower MA order, or fewer components.",
      class = "approximation"
    )
  }
}

#' Warn if a deeper filter disagrees, as the fit may have climbed the error
#' @param model A fitted `marma_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
warn_of_shallow_filter <- function(model, series) {
  head <- series_head(series, 500)
  depth <- default_depth(model, series)
  deeper <- depth_within(4096 / state_size(model)^2, length(model$weights))
  if (deeper <= depth || length(model$weights) == 1) {
    return(invisible())
  }
  loglik <- function(depth) kind_of(model)$loglik(model, head, depth = depth)
  gap <- loglik(depth) - loglik(deeper)
  if (isTRUE(abs(gap) > 0.5)) {
    warn(
      "The fit's log-likelihood is unreliable: a filter of depth ", deeper,
      " differs by ", round(abs(gap), 1), " from the one of depth ", depth,
      " that was maximised, as the MA part forgets slowly. Try a smaller ",
      "model.",
      class = "approximation"
    )
  }
}

#' @param order The user's argument, or NULL if left out.
#' @param start A `marma_model`, or NULL.
#' @noRd
check_arma_order <- function(order, start) {
  actual <- c(ncol(start$ar), ncol(start$ma))
  order <- order %||% actual
  if (length(order) != 2) {
    abort(
      "`order` must be the two numbers `c(p, q)`, not ", describe(order), "."
    )
  }
  order <- check_orders(order, 2)
  if (!is.null(start)) check_agrees(order, actual, "order")
  order
}
