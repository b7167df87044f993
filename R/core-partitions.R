# Starts for a model with a discrete state come from sharing the rows of the
# data among the states in many ways, and fitting each state roughly to its own.

#' A matrix of rows by states: the share of each row that each state gets
#' @param features Numeric matrix of standardised columns, in time order.
#' @param size,i Integers: the number of states, and of the start.
#' @noRd
partition <- function(features, size, i) {
  styles <- c(
    "clusters", "spreads", "slices", "stretches", "bumps", "handfuls",
    "clusters", "bumps", "handfuls"
  )
  style <- if (i == 1) "even" else styles[(i - 2) %% length(styles) + 1]
  cpp_partition(features, size, style)
}

#' Columns about their medians, in units of their spread, with 0 for a gap
#' @param features Numeric or logical matrix.
#' @noRd
standardised <- function(features) {
  matrix(apply(features, 2, function(x) {
    seen <- x[is.finite(x)]
    x <- (x - stats::median(seen)) / spread_of(c(seen, seen[1]))
    # Rounding keeps a change of units from breaking ties.
    round(replace(x, !is.finite(x), 0), 8)
  }), nrow(features))
}

#' A list of ways to see some features: as they are, along their widest
#' directions, and along their least normal ones. Groups may lie along a narrow
#' direction, which only the last shows
#' @inheritParams partition
#' @noRd
feature_views <- function(features, size) {
  centred <- features - rep(colMeans(features), each = nrow(features))
  axes <- if (ncol(features) > 1 && size > 1) {
    eigen(crossprod(centred) / nrow(centred), symmetric = TRUE)
  }
  firm <- which(axes$values > 1e-10 * axes$values[1])
  if (length(firm) < 2) {
    return(list(features))
  }
  whitened <- centred %*% t(t(axes$vectors[, firm]) / sqrt(axes$values[firm]))
  kept <- seq_len(min(size - 1, length(firm)))
  views <- lapply(list(least_normal(whitened), whitened), function(x) {
    x <- x[, kept, drop = FALSE]
    # An eigenvector's sign is arbitrary, and may turn with the data's units.
    t(t(x) * ifelse(colMeans(x^3) < 0, -1, 1))
  })
  c(list(features, features), views)
}

#' Independent components by the FastICA iteration, the least normal first
#' @param whitened Numeric matrix of uncorrelated columns, with variance 1.
#' @noRd
least_normal <- function(whitened) {
  fourth <- crossprod(whitened * sqrt(rowSums(whitened^2)))
  x <- whitened %*% eigen(fourth, symmetric = TRUE)$vectors
  for (step in 1:12) {
    bent <- tanh(x)
    turn <- svd(crossprod(x, bent) - diag(colSums(1 - bent^2)))
    x <- x %*% tcrossprod(turn$u, turn$v)
  }
  # Both means have a bounded weight on outliers, and vanish for a normal.
  bell <- exp(-x^2 / 2)
  oddness <- 7.4 * colMeans(x * bell)^2 + 34 * (colMeans(bell) - sqrt(0.5))^2
  x[, order(-oddness), drop = FALSE]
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

#' A transition matrix: by turns persistent, memoryless or uneven
#' @param size Integer: the number of states.
#' @param i Integer: the number of the start.
#' @noRd
start_transition <- function(size, i) {
  if (i == 1) {
    return(diag(0.5, size) + 0.5 / size)
  }
  rows <- matrix(stats::rgamma(size^2, c(4, 1, 0.5)[i %% 3 + 1]) + 0.01, size)
  stay <- if (i %% 5 < 2) 0 else stats::runif(1, 0.3, 0.95)
  diag(stay, size) + (1 - stay) * row_shares(rows)
}

#' The places of a few hundred evenly spaced quantiles, extremes included
#' @param y Numeric vector with no NA.
#' @param size Integer: the number of states.
#' @noRd
quantile_rows <- function(y, size) {
  count <- min(length(y), max(400, 4 * size))
  order(y)[round(seq(1, length(y), length.out = count))]
}
