days <- as.Date("2024-01-13") + 0:5
sales <- c(1200.5, 980.25, 1410, 1105.75, 1320.5, 1010)
sales_model <- local_level(100, 400)

exported <- function(dates = days, values = sales, tail = NULL, sep = ",",
                     ...) {
  rows <- paste(c("day", as.character(dates)), c("sales", values), sep = sep)
  read.csv(text = c(rows, tail), ...)
}
scores <- function(y) residuals(sales_model, y = y)

test_that("an export that can be read gives the clean result", {
  clean <- scores(data.frame(day = days, sales = sales))
  for (format in c("%Y-%m-%d", "%Y/%m/%d", " %Y.%m.%d ", "%Y-%m-%d 00:00:00")) {
    expect_identical(scores(exported(format(days, format))), clean)
  }
  expect_identical(scores(exported(paste0("2024/1/", 13:18))), clean)
  expect_identical(scores(exported(tail = c(",", ","))), clean)
  expect_identical(scores(exported(tail = ",", stringsAsFactors = TRUE)), clean)
  hours <- exported(sprintf("2024-01-13T%d:30", 8:13))
  expect_identical(unname(scores(hours)), unname(clean))
  expect_identical(
    predict(sales_model, y = hours)$time, as.POSIXct("2024-01-13 14:30", "UTC")
  )
})

test_that("dates are read in any spelling that can mean only one thing", {
  clean <- scores(data.frame(day = days, sales = sales))
  for (format in c(
    "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%Y", "%m-%d-%Y", "%d. %m. %Y", "%d Jan %Y",
    "%d-JAN-%Y", "%djan%Y", "Jan %d, %Y", "%d January %Y", "Jan. %dth %Y",
    "%Y-Jan-%d", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%dT00:00:00+0100"
  )) {
    text <- paste0("\"", format(days, format), "\"")
    expect_identical(scores(exported(text)), clean)
    expect_identical(scores(exported(text, stringsAsFactors = TRUE)), clean)
  }
  expect_identical(
    as_time(c("1/2/2023", " ", NA, "25/2/2023")),
    as.Date(c("2023-02-01", NA, NA, "2023-02-25"))
  )
  expect_identical(
    as_time(c("01/01/2023", "01/01/2024")),
    as.Date(c("2023-01-01", "2024-01-01"))
  )
  firsts <- seq(as.Date("2023-01-01"), by = "month", length.out = 12)
  expect_identical(as_time(paste(1, month.name, 2023)), firsts)
  expect_identical(as_time(paste(month.abb, "1, 2023")), firsts)
  long <- seq(as.Date("1890-01-01"), as.Date("2110-01-01"), by = 11)
  expect_identical(as_time(format(long, "%d/%m/%Y")), long)
})

test_that("clock times and their offsets give the instant", {
  instant <- as.POSIXct("2023-10-25 13:30", "UTC")
  for (text in c(
    paste0("2023-10-25T14:30:00", c("+0100", "+01:00", "+01", " +0100")),
    paste0("2023-10-25 13:30", c("", "Z", " UTC", ":00.000Z", "+00:00")),
    "2023-10-25 19:00+05:30", "2023-10-25 10:00-0330", "2023-10-26 00:30+11",
    "25 Oct 2023 13:30", "Oct 25, 2023, 1:30 PM", "25.10.2023 13:30:00",
    "Wed, 25 Oct 2023 13:30:00 GMT"
  )) {
    expect_identical(as_time(c(text, "")), instant + c(0, NA))
  }
  expect_identical(as_time("2023-10-25 13:30:00.25"), instant + 0.25)
})

test_that("dates that aren't read come with the reason", {
  either <- format(days - 10, "%d/%m/%Y")
  expect_refused(scores(exported(either)), "`day`.*either way.*as.Date")
  reasons <- list(
    "either way.*\"02.01.2023\" at position 2" = c("01.01.2023", "02.01.2023"),
    "position 1 has the day first.*2 the month" = c("13/1/2023", "1/14/2023"),
    "row 2: \"29/2/2023\" doesn't exist" = c("28/2/2023", "29/2/2023"),
    "row 1.*doesn't exist" = c("2023-01-01 25:00", "2023-01-02 01:00"),
    "\"Total\" at position 1" = c("Total", "1 Jan 2023", "2 Jan 2023"),
    "position 3 isn't written" = c("13/1/2023", "14/1/2023", "2023-01-15"),
    "3 isn't" = paste0("2023-01-01 0", 1:3, ":00", c("+01", "+01", "")),
    "four-digit year" = c("13/01/23", "14/01/23")
  )
  for (reason in names(reasons)) {
    expect_null(as_time(reasons[[reason]]))
    expect_match(unread_dates(factor(reasons[[reason]]), "It"), reason)
  }
  expect_null(unread_dates(format(days), "It"))
  for (other in list(
    letters, month.name, c("1.2.10", "1.3.11"), character(), NA_character_,
    c("caf\xe9", ""), 1:3, list("2023-01-01"), matrix("2023-01-01", 2, 2)
  )) {
    expect_null(as_time(other))
    expect_null(unread_dates(other, "It"))
  }
})

