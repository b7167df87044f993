# The calendar that times follow. Each likely one is laid over them, and the one
# that leaves least unexplained both finds their gaps and continues them.

day_length <- 86400

#' The calendar that best explains some times
#' @param time Vector of times, stored as numbers.
#' @param rough Flag: whether any that finds no gap will do, which is quicker.
#' @return A list of the calendar's `steps` from each distinct time to the next,
#'   all 1 if they keep to it; the `cost` of what it leaves unexplained; and
#'   `after`, a function that gives so many further times, as bare numbers.
#' @noRd
time_calendar <- function(time, rough = FALSE) {
  at <- distinct_times(time)
  if (!inherits(time, c("Date", "POSIXct"))) {
    single <- if (inherits(time, "yearqtr")) 1 / 4 else 1 / 12
    return(even_calendar(at, usual_step(at, single)))
  }
  unit <- if (inherits(time, "Date")) day_length else 1
  zone <- if (unit == 1) c(attr(time, "tzone"), "")[1] else "UTC"
  calendar <- dated_calendar(at * unit, zone, unit == 1, rough)
  after <- calendar$after
  calendar$after <- function(n) after(n) / unit
  calendar
}

#' @inheritParams time_calendar
#' @noRd
distinct_times <- function(time) {
  at <- as.double(time)
  at <- at[is.finite(at)]
  if (is.unsorted(at, strictly = TRUE)) sort(unique(at)) else at
}

#' The values that come at least half as often as the commonest
#' @param x Numeric vector.
#' @param least Integer: the fewest times that one must come.
#' @noRd
usual_values <- function(x, least = 1) {
  values <- unique(x)
  counts <- tabulate(match(x, values))
  values[counts >= max(max(counts) / 2, least)]
}

#' The commonest of the last few values: a lasting change counts, and a passing
#' one doesn't
#' @param x Numeric vector.
#' @noRd
recent_value <- function(x) {
  x <- x[length(x):max(length(x) - 6, 1)]
  x[which.max(tabulate(match(x, x)))]
}

#' The step between times where none is skipped
#' @param at Increasing numeric vector.
#' @param single Number: the step if there is only one time.
#' @noRd
usual_step <- function(at, single = 1) {
  steps <- diff(at)
  if (length(steps) == 0 || is_constant(steps)) {
    return(c(steps, single)[1])
  }
  shortest <- min(usual_values(signif(steps, 3)))
  near <- steps[steps >= 0.8 * shortest & steps <= 1.25 * shortest]
  middle <- sort.int(near, method = "quick")[ceiling(length(near) / 2)]
  # A mean undoes the rounding of fractions.
  exact <- near[abs(near - middle) <= 1e-3 * middle]
  if (all(exact == round(exact))) middle else mean(exact)
}

#' What steps leave unexplained: a gap counts once, and any other odd step twice
#' @param steps Numeric vector.
#' @noRd
step_cost <- function(steps) {
  odd <- steps[abs(steps - 1) > 1e-3]
  length(odd) + sum(odd < 1 | abs(odd - round(odd)) > 1e-3)
}

#' The calendar of equal elapsed steps
#' @inheritParams usual_step
#' @param step Number.
#' @noRd
even_calendar <- function(at, step) {
  steps <- diff(at) / step
  last <- if (length(at) > 0) at[length(at)] else NA
  list(
    steps = steps, cost = step_cost(steps),
    after = function(n) last + step * seq_len(n)
  )
}

#' @param at Increasing numeric vector of seconds since 1970.
#' @param zone String: their time zone.
#' @param timed Flag: whether they are date-times.
#' @inheritParams time_calendar
#' @noRd
dated_calendar <- function(at, zone, timed, rough) {
  step <- usual_step(at, day_length)
  best <- even_calendar(at, step)
  # Unless the times show otherwise, hours elapse and days go by the clock.
  shortest <- if (timed) 0.9 * day_length else 28 * day_length
  settled <- best$cost == 0 && step < shortest
  if (settled || !suits_calendars(at, step, best$cost)) {
    return(best)
  }
  # So a calendar of days wins a tie.
  if (step >= 0.9 * day_length) best$cost <- best$cost + 1e-6
  if (timed) zone <- keeping_zone(at, zone)
  wall <- at + zone_offset(at, zone)
  for (clock in clock_rules(wall, step)) {
    best <- best_calendar(best, wall, clock, zone, rough)
  }
  best
}

