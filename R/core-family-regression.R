# The coefficients of a family that has regressors.

#' @param family List from `new_family()`.
#' @param fields Named list, not yet checked.
#' @noRd
validate_regression <- function(family, fields) {
  if (is.null(family$links)) {
    abort(
      "The ", family$label,
      " family takes no covariates in its mean. Use `~ 1`."
    )
  }
  x <- fields$coefficients
  # A formula such as `y ~ 0` has none.
  none <- is.double(x) && is.matrix(x) && nrow(x) > 0 && ncol(x) == 0
  if (!none) x <- check_finite(x, "coefficients")
  if (!is.matrix(x)) {
    abort("`coefficients` must be a matrix of states by regressors.")
  }
  check_count(ncol(x), "ncol(coefficients)", 0, limits$regressors)
  colnames(x) <- colnames(fields$coefficients)
  others <- family$parameters[-1]
  c(
    list(coefficients = x), validate_scalars(fields, others, nrow(x)),
    link = check_choice(
      fields[["link"]] %||% family$links, family$links, "link"
    )
  )
}

#' A family's `regressed`
#' @param emission A `latentts_emission` of one response, with no regressors.
#' @param frame,x Its model frame and design matrix.
#' @param link String or NULL.
#' @noRd
regressed_location <- function(emission, frame, x, link) {
  fields <- unclass(emission)
  links <- family_named(emission$family)$links
  fields$link <- link %||% links[1]
  level <- if (!is.null(links)) {
    stats::make.link(
      check_choice(fields$link, links, "link")
    )$linkfun(fields[[1]])
  }
  c(fields, list(coefficients = as_intercepts(level %||% 0, x)))
}

#' Coefficients that are zero but for the intercept's
#' @param level Numeric vector or matrix: those.
#' @inheritParams regressed_location
#' @noRd
as_intercepts <- function(level, x) {
  outer(level, stats::setNames(1 * (colnames(x) == "(Intercept)"), colnames(x)))
}

#' Checked coefficients, of states by outcomes by regressors
#' @param x The user's argument.
#' @param outcomes String: what its second dimension runs over.
#' @noRd
check_coefficient_array <- function(x, outcomes) {
  if (!varies(x) || length(x) == 0) {
    abort(
      "`coefficients` must be an array of states by ", outcomes, " by ",
      "regressors, with at least one of each, not ", describe(x), "."
    )
  }
  check_count(dim(x)[3], "the number of regressors", 1, limits$regressors)
  array(check_finite(x, "coefficients"), dim(x), unname(dimnames(x)))
}
