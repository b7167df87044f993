# Fits random small problems with the installed package. Each must end in a
# valid fit or a classed error, within a minute. It then lists the kinds of
# refusal with a seed for each: read them, as all must be about the input.
# From the top of the checkout: Rscript tools/random-fits.R [count] [first seed]
library(latentts)
helpers <- new.env(parent = asNamespace("latentts"))
invisible(testthat::source_test_helpers("tests/testthat", helpers))

given <- as.integer(commandArgs(trailingOnly = TRUE))
seeds <- seq(c(given[-1], 1)[1], length.out = c(given, 10000)[1])
outcomes <- unlist(lapply(seeds, function(seed) {
  setTimeLimit(elapsed = 60)
  on.exit(setTimeLimit())
  outcome <- helpers$random_outcome(seed)
  if (!outcome %in% c("valid", "refused")) message("seed ", seed, ": ", outcome)
  outcome
}))

refused <- outcomes == "refused"
reasons <- gsub("-?[0-9][0-9.,e+-]*", "#", names(outcomes)[refused])
kinds <- split(seeds[refused], reasons)
for (reason in names(kinds)) {
  own <- kinds[[reason]]
  cat(length(own), " as seed ", own[1], ": ", reason, "\n", sep = "")
}
print(table(outcomes))
quit(status = as.integer(!all(outcomes %in% c("valid", "refused"))))
