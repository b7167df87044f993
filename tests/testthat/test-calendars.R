all_days <- seq(as.Date("2019-01-01"), as.Date("2024-12-31"), 1)
parts <- as.POSIXlt(all_days)
working <- all_days[parts$wday %in% 1:5]
# The days on which the New York Stock Exchange was shut.
holidays <- as.Date(paste0(rep(2019:2024, c(9, 9, 9, 9, 10, 10)), c(
  "0101", "0121", "0218", "0419", "0527", "0704", "0902", "1128", "1225",
  "0101", "0120", "0217", "0410", "0525", "0703", "0907", "1126", "1225",
  "0101", "0118", "0215", "0402", "0531", "0705", "0906", "1125", "1224",
  "0117", "0221", "0415", "0530", "0620", "0704", "0905", "1124", "1226",
  "0102", "0116", "0220", "0407", "0529", "0619", "0704", "0904", "1123",
  "1225", "0101", "0115", "0219", "0329", "0527", "0619", "0704", "0902",
  "1128", "1225"
)), "%Y%m%d")
trading <- working[!working %in% holidays]

firsts <- function(days) days[!duplicated(format(days, "%Y%m"))]
lasts <- function(days) rev(firsts(rev(days)))
at_clock <- function(days, clock, zone) {
  as.POSIXct(paste(rep(days, each = length(clock)), clock), zone)
}
in_zone <- function(time, zone) `attr<-`(time, "tzone", zone)
read_times <- function(time) prepare_series(data.frame(time, y = 1))
times_after <- function(time, steps) {
  expect_silent(series <- read_times(time))
  future_times(series$index[[1]], steps)
}

# The last times follow from the rest, and a dropped row is noticed.
expect_calendar <- function(time, steps = 6, dropped = 8) {
  past <- head(time, -steps)
  expect_identical(times_after(past, steps), tail(time, steps))
  expect_warned(
    read_times(past[-dropped]), paste0("gap.*after row ", dropped - 1, ","),
    "time"
  )
}

test_that("months, quarters and years keep their day", {
  fifteenths <- all_days[parts$mday == 15]
  months <- list(
    firsts(all_days), lasts(all_days), firsts(working), lasts(working),
    lasts(all_days[parts$mday <= 29]), lasts(all_days[parts$mday <= 30]),
    lasts(all_days[parts$mday <= 15 & parts$wday %in% 1:5]),
    firsts(all_days[parts$mday >= 15 & parts$wday %in% 1:5]),
    fifteenths + c(1, 0, 0, 0, 0, 0, -1)[as.POSIXlt(fifteenths)$wday + 1],
    all_days[parts$wday == 5 & parts$mday %in% 15:21],
    firsts(all_days[parts$wday == 1]), lasts(all_days[parts$wday == 4])
  )
  for (time in months) {
    expect_calendar(time, 12)
    expect_calendar(time[seq(3, 72, 3)], 4)
    expect_calendar(time[seq(6, 72, 12)], 1, 3)
  }
  expect_calendar(firsts(trading), 12)
  expect_calendar(lasts(trading), 8)
  expect_calendar(all_days[parts$mday %in% c(1, 15)])
  expect_calendar(sort(c(fifteenths, lasts(all_days))))
})

test_that("a date moved by a holiday changes nothing, wherever it lies", {
  for (time in list(
    seq(as.Date("2023-01-06"), by = 7, length.out = 16),
    seq(as.Date("2023-01-06"), by = 14, length.out = 16),
    seq(as.Date("2023-01-06"), by = 28, length.out = 16),
    lasts(working)[1:16], firsts(all_days)[1:16]
  )) {
    for (row in c(1, 5, 12)) {
      for (shift in c(-1, 3)) {
        expect_calendar(replace(time, row, time[row] + shift), 4)
      }
    }
  }
})

test_that("fixed numbers of days aren't taken for weeks or months", {
  for (by in c(1, 2, 6, 8, 10, 30, 91, 364)) {
    expect_calendar(seq(as.Date("2023-01-02"), by = by, length.out = 20))
  }
})

test_that("working days skip weekends, and the holidays that they have kept", {
  expect_calendar(working, 30)
  expect_calendar(trading, 120)
  expect_calendar(head(trading, -245), 70)
  expect_calendar(working[format(working, "%m%d") != "0814"], 120)
  for (open in list(1:6, 0:4, c(1, 3, 5))) {
    expect_calendar(all_days[parts$wday %in% open][1:40])
  }
  expect_warned(read_times(trading[-(245:252)]), "after row 244,", "time")
  expect_warned(read_times(all_days[-359]), "2019-12-24 to 2019-12-26", "time")
  expect_warned(read_times(working[1:40][-15]), "gap.*row 14,", "time")
})

