test_that("calls point up the layers, and no cycle holds over six files", {
  skip_if_not_installed("codetools")
  files <- source_files()
  skip_if(length(files) == 0, "The source is not beside the tests.")
  expect_true(all(owner_of(basename(files)) %in% names(layers)))
  calls <- file_calls(files)
  expect_gt(nrow(calls), length(files))
  from <- owner_of(calls$from)
  to <- owner_of(calls$to)
  # One model class may not call another, either.
  astray <- layers[to] > layers[from] | layers[to] == layers[from] & to != from
  expect_identical(do.call(paste, calls[astray, ]), character())
  large <- Filter(function(cycle) length(cycle) > 6, file_cycles(calls))
  expect_identical(large, list())
})

test_that("the check of layers sees calls and cycles", {
  skip_if_not_installed("codetools")
  folder <- tempfile()
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  code <- c(
    a.R = "f <- function(h) g(h)", b.R = "g <- function(x) lapply(x, k)",
    c.R = "k <- function(x) f(x$h)", d.R = "h <- function() f()"
  )
  paths <- file.path(folder, names(code))
  Map(writeLines, code, paths)
  calls <- file_calls(paths)
  expect_identical(calls$to, c("b.R", "c.R", "a.R", "a.R"))
  expect_identical(file_cycles(calls), list(c("a.R", "b.R", "c.R"), "d.R"))
})

test_that("no two files define the same name", {
  skip_if(length(source_files()) == 0)
  lines <- unlist(lapply(source_files(), readLines))
  names <- sub(" <- .*", "", grep("^[^ #]+ <- ", lines, value = TRUE))
  expect_identical(names[duplicated(names)], character())
})

test_that("no file overwrites another's name", {
  files <- source_files()
  skip_if(length(files) == 0, "The source is not beside the tests.")
  names <- unlist(lapply(files, function(file) defined_names(parse(file))))
  expect_identical(names[duplicated(names)], character())
})
