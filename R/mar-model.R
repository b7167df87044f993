#' Mixture autoregressions
#'
#' Wong and Li's MAR. At each time a component \eqn{k} is drawn independently
#' with probabilities `weights`, and
#' \deqn{y_t = c_k + \sum_j \phi_{kj} y_{t-j} + \sigma_k e_t, \quad
#'   e_t \sim N(0, 1).}{y[t] = c[k] + sum_j ar[k, j] y[t-j] + sd[k] e[t].}
#' A component may be explosive while the mixture is stationary: see
#' [stationarity()].
#'
#' @section The first values:
#' The likelihood is conditional on the first `ncol(ar)` consecutive observed
#' values of each sequence. Up to there, residuals and fitted values are `NA`,
#' and the components' probabilities are just `weights`. Later missing values
#' are integrated out: see [latentts-regimes]. The continuous state is the last
#' `ncol(ar)` values, newest first.
#'
#' @param weights Numeric vector of probabilities, one for each component.
#' @param intercept,sd Numeric vectors with an entry for each component, or one
#'   for all.
#' @param ar Numeric matrix with a row for each component and a column for each
#'   lag, at most 30. A list of vectors gives each component its own order.
#' @param order Whole numbers: each component's order, beyond which its row of
#'   `ar` is zero and is not estimated. By default, all of `ncol(ar)`.
#' @return A plain list of class `mar_model`, with those fields and
#'   `format_version`.
#' @references Wong, C. S. and Li, W. K. (2000). On a mixture autoregressive
#'   model. *Journal of the Royal Statistical Society B*, 62, 95-115.
#' @family models
#' @examples
#' model <- mar_model(c(0.5, 0.5), 0, ar = list(0.5, 1.1), sd = c(5, 1))
#' summary(model)
#' plot(simulate(model, n_obs = 200, seed = 1)$y, type = "l")
#' @export
mar_model <- function(weights, intercept, ar, sd, order = NULL) {
  check_required(c("weights", "intercept", "ar", "sd"))
  fields <- check_components(weights, intercept, sd)
  size <- length(fields$weights)
  if (is.list(ar) && !is.data.frame(ar)) order <- order %||% lengths(ar)
  ar <- check_lags(ar, "ar", size)
  order <- check_orders(order %||% ncol(ar), size)
  if (max(order) > ncol(ar)) {
    abort(
      "`order` is ", max(order), ", but `ar` has only ",
      count_of(ncol(ar), "lag"), "."
    )
  }
  check_entries(ar, ar == 0 | col(ar) <= order, "ar", "be zero beyond `order`")
  fields <- append(fields, list(ar = ar), after = 2)
  new_model("mar_model", c(fields, list(order = order)))
}

#' @export
model_traits.mar_model <- function(model) {
  list(kind = "mar", noun = "component", ordered = TRUE)
}

#' @export
model_title.mar_model <- function(model) {
  orders <- if (is_constant(model$order)) model$order[1] else model$order
  paste0(
    "Mixture autoregression with ",
    count_of(length(model$weights), "component"), " of order",
    if (length(orders) > 1) "s", " ", enumerate(orders)
  )
}

#' @export
rebuild.mar_model <- function(model) {
  mar_model(
    model[["weights"]], model[["intercept"]], model[["ar"]], model[["sd"]],
    model[["order"]]
  )
}

#' @export
parameter_blocks.mar_model <- function(x) regime_blocks(x, col(x$ar) <= x$order)

#' @export
select_states.mar_model <- function(model, order) {
  replace(NextMethod(), "order", list(model$order[order]))
}

#' @export
count_observed.mar_model <- function(model, series) {
  if (!anyNA(series$values)) {
    return(sum(pmax(sequence_lengths(series) - ncol(model$ar), 0)))
  }
  rows <- modelled_rows(series, ncol(model$ar))
  as.double(sum(!is.na(series$values[rows])))
}

#' @export
given_lags.mar_model <- function(model) ncol(model$ar)

#' @export
longest_memory.mar_model <- function(model, series) {
  lags <- ncol(model$ar)
  runs <- rle(modelled_rows(series, lags) & !lags_known(series, lags))
  max(0, runs$lengths[runs$values]) + 1
}

#' @export
default_depth.mar_model <- function(model, series) {
  complete <- series$observed == length(series$values)
  if (complete) 0 else depth_within(256, length(model$weights))
}
