# The share of lines in R and C++ that the tests run. Needs GCC's gcov, and
# about ten minutes.
# From the top of the checkout: Rscript tools/coverage.R
source("tools/dependencies.R")
install_missing(c(covr = "3.6"))

# Unoptimised, or with atomic counters, the MARMA tests take many minutes.
invisible(loadNamespace("covr"))
flags <- getOption("covr.flags")
flags[] <- sub("-O0", "-O2 -fprofile-update=single", flags)
options(covr.flags = flags)
Sys.setenv(NOT_CRAN = "true")
lines <- covr::tally_coverage(covr::package_coverage(quiet = FALSE))

missed <- lines[lines$value == 0, ]
for (file in split(missed, missed$filename)) {
  cat(file$filename[1], ": ", toString(file$line), "\n", sep = "")
}
share <- tapply(lines$value > 0, sub("/.*", "", lines$filename), mean)
print(round(100 * share, 1))
quit(status = as.integer(any(share < 0.95)))
