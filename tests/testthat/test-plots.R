# The text that a plot draws, with each string's size in points.
drawn_text <- function(code, width = 7, height = 7) {
  path <- tempfile(fileext = ".pdf")
  on.exit(unlink(path))
  pdf(path, width, height, compress = FALSE, useKerning = FALSE)
  tryCatch(code, finally = dev.off())
  lines <- grep(
    " Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE
  )
  scales <- sapply(strsplit(lines, " "), function(x) as.double(x[4:5]))
  text <- gsub(
    "\\", "", sub("^.*? Tm \\((.*)\\) Tj$", "\\1", lines), fixed = TRUE
  )
  setNames(sqrt(colSums(scales^2)), text)
}

test_that("thinning keeps every outlier", {
  set.seed(1)
  y <- replace(rnorm(100003), sample(1e5, 5000), NA)
  planted <- c(12345, 50001, 77777, 100003)
  y[planted] <- c(15, 12, -9, -11)
  rows <- rows_to_draw(y)
  expect_true(all(planted %in% rows))
  expect_lte(length(rows), 10000)
  expect_lte(max(rows), length(y))
})

test_that("a small device gets fewer panels, in text that can be read", {
  fits <- list(
    fit_hmm(Nile, 2), fit_structural(log(UKgas) ~ trend() + season())
  )
  for (fit in fits) {
    small <- drawn_text(plot(fit), 500 / 96, 400 / 96)
    expect_gte(min(small), 8)
    expect_match(names(small), "No room for: .*qq", all = FALSE)
    large <- names(drawn_text(plot(fit), 1000 / 96, 800 / 96))
    expect_true("Residual QQ plot" %in% large)
    expect_false(any(grepl("No room", large)))
  }
})

test_that("axes show names, categories and plain numbers", {
  fit <- fit_hmm(Nile, 2)
  expect_true("Nile" %in% names(drawn_text(plot(fit, which = "series"))))
  expect_true("Nile" %in% names(drawn_text(plot(predict(fit, 3)))))
  long <- rep(c(Nile), 1000)
  text <- names(drawn_text(plot(fit, long, "series")))
  expect_true(all(c("long", "100000") %in% text))
  wait <- cut(faithful$waiting, c(0, 60, 75, 100), c("short", "mid", "long"))
  fit <- fit_hmm(wait, 2, "categorical")
  expect_true(all(levels(wait) %in% names(drawn_text(plot(fit, which = 1)))))
  expect_true(all(levels(wait) %in% names(drawn_text(plot(predict(fit, 4))))))
})

test_that("columns that are left off are announced, and can be chosen", {
  fit <- fit_hmm(log(Seatbelts[, 1:6]), 2, covariance = "diagonal")
  lone <- drawn_text({
    plot(fit, which = "series")
    expect_gt(par("usr")[1], 1960)
  })
  expect_match(names(lone), "The data have 6 columns", all = FALSE)
  text <- names(drawn_text(plot(fit, which = c("series", "states"))))
  expect_true(all(colnames(Seatbelts)[1:4] %in% text))
  expect_match(text, "The data have 6 columns", all = FALSE)
  for (x in list(fit, predict(fit, 2))) {
    text <- names(drawn_text(plot(x, columns = "kms")))
    expect_identical(intersect(colnames(Seatbelts), text), "kms")
    expect_refused(plot(x, columns = "speed"), "`columns` must be")
  }
})

test_that("a selection keeps to the user's layout, and draws a grid as lines", {
  grid <- select_model(log10(lynx), fit_mar, components = 1:2, order = 1:2)
  text <- drawn_text({
    par(mfrow = c(2, 2))
    plot(1)
    plot(grid)
    expect_identical(par("mfg"), c(1L, 2L, 2L, 2L))
  })
  expect_true(all(c("order 1", "order 2", "Components") %in% names(text)))
})

