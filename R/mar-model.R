#' Mixture and Markov-switching autoregressions
#'
#' Wong and Li's MAR. At each time a component \eqn{k} is drawn independently
#' with probabilities `weights`, and
#' \deqn{y_t = c_k + \sum_j \phi_{kj} y_{t-j} + \sigma_k e_t, \quad
#'   e_t \sim N(0, 1).}{y[t] = c[k] + sum_j ar[k, j] y[t-j] + sd[k] e[t].}
#' A component may be explosive while the mixture is stationary: see
#' [stationarity()]. For several series, see [mvar_model()].
#'
#' @section Regimes that last:
#' With `transition` in place of `weights`, the components follow a Markov
#' chain, and are called regimes. The chain starts from its stationary
#' distribution, unless `initial` gives another for the first time that is
#' modelled.
#'
#' @section The first values:
#' The likelihood is conditional on the first `ncol(ar)` consecutive observed
#' values of each sequence. Up to there, residuals and fitted values are `NA`,
#' and the components' probabilities follow from the chain. Later missing values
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
#' @param transition `NULL`, or a numeric matrix of regimes by regimes, with
#'   rows that sum to 1.
#' @param initial `NULL`, or a numeric vector of probabilities.
#' @param coefficients `NULL`, or a numeric matrix with a row for each component
#'   and a column for each regressor. Their products with the regressors are
#'   added to `intercept`.
#' @param formula `NULL`, or a formula such as `y ~ x`, which gives those
#'   regressors. The model then takes its data as a data frame.
#' @param covariates `NULL`, or a one-sided formula that drives the transitions,
#'   as in [hmm_model()].
#' @param tied Parameters that are equal, and that every fit from the model
#'   keeps equal, given as for [fit_mar()].
#' @return A plain list of class `mar_model`, with those fields and
#'   `format_version`. With `transition` it also has `stationary_chain`. While
#'   that is `TRUE`, `initial` follows from `transition`; assigning to `initial`
#'   turns it off.
#' @references Wong, C. S. and Li, W. K. (2000). On a mixture autoregressive
#'   model. *Journal of the Royal Statistical Society B*, 62, 95-115.
#'
#' Hamilton, J. D. (1989). A new approach to the economic analysis of
#' nonstationary time series and the business cycle. *Econometrica*, 57,
#' 357-384.
#' @family models
#' @examples
#' model <- mar_model(c(0.5, 0.5), 0, ar = list(0.5, 1.1), sd = c(5, 1))
#' summary(model)
#' plot(simulate(model, n_obs = 200, seed = 1)$y, type = "l")
#'
#' stay <- rbind(c(0.95, 0.05), c(0.1, 0.9))
#' mar_model(transition = stay, intercept = c(0, 2), ar = c(0.5, 0.2), sd = 1)
#' @export
mar_model <- function(weights = NULL, intercept, ar, sd, order = NULL,
                      transition = NULL, initial = NULL, coefficients = NULL,
                      formula = NULL, covariates = NULL, tied = NULL) {
  check_required(c("intercept", "ar", "sd"))
  chain <- check_lag_chain(as.list(environment()))
  size <- n_regimes(chain)
  fields <- check_components(intercept, sd, size)
  if (is.list(ar) && !is.data.frame(ar)) order <- order %||% lengths(ar)
  ar <- check_lags(ar, "ar", size)
  order <- check_own_orders(order, ar)
  fields <- append(fields, list(ar = ar), after = 1)
  model <- new_model("mar_model", c(chain, fields, list(order = order)))
  with_checked_ties(with_effects(model, coefficients), tied)
}

#' Each component's order, checked against its coefficients
#' @param order The user's argument.
#' @param ar Numeric array, with the components first and the lags last.
#' @noRd
check_own_orders <- function(order, ar) {
  lags <- dim(ar)[length(dim(ar))]
  order <- check_orders(order %||% lags, nrow(ar))
  if (max(order) > lags) {
    abort(
      "`order` is ", max(order), ", but `ar` has only ", count_of(lags, "lag"),
      "."
    )
  }
  within <- ar == 0 | within_order(ar, order)
  check_entries(ar, within, "ar", "be zero beyond `order`")
  order
}

#' For each coefficient, whether its component's order reaches it
#' @inheritParams check_own_orders
#' @noRd
within_order <- function(ar, order) {
  shape <- dim(ar)
  last <- length(shape)
  `dim<-`(rep(seq_len(shape[last]), each = prod(shape[-last])) <= order, shape)
}

#' @export
`[[<-.mar_model` <- function(x, i, value) after_edit(NextMethod(), i, value)

#' @export
`$<-.mar_model` <- assign_field

#' @export
model_traits.mar_model <- function(model) {
  list(kind = "mar", noun = regime_noun(model), ordered = TRUE)
}

#' @export
model_title.mar_model <- function(model) {
  orders <- if (is_constant(model$order)) model$order[1] else model$order
  width <- series_width(model)
  paste0(
    chain_adjective(model), if (width > 1) " vector", " autoregression ",
    if (width > 1) paste("of", width, "series "), "with ",
    count_of(n_regimes(model), state_noun(model)), " of order",
    if (length(orders) > 1) "s", " ", enumerate(orders)
  )
}

#' @export
rebuild.mar_model <- function(model) rebuild_with(mar_model, model)

#' @export
parameter_blocks.mar_model <- function(x) lag_blocks(x, col(x$ar) <= x$order)

#' @export
select_states.mar_model <- function(model, order) {
  replace(NextMethod(), "order", list(model$order[order]))
}

#' @export
given_lags.mar_model <- function(model) rev(dim(model$ar))[1]

#' @export
longest_memory.mar_model <- function(model, series) {
  lags <- given_lags(model)
  runs <- rle(modelled_rows(series, lags) & !lags_known(series, lags))
  max(0, runs$lengths[runs$values]) + 1
}

#' @export
default_depth.mar_model <- function(model, series) {
  complete <- series$observed == length(series$values)
  if (complete) 0 else depth_within(256, n_regimes(model))
}

#' @export
widest_cloud.mar_model <- function(model) 4096

#' @export
log_path_probability.mar_model <- function(model, series) {
  if (is_markov(model)) {
    return(log_path_probability.regime_model(model, series))
  }
  seen <- modelled_rows(series, given_lags(model)) & seen_rows(series)
  log_modal_probability(answer_smooth(model, series)$probs, seen)
}
