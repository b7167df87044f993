# Installs latentts and what its tests use, then runs them.
# Run from the top of the checkout: Rscript tools/test.R
source("tools/dependencies.R")
suggested <- declared("Suggests")
# These take long to build, and only vignettes or a few skippable tests use
# them.
heavy <- c("depmixS4", "forecast", "ggplot2", "knitr", "markdown", "readr")
install_missing(suggested[!names(suggested) %in% heavy])
install_latentts()

Sys.setenv(NOT_CRAN = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "latentts", load_package = "installed", reporter = "summary",
  stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error, results$warning)
cat(sprintf(
  "%d passed, %d failed, %d skipped\n",
  sum(results$passed), failed, sum(results$skipped)
))
quit(status = as.integer(failed > 0))
