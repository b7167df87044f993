# Whole default calls, beside each peer's usual call, in alternating rounds.
# From the top of the checkout: Rscript bench/whole.R [pattern] [library]
# `library` may hold commit 043c608, to compare the kernels with.
source("tools/dependencies.R")
source("bench/harness.R")
source("bench/rounds.R")
needed <- c(peers, "flexmix", "MSwM", "neuroblastoma")
install_missing(stats::setNames(rep("0.0", length(needed)), needed))
suppressPackageStartupMessages({
  library(KFAS)
  library(mclust)
  library(latentts)
})
arguments <- commandArgs(trailingOnly = TRUE)
pattern <- c(arguments, "")[1]

#' A row of a table, or NULL if its work doesn't match the pattern
#' @inheritParams side_by_side
#' @param ours,peer Expressions.
#' @param score Function that gives the log-likelihood of the peer's result.
#'   It isn't timed.
compare <- function(work, ours, peer, score = function(x) NA) {
  if (!grepl(pattern, work)) {
    return(NULL)
  }
  frame <- parent.frame()
  as_function <- function(code) eval(call("function", NULL, code), frame)
  calls <- lapply(c(substitute(ours), substitute(peer)), as_function)
  result <- NULL
  keeping <- function(i) {
    function() {
      result[[i]] <<- list(calls[[i]]())
      NA
    }
  }
  row <- side_by_side(work, keeping(1), keeping(2))
  peer <- score(result[[2]][[1]])
  if (!is.na(peer)) {
    gain <- round(result[[1]][[1]]$loglik - peer, 3)
    message("  gain ", row[[5]] <- figure(gain))
  }
  row
}

for (table in c("real", "peers", "regimes", "observations", "own")) {
  rows <- source(paste0("bench/whole-", table, ".R"))$value
  if (!is.null(rows)) show_table(rows)
}
