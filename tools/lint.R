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

# Before version 3.1, lintr takes a method for a badly named function unless its
# generic is in the same file.
registered <- parseNamespaceFile(basename(getwd()), "..")$S3methods
methods <- paste(registered[, 1], registered[, 2], sep = ".")
names_a_method <- function(lint) {
  lint$linter %in% c("object_name_linter", "object_length_linter") &&
    gsub("`| <-( .*|$)", "", lint$line) %in% methods
}
lints <- lapply(lints, function(x) x[!vapply(x, names_a_method, NA)])
for (found in lints) print(found)
quit(status = as.integer(sum(lengths(lints)) > 0))
