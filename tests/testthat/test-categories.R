skies <- c("sun", "rain", "sun", "sun", "cloud", "rain")
sky_days <- as.Date("2024-01-13") + 0:5
shares <- function(y, family = "categorical") {
  emission <- fit_hmm(y, 1, family)$model$emission
  tail(responses_of(emission), 1)[[1]]$prob[1, ]
}
sky_shares <- c(cloud = 1, rain = 2, sun = 3) / 6

test_that("categories are read from any container, with their times", {
  dated <- data.frame(day = format(sky_days), sky = skies)
  forms <- list(
    dated, rbind(dated, ""), ts(skies), cbind(skies), c(skies, "", " ", NA),
    factor(c(skies, "")), list(dated[1:2, ], dated[3:6, ]),
    list(factor(skies[1:2]), skies[3:6])
  )
  for (y in forms) expect_equal(shares(y), sky_shares)
  ahead <- function(y) predict(fit_hmm(y, 1, "categorical"))$time
  expect_identical(ahead(rbind(dated, "")), as.Date("2024-01-19"))
  expect_identical(ahead(ts(skies, start = 2000)), 2006)
  skip_if_not_installed("zoo")
  expect_identical(ahead(zoo::zoo(skies, sky_days)), as.Date("2024-01-19"))
})

test_that("a level may first show in a later sequence, beside numbers", {
  d <- data.frame(size = c(1, 4, 2, 8, 5, 7), sky = skies)
  parts <- list(d[1:3, ], d[4:6, 2:1])
  expect_equal(shares(parts, c("normal", "categorical")), sky_shares)
})

test_that("numbers are categories by their value", {
  expect_equal(unname(shares(list(c(1e5L, 1L), c(1e5, NaN)))), c(1, 2) / 3)
  expect_equal(shares(table(skies))[["2"]], 1 / 3)
  expect_refused(shares(c(1, 2, Inf)), "finite")
  expect_length(
    fit_hmm(cbind(1:3, 1:3), 1, "categorical")$model$emission$responses, 2
  )
  fit <- fit_hmm(c(1e5L, 1L), 1, "categorical")
  expect_near(logLik(fit, y = 1e5), log(0.5))
})

test_that("labels that look like slips are named, unless in a factor", {
  expect_warned(shares(c(skies, "n/a")), "position 7.*na.strings", "data")
  expect_warned(shares(c(skies, "Sun ")), "case or spaces", "data")
  expect_warned(shares(paste0(sky_days, ";", skies)), "read.csv2", "data")
  expect_silent(shares(factor(c(skies, "n/a", "Sun"))))
})

test_that("several responses keep their names and widths", {
  y <- cbind(c(Nile), c(discoveries))
  terms <- function(y) names(coef(fit_hmm(y, 1, c("normal", "poisson"))))[1]
  expect_identical(terms(y), "V1.mean[1]")
  wide <- data.frame(a = I(cbind(Nile, rev(Nile))), n = y[, 2])
  expect_identical(terms(wide), "a.mean[1,1]")
  expect_named(shares(sky_days[c(1, 1, 2)]), c("2024-01-13", "2024-01-14"))
  expect_refused(shares(mean), "class \"function\"")
  expect_refused(shares(c("", NA)), "no levels")
})
