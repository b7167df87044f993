#' A fit's formula and model frame
#'
#' These apply to a structural model, and to a mixture, hidden Markov, MAR or
#' MARMA model that was given a formula.
#'
#' @param x,formula A fit; for `formula()`, also a model.
#' @param ... Not used.
#' @return `formula()` gives the formula, without any `| id`, or a list of them
#'   if there are several responses. `model.frame()` gives the variables of all
#'   the fit's formulas, with the rows in the order of its results.
#' @examples
#' fit <- fit_mixture(dist ~ log(speed), 1, data = cars)
#' formula(fit)
#' head(model.frame(fit))
#' @export
formula.latentts_fit <- function(x, ...) {
  formulas <- model_of(x)[["formula"]] %||% abort("This model has no formula.")
  formulas <- lapply(formulas, stats::formula)
  if (length(formulas) == 1) formulas[[1]] else formulas
}

#' @rdname formula.latentts_fit
#' @export
formula.latentts_model <- formula.latentts_fit

#' @rdname formula.latentts_fit
#' @export
model.frame.latentts_fit <- function(formula, ...) {
  check_dots(list(...))
  stats::formula(formula)
  if (!is.data.frame(formula[["frame"]])) {
    abort("This fit holds no model frame. Fit it again with `update()`.")
  }
  formula$frame
}
