#' Whether the variables with a positive, finite variance are collinear
#' @param covariance Numeric matrix.
#' @param within Number: the least eigenvalue of a regular correlation matrix.
#' @noRd
is_singular <- function(covariance, within = 1e-14) {
  keep <- is.finite(diag(covariance)) & diag(covariance) > 0
  if (sum(keep) < 2) {
    return(FALSE)
  }
  correlation <- stats::cov2cor(covariance[keep, keep])
  min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values) < within
}

#' The inverse of a covariance within the directions of positive, finite
#' variance
#' @param covariance Numeric matrix.
#' @noRd
noisy_inverse <- function(covariance) {
  keep <- is.finite(diag(covariance)) & diag(covariance) > 0
  inverse <- array(0, dim(covariance))
  if (any(keep)) {
    sd <- sqrt(diag(covariance)[keep])
    roots <- eigen(covariance[keep, keep] / outer(sd, sd), symmetric = TRUE)
    precisions <- ifelse(roots$values > 1e-13, 1 / roots$values, 0)
    inverse[keep, keep] <- roots$vectors %*% (precisions * t(roots$vectors)) /
      outer(sd, sd)
  }
  inverse
}

#' @param x Square numeric matrix.
#' @noRd
spectral_radius <- function(x) {
  if (all(is.finite(x))) max(Mod(eigen(x, only.values = TRUE)$values)) else Inf
}
