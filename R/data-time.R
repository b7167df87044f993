#' The order that sorts rows by time, with a warning if that moves any
#' @param time Vector of dates or date-times.
#' @param label String: how messages name the sequence.
#' @noRd
time_order <- function(time, label) {
  if (!all(is.finite(time))) {
    abort(
      label, " has no valid date in row ", which(!is.finite(time))[1],
      ". Mend the date, or drop the row."
    )
  }
  row <- which(diff(as.double(time)) < 0)[1] + 1
  if (!is.na(row)) {
    warn(
      "The dates of ", label, " are unsorted: row ", row, " (",
      format(time[row]), ") comes before the row above it. The rows were ",
      "sorted, and results are in time order.",
      class = "time"
    )
  }
  order(time)
}

#' Warn of repeated, skipped or uneven times
#' @param time Sorted vector of times of any class.
#' @param label String: how messages name the sequence.
#' @noRd
check_spacing <- function(time, label) {
  if (length(time) < 2 || !is.numeric(unclass(time))) {
    return(invisible())
  }
  steps <- diff(as.double(time))
  repeated <- which(steps == 0)[1]
  if (!is.na(repeated)) {
    warn(
      label, " has the time ", format(time[repeated]), " repeated, at row ",
      repeated + 1, ". Each row counts as one step. Merge the duplicates, or ",
      "split separate sequences into a list.",
      class = "time"
    )
  } else if (all(is.finite(steps)) && !is_constant(steps)) {
    report_steps(time, time_calendar(time, rough = TRUE)$steps, label)
  }
}

#' Warn of the first gap, or failing that of the first step of another length
#' @inheritParams check_spacing
#' @param steps Numeric vector: the calendar's steps from each time to the next.
#' @noRd
report_steps <- function(time, steps, label) {
  row <- c(which(steps >= 1.5), which(abs(steps - 1) > 0.01))[1]
  if (is.na(row)) {
    return(invisible())
  }
  gap <- steps[row] >= 1.5
  ends <- format(time[row + 0:1])
  warn(
    label, " has ", if (gap) "a gap" else "an uneven step", " in its times ",
    "after row ", row, ", from ", ends[1], " to ", ends[2], ". Each row ",
    "counts as one step. ",
    if (gap) "Add a row of NA for each skipped time." else "Check the times.",
    class = "time"
  )
}

#' The time of each stacked row; its position, unless all sequences have times
#' of one class
#' @param series A `latentts_series`.
#' @noRd
series_time <- function(series) {
  if (!any(vapply(series$index, is.null, NA))) {
    times <- lapply(series$index, index_time)
    if (length(unique(lapply(times, oldClass))) == 1) {
      return(do.call(c, times))
    }
  }
  sequence(sequence_lengths(series))
}

#' Give a result with a row for each time the index that the data had
#' @param x Numeric vector or matrix.
#' @param series A `latentts_series`.
#' @noRd
with_time <- function(x, series) {
  index <- series$index[[1]]
  if (length(series$ends) > 1 || is.null(index)) {
    return(x)
  }
  if (index$form %in% c("zoo", "xts")) need_package(index$form, "The result")
  switch(index$form,
    ts = stats::ts(x, start = index$tsp[1], frequency = index$tsp[3]),
    zoo = zoo::zoo(x, index$time),
    xts = xts::xts(x, index$time),
    if (is.matrix(x)) {
      `rownames<-`(x, format(index$time))
    } else {
      stats::setNames(x, format(index$time))
    }
  )
}

#' The times that follow an index
#' @param index One sequence's time index, not NULL.
#' @param steps Integer.
#' @noRd
future_times <- function(index, steps) {
  ahead <- seq_len(steps)
  time <- index$time
  if (is.null(time)) {
    return(index$tsp[2] + ahead / index$tsp[3])
  }
  if (!is.numeric(unclass(time)) || is.factor(time)) {
    return(length(time) + ahead)
  }
  if (!inherits(time, time_classes)) {
    return(time[length(time)] + ahead * usual_step(distinct_times(time)))
  }
  times_like(time_calendar(time)$after(steps), time)
}

#' Numbers as times of the same class, zone and storage as others
#' @param x Numeric vector.
#' @param time Vector of one of `time_classes`.
#' @noRd
times_like <- function(x, time) {
  # zoo compares months exactly.
  if (inherits(time, c("yearmon", "yearqtr"))) x <- round(12 * x) / 12
  if (is.integer(time) && isTRUE(all(abs(x) <= .Machine$integer.max))) {
    x <- as.integer(round(x))
  }
  mostattributes(x) <- attributes(unname(time[1]))
  x
}
