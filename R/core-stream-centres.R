# A stream works with centred regressors, as a fit does. It can't know their
# means, so its `centres` are their values at its first observation. Its `state`
# is in centred terms, and all that users see is not.

#' A stream that has its centres, if a chunk shows them and it has learnt
#' nothing
#' @param stream A valid `latentts_stream`.
#' @param series A `latentts_series` that suits it.
#' @noRd
with_centres <- function(stream, series) {
  if (!is.null(stream[["centres"]]) || stream$state$steps > 0) {
    return(stream)
  }
  row <- which(rowSums(!is.na(series$values)) > 0)[1]
  regressors <- grep("^design|^inputs$", names(series$extra))
  if (is.na(row) || length(regressors) == 0) {
    return(stream)
  }
  stream$centres <- lapply(series$extra[regressors], function(x) x[row, ])
  plan <- stream_plan(stream)
  state <- stream$state
  values <- c(shifted(cbind(state$iterate), plan$centring$shifts, 1))
  own <- values[plan$table$free]
  path <- matrix(state$path, 1 + 2 * length(own))
  path[-1, seq_len(state$rows %/% state$path_stride)] <- own
  stream$state[c("iterate", "average", "path")] <- list(values, values, c(path))
  stream
}

#' A stream's list from `centring_plan()`
#' @param start Its model.
#' @param table That one's table, with the stream's own `free`.
#' @param centres Named list of numeric vectors, or NULL.
#' @noRd
stream_centring <- function(start, table, centres) {
  # One row can't show that a column is constant, so a second says that none is.
  extra <- lapply(centres, function(x) rbind(x, x + 1 + abs(x)))
  table$leader <- parameter_table(start)$leader
  task <- list(model = start, table = table, series = list(extra = extra))
  centring_plan(task, function(x, slopes, absorbed) {
    # A level makes the centre matter, and near zero one row is a poor guess.
    far <- abs(x[[1]]) > if (absorbed) 100 else 0
    if (far && any(table$free[slopes])) x[[1]]
  })
}

#' The columns of a stream's path, for the user's regressors
#' @param frame Data frame of the times and the free parameters.
#' @param plan List from `stream_plan()`.
#' @noRd
restored_path <- function(frame, plan) {
  free <- plan$table$free
  values <- matrix(plan$table$value, length(free), nrow(frame))
  values[free, ] <- t(as.matrix(frame[-1]))
  frame[-1] <- as.data.frame(
    t(shifted(values, plan$centring$shifts)[free, , drop = FALSE])
  )
  frame
}

#' The filter's mean likewise, where a level took up the centres
#' @param state Named list: the C++ driver's.
#' @inheritParams restored_path
#' @noRd
restored_filter <- function(state, plan) {
  levels <- plan$centring$levels
  for (i in seq_len(NROW(levels))) {
    state$filtered[levels[i, 1]] <- state$filtered[levels[i, 1]] -
      levels[i, 3] * state$average[levels[i, 2]]
  }
  state
}