#' Whether a calendar could explain more than equal steps do, and has few enough
#' times to list
#' @inheritParams dated_calendar
#' @param step,cost Numbers: the seconds in those steps, and their cost.
#' @noRd
suits_calendars <- function(at, step, cost) {
  n <- length(at)
  # Closed hours would leave a gap each week, and a clock change an odd hour.
  unbroken <- step < day_length / 2 && cost < n * step / (7 * day_length) - 1 &&
    !any(abs(diff(at) - step) == 3600)
  n > 0 && all(
    !unbroken, step >= 1, abs(at[c(1, n)]) < 1e4 * 365 * day_length,
    (at[n] - at[1]) / step < 20 * n + 1e5
  )
}

#' A calendar, or the first better one with these clock times
#' @param best List like that from `time_calendar()`.
#' @param wall Numeric vector: the times as seconds on the zone's clock.
#' @param clock One of `clock_rules()`.
#' @param zone String.
#' @inheritParams time_calendar
#' @noRd
best_calendar <- function(best, wall, clock, zone, rough) {
  days <- unique((wall - clock$start) %/% day_length)
  for (rule in day_rules(days)) {
    if (best$cost <= rule$cost) next
    calendar <- laid_calendar(wall, rule, clock, zone)
    if (calendar$cost >= best$cost) next
    best <- calendar
    # Weeks or months that every time keeps to exactly won't be bettered.
    if (any(rule$slack > 0 & best$exact, all(rough, best$steps == 1))) break
  }
  best
}

#' Lay the calendar of some days and clock times over the times
#' @inheritParams best_calendar
#' @param rule One of `day_rules()`.
#' @noRd
laid_calendar <- function(wall, rule, clock, zone) {
  days_between <- rule$days()
  instants <- function(from, to) {
    days <- days_between(floor(from / day_length), ceiling(to / day_length))
    zone_instants(
      rep(days * day_length, each = length(clock$times)) + clock$times, zone
    )
  }
  margin <- rule$reach * day_length
  grid <- instants(min(wall) - margin, max(wall) + margin)
  marks <- cummax(grid + zone_offset(grid, zone))
  below <- findInterval(wall, marks, all.inside = TRUE)
  ticks <- below + (wall - marks[below]) / (marks[below + 1] - marks[below])
  shift <- wall - marks[pmin(pmax(round(ticks), 1), length(marks))]
  # A time moved a little, as by a holiday, still counts as its own.
  near <- abs(shift) <= rule$slack * day_length + clock$slack
  ticks[near] <- round(ticks[near])
  moved <- round(shift[near], 2)
  steps <- diff(ticks)
  last <- grid[max(floor(ticks[length(ticks)]), 1)]
  list(
    steps = steps, exact = all(shift == 0),
    cost = rule$cost + step_cost(steps) + 0.5 * sum(diff(moved) != 0) +
      0.4 * mean(utils::tail(abs(shift), 7) > 0.005),
    after = function(n) following(instants, last, n, margin)
  )
}

#' The first times of a calendar after one of its own
#' @param instants Function that lists at least those between two times.
#' @param last,span Numbers of seconds: the time, and how far to look at first.
#' @param n Integer: how many.
#' @noRd
following <- function(instants, last, n, span) {
  repeat {
    times <- instants(last - 2 * day_length, last + span)
    times <- times[times > last & times <= last + span - 2 * day_length]
    if (length(times) >= n) {
      return(times[seq_len(n)])
    }
    span <- 2 * span
  }
}
