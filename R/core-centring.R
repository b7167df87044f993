# A regressor far from zero, such as a date, is nearly collinear with the
# intercept. Fits and their uncertainty are worked out about its mean instead.

#' An equivalent task whose far regressors are centred
#' @param task List from `new_task()`.
#' @return The task, with a flag for whether any have `moved`, and `restore()`,
#'   which takes flat parameters, a column each, back.
#' @noRd
centre_regressors <- function(task) {
  plan <- centring_plan(task, function(x, ...) if (is_far(x)) mean(x))
  restore <- function(parameters) shifted(as.matrix(parameters), plan$shifts)
  if (length(plan$columns) > 0) {
    task$series <- centred_series(task$series, plan$columns)
    task$series$source <- centred_source(task$series$source, plan)
  }
  moved <- NROW(plan$shifts) > 0
  if (moved) {
    values <- c(shifted(cbind(task$table$value), plan$shifts, 1))
    task <- with_model(task, with_values(task$model, values))
  }
  c(task, list(restore = restore, moved = moved))
}

#' How a task's regressors can be centred
#' @inheritParams centre_regressors
#' @param centre_of Function of a column, its slopes' places, and a flag for
#'   whether a diffuse level takes up its change: its centre, or NULL for none.
#' @return A list of `columns`, each with its `name`, `column` and `centre`;
#'   `shifts`, with rows of an intercept's place, a slope's and that centre; and
#'   `levels`, the same for a diffuse level's place among the states.
#' @noRd
centring_plan <- function(task, centre_of) {
  plan <- list()
  extra <- task$series$extra
  for (block in if (length(extra) > 0) regression_blocks(task$model, task)) {
    for (j in seq_along(block$columns)) {
      absorbed <- block$slopes[block$intercepts %in% 0, j]
      column <- block$columns[j]
      centre <- centre_of(
        extra[[block$name]][, column], block$slopes[, j], length(absorbed) > 0
      )
      pairs <- if (!is.null(centre)) centring_pairs(block, j, task$table)
      if (is.null(pairs)) next
      own <- list(name = block$name, column = column, centre = centre)
      plan$columns <- c(plan$columns, list(own))
      plan$shifts <- rbind(plan$shifts, cbind(pairs, rep(centre, nrow(pairs))))
      level <- block[["level"]]
      if (!is.null(level)) {
        plan$levels <- rbind(
          plan$levels, c(level[1], absorbed, centre / level[2])
        )
      }
    }
  }
  plan
}

#' @param series A `latentts_series`.
#' @param columns List from `centring_plan()`.
#' @noRd
centred_series <- function(series, columns) {
  for (own in columns) {
    # A stream's chunk has the inputs of each next row too.
    names <- c(own$name, "later"[own$name == "inputs"])
    for (name in intersect(names, names(series$extra))) {
      series$extra[[name]][, own$column] <-
        series$extra[[name]][, own$column] - own$centre
    }
  }
  series
}

#' A source whose parts are centred as they are read
#' @param source That of a series from `survey_source()`, or NULL.
#' @param plan List from `centring_plan()`.
#' @noRd
centred_source <- function(source, plan) {
  if (is.null(source)) {
    return(NULL)
  }
  map <- source$map
  source$map <- function(task, args, model) {
    map(on_centred_part, c(list(task, plan$columns), args), function() {
      values <- shifted(cbind(flat_parameters(model())), plan$shifts)
      model_from_flat(c(values), model())
    })
  }
  source
}

#' @inheritParams centred_series
#' @param task Function of a series and `...`.
#' @noRd
on_centred_part <- function(series, task, columns, ...) {
  task(centred_series(series, columns), ...)
}

#' Intercepts for the user's regressors, or with `sign = 1` for centred ones
#' @param parameters Numeric matrix of flat parameters, a column each.
#' @param shifts Matrix from `centring_plan()`, or NULL.
#' @param sign Number.
#' @noRd
shifted <- function(parameters, shifts, sign = -1) {
  for (i in seq_len(NROW(shifts))) {
    parameters[shifts[i, 1], ] <- parameters[shifts[i, 1], ] +
      sign * shifts[i, 3] * parameters[shifts[i, 2], ]
  }
  parameters
}

#' @param x Numeric vector.
#' @noRd
is_far <- function(x) !is_constant(x) && abs(mean(x)) > 100 * spread_of(x)

#' Rows of an intercept's place and its slope's; NULL if some intercept can't
#' take up the change
#' @param block List of the regressors' `name` and `columns` among a series'
#'   `extra`, and each equation's places: a row of `slopes`, and one of
#'   `intercepts`, which is NA for none and 0 for a diffuse level. That may be
#'   given as `level`: its state and its loading.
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
  if (isTRUE(all(table$free[intercepts], can_follow, intercepts != slopes))) {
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
  x <- series$extra[[name]][, columns, drop = FALSE]
  ones <- match("(Intercept)", colnames(x))
  # A source's sample may show a column as constant when it isn't.
  if (is.na(ones) && is.null(series$source)) ones <- first_ones(x)
  list(
    name = name, columns = columns, slopes = slopes, intercepts = slopes[, ones]
  )
}