test_that("clock times and elapsed times are told apart at a clock change", {
  six_hourly <- paste0(c(0, 6, 12, 18), ":00")
  for (zone in c("Europe/Berlin", "America/New_York", "Australia/Sydney")) {
    days <- as.Date("2023-03-01") + 0:270
    midnights <- at_clock(days, "0:00", zone)
    for (time in list(midnights, at_clock(days, six_hourly, zone))) {
      expect_calendar(time, length(time) %/% 2)
      expect_calendar(in_zone(time, "UTC"), length(time) %/% 2)
    }
    for (by in c(1, 6, 24)) {
      time <- seq(midnights[1], midnights[271], by = 3600 * by)
      expect_calendar(time, length(time) %/% 2)
    }
    months <- at_clock(firsts(all_days), "0:00", zone)
    expect_calendar(months, 12)
    expect_calendar(in_zone(months, "UTC"), 12)
    expect_calendar(in_zone(at_clock(lasts(all_days), "0:00", "UTC"), zone), 12)
  }
})

test_that("text with offsets keeps its calendar across a clock change", {
  days <- as.Date("2023-10-20") + 0:15
  written <- function(time) format(time, "%Y-%m-%dT%H:%M:%S%z")
  midnights <- at_clock(days, "0:00", "Europe/London")
  expect_identical(times_after(written(midnights[1:14]), 2), days[15:16])
  time <- at_clock(days, c("9:00", "21:00"), "Europe/London")
  expect_identical(
    times_after(written(time[1:30]), 2), in_zone(time[31:32], "UTC")
  )
})

test_that("opening hours resume on the next open day", {
  days <- trading[trading > "2023-02-10" & trading < "2023-04-15"]
  time <- at_clock(days, paste0(9:15, ":30"), "America/New_York")
  expect_calendar(time, 17)
  expect_calendar(in_zone(time, "UTC"), 17)
  expect_calendar(time[1:28], 9, 10)
  lunch <- at_clock(working[1:12], paste0(c(9:11, 13:15), ":00"), "Asia/Tokyo")
  expect_calendar(lunch, 20)
  nights <- at_clock(working[1:22], paste0(0:23, ":00"), "UTC") - 7200
  expect_calendar(nights, 80)
})

test_that("fractions of a second don't drift", {
  for (by in c(0.001, 0.1, 1.5)) {
    time <- as.POSIXct("2023-06-01", "UTC") + by * 0:399
    expect_near(unclass(times_after(time[1:200], 200)), time[201:400], 1e-6)
    expect_warned(read_times(time[-50]), "gap.*row 49,", "time")
  }
})

test_that("a time off the calendar is reported where it lies", {
  months <- firsts(all_days)[1:12]
  extra <- sort(c(months, as.Date("2019-06-16")))
  expect_warned(read_times(extra), "uneven step.*row 6,", "time")
  expect_identical(
    future_times(list(time = extra), 1), as.Date("2020-01-01")
  )
  hours <- as.POSIXct("2023-06-01", "UTC") + 3600 * c(0:5, 5.5, 6:9, 12:20)
  expect_warned(read_times(hours), "gap.*row 11,", "time")
})

test_that("one or two times are continued", {
  after <- function(...) format(times_after(as.Date(c(...)), 2))
  expect_identical(after("2023-01-31"), c("2023-02-01", "2023-02-02"))
  expect_identical(after("2023-01-05", "2023-01-06")[1], "2023-01-07")
  expect_identical(after("2023-01-06", "2023-02-03")[2], "2023-03-31")
  expect_identical(after("2023-02-01", "2023-03-01")[2], "2023-05-01")
  expect_identical(after("2023-06-30", "2023-09-30")[1], "2023-12-31")
  time <- at_clock(as.Date("2023-03-25") + 0:2, "9:00", "Europe/Paris")
  expect_identical(times_after(time[1], 2), time[2:3])
  expect_identical(times_after(time[1:2], 1), time[3])
})

test_that("times continue in the class of the index", {
  whole <- as.integer(lasts(working))
  zoned <- at_clock(working[1:15], "9:00", "Asia/Kolkata")
  for (time in list(.Date(whole), zoned)) {
    forecast <- predict(small_hmm, 3, y = data.frame(time = time[1:12], 1:12))
    expect_identical(forecast$time, time[13:15])
  }
  expect_calendar(.Date(whole, c("IDate", "Date")))
  expect_type(times_after(.Date(whole), 1), "integer")
  skip_if_not_installed("xts")
  for (time in list(
    zoo::as.yearmon(2020 + 0:14 / 12), zoo::as.yearqtr(2020 + 0:14 / 4)
  )) {
    expect_calendar(time, 3)
    expect_identical(times_after(time[1], 2), time[2:3])
    for (holder in c(zoo::zoo, xts::xts)) {
      expect_silent(series <- prepare_series(holder(1:12, time[1:12])))
      expect_identical(future_times(series$index[[1]], 3), time[13:15])
    }
  }
})
