# `simulate(n.ahead = )`: paths onward from the end of the data.

#' The columns of such paths
#' @param origins List from `with_futures()`.
#' @param nsim Integer.
#' @param models List from `drawn_models()`, or NULL.
#' @noRd
onward_columns <- function(origins, nsim, models) {
  model <- origins[[1]]$model
  models <- models %||% list(model)
  steps <- vapply(origins, `[[`, 0L, "steps")
  check_cells(sum(as.double(steps)) * nsim, 4, "columns")
  # Each path follows one draw of the parameters, in all its sequences.
  owner <- rep_len(sample.int(length(models)), nsim)
  parts <- lapply(origins, function(origin) {
    series <- subject_of(model, extended_series(origin))$series
    rows <- nrow(origin$values) + seq_len(origin$steps)
    lapply(split(seq_len(nsim), owner), function(sims) {
      draws <- naming_sequence(
        draw_onward(models[[owner[sims[1]]]], series, rows, length(sims)),
        origin, origins
      )
      c(list(sim = rep(sims, each = length(rows))), draws)
    })
  })
  columns <- do.call(Map, c(stack_rows, do.call(c, unname(parts))))
  order <- order(columns$sim)
  columns <- lapply(columns, function(x) {
    if (is.matrix(x)) x[order, , drop = FALSE] else x[order]
  })
  columns$y <- with_factors(columns$y, column_levels(model))
  times <- rep(joined_times(lapply(origins, `[[`, "times")), nsim)
  columns <- append(columns, list(time = times), 1)
  sequence <- rep(rep(vapply(origins, `[[`, 0L, "sequence"), steps), nsim)
  c(columns, sequence_columns(
    attr(origins, "ids"), sequence, attr(origins, "count"), names(columns)
  ))
}

#' @param ... Vectors, or matrices of the same columns.
#' @noRd
stack_rows <- function(...) {
  if (is.matrix(..1)) rbind(...) else unlist(list(...), use.names = FALSE)
}
