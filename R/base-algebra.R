#' Whether the variables with a positive, finite variance are collinear
#' @param covariance Numeric matrix.
#' @param within Number: the least eigenvalue of a regular correlation matrix.
#' @noRd
is_singular <- function(covariance, within = 1e-14) {
  keep <- is.finite(diag(covariance)) & diag(covariance) > 0
  own <- covariance[keep, keep]
  if (anyNA(own) || sum(own != 0) == sum(keep)) {
    return(FALSE)
  }
  correlation <- stats::cov2cor(own)
  min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values) < within
}

#' `colSums()` less NA, without the checks that outweigh it on a small matrix
#' @param x Numeric matrix.
#' @noRd
column_sums <- function(x) {
  .colSums(x, nrow(x), ncol(x), TRUE)
}

#' A matrix whose rows are scaled to sum to 1
#' @inheritParams column_sums
#' @noRd
row_shares <- function(x) {
  x / .rowSums(x, nrow(x), ncol(x))
}

#' @param x Square numeric matrix.
#' @noRd
spectral_radius <- function(x) {
  if (all(is.finite(x))) max(Mod(eigen(x, only.values = TRUE)$values)) else Inf
}

#' `crossprod()`, for a first matrix that is nearly all zeros
#' @param a,b Numeric matrices.
#' @noRd
sparse_crossprod <- function(a, b) {
  at <- which(a != 0, arr.ind = TRUE)
  result <- matrix(0, ncol(a), ncol(b))
  result[unique(at[, 2]), ] <- rowsum(
    a[at] * b[at[, 1], , drop = FALSE], at[, 2]
  )
  result
}
