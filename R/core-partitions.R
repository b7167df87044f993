# Starts for a model with a discrete state come from sharing the rows of the
# data among the states in many ways, and fitting each state roughly to its own.
# The ways are in src/search/partitions.h.

#' A list of ways to see some features: as they are, along their widest
#' directions, and along their least normal ones. Groups may lie along a narrow
#' direction, which only the last shows
#' @param features Numeric matrix of standardised columns, in time order.
#' @param size Integer: the number of states.
#' @noRd
feature_views <- function(features, size) {
  turned <- if (ncol(features) > 1 && size > 1) {
    recall_in_fit("directions", features, turned_features(features))
  }
  if (length(turned) == 0) {
    return(list(features))
  }
  kept <- seq_len(min(size - 1, ncol(turned[[1]])))
  views <- lapply(turned, function(x) x[, kept, drop = FALSE])
  c(list(features, features), views)
}

#' A list of the features along their least normal directions, and along their
#' widest; it is empty if they have only one
#' @inheritParams feature_views
#' @noRd
turned_features <- function(features) {
  centred <- features - rep(colMeans(features), each = nrow(features))
  axes <- eigen(crossprod(centred) / nrow(centred), symmetric = TRUE)
  firm <- which(axes$values > 1e-10 * axes$values[1])
  if (length(firm) < 2) {
    return(list())
  }
  whitened <- centred %*% t(t(axes$vectors[, firm]) / sqrt(axes$values[firm]))
  lapply(list(least_normal(whitened), whitened), function(x) {
    # An eigenvector's sign is arbitrary, and may turn with the data's units.
    x * rep(ifelse(colMeans(x * x * x) < 0, -1, 1), each = nrow(x))
  })
}

#' Independent components by the FastICA iteration, the least normal first
#' @param whitened Numeric matrix of uncorrelated columns, with variance 1.
#' @noRd
least_normal <- function(whitened) {
  fourth <- crossprod(whitened * sqrt(rowSums(whitened^2)))
  x <- whitened %*% eigen(fourth, symmetric = TRUE)$vectors
  for (step in 1:12) {
    bent <- tanh(x)
    turn <- La.svd(crossprod(x, bent) - diag(column_sums(1 - bent^2)))
    x <- x %*% (turn$u %*% turn$vt)
  }
  # Both means have a bounded weight on outliers, and vanish for a normal.
  bell <- exp(-x^2 / 2)
  oddness <- 7.4 * colMeans(x * bell)^2 + 34 * (colMeans(bell) - sqrt(0.5))^2
  x[, cpp_order(-oddness), drop = FALSE]
}

#' Weights with their states matched to the known ones, which then prevail
#' @param weights Numeric matrix of rows by states.
#' @param known Numeric vector of states or NA.
#' @noRd
with_known_weights <- function(weights, known) {
  rows <- which(!is.na(known))
  truth <- outer(known[rows], seq_len(ncol(weights)), `==`)
  overlap <- crossprod(weights[rows, , drop = FALSE], truth)
  order <- integer(ncol(weights))
  for (step in seq_along(order)) {
    at <- arrayInd(which.max(overlap), dim(overlap))
    order[at[2]] <- at[1]
    overlap[at[1], ] <- overlap[, at[2]] <- -1
  }
  weights <- weights[, order, drop = FALSE]
  weights[rows, ] <- truth
  weights
}

#' The places of a few hundred evenly spaced quantiles, extremes included
#' @param y Numeric vector with no NA.
#' @param size Integer: the number of states.
#' @noRd
quantile_rows <- function(y, size) {
  count <- min(length(y), max(400, 4 * size))
  cpp_order(y)[round(seq.int(1, length(y), length.out = count))]
}
