# Laying a call to `fit_mar()` or `fit_marma()` out on its data.

#' @export
lay_out.mar_specification <- function(specification, data) {
  lay_out_regimes(specification, data, function(size, order, start) {
    order <- if (is.null(order)) start$order else check_orders(order, size)
    if (is.null(order)) abort("Give the `order`, or a `start`.")
    if (is.null(start)) {
      ar <- matrix(0, size, max(order))
      return(remembered(mar_model, rep(1 / size, size), 0, ar, 1, order))
    }
    check_agrees(max(order), max(start$order), "order")
    validate_model(replace(start, "order", list(order)))
  })
}

#' @export
lay_out.marma_specification <- function(specification, data) {
  lay_out_regimes(specification, data, function(size, order, start) {
    lags <- Map(matrix, 0, size, check_arma_order(order, start))
    start %||%
      remembered(marma_model, rep(1 / size, size), 0, lags[[1]], lags[[2]], 1)
  })
}

#' @inheritParams lay_out
#' @param build Function of the size, the user's order and `start`, which gives
#'   the model.
#' @noRd
lay_out_regimes <- function(specification, data, build) {
  start <- specification$start
  actual <- if (!is.null(start)) length(start$weights)
  size <- check_size(specification$size, "components", actual)
  model <- build(size, specification$order, start)
  list(
    model = if (is.null(start)) blanked(model) else model,
    series = fit_series(data$y, model, list(start = start, form = list()))
  )
}

#' @param order The user's argument, or NULL if left out.
#' @param start A `marma_model`, or NULL.
#' @noRd
check_arma_order <- function(order, start) {
  actual <- c(ncol(start$ar), ncol(start[["ma"]]))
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

# Candidates of any order are scored on the rows that the highest one models.
#' @export
comparison.mar_specification <- function(specification, y, orders) {
  series <- prepare_series(y)
  lags <- max(0, unlist(Filter(is.numeric, orders)))
  list(orders = orders, data = function(order) same_start(series, lags, order))
}

#' @export
comparison.marma_specification <- function(specification, y, orders) {
  pairs <- if (is.numeric(orders)) list(orders) else orders
  replace(NextMethod(), "orders", list(pairs))
}

#' A series cut so that a MAR's likelihood starts where the highest order's does
#' @param series A `latentts_series`.
#' @param lags Integer: the highest order.
#' @param order The candidate's own.
#' @return The `series`, and the number of `given` first values in each
#'   sequence.
#' @noRd
same_start <- function(series, lags, order) {
  given <- max(check_orders(order, length(order)))
  modelled <- modelled_rows(series, lags)
  rows <- lapply(sequence_rows(series), function(rows) {
    rows <- rows[modelled[rows]]
    if (length(rows) > 0) (rows[1] - given):rows[length(rows)]
  })
  if (all(lengths(rows) == 0)) {
    abort("`y` is too short for an order of ", lags, ". Compare lower orders.")
  }
  list(series = series_rows(series, rows), given = given)
}
