# Laying a call to `fit_mar()` or `fit_marma()` out on its data.

#' @export
lay_out.mar_specification <- function(specification, data) {
  lay_out_lags(specification, data, function(size, order, start, names) {
    order <- if (is.null(order)) start$order else check_orders(order, size)
    if (is.null(order)) abort("Give the `order`, or a `start`.")
    if (!is.null(start)) {
      check_agrees(max(order), max(start$order), "order")
      return(validate_model(replace(start, "order", list(order))))
    }
    weights <- rep(1 / size, size)
    if (length(names) > 1) {
      return(remembered(plain_mvar, weights, order, names))
    }
    remembered(mar_model, weights, 0, matrix(0, size, max(order)), 1, order)
  })
}

#' @export
lay_out.marma_specification <- function(specification, data) {
  lay_out_lags(specification, data, function(size, order, start, names) {
    lags <- Map(matrix, 0, size, check_arma_order(order, start))
    model <- start %||%
      remembered(marma_model, rep(1 / size, size), 0, lags[[1]], lags[[2]], 1)
    conditional <- specification$conditional
    if (is.null(conditional)) {
      return(model)
    }
    validate_model(replace(model, "conditional", list(conditional)))
  })
}

#' @inheritParams lay_out
#' @param build Function of the size, the user's order, `start`, and a name or
#'   "" for each series, which gives the plain model.
#' @noRd
lay_out_lags <- function(specification, data, build) {
  request <- with_sequences(c(specification, data, barred = FALSE))
  start <- request$start
  size <- check_size(
    request$size, "components", if (!is.null(start)) n_regimes(start)
  )
  fields <- if (!is.null(request$formulas)) lag_formula_fields(request)
  y <- fields$data %||% request$y
  values <- fields$response
  if (is.null(fields)) {
    if (!inherits(y, "data_source")) y <- prepare_series(y, request$form)
    values <- leading_values(y, start)
  }
  names <- colnames(values) %||% character(NCOL(values))
  model <- build(size, request$order, start, names) |>
    with_asked_chain(request$chain, fields) |>
    with_asked_design(fields)
  tied <- request$tied
  if (!is.null(fields) && is.character(tied)) tied <- tied_terms(tied, fields)
  model <- with_subclass(with_asked_ties(model, tied), start)
  series <- if (inherits(y, "latentts_series")) {
    check_series(model, y)
  } else {
    fit_series(y, model, request)
  }
  frame <- fit_frame(model, y, series)
  highest <- attr(data$y, "highest_order")
  if (!is.null(highest) && conditions_on_lags(model)) {
    series <- same_start(series, highest, given_lags(model))$series
  }
  list(
    model = if (is.null(start)) blanked(model) else model, series = series,
    frame = frame
  )
}

#' Values that show how many series there are, or NULL if `start` will
#' @param y A `latentts_series` or a `data_source`.
#' @param start A model, or NULL.
#' @noRd
leading_values <- function(y, start) {
  if (!inherits(y, "data_source")) {
    return(y$values)
  }
  if (is.null(start)) {
    survey_source(replace(y, "parts", list(y$parts[1])), NULL, NULL)$values
  }
}

#' The list from `formula_fields()`, with the `response` and the `regressors`
#' @inheritParams with_sequences
#' @noRd
lag_formula_fields <- function(request) {
  if (length(request$formulas) > 1) {
    abort("Give one formula. For several series, write `cbind(a, b) ~ x`.")
  }
  fields <- formula_fields(request)
  terms <- fields$formula[[1]]
  frame <- formula_frame(terms, fields$filled)
  fields$response <- stats::model.response(frame) %||%
    abort("The formula needs a response, as in `y ~ x`.")
  design <- read_design(terms, frame)
  fields$regressors <- regressors_in(design$x, frame)
  if (!is.null(fields$regressors)) {
    read <- response_rows(frame) & !design$gaps
    check_rank(design$x[read, , drop = FALSE])
    beside <- cbind(1, fields$regressors)[read, , drop = FALSE]
    if (qr(beside, tol = 1e-10)$rank < ncol(beside)) {
      abort(
        "An autoregression doesn't support regressors that add up to an ",
        "intercept, as in `y ~ 0 + f`. Keep the intercept: the model is the ",
        "same."
      )
    }
  }
  fields
}

#' A model with the formula that a call gives, and coefficients for it
#' @param model A MAR or MARMA model.
#' @param fields List from `lag_formula_fields()`, or NULL.
#' @noRd
with_asked_design <- function(model, fields) {
  if (is.null(fields)) {
    return(model)
  }
  model$formula <- fields$formula
  if (!has_intercept(model)) model$intercept[] <- 0
  columns <- colnames(fields$regressors)
  rows <- dim(model$intercept) %||% length(model$intercept)
  old <- matrix(model[["coefficients"]] %||% numeric(), prod(rows))
  # A start's coefficients go by their names, and new regressors start at zero.
  at <- match(columns, rev(dimnames(model[["coefficients"]]))[[1]])
  if (is.null(dimnames(model[["coefficients"]])) && ncol(old) == length(at)) {
    at <- seq_along(at)
  }
  new <- replace(old[, at], rep(is.na(at), each = nrow(old)), 0)
  names <- c(vector("list", length(rows)), list(columns))
  model$coefficients <- if (length(at) > 0) {
    array(new, c(rows, length(at)), names)
  }
  validate_model(model)
}

#' Names in `tied` as a model keeps them. A covariate of the chain alone gets
#' the prefix "transition:"
#' @param tied Character vector.
#' @inheritParams with_asked_design
#' @noRd
tied_terms <- function(tied, fields) {
  tied <- tied_columns(tied, fields$formula[[1]], fields$filled)
  if (is.null(fields$covariates)) {
    return(tied)
  }
  own <- colnames(fields$regressors)
  moving <- tied_columns(setdiff(tied, own), fields$covariates, fields$filled)
  frame <- formula_frame(fields$covariates, fields$filled)
  chained <- moving %in% colnames(read_design(fields$covariates, frame)$x)
  moving[chained] <- paste0("transition:", moving[chained])
  c(intersect(tied, own), moving)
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

#' @param model A MAR or MARMA model.
#' @noRd
conditions_on_lags <- function(model) {
  inherits(model, "mar_model") || isTRUE(model[["conditional"]])
}

# Candidates of any order are scored on the rows that the highest one models.
#' @export
comparison.mar_specification <- function(specification, y, orders) {
  if (inherits(y, "data_source")) prepare_series(y)
  attr(y, "highest_order") <- max(0, unlist(Filter(is.numeric, orders)))
  list(orders = orders, data = function(order) {
    list(series = y, given = max(check_orders(order, length(order))))
  })
}

#' @export
comparison.marma_specification <- function(specification, y, orders) {
  pairs <- if (is.numeric(orders)) list(orders) else orders
  lags <- unlist(lapply(Filter(is.numeric, pairs), `[`, 1))
  if (!inherits(y, "data_source")) attr(y, "highest_order") <- max(0, lags)
  comparison.default(specification, y, pairs)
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
