#' Fit a mixture autoregression
#'
#' Finds the maximum-likelihood [mar_model()] by EM, with no starting values
#' needed. Each M-step is a weighted regression for each component, worked in
#' the QR factors of the lagged data, so a series far from zero or close to a
#' random walk loses no accuracy. Components come in order of decreasing weight,
#' unless `start` is given. [emit_normal()] says when a fit is degenerate.
#'
#' With missing values, the search uses the times whose lags are all observed.
#' The fit then climbs the full likelihood, in which they are integrated out.
#'
#' @section Model:
#' At each time, component \eqn{k} is drawn with probability \eqn{w_k}, and
#' \deqn{y_t = c_k + \sum_j a_{kj} y_{t-j} + N(0, \sigma_k^2).}{
#'   y[t] = intercept[k] + sum_j ar[k, j] y[t-j] + N(0, sd[k]^2).}
#'
#' @inheritParams fit_mixture
#' @param order Whole number of lags, or one for each component. Not needed with
#'   `start`.
#' @return A [fit][latentts-fit] of class `mar_fit`.
#' @inherit mar_model references
#' @family fitting functions
#' @examples
#' fit <- fit_mar(log10(lynx), components = 2, order = 2)
#' summary(fit)
#' plot(fit)
#' @export
fit_mar <- function(y, components, order, method = c("em", "online"),
                    start = NULL, fixed = NULL, control = em_control(), ...) {
  settings <- fit_settings(fit_mar, method, control, match.call(), y, list(...))
  start <- check_start(start, "mar_model", fixed)
  size <- check_size(
    if (!missing(components)) components, "components",
    if (!is.null(start)) length(start$weights)
  )
  order <- if (!missing(order)) check_orders(order, size) else start$order
  if (is.null(order)) abort("Give the `order`, or a `start`.")
  if (!is.null(start)) check_agrees(max(order), max(start$order), "order")
  model <- start %||% mar_model(
    rep(1 / size, size), 0, matrix(0, size, max(order)), 1
  )
  model$order <- order
  model <- validate_model(model)
  free <- free_parameters(model, fixed)
  search <- is.null(start)
  series <- check_regime_data(model, fit_series(y, model, search), free)
  if (settings$method == "em") {
    return(fit_mar_batch(model, series, fixed, settings, search))
  }
  if (search) {
    head <- series_head(series, 4000)
    model <- pilot_model(function(x) fit_mar_batch(model, head, NULL, x, TRUE))
  }
  fit_online(
    model, series, free_parameters(model, fixed), stream_schedule(...), settings
  )
}

#' @param model A `mar_model`: the start, or just a shape.
#' @param series A `latentts_series` that suits it.
#' @param fixed The user's argument.
#' @param settings Named list of `method`, `control` and `call`.
#' @param search Flag: whether `model` is just a shape.
#' @noRd
fit_mar_batch <- function(model, series, fixed, settings, search) {
  free <- free_parameters(model, fixed)
  design <- lagged_design(series, ncol(model$ar))
  floor <- regime_floor(series, design, free)
  # The regressions' factors need all the data at hand, and no gaps.
  climbs <- series$observed < length(series$values) || !is.null(series$source)
  first <- if (!search) flat_parameters(model)
  if (search || !climbs) {
    problem <- mar_problem(model, design, free, floor)
    run <- best_run(problem, design, first, settings$control)
    first <- run$parameters
  }
  if (climbs) {
    starts <- if (search) run$starts else 1
    depth <- depth_within(256, length(model$weights))
    problem <- climbing_problem(model, series, free, floor, depth)
    run <- best_run(problem, series, first, settings$control)
    run$starts <- starts
  }
  new_regime_fit(model, run, series, fixed, settings, search)
}
