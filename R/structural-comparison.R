# Candidates' diffuse starts differ, and so would their likelihoods' units. So
# all are scored on the observations that every one of them predicts.
#' @export
comparison.structural_specification <- function(specification, y, orders) {
  formulas <- if (inherits(y, "formula")) list(y) else y
  if (!is.list(formulas) || !all(vapply(formulas, inherits, NA, "formula"))) {
    abort("`y` must be a list of formulas for `fit_structural()`.")
  }
  list(
    varied = list(formula = formulas), common = common_likelihoods,
    data = function(formula) list(series = formula, given = 0)
  )
}

#' @param fits List of structural fits.
#' @noRd
common_likelihoods <- function(fits) {
  y <- c(fits[[1]]$data$values)
  densities <- vapply(fits, function(fit) {
    if (!identical(c(fit$data$values), y)) {
      abort("The formulas must all have the same response.")
    }
    predictive_densities(fit$model, fit$data)
  }, y)
  shared <- is.finite(rowSums(densities))
  list(loglik = colSums(densities[shared, , drop = FALSE]), nobs = sum(shared))
}

#' The log density of each observation given the past; not finite at the start
#' @inheritParams check_series
#' @noRd
predictive_densities <- function(model, series) {
  UseMethod("predictive_densities")
}

#' @export
predictive_densities.structural_model <- function(model, series) {
  forecast <- lgssm_predictions(model, series)
  stats::dnorm(c(series$values), forecast$mean, sqrt(forecast$variance), TRUE)
}
