# Dates written as text, which are read only if they can mean one thing.

#' A data frame's column as times, or NULL if it isn't one to convert
#' @param column Vector.
#' @noRd
as_time <- function(column) {
  if (inherits(column, "POSIXlt")) {
    return(as.POSIXct(column))
  }
  read_dates(column, "")$time
}

#' @inheritParams as_time
#' @noRd
is_time_column <- function(column) {
  inherits(as_time(column) %||% column, time_classes)
}

#' Why text that mostly looks like dates wasn't read as dates; else NULL
#' @inheritParams as_time
#' @param label String: how messages name it.
#' @noRd
unread_dates <- function(column, label) read_dates(column, label)$fault

#' Words on the first entry that isn't a date, if most are; else NULL
#' @param text Character vector from `plain_text()`.
#' @inheritParams unread_dates
#' @param dated Logical vector: which entries are written as dates.
#' @noRd
stray_among_dates <- function(text, label, dated) {
  strays <- which(!dated & !is.na(text))
  if (length(strays) > 0 && sum(dated) > length(strays)) {
    paste0(
      label, " holds dates, but ", entry_at(text, strays[1]),
      " isn't written like the rest. Mend it, or drop its row."
    )
  }
}

#' @inheritParams stray_among_dates
#' @param at Integer.
#' @noRd
entry_at <- function(text, at) paste(describe(text[at]), "at position", at)

# English, whatever the locale.
month_words <- stats::setNames(
  c(1:12, 1:12, 9L), tolower(c(month.name, month.abb, "Sept"))
)

# A Perl pattern for each way to write a date, which a clock time may follow.
date_layouts <- local({
  named <- paste(names(month_words), collapse = "|")
  month <- paste0("(?<month>", named, ")")
  day <- "(?<day>\\d\\d?)(?:st|nd|rd|th)?"
  year <- "(?<year>\\d{4}|\\d\\d)"
  gap <- "[-/.,\\h]"
  dates <- c(
    year_first = paste0(
      "(?<year>\\d{4})[-/.](?<month>\\d\\d?|", named, ")[-/.]", day
    ),
    # The look ahead passes over codes such as 1.2.10.
    numbers = paste0(
      "(?!\\d\\.\\d+\\.\\d\\d$|\\d+\\.\\d\\.\\d\\d$)(?<day>\\d\\d?)",
      "(?<mark>[-/.])\\h?(?<month>\\d\\d?)\\k<mark>\\h?", year
    ),
    day_first = paste0(day, gap, "*", month, gap, "*", year),
    month_first = paste0(month, gap, "*", day, gap, "+", year)
  )
  weekday <- "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\\h+)?"
  clock <- paste0(
    "(?:(?:T|,?\\h+)(?<hour>\\d\\d?):(?<minute>\\d\\d)",
    "(?::(?<second>\\d\\d\\.?\\d*))?(?:\\h?(?<half>[ap])m)?",
    "(?<zone>\\h?(?:Z|UTC|GMT)?(?:(?<sign>[-+])(?<hours>\\d\\d)",
    "(?::?(?<minutes>\\d\\d))?)?))?"
  )
  vapply(dates, function(date) paste0("(?i)^", weekday, date, clock, "$"), "")
})

#' The name of the layout of most entries, or NULL. A sample decides, so that
#' other text costs little
#' @param column Character vector or factor.
#' @noRd
date_layout <- function(column) {
  spread <- function(x) {
    x[round(seq.int(1, length(x), length.out = min(length(x), 41)))]
  }
  seen <- function(x) x[!is.na(x)]
  text <- seen(plain_text(spread(column)))
  if (length(text) == 0) text <- spread(seen(plain_text(column)))
  Find(function(name) {
    sum(grepl(date_layouts[[name]], text, perl = TRUE)) > length(text) / 2
  }, names(date_layouts))
}

#' A list of a column's `time`, or of the `fault` that keeps it from being read;
#' NULL unless it is text that mostly looks like dates
#' @inheritParams unread_dates
#' @noRd
read_dates <- function(column, label) {
  is_text <- (is.character(column) || is.factor(column)) && NCOL(column) == 1
  layout <- if (is_text) date_layout(column)
  if (is.null(layout)) {
    return(NULL)
  }
  text <- plain_text(column)
  fields <- date_fields(text, date_layouts[[layout]])
  fault <- stray_among_dates(text, label, fields$dated) %||%
    short_year(fields, text, label)
  if (is.null(fault) && layout == "numbers") {
    fault <- unsettled_order(fields, text, label)
    if (sum(fields$month > 12) > sum(fields$day > 12)) {
      fields[c("day", "month")] <- fields[c("month", "day")]
    }
  }
  if (is.null(fault)) dates_from(fields, text, label) else list(fault = fault)
}

