# The clock times that a series keeps within its days, and their time zone.

#' Likely sets of clock times, simplest first
#' @param wall Numeric vector: the times as seconds on their zone's clock.
#' @param step Number: the usual seconds between them.
#' @return A list of lists, in seconds from midnight: the `times`, the `start`
#'   of the day that they belong to, and the `slack` that a time is allowed.
#' @noRd
clock_rules <- function(wall, step) {
  clock <- round(wall %% day_length, 3)
  if (step >= 0.9 * day_length) {
    time <- recent_value(clock)
    return(list(
      list(times = time, start = time - day_length / 2, slack = 3 * 3600)
    ))
  }
  slack <- if (step > 2 * 3600) 3600 else 0.005
  # A short series may have only the step that a clock change cut.
  even <- if (step > 2 * 3600) unique(step + c(0, 3600)) else step
  rules <- lapply(even[day_length %% even == 0], function(step) {
    times <- recent_value(clock %% step) + step * (1:(day_length / step) - 1)
    list(times = times, start = 0, slack = slack)
  })
  # Opening hours may run past midnight.
  opening <- clock[which.max(diff(wall)) + 1]
  if (mean(clock < opening) > 0.5) opening <- opening - day_length
  hours <- usual_values(clock, 2)
  for (start in if (length(hours) > 1) c(0, opening)) {
    times <- sort((hours - start) %% day_length + start)
    rules <- c(rules, list(list(times = times, start = start, slack = 0.005)))
  }
  rules[!duplicated(lapply(rules, function(rule) round(rule$times, 3)))]
}

# Between them, these have the clock changes of most places that make any.
changing_zones <- c(
  "Europe/London", "America/New_York", "America/Los_Angeles",
  "Australia/Sydney", "Pacific/Auckland"
)

#' The zone on whose clock times are most regular. It need not be their own:
#' local times often arrive as UTC, and UTC is often shown as local time
#' @param at Increasing numeric vector of seconds since 1970.
#' @param zone String: their own, which wins a tie.
#' @noRd
keeping_zone <- function(at, zone) {
  variety <- function(zone) {
    length(unique(round(diff(at + zone_offset(at, zone))) %% day_length))
  }
  if (variety(zone) <= 1) {
    return(zone)
  }
  zones <- unique(c(zone, "UTC", changing_zones))
  zones[which.min(vapply(zones, variety, 0))]
}

#' The seconds by which a zone's clock is ahead of UTC
#' @param at Numeric vector of seconds since 1970.
#' @param zone String.
#' @noRd
zone_offset <- function(at, zone) {
  if (identical(zone, "UTC")) {
    return(numeric(length(at)))
  }
  exactly <- function(at) {
    fields <- unclass(as.POSIXlt(.POSIXct(at, zone)))
    days <- month_start(12 * (fields$year - 70) + fields$mon) + fields$mday - 1
    clock <- 3600 * fields$hour + 60 * fields$min + fields$sec
    round(days * day_length + clock - at)
  }
  # Asking is slow, so ask for each time only on the days of a change.
  day <- floor(at / day_length)
  days <- unique(day)
  ends <- matrix(exactly(c(days, days + 1) * day_length), ncol = 2)
  day <- match(day, days)
  offset <- ends[day, 1]
  changing <- which((ends[, 1] != ends[, 2])[day])
  if (length(changing) > 0) offset[changing] <- exactly(at[changing])
  offset
}

#' The instants at which a zone's clock shows some times: the first if it shows
#' one twice, and an hour on if it skips one
#' @param wall Increasing numeric vector of seconds on that clock.
#' @param zone String.
#' @noRd
zone_instants <- function(wall, zone) {
  before <- zone_offset(wall - day_length, zone)
  at <- wall - before
  after <- zone_offset(at, zone)
  changed <- which(after != before)
  if (length(changed) == 0) {
    return(at)
  }
  later <- wall[changed] - after[changed]
  shown <- zone_offset(later, zone) == after[changed]
  at[changed[shown]] <- later[shown]
  distinct_times(at)
}
