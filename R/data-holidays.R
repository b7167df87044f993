# The holidays that a series of working days keeps, as its own dates show.

# Common holidays of Europe and North America, as 100 * month + day.
fixed_holidays <- c(101, 102, 501, 619, 704, 1111, 1224, 1225, 1226, 1231)

# Those on one day of the week, as 10,000 * that day + the dates it can have.
weekday_holidays <- c(
  lapply(1e4 + c(115, 215, 501, 525, 825, 901, 1008), `+`, 0:6),
  list(4e4 + 1122:1128, 5e4 + 1123:1129),
  # These stand in for a fixed holiday that falls on a weekend.
  1e4 + c(102, 103, 620, 705, 1112, 1226, 1227, 1228), 2e4 + c(1227, 1228),
  5e4 + c(618, 703, 1110, 1224, 1231)
)

# Good Friday, Easter Monday, Ascension and Whit Monday, in days from Easter.
easter_holidays <- c(-2, 1, 39, 50)

#' The day of Easter Sunday, by the Gregorian computus
#' @param year Numeric vector.
#' @noRd
easter_day <- function(year) {
  century <- year %/% 100
  golden <- year %% 19
  moon <- (century - century %/% 4 - (8 * century + 13) %/% 25 +
    19 * golden + 15) %% 30
  moon <- moon - (moon == 29 | moon == 28 & golden > 10)
  full <- month_start(12 * (year - 1970) + 2) + 20 + moon
  full + 7 - day_of_week(full)
}

#' A matrix that names each day, in its row, in the ways that recur each year:
#' by its date, and by negative numbers for any moving holidays that it is
#' @param days Numeric vector.
#' @noRd
yearly_names <- function(days) {
  months <- month_of(days)
  date <- 100 * (months %% 12 + 1) + days - month_start(months) + 1
  owner <- rep(seq_along(weekday_holidays), lengths(weekday_holidays))
  cbind(
    date,
    -owner[match(1e4 * day_of_week(days) + date, unlist(weekday_holidays))],
    -100 - match(days - easter_day(1970 + months %/% 12), easter_holidays)
  )
}

#' Give a rule the holidays that some days keep
#' @param days Increasing numeric vector.
#' @param between Function that lists the rule's days between two days, given a
#'   function that says which days are holidays.
#' @return That function, of the two days alone.
#' @noRd
with_holidays <- function(days, between) {
  is_holiday <- function(days) logical(length(days))
  due <- between(min(days), max(days), is_holiday)
  due <- due[due >= min(days) & due <= max(days)]
  runs <- rle(due %in% days)
  # No holiday takes a whole week.
  missed <- due[rep(!runs$values & runs$lengths < 5, runs$lengths)]
  # A rule that misses many days is wrong, and holidays mustn't mend it.
  if (length(missed) > 0 && length(missed) <= length(due) / 2) {
    is_holiday <- kept_holidays(days, missed)
  }
  function(from, to) between(from, to, is_holiday)
}

#' A function that says which days are holidays. A series keeps one if it never
#' has that day, and either the day is a common holiday or it was missed twice
#' @inheritParams with_holidays
#' @param missed Numeric vector of the days that were due, but are absent.
#' @noRd
kept_holidays <- function(days, missed) {
  worked <- yearly_names(days)
  names <- yearly_names(missed)
  common <- !is.na(names) & (names < 0 | names %in% fixed_holidays)
  # Whoever works at New Year or Christmas is unlikely to keep lesser holidays.
  if (any(c(101, 1225) %in% worked)) common <- common & names %in% c(101, 1225)
  kept <- setdiff(names[common | duplicated(c(names))], c(worked, NA))
  if (length(kept) == 0) {
    return(function(days) logical(length(days)))
  }
  # A series that keeps some holidays may have taken up or dropped others.
  excused <- missed[rowSums(common) > 0]
  function(days) {
    named <- matrix(yearly_names(days) %in% kept, ncol = 3)
    rowSums(named) > 0 | days %in% excused
  }
}