#' The numbers in each entry, 0 where absent, and whether it is `dated`
#' @inheritParams stray_among_dates
#' @param pattern String from `date_layouts`.
#' @noRd
date_fields <- function(text, pattern) {
  text[is.na(text)] <- ""
  found <- regexpr(pattern, text, perl = TRUE)
  starts <- attr(found, "capture.start")
  widths <- attr(found, "capture.length")
  field <- function(name, words = NULL) {
    if (all(widths[, name] <= 0)) {
      return(numeric(length(text)))
    }
    part <- substring(text, starts[, name], starts[, name] + widths[, name] - 1)
    kinds <- unique(part)
    values <- suppressWarnings(as.double(kinds))
    # In Turkish, `tolower()` alone would take the dot off an i.
    named <- match(tolower(chartr("I", "i", kinds)), names(words))
    values[!is.na(named)] <- words[named[!is.na(named)]]
    replace(values, is.na(values), 0)[match(part, kinds)]
  }
  fields <- sapply(
    c("year", "day", "hour", "minute", "second", "hours", "minutes"), field,
    simplify = FALSE
  )
  fields$month <- field("month", month_words)
  fields$half <- field("half", c(a = 1, p = 2))
  fields$offset <- field("sign", c(`-` = -1, `+` = 1)) *
    (3600 * fields$hours + 60 * fields$minutes)
  fields$short <- widths[, "year"] == 2
  # Among times with offsets, one without can't be placed.
  zoned <- widths[, "zone"] > 0
  alike <- zoned == (sum(zoned) > sum(found > 0) / 2)
  fields$dated <- found > 0 & (alike | all(fields$offset == 0))
  fields
}

#' @param format String: an example, in quotes.
#' @noRd
format_mend <- function(format) {
  paste0(
    "Convert the column with `as.Date()` and a `format`, such as ", format, "."
  )
}

#' Words on a year of two digits, which could as well be the day; else NULL
#' @param fields List from `date_fields()`.
#' @inheritParams stray_among_dates
#' @noRd
short_year <- function(fields, text, label) {
  if (any(fields$short)) {
    paste0(
      label, " holds dates, but ", entry_at(text, which(fields$short)[1]),
      " has no four-digit year, so it reads in more than one way. ",
      format_mend("\"%d/%m/%y\"")
    )
  }
}

#' Words on why numbers don't show which is the day; else NULL
#' @inheritParams short_year
#' @noRd
unsettled_order <- function(fields, text, label) {
  day_first <- which(fields$day > 12 & fields$month <= 12)
  month_first <- which(fields$month > 12 & fields$day <= 12)
  differ <- which(fields$day != fields$month)
  if (length(day_first) > 0 && length(month_first) > 0) {
    paste0(
      label, " holds dates, but ", entry_at(text, day_first[1]), " has the ",
      "day first, and ", entry_at(text, month_first[1]), " the month. Write ",
      "them all in one order."
    )
  } else if (length(differ) > 0 && max(fields$day, fields$month) <= 12) {
    paste0(
      label, " holds dates that read either way: no day is above 12, so ",
      entry_at(text, differ[1]), " could have the day or the month first. ",
      format_mend("\"%d/%m/%Y\" or \"%m/%d/%Y\"")
    )
  }
}

#' The result of `read_dates()`: dates if all the clocks show midnight, else
#' date-times in UTC
#' @inheritParams short_year
#' @noRd
dates_from <- function(fields, text, label) {
  if (any(!fields$dated & !is.na(text))) {
    return(NULL)
  }
  months <- 12 * (fields$year - 1970) + fields$month - 1
  days <- month_start(months) + fields$day - 1
  hour <- fields$hour
  halved <- fields$half > 0
  hour[halved] <- hour[halved] %% 12 + 12 * (fields$half[halved] - 1)
  seconds <- 3600 * hour + 60 * fields$minute + fields$second
  valid <- fields$month %in% 1:12 & fields$day >= 1 &
    days < month_start(months + 1) & seconds <= 86400 & fields$minute < 60 &
    fields$second < 61 & !(halved & fields$hour > 12) & fields$hours <= 14 &
    fields$minutes < 60
  row <- which(!valid & !is.na(text))[1]
  if (!is.na(row)) {
    return(list(fault = paste0(
      label, " has no valid date in row ", row, ": ", describe(text[row]),
      " doesn't exist. Mend the date, or drop the row."
    )))
  }
  days[is.na(text)] <- NA
  list(time = if (all(seconds == 0)) {
    .Date(days)
  } else {
    .POSIXct(86400 * days + seconds - fields$offset, "UTC")
  })
}
