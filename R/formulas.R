#' A model's formulas, checked
#' @param formula NULL, a two-sided formula, or a list of them.
#' @param emission A `latentts_emission`.
#' @noRd
check_formulas <- function(formula, emission) {
  if (is.null(formula)) {
    return(NULL)
  }
  if (!is.list(formula)) formula <- list(formula)
  two_sided <- vapply(
    formula, function(f) inherits(f, "formula") && length(f) == 3, NA
  )
  if (!all(two_sided) || length(formula) != length(responses_of(emission))) {
    abort(
      "`formula` must have one two-sided formula, such as `y ~ x`, ",
      "for each response."
    )
  }
  formula
}

#' The fields `formula` and `covariates`, where a model has them
#' @inheritParams check_formulas
#' @param covariates NULL or a checked formula.
#' @noRd
design_fields <- function(formula, covariates, emission) {
  if (!is.null(covariates) && is.null(formula)) {
    abort("A model with `covariates` needs a `formula` too, such as `y ~ 1`.")
  }
  Filter(
    Negate(is.null),
    list(formula = check_formulas(formula, emission), covariates = covariates)
  )
}

#' @param y Any R value.
#' @noRd
holds_formulas <- function(y) {
  inherits(if (is.list(y) && length(y) > 0) y[[1]] else y, "formula")
}