test_that("any other names its cause", {
  refused <- function(y, cause) expect_refused(scores(y), cause)
  quoted <- function(x) paste0("\"", x, "\"")
  refused(exported(values = quoted(chartr(".", ",", sales))), "decimal comma")
  refused(exported(values = quoted(format(sales, big.mark = ","))), "thousands")
  refused(exported(values = quoted(rep("1.200.500", 6))), "thousands")
  refused(exported(values = replace(sales, 3, "n/a")), "position 3.*na.strings")
  refused(exported(values = replace(sales, 3, "#DIV/0!")), "na.strings")
  refused(exported(values = paste0("$", sales)), "units, symbols")
  refused(exported(sep = ";"), "read.csv2")
  for (format in c("%m/%d/%y", "%d.%m.%y", "%d-Jan-%y", "%Y-%m")) {
    refused(exported(format(days, format)), "`day`.*dates.*as.Date")
  }
  refused(exported(tail = "Total,7027"), "\"Total\" at position 7")
  refused(exported(tail = ",7027"), "no valid date in row 7")
  refused(exported(replace(format(days), 2, "2024-02-30")), "date in row 2")
})

test_that("monthly forecasts keep to their months", {
  dates <- as.Date(c("2023-11-30", "2023-12-30", "2024-01-30"))
  ahead <- function(time) {
    predict(sales_model, 2, y = data.frame(time, 1:3))$time
  }
  expect_identical(ahead(dates), as.Date(c("2024-02-29", "2024-03-30")))
  expect_identical(
    format(ahead(as.POSIXct(paste(dates, "09:00"), "UTC"))),
    c("2024-02-29 09:00:00", "2024-03-30 09:00:00")
  )
})

test_that("a file split at its decimal commas is noticed", {
  commas <- chartr(".", ",", sprintf("%.2f", sales))
  for (y in list(
    exported(values = commas, sep = ";"), read.csv(text = c("sales", commas))
  )) {
    expect_warned(scores(y), "decimal commas.*read.csv2", "data")
  }
  expect_silent(scores(data.frame(count = 1:3, row.names = c("1", "2", "3"))))
})

test_that("an empty column is named", {
  y <- data.frame(flow = c(Nile), depth = NA)
  expect_refused(fit_hmm(y, 1), "Column 2 .*all NA")
  expect_refused(fit_hmm(y, 1, c("normal", "zip")), "Column 2 .*all NA")
  expect_refused(fit_mixture(cbind(sales, 3), 1), "Column 2 .*constant")
  expect_refused(fit_lgssm(y, states = 1), "Column 2 .*all NA")
})

test_that("blank rows and a trailing separator change nothing", {
  rows <- paste(
    c("day", format(days)), c("sales", sales), c("heat", 3, 1, 4, 1, 5, 3),
    sep = ","
  )
  answers <- function(lines) {
    d <- read.csv(text = lines)
    level <- fit_lgssm(d[-3], local_level(), inputs = d$heat)
    list(
      fit_hmm(d, 1)$model, scores(d[-3]), level$model, fitted(level),
      coef(fit_hmm(sales ~ heat, 1, data = d)),
      coef(fit_mixture(sales ~ ., 1, data = d[-1][!is.na(d$heat), ]))
    )
  }
  clean <- answers(rows)
  for (after in c(1, 3, 7)) {
    expect_identical(answers(append(rows, "   ", after)), clean)
  }
  expect_identical(answers(paste0(rows, ",")), clean)
  expect_identical(answers(paste0(append(rows, " ", 2), ",,")), clean)
})

test_that("a column of serial dates or row numbers is noticed", {
  y <- data.frame(day = 45000 + 1:100, flow = c(Nile))
  expect_warned(fit_hmm(y, 1), "Column 1 .*equal steps", "data")
  without_warnings(
    expect_warned(fit_lgssm(y, 1, control = updates(1)), "equal steps", "data")
  )
})

test_that("columns follow their names", {
  fit <- fit_mixture(faithful, 1)
  expect_identical(logLik(fit, y = faithful[2:1]), logLik(fit))
  halves <- list(faithful[1:100, ], as.matrix(faithful[-(1:100), 2:1]))
  expect_near(fit_mixture(halves, 1)$loglik, fit$loglik)
})

test_that("a formula's export gives the clean result, or names its fault", {
  export <- function(heat = c(3, 1, 4, 1, 5, 3), tail = NULL, sep = ",") {
    rows <- paste(c("day", format(days)), c("sales", sales), c("heat", heat),
      sep = sep
    )
    read.csv(text = c(rows, tail))
  }
  fit <- function(d) fit_hmm(sales ~ heat, 1, data = d)
  clean <- fit(export())
  expect_identical(fit(export(tail = c(",,", ",,")))$data, clean$data)
  expect_identical(logLik(clean, y = export(tail = ",,")), logLik(clean))
  expect_warned(
    fit(export(c(3, 1, "n/a", 1, 3, 3))), "`heat`.*position 3.*na.str", "data"
  )
  expect_warned(fit(export(rep(c("\"3,5\"", "\"1,5\""), 3))), "comma", "data")
  expect_warned(logLik(clean, y = export(tail = "Total,9,9")), "Total", "data")
  expect_refused(fit(export(sep = ";")), "not split")
  expect_refused(fit(export()[0, ]), "no rows")
  skip_if_not_installed("bit64")
  wide <- transform(export(), heat = bit64::as.integer64(heat))
  expect_identical(fit(wide)$loglik, clean$loglik)
})
