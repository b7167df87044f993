library(latentts)

if (requireNamespace("testthat", quietly = TRUE)) {
  library(testthat)
  test_check("latentts")
}
