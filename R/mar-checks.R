# Checks of the fields that MAR and MARMA models share.

#' The fields that come first: the chain's, with any `formula` and `covariates`
#' @param given Named list of the user's arguments.
#' @noRd
check_lag_chain <- function(given) {
  fields <- regime_chain_fields(
    given$weights, given$transition, given[["initial"]], given$covariates,
    tied = chain_ties(given$tied)
  )
  c(fields, design_fields(given$formula, given$covariates, 1))
}

#' The fields that every regime of one series has
#' @param size Integer: the number of regimes.
#' @noRd
check_components <- function(intercept, sd, size) {
  each <- function(x, arg) check_each(x, arg, size, "component")
  sd <- each(sd, "sd")
  check_entries(sd, sd > 0, "sd", "be positive")
  check_entries(sd, abs(log10(sd)) < 150, "sd", "lie between 1e-150 and 1e150")
  list(intercept = each(intercept, "intercept"), sd = sd)
}

#' A model with its regressors' coefficients, if it has any
#' @param model A MAR or MARMA model, valid but for those.
#' @param coefficients The user's argument.
#' @noRd
with_effects <- function(model, coefficients) {
  if (!has_intercept(model) && any(model$intercept != 0)) {
    abort("The `formula` has no intercept, so `intercept` must be 0.")
  }
  if (length(coefficients) == 0) {
    return(model)
  }
  if (is.null(model[["formula"]])) {
    abort("A model with `coefficients` needs a `formula`, such as `y ~ x`.")
  }
  rows <- dim(model$intercept) %||% length(model$intercept)
  values <- check_finite(coefficients, "coefficients")
  shape <- dim(values) %||% c(rows, length(values) / prod(rows))
  count <- shape[length(shape)]
  if (count %% 1 != 0 || !isTRUE(all.equal(shape, c(rows, count)))) {
    abort(
      "`coefficients` must have the dimensions ", toString(rows), " and one ",
      "more for the regressors, but is ", describe(coefficients), "."
    )
  }
  names <- c(vector("list", length(rows)), rev(dimnames(coefficients))[1])
  model$coefficients <- array(values, shape, if (any(lengths(names))) names)
  model
}

#' @param model A MAR or MARMA model.
#' @noRd
has_intercept <- function(model) {
  formula <- .subset2(model, "formula")[[1]]
  is.null(formula) ||
    attr(stats::terms(formula, allowDotAsName = TRUE), "intercept") == 1
}

#' @param coefficients Array whose last dimension runs over the regressors.
#' @noRd
regressor_names <- function(coefficients) {
  rev(dimnames(coefficients))[[1]] %||%
    paste("regressor", seq_len(rev(dim(coefficients))[1]))
}

#' Coefficients as a matrix of components by lags
#' @param arg String: the argument's name.
#' @param size,most Integers: the number of components, and the most lags.
#' @noRd
check_lags <- function(x, arg, size, most = limits$order) {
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
  check_count(ncol(values), paste0("ncol(", arg, ")"), highest = most)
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
