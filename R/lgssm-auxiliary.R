#' Standardised smoothed disturbances: the series' noises, then the state's
#' @inheritParams answer_components
#' @noRd
auxiliary_residuals <- function(model, series) {
  query <- sparse_query(model, series)
  shocks <- state_directions(model)$shocks
  r <- ncol(series$values)
  count <- ncol(shocks)
  directions <- shocks
  joined <- query$spec$states > nrow(shocks)
  if (joined) {
    directions <- rbind(
      cbind(shocks, matrix(0, nrow(shocks), r)),
      cbind(matrix(0, r, count), noise_directions(model$obs_cov))
    )
  }
  none <- directions[, 0, drop = FALSE]
  answer <- cpp_sparse_components(query, none, directions, FALSE) %||% abort(
    "Auxiliary residuals need a model that leaves every observation some ",
    "variance, and that can produce the data."
  )
  noises <- if (joined) answer$shocks[, count + 1:r] else answer$deletions
  noises[is.na(series$values)] <- NA
  # A shock is dated by the time that it moves the state on from.
  onward <- replace(
    seq.int(2L, length.out = nrow(series$values)), series$ends, NA
  )
  result <- cbind(noises, answer$shocks[onward, seq_len(count), drop = FALSE])
  own <- colnames(series$values) %||% paste("series", seq_len(r))
  colnames(result) <- c(
    if (r == 1) "noise" else paste(own, "noise"), colnames(shocks)
  )
  result
}
