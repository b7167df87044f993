# Fits random small problems with the installed package. Each must end in a
# valid fit or a classed error, within a minute.
# From the top of the checkout: Rscript tools/random-fits.R [count] [first seed]
library(latentts)
helpers <- new.env(parent = asNamespace("latentts"))
invisible(testthat::source_test_helpers("tests/testthat", helpers))

given <- as.integer(commandArgs(trailingOnly = TRUE))
seeds <- seq(c(given[-1], 1)[1], length.out = c(given, 10000)[1])
outcomes <- vapply(seeds, function(seed) {
  setTimeLimit(elapsed = 60)
  on.exit(setTimeLimit())
  outcome <- helpers$random_outcome(seed)
  if (!outcome %in% c("valid", "refused")) message("seed ", seed, ": ", outcome)
  outcome
}, "")
print(table(outcomes))
quit(status = as.integer(!all(outcomes %in% c("valid", "refused"))))
