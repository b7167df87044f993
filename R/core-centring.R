# A regressor far from zero, such as a date, is nearly collinear with the
# intercept. Fits and their uncertainty are worked out about its mean instead.

#' An equivalent task whose far regressors are centred. A source's parts are
#' read afresh in each pass, and so stay as they are
#' @param task List from `new_task()`.
#' @return The task, with a flag for whether any have `moved`, and `restore()`,
#'   which takes flat parameters, a column each, back.
#' @noRd
centre_regressors <- function(task) {
  shifts <- matrix(0, 0, 3)
  extra <- if (is.null(task$series$source)) task$series$extra
  for (block in if (length(extra) > 0) regression_blocks(task$model, task)) {
    for (j in seq_along(block$columns)) {
      column <- extra[[block$name]][, block$columns[j]]
      pairs <- if (is_far(column)) centring_pairs(block, j, task$table)
      if (is.null(pairs)) next
      centre <- mean(column)
      task$series$extra[[block$name]][, block$columns[j]] <- column - centre
      shifts <- rbind(shifts, cbind(pairs, rep(centre, nrow(pairs))))
    }
  }
  shift <- function(parameters, sign = -1) {
    parameters <- as.matrix(parameters)
    for (i in seq_len(nrow(shifts))) {
      parameters[shifts[i, 1], ] <- parameters[shifts[i, 1], ] +
        sign * shifts[i, 3] * parameters[shifts[i, 2], ]
    }
    parameters
  }
  if (nrow(shifts) > 0) {
    values <- c(shift(task$table$value, 1))
    task <- with_model(task, with_values(task$model, values))
  }
  c(task, list(restore = shift, moved = nrow(shifts) > 0))
}

#' @param x Numeric vector.
#' @noRd
is_far <- function(x) !is_constant(x) && abs(mean(x)) > 100 * spread_of(x)

#' Rows of an intercept's place and its slope's; NULL if some intercept can't
#' take up the change
#' @param block List of the regressors' `name` and `columns` among a series'
#'   `extra`, and each equation's places: a row of `slopes`, and one of
#'   `intercepts`, which is NA for none and 0 for a diffuse level.
#' @param j Integer: one of its columns.
#' @param table List from `parameter_table()`.
#' @noRd
centring_pairs <- function(block, j, table) {
  slopes <- block$slopes[, j]
  needed <- (table$free[slopes] | table$value[slopes] != 0) &
    !block$intercepts %in% 0
  intercepts <- block$intercepts[needed]
  slopes <- slopes[needed]
  tied <- table$leader %in% table$leader[duplicated(table$leader)]
  can_follow <- !tied[intercepts] | tied[slopes]
  if (isTRUE(all(table$free[intercepts], can_follow))) {
    cbind(intercepts, slopes)
  }
}

#' The first column that is all ones, or NA
#' @param x Numeric matrix.
#' @noRd
first_ones <- function(x) which(colSums(x != 1) == 0)[1]

#' The block for a design that holds its own column of ones, if any
#' @param series A `latentts_series`.
#' @param name String: the design's, among its `extra`.
#' @param places Integer array: those of the coefficients, columns last.
#' @noRd
design_block <- function(series, name, places) {
  count <- utils::tail(dim(places), 1)
  columns <- ncol(series$extra[[name]]) - count + seq_len(count)
  slopes <- matrix(places, ncol = count)
  ones <- first_ones(series$extra[[name]][, columns, drop = FALSE])
  list(
    name = name, columns = columns, slopes = slopes, intercepts = slopes[, ones]
  )
}
