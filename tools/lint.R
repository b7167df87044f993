# Runs lintr on all R code. Tests, benchmarks and vignettes take names from
# helpers and attached packages that lintr can't see, so only there the check
# for undefined names is off.
scripts <- lintr::linters_with_defaults(object_usage_linter = NULL)
lints <- c(
  lapply(c("R", "tools"), lintr::lint_dir),
  lapply(
    c("tests", "bench", "vignettes"), lintr::lint_dir,
    linters = scripts, pattern = "[.](R|Rmd)$"
  )
)
for (found in lints) print(found)
quit(status = as.integer(sum(lengths(lints)) > 0))
