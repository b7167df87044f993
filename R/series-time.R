time_classes <- c("Date", "POSIXct", "yearmon", "yearqtr")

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

#' Warn of repeated or skipped times
#' @param time Sorted vector of times of any class.
#' @param label String: how messages name the sequence.
#' @noRd
check_spacing <- function(time, label) {
  if (length(time) < 2 || !is.numeric(unclass(time))) {
    return(invisible())
  }
  steps <- diff(time_clock(time)$ticks)
  repeated <- which(steps == 0)[1]
  gap <- which(steps > min(steps) * 1.01)[1]
  if (!is.na(repeated)) {
    warn(
      label, " has the time ", format(time[repeated]), " repeated, at row ",
      repeated + 1, ". Each row counts as one step. Merge the duplicates, or ",
      "split separate sequences into a list.",
      class = "time"
    )
  } else if (!is.na(gap)) {
    warn(
      label, " has a gap in its times after row ", gap, ", from ",
      format(time[gap]), " to ", format(time[gap + 1]), ". Each row counts as ",
      "one step. Add a row of NA for each skipped time.",
      class = "time"
    )
  }
}

#' Count times in the coarsest calendar unit that they keep to
#' @param time Sorted vector of at least two times.
#' @return A list of the `unit` and the `ticks` on that clock.
#' @noRd
time_clock <- function(time) {
  plain <- list(unit = "plain", ticks = as.double(time))
  if (!inherits(time, c("Date", "POSIXct"))) {
    return(plain)
  }
  parts <- as.POSIXlt(time)
  if (!is_constant(parts$hour * 3600 + parts$min * 60 + parts$sec)) {
    return(plain)
  }
  dates <- as.Date(parts)
  days <- as.double(dates)
  months <- parts$year * 12 + parts$mon
  # Day 4 was a Monday.
  weekdays <- (days - 4) %/% 7 * 5 + (days - 4) %% 7
  if (all(as.POSIXlt(dates + 1)$mday == 1)) {
    list(unit = "month_end", ticks = months)
  } else if (is_constant(parts$mday)) {
    list(unit = "month", ticks = months)
  } else if (all(parts$wday %in% 1:5) && min(diff(days)) == 1) {
    list(unit = "weekday", ticks = weekdays)
  } else {
    list(unit = "day", ticks = days)
  }
}

#' @param index One sequence's time index, not NULL.
#' @noRd
index_time <- function(index) {
  tsp <- index$tsp
  index$time %||% (tsp[1] + (0:round((tsp[2] - tsp[1]) * tsp[3])) / tsp[3])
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
  last <- time[length(time)]
  clock <- time_clock(time)
  gaps <- diff(clock$ticks)
  by <- if (any(gaps > 0)) min(gaps[gaps > 0]) else 1
  day <- if (inherits(last, "Date")) "day" else "DSTday"
  after <- function(from, by, n = steps) {
    seq(from, by = by, length.out = n + 1)[-1]
  }
  switch(clock$unit,
    plain = last + ahead * by,
    day = after(last, paste(by, day)),
    month = months_after(last, by * ahead, as.POSIXlt(last)$mday),
    month_end = months_after(last, by * ahead, 31),
    weekday = {
      days <- after(last, day, 2 * steps + 3)
      days[as.POSIXlt(days)$wday %in% 1:5][ahead]
    }
  )
}

#' @param time One date or date-time.
#' @param months Numeric vector: how many months on.
#' @param day Number: the day of the month, or its last if it has fewer.
#' @noRd
months_after <- function(time, months, day) {
  parts <- as.POSIXlt(time)
  first_of <- function(months) {
    month <- parts$mon + months
    as.Date(ISOdate(1900 + parts$year + month %/% 12, month %% 12 + 1, 1))
  }
  dates <- pmin(first_of(months) + day, first_of(months + 1)) - 1
  if (inherits(time, "Date")) {
    return(dates)
  }
  clock <- paste(dates, format(time, "%H:%M:%S"))
  as.POSIXct(clock, attr(time, "tzone")[1] %||% "", "%Y-%m-%d %H:%M:%S")
}
