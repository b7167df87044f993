# The days that a series falls on. Days and months count from the start of 1970.

month_length <- 365.2425 / 12

#' The first day of each month
#' @param months Numeric vector.
#' @noRd
month_start <- function(months) {
  # In years that start in March, the leap day comes last.
  year <- 1970 + (months - 2) %/% 12
  365 * year + year %/% 4 - year %/% 100 + year %/% 400 +
    (153 * ((months - 2) %% 12) + 2) %/% 5 - 719468
}

#' @param days Numeric vector.
#' @noRd
month_of <- function(days) {
  months <- round(days / month_length)
  months - (days < month_start(months))
}

#' @inheritParams month_of
#' @noRd
day_of_month <- function(days) days - month_start(month_of(days)) + 1

#' From 0 for Sunday to 6 for Saturday
#' @inheritParams month_of
#' @noRd
day_of_week <- function(days) (days + 4) %% 7

#' @param days Function of no arguments, called only if the rule is tried. It
#'   returns a function that lists the rule's days between two days.
#' @param period Number: the most days from one of those to the next.
#' @param slack Number: the days by which one may be moved.
#' @param cost Number: how much the rule must explain to be believed.
#' @noRd
day_rule <- function(days, period, slack = 0, cost = 0) {
  list(days = days, reach = 2 * period + 14, slack = slack, cost = cost)
}

#' Likely rules for some days. Of two that suit them equally, the first wins
#' @param days Increasing numeric vector.
#' @noRd
day_rules <- function(days) {
  step <- usual_step(days)
  weeks <- if (step >= 4) list(every_rule(days, 7 * round(step / 7), 3))
  even <- list(every_rule(days, step))
  if (step >= 20) {
    months <- month_rules(days, round(step / month_length))
    # Four weeks are a common step, but 13 or 52 more often come by chance.
    if (step < 80) {
      c(months$fixed, weeks, months$moved, even)
    } else {
      c(months$fixed, months$moved, weeks, even)
    }
  } else if (step >= 7) {
    c(weeks, even, part_month_rules(days))
  } else if (step > 1) {
    c(weekday_rules(days), weeks, even)
  } else {
    c(even, weekday_rules(days))
  }
}

#' @inheritParams day_rules
#' @param by Whole number of days.
#' @inheritParams day_rule
#' @noRd
every_rule <- function(days, by, slack = 0) {
  day_rule(function() {
    phase <- recent_value(days %% by)
    function(from, to) phase + by * ((from - phase) %/% by):(to %/% by + 1)
  }, by, slack)
}

#' Monday to Friday, and whichever days of the week the series shows
#' @inheritParams day_rules
#' @noRd
weekday_rules <- function(days) {
  rule <- function(open, cost) {
    day_rule(function() {
      with_holidays(days, function(from, to, is_holiday) {
        all <- from:to
        all <- all[day_of_week(all) %in% open]
        all[!is_holiday(all)]
      })
    }, 1, cost = cost)
  }
  shown <- usual_values(day_of_week(days), 2)
  # One missing day shows no habit.
  other <- length(shown) %in% 2:6 && !setequal(shown, 1:5)
  c(list(rule(1:5, 0)), if (other) list(rule(shown, 1.5)))
}

#' Lists of the rules for a `fixed` day of the month, and for one that is
#' `moved` to a weekday or to one day of the week
#' @inheritParams day_rules
#' @param by Whole number of months.
#' @noRd
month_rules <- function(days, by) {
  dates <- day_of_month(days)
  usual <- recent_value(dates)
  likely <- unique(c(31, 1, usual, range(dates)))
  likely <- likely[abs((likely - usual + 15) %% 31 - 15) <= 7]
  rules <- function(dates, ...) lapply(dates, month_rule, days, by, ...)
  weekday <- recent_value(day_of_week(days))
  list(
    fixed = rules(likely),
    moved = c(
      rules(likely, 1:5, -1), rules(likely, 1:5, 1), rules(usual, 1:5, 0),
      rules(31, weekday, -1),
      rules(min((usual - 1) %/% 7, 3) * 7 + 1, weekday, 1)
    )
  )
}

#' Rules for two or three days in each month, such as the 15th and the last
#' @inheritParams day_rules
#' @noRd
part_month_rules <- function(days) {
  dates <- replace(day_of_month(days), day_of_month(days + 1) == 1, 31)
  dates <- sort(usual_values(dates, 2))
  if (length(dates) %in% 2:3 && min(diff(dates)) >= 7) {
    rule <- function(...) month_rule(dates, days, 1, ..., slack = 3)
    list(rule(), rule(1:5, -1), rule(1:5, 1))
  }
}

#' @param dates Increasing numeric vector of days of the month. One that a month
#'   lacks means its last.
#' @inheritParams month_rules
#' @param open,way As for `moved_days()`.
#' @inheritParams day_rule
#' @noRd
month_rule <- function(dates, days, by, open = 0:6, way = 0, slack = 10) {
  day_rule(function() {
    phase <- recent_value(round((days - dates[1] + 1) / month_length) %% by)
    between <- function(from, to, is_holiday = function(days) FALSE) {
      ends <- (month_of(c(from, to)) - phase) %/% by
      months <- phase + by * (ends[1] - 1):(ends[2] + 1)
      months <- rep(months, each = length(dates))
      due <- pmin(month_start(months) + dates, month_start(months + 1)) - 1
      moved_days(due, open, way, is_holiday)
    }
    if (identical(open, 1:5)) with_holidays(days, between) else between
  }, 31 * by, slack)
}

#' Move each day to an open one
#' @inheritParams month_of
#' @param open Numeric vector of days of the week.
#' @param way Number: -1 for earlier, 1 for later, or 0 for the nearer.
#' @param is_holiday Function of days.
#' @noRd
moved_days <- function(days, open, way, is_holiday) {
  if (way == 0) way <- 1 - 2 * (day_of_week(days) == 6)
  for (i in 1:7) {
    shut <- !day_of_week(days) %in% open | is_holiday(days)
    if (!any(shut)) break
    days <- days + way * shut
  }
  days
}
