# Makes wrong edits to every field of the saved models, fits and streams, and
# uses them with the installed package. None may give a crash, a NaN or an
# unclassed error. All of them take about ten minutes.
# From the top of the checkout: Rscript tools/random-edits.R [share to try]
library(latentts)
helpers <- new.env()
invisible(testthat::source_test_helpers("tests/testthat", helpers))
share <- as.double(c(commandArgs(trailingOnly = TRUE), 1)[1])
saved <- do.call(c, lapply(c(1, 3, 5, 6), function(version) {
  readRDS(sprintf("tests/testthat/fixtures/format-%d.rds", version))$objects
}))
saved <- saved[!duplicated(names(saved))]

pdf(NULL)
flaws <- 0
for (name in names(saved)) {
  message(name)
  x <- saved[[name]]
  uses <- helpers$uses_of(x)
  trials <- expand.grid(
    place = helpers$field_places(x), edit = names(helpers$wrong_edits),
    use = names(uses), stringsAsFactors = FALSE
  )
  for (i in which(runif(nrow(trials)) < share)) {
    flaw <- helpers$edit_flaw(
      x, trials$place[[i]], helpers$wrong_edits[[trials$edit[i]]],
      uses[[trials$use[i]]]
    )
    if (!is.null(flaw)) message(name, " ", toString(trials[i, ]), ": ", flaw)
    flaws <- flaws + length(flaw)
  }
}
cat(flaws, "flaws\n")
quit(status = as.integer(flaws > 0))
