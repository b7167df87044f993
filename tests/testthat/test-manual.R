# The manual's tables of questions, and its lists of further arguments.
y <- c(lh)
one_of_each <- without_warnings(list(
  mixture = fit_mixture(y ~ 1, 2, data = data.frame(y)),
  hmm = fit_hmm(y ~ 1, 2, data = data.frame(y)),
  structural = fit_structural(y ~ level() + season(4)),
  lgssm = fit_lgssm(y, local_level(period = 4)),
  mar = fit_mar(y, 2, 1),
  marma = fit_marma(y ~ 1, 1, c(1, 1), data = data.frame(y)),
  switching = fit_switching(y, local_level(), regimes = 2, tied = "obs_cov")
))

answers <- function(name, fit) {
  if (name == "formula" && inherits(fit, "mar_fit")) {
    fit <- fit_mar(y ~ 1, 1, 1, data = data.frame(y))
  }
  few <- list(bootstrap_fit = list(times = 5), sample_parameters = list(20))
  tryCatch(
    {
      without_warnings(do.call(name, c(list(fit), few[[name]])))
      "yes"
    },
    latentts_error = function(error) "no"
  )
}

called_in <- function(lines) {
  unlist(
    regmatches(lines, gregexpr("[a-zA-Z_]+(?=\\(\\))", lines, perl = TRUE))
  )
}

expect_true_table <- function(lines) {
  rows <- grep("[|] ?(yes|no) ?[|]$", lines, value = TRUE)
  expect_gt(length(rows), 5)
  header <- grep("[|] ?mixture ?[|]", lines, value = TRUE)
  cells <- function(line) tail(trimws(strsplit(line, "|", TRUE)[[1]]), 7)
  for (row in rows) {
    found <- vapply(
      one_of_each[cells(header)], answers, "", name = called_in(row)[1]
    )
    expect_identical(unname(found), cells(row), label = called_in(row)[1])
  }
}

test_that("the help page's table of questions is true", {
  path <- grep("api-package.R", source_files(), value = TRUE)
  skip_if(length(path) == 0, "The source is not beside the tests.")
  lines <- readLines(path)
  expect_true_table(lines)
  pdf(NULL)
  on.exit(dev.off())
  ends <- grep("work for every kind of fit|others suit only some", lines)
  every <- setdiff(called_in(lines[ends[1]:(ends[2] - 1)]), "select_model")
  expect_gt(length(every), 15)
  for (name in every) {
    capture.output(found <- vapply(one_of_each, answers, "", name = name))
    expect_true(all(found == "yes"), label = name)
  }
})

test_that("so is the README's", {
  path <- test_path("..", "..", "README.md")
  skip_if_not(file.exists(path), "The README is not beside the tests.")
  expect_true_table(readLines(path))
})

test_that("the package can be cited", {
  expect_match(format(expect_silent(citation("latentts")), "text"), "latentts")
})
