#' Is a switching model stationary?
#'
#' A model whose regimes are drawn independently has a stationary distribution
#' with second moments when the spectral radius of \eqn{\sum_k w_k T_k \otimes
#' T_k}{sum_k w[k] kronecker(T[k], T[k])} is under 1. Here \eqn{T_k} is regime
#' \eqn{k}'s companion or transition matrix. Under a Markov chain, the matrix
#' whose radius counts has the block \eqn{P_{ij} T_j \otimes T_j}{P[i, j]
#' kronecker(T[j], T[j])} in row \eqn{j} and column \eqn{i}. Either can hold
#' even though some regimes are explosive on their own. A chain with covariates
#' has no such condition, and is refused.
#'
#' @param x A [mar_model()], [mvar_model()], [marma_model()] or
#'   [switching_model()], or a fit of one.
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
  if (!is.null(model[["covariates"]])) {
    abort(
      "`stationarity()` doesn't support covariates in the chain, under which ",
      "the model changes over time."
    )
  }
  dynamics <- regime_dynamics(model)
  overall <- moment_radius(dynamics, model[["weights"]] %||% model$transition)
  list(
    # A unit root may round to just under one.
    stationary = overall < 1 - 1e-12, radius = overall,
    component_radius = unname(vapply(dynamics, spectral_radius, 0))
  )
}

#' @param dynamics List of square matrices, one for each regime.
#' @param mixing A vector of weights, or a transition matrix.
#' @noRd
moment_radius <- function(dynamics, mixing) {
  chances <- rbind(mixing)
  if (nrow(chances) * length(dynamics[[1]]) > limits$order^2) {
    return(iterated_radius(dynamics, chances))
  }
  rows <- lapply(seq_along(dynamics), function(j) {
    kronecker(t(chances[, j]), kronecker(dynamics[[j]], dynamics[[j]]))
  })
  spectral_radius(
    if (nrow(chances) > 1) do.call(rbind, rows) else Reduce(`+`, rows)
  )
}

#' The same by the power method, where the matrix would be too large
#' @inheritParams moment_radius
#' @param chances Matrix: the transitions, or one row of weights.
#' @noRd
iterated_radius <- function(dynamics, chances) {
  steps <- 2000
  n <- nrow(dynamics[[1]])
  moments <- matrix(diag(n), n^2, nrow(chances))
  growth <- numeric(steps)
  for (step in seq_len(steps)) {
    mixed <- moments %*% chances
    for (j in seq_along(dynamics)) {
      own <- dynamics[[j]]
      mixed[, j] <- own %*% tcrossprod(matrix(mixed[, j], n), own)
    }
    moments <- if (nrow(chances) > 1) mixed else cbind(rowSums(mixed))
    growth[step] <- max(abs(moments))
    if (!is.finite(log(growth[step]))) {
      return(if (isTRUE(growth[step] == 0)) 0 else Inf)
    }
    moments <- moments / growth[step]
  }
  exp(mean(log(growth[-seq_len(steps / 2)])))
}