test_that("autoplot() thins a long series, and draws one step ahead", {
  skip_if_not_installed("ggplot2")
  set.seed(1)
  y <- replace(rnorm(50000), 123, 20)
  fit <- fit_lgssm(y, local_level())
  points <- ggplot2::layer_data(ggplot2::autoplot(fit))
  expect_lte(nrow(points), 10000)
  expect_identical(max(points$y), 20)
  ahead <- forecast(fit, 1, level = c(80, 95))
  drawn <- ggplot2::autoplot(ahead)
  expect_s3_class(drawn$layers[[1]]$geom, "GeomPointrange")
  expect_identical(ggplot2::layer_data(drawn)$ymax, ahead$upper_95)
})

test_that("tiny devices, accents and mixed responses are drawn", {
  expect_silent(drawn_text(plot(fit_hmm(Nile, 2)), 2, 1.5))
  sky <- factor(rep(c("d\u00eda soleado", "nublado", "lluvia d\u00e9bil"), 33))
  fit <- fit_hmm(
    data.frame(flow = Nile[-1], sky), 2, c("normal", "categorical")
  )
  expect_silent(drawn_text(plot(fit, which = "marginal"), 4, 3))
  skip_if_not_installed("ggplot2")
  for (x in list(fit, predict(fit, 2))) {
    expect_silent(drawn_text(print(ggplot2::autoplot(x))))
  }
  text <- drawn_text(print(ggplot2::autoplot(fit, columns = "sky")))
  expect_true("nublado" %in% names(text))
})

test_that("a short spell in a long series is shaded", {
  stay <- rbind(c(0.999, 0.001), c(0.5, 0.5))
  model <- mar_model(
    transition = stay, intercept = 0, ar = c(0, 0), sd = c(1, 30)
  )
  subject <- subject_of(model, replace(sin(1:20000), 10002:10003, c(30, -30)))
  subject$shared <- new.env()
  expect_identical(decoded_spells(subject)$from, c(0.5, 10001.5, 10003.5))
})

test_that("a component is drawn by name, and before the slope", {
  fit <- fit_structural(log(UKgas) ~ trend() + season())
  titles <- function(...) {
    grep("^Smoothed|^No room", names(drawn_text(...)), value = TRUE)
  }
  expect_match(titles(plot(fit, which = "season")), "^Smoothed season")
  expect_match(titles(plot(fit), 7, 5), "level|season|No room for: slope, tr")
})

test_that("residual panels follow `columns`, and labels only the data", {
  fit <- fit_hmm(log(Seatbelts[, 3:4]), 2)
  text <- names(drawn_text(plot(fit, which = c("qq", "acf"))))
  expect_true(all(c("Residuals, pooled", "front") %in% text))
  text <- drawn_text(plot(fit, which = c("qq", "acf"), columns = "rear"))
  expect_false(any(c("Residuals, pooled", "front") %in% names(text)))
  text <- names(drawn_text(plot(fit_hmm(Nile, 2), ylab = "Flow")))
  expect_identical(sum(text == "Flow"), 1L)
})

test_that("a regression is drawn against its covariate", {
  fit <- fit_mixture(dist ~ speed, 1, data = cars)
  text <- drawn_text({
    plot(fit, which = "regression")
    expect_near(mean(par("usr")[1:2]), mean(range(cars$speed)))
  })
  expect_true(all(c("speed", "dist") %in% names(text)))
})

test_that("autoplot() of a forecast keeps values between gaps", {
  skip_if_not_installed("ggplot2")
  fit <- fit_lgssm(replace(Nile, c(FALSE, TRUE), NA), local_level())
  drawn <- ggplot2::autoplot(predict(fit, 3))
  points <- ggplot2::layer_data(drawn, length(drawn$layers))
  expect_s3_class(drawn$layers[[length(drawn$layers)]]$geom, "GeomPoint")
  expect_identical(c(na.omit(points$y)), Nile[seq(51, 99, 2)])
})

test_that("a label that is too long for its panel is cut short", {
  flows <- data.frame(the_yearly_flow_of_the_Nile_at_Aswan = c(Nile))
  text <- names(drawn_text(plot(fit_hmm(flows, 2)), 500 / 96, 400 / 96))
  expect_match(text, "^the_yearly.*[.]{3}$", all = FALSE)
  expect_false(names(flows) %in% text)
})
