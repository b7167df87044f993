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
  n <- nrow(features)
  key <- function() c(features %*% stats::rnorm(ncol(features))^3)
  # Stretches of time find states that differ in how they respond to covariates.
  stretches <- 12
  style <- if (i == 1) "even" else styles[(i - 2) %% length(styles) + 1]
  labels <- switch(style,
    even = sliced(features[, 1], rep(1, size)),
    clusters = scattered_clusters(features, size),
    slices = sliced(key(), stats::rexp(size) + 0.2),
    spreads = sliced(abs(key() - stats::rnorm(1) / 4), stats::rexp(size) + 0.2),
    stretches = sliced(
      stats::runif(stretches)[ceiling(stretches * seq_len(n) / n)],
      stats::rexp(size) + 0.2
    ),
    bumps = return(bumps(key(), size)),
    handfuls = return(handfuls(features, size))
  )
  diag(size)[labels, , drop = FALSE]
}

#' A state for each row, by slices of a key
#' @param key Numeric vector.
#' @param shares Numeric vector: the relative size of each slice.
#' @noRd
sliced <- function(key, shares) {
  ends <- round(length(key) * cumsum(shares) / sum(shares))
  labels <- integer(length(key))
  before <- c(0, ends[-length(ends)])
  labels[cpp_order(key)] <- rep.int(seq_along(ends), ends - before)
  labels
}

#' A state for each row, by the nearest of centres drawn to be far apart, as in
#' k-means++
#' @inheritParams partition
#' @noRd
scattered_clusters <- function(features, size) {
  rows <- t(features)
  labels <- integer(ncol(rows))
  nearest <- rep(Inf, ncol(rows))
  power <- stats::runif(1, 0.25, 1)
  for (k in seq_len(size)) {
    chances <- if (k > 1 && any(nearest > 0)) nearest^power
    centre <- rows[, sample.int(ncol(rows), 1, TRUE, chances)]
    distance <- .colSums((rows - centre)^2, nrow(rows), ncol(rows))
    labels[distance < nearest] <- k
    nearest <- pmin.int(nearest, distance)
  }
  labels
}

#' Overlapping weights: a bump of random width about a random row for each state
#' @inheritParams sliced
#' @inheritParams partition
#' @noRd
bumps <- function(key, size) {
  centres <- key[sample.int(length(key), size, TRUE)]
  n <- length(key)
  widths <- (sum(abs(key)) / n + 1e-300) * exp(stats::rnorm(size) / 2)
  distance <- (key - rep(centres, each = n)) / rep(widths, each = n)
  matrix(exp(-size * distance^2 / 2), n)
}

#' Weights on a few rows for each state, scattered or alike
#' @inheritParams partition
#' @noRd
handfuls <- function(features, size) {
  n <- nrow(features)
  weights <- matrix(0, n, size)
  for (k in seq_len(size)) {
    few <- min((ncol(features) + 1) * c(1, 2, 6)[sample.int(3, 1)], n)
    key <- features[, sample.int(ncol(features), 1)]
    if (stats::runif(1) < 0.5) key <- stats::runif(n)
    weights[cpp_order(abs(key - key[sample.int(n, 1)]))[1:few], k] <- 1
  }
  weights
}

#' Columns about their medians, in units of their spread, with 0 for a gap
#' @param features Numeric or logical matrix.
#' @noRd
standardised <- function(features) {
  matrix(apply(features, 2, function(x) {
    seen <- x[is.finite(x)]
    x <- (x - stats::median(seen)) / spread_of(c(seen, seen[1]))
    replace(x, !is.finite(x), 0)
  }), nrow(features))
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
