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

mar_kind <- function() {
  c(regime_kind(), list(
    title = function(model) {
      orders <- if (is_constant(model$order)) model$order[1] else model$order
      paste0(
        "Mixture autoregression with ",
        count_of(length(model$weights), "component"), " of order",
        if (length(orders) > 1) "s", " ", enumerate(orders)
      )
    },
    validate = function(model) {
      mar_model(
        model[["weights"]], model[["intercept"]], model[["ar"]], model[["sd"]],
        model[["order"]]
      )
    },
    movable = function(model) {
      free <- all_free(model)
      free$ar <- col(model$ar) <= model$order
      free
    },
    stream = mar_stream,
    nobs = function(model, series) {
      sum(!is.na(series$values[modelled_rows(series, ncol(model$ar))]))
    }
  ))
}

#' The fields that every component has
#' @noRd
check_components <- function(weights, intercept, sd) {
  size <- check_count(length(weights), "length(weights)", 1, limits$states)
  each <- function(x, arg) check_each(x, arg, size, "component")
  sd <- each(sd, "sd")
  check_entries(sd, sd > 0, "sd", "be positive")
  check_entries(sd, abs(log10(sd)) < 150, "sd", "lie between 1e-150 and 1e150")
  list(
    weights = check_probabilities(weights, "weights", size),
    intercept = each(intercept, "intercept"), sd = sd
  )
}

#' Coefficients as a matrix of components by lags
#' @param arg String: the argument's name.
#' @param size Integer: the number of components.
#' @noRd
check_lags <- function(x, arg, size) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.list(x)) {
    x <- do.call(rbind, lapply(x, function(row) {
      c(row, numeric(max(lengths(x)) - length(row)))
    }))
  }
  if (length(x) == 0) {
    return(matrix(0, size, 0))
  }
  values <- check_finite(x, arg)
  if (is.null(dim(values))) {
    values <- matrix(values, if (size == 1) 1 else length(x))
  }
  if (!is.matrix(values) || nrow(values) != size) {
    abort(
      "`", arg, "` must be a matrix with a row for each of the ", size,
      " components, not ", describe(x), "."
    )
  }
  check_count(ncol(values), paste0("ncol(", arg, ")"), highest = limits$order)
  values
}

#' @param size Integer: the number of components.
#' @noRd
check_orders <- function(order, size) {
  if (!length(order) %in% c(1, size)) {
    abort(
      "`order` must be one number, or one for each of the ", size,
      " components, not ", describe(order), "."
    )
  }
  rep_len(vapply(order, check_count, 0L, "order", 0, limits$order), size)
}

#' For each row, whether the `lags` rows before it are in its sequence and seen
#' @param series A `latentts_series` with one column.
#' @param lags Integer.
#' @noRd
lags_known <- function(series, lags) {
  rows <- seq_len(nrow(series$values))
  gaps <- c(0L, cumsum(is.na(series$values)))
  sequence(sequence_lengths(series)) > lags &
    gaps[rows] == gaps[pmax(rows - lags, 1L)]
}

#' For each row, whether a MAR's likelihood covers it
#' @inheritParams lags_known
#' @noRd
modelled_rows <- function(series, lags) {
  known <- c(0L, cumsum(lags_known(series, lags)))
  lengths <- sequence_lengths(series)
  known[-1] > rep(known[series$ends - lengths + 1], lengths)
}
