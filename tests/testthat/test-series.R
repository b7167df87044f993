counts <- as.vector(discoveries)[1:40]
days <- as.Date("2020-01-01") + 0:39
model_for <- function(y) fit_hmm(y, start = small_hmm)$model

test_that("the same numbers give the same fit in any container", {
  containers <- list(
    as.integer(counts), ts(counts, start = 1860), cbind(counts), list(counts),
    data.frame(counts), as.table(counts), data.frame(days, counts),
    data.frame(counts, day = format(days)), counts + 1e-12, counts - 1e-12
  )
  for (y in containers) expect_identical(model_for(y), model_for(counts))
  skip_if_not_installed("tibble")
  expect_identical(model_for(tibble::tibble(days, counts)), model_for(counts))
  skip_if_not_installed("bit64")
  expect_identical(model_for(bit64::as.integer64(counts)), model_for(counts))
})

test_that("the time index reaches results", {
  monthly <- ts(counts, start = c(2000, 3), frequency = 12)
  fit <- fit_hmm(monthly, start = small_hmm)
  expect_equal(tsp(residuals(fit)), tsp(monthly))
  expect_equal(simulate(fit)$time, c(time(monthly)))
  fit <- fit_hmm(data.frame(days, counts), start = small_hmm)
  expect_named(fitted(fit), format(days))
  expect_identical(simulate(fit)$time, days)
  skip_if_not_installed("xts")
  for (y in list(xts::xts(counts, days), zoo::zoo(counts, days))) {
    fit <- fit_hmm(y, start = small_hmm)
    expect_identical(fit$model, model_for(counts))
    expect_identical(class(residuals(fit)), class(y))
    expect_identical(zoo::index(residuals(fit)), zoo::index(y))
  }
})

test_that("unsorted, repeated and gapped dates are reported", {
  frame <- data.frame(days, counts)
  expect_warned(sorted <- model_for(frame[40:1, ]), "unsorted: row 2", "time")
  expect_identical(sorted, model_for(counts))
  expect_warned(model_for(frame[-7, ]), "gap.*row 6.*2020-01-08", "time")
  expect_warned(model_for(frame[c(1, 1:40), ]), "repeated", "time")
  frame$days[3] <- NA
  expect_refused(model_for(frame), "row 3")
})

test_that("calendar steps are not gaps", {
  first <- as.Date("2019-01-01")
  span <- first + 0:70
  midnight <- as.POSIXct("2021-03-01", tz = "Europe/London")
  calendars <- list(
    seq(first, by = "month", length.out = 40),
    seq(first, by = "quarter", length.out = 40) - 1,
    seq(first, by = "year", length.out = 40),
    seq(first, by = "week", length.out = 40),
    span[as.POSIXlt(span)$wday %in% 1:5][1:40],
    seq(midnight, by = "DSTday", length.out = 40),
    seq(midnight, by = "hour", length.out = 40)
  )
  for (time in calendars) {
    expect_silent(prepare_series(data.frame(time, counts)))
    expect_warned(prepare_series(data.frame(time, counts)[-9, ]), "gap", "time")
  }
})

test_that("what isn't data is refused, with the cause and the place", {
  expect_refused(model_for(factor(counts)), "a factor")
  expect_refused(model_for(c("1", "3,5")), "\"3,5\" at position 2.*decimal")
  expect_refused(
    model_for(data.frame(n = c("1", "2", "n/a"))),
    "Column `n`.*\"n/a\" at position 3.*na.strings"
  )
  expect_refused(model_for(c(1, 2, Inf)), "finite.*Inf at position 3")
  expect_refused(model_for(c(1, -2, 3)), "negative.*-2 at position 2")
  expect_refused(model_for(list(1:3, 2.5)), "whole.*position 1 of sequence 2")
  expect_refused(model_for(cbind(counts, counts)), "2 columns")
  expect_refused(
    model_for(list(1:3, cbind(1:3, 1:3))), "`y\\[\\[2\\]\\]` has 2"
  )
  expect_refused(model_for(numeric()), "empty")
  expect_refused(model_for(list()), "empty list")
  expect_refused(model_for(days), "class \"Date\"")
  expect_refused(model_for(data.frame(days)), "numeric columns")
})
