# Starts for the lags of an ARMA, wherever a model has one.

#' A stationary `ar` part and an invertible `ma` part. Further maxima lie where
#' their roots nearly cancel, close to the unit circle
#' @param counts Integer vector: the two orders.
#' @param i Integer: the number of the start.
#' @noRd
arma_start <- function(counts, i) {
  first <- function(count, values) c(values, numeric(count))[seq_len(count)]
  shared <- switch(min(i, 6),
    list(0.3, -0.1),
    list(0.95, 0.8),
    list(-0.9, -0.8),
    list(0.7, 0.95),
    list(-0.7, -0.95),
    if (counts[2] > 1 && i %% 4 != 0) {
      turn <- cospi((i * 0.618034) %% 1)
      list(c(turn, -0.85), c(turn, -0.95))
    } else {
      lapply(counts, stats::runif, -0.9, 0.9)
    }
  )
  list(
    ar = from_partials(first(counts[1], shared[[1]])),
    ma = -from_partials(first(counts[2], shared[[2]]))
  )
}

#' The AR coefficients that have some partial autocorrelations
#' @param partials Numeric vector.
#' @noRd
from_partials <- function(partials) {
  ar <- numeric()
  for (last in partials) ar <- c(ar - last * rev.default(ar), last)
  ar
}
