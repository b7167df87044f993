#' Is a mixture autoregression stationary?
#'
#' A MAR or MARMA model has a stationary law with second moments when the
#' spectral radius of \eqn{\sum_k w_k T_k \otimes T_k}{sum_k w[k]
#' kronecker(T[k], T[k])} is under 1, \eqn{T_k} being component \eqn{k}'s
#' companion matrix. That can hold even though some components are explosive on
#' their own.
#'
#' @param x A [mar_model()] or [marma_model()], or a fit of one.
#' @return A list with the flag `stationary`; that `radius`; and
#'   `component_radius`, the spectral radius of each \eqn{T_k}.
#' @family questions
#' @inherit mar_model references
#' @examples
#' stationarity(mar_model(c(0.5, 0.5), 0, ar = c(0.5, 1.1), sd = 1))
#' @export
stationarity <- function(x) {
  model <- model_of(x)
  check_regime_model(model, "stationarity")
  overall <- mixture_radius(model$ar, model$weights)
  own <- apply(pad_lags(model$ar, ncol(model$ar) + 1), 1, function(ar) {
    spectral_radius(companion(ar))
  })
  list(stationary = overall < 1, radius = overall, component_radius = own)
}

#' @param lags Numeric matrix of components by lags.
#' @param weights Numeric vector.
#' @noRd
mixture_radius <- function(lags, weights) {
  companions <- lapply(asplit(pad_lags(lags, max(ncol(lags), 1)), 1), companion)
  squares <- Map(function(t, w) w * kronecker(t, t), companions, weights)
  spectral_radius(Reduce(`+`, squares))
}

#' @param x Numeric vector: the first column.
#' @noRd
companion <- function(x) cbind(x, diag(1, length(x), length(x) - 1))
