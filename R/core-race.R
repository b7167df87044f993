# A race of starts. Whether a start goes on depends only on those before it, so
# a longer field finishes every run that a shorter one did.

race_rules <- list(
  # Iterations after which a race drops runs, and how many go on for each kept.
  heats = c(5, 15, 45), cull = 3,
  # The tolerance on a sample, and the gap within which two runs are one.
  sample_tol = 1e-3, same = 1e-6
)

#' Run all starts briefly, the better ones longer, and the best to the end
#' @inheritParams search_starts
#' @param starts Numeric matrix with a column for each start.
#' @param exact Flag: whether to converge fully, or just well enough to rank.
#' @param finalists Integer: how many of the best so far are finished.
#' @return The runs in the order of their starts, each saying if it `finished`.
#' @noRd
race <- function(starts, series, control, run, exact, finalists) {
  tol <- if (exact) control$tol else max(control$tol, race_rules$sample_tol)
  heats <- race_rules$heats * if (control$accelerate) 1 else 4
  totals <- unique(c(pmin(heats, control$max_iter), control$max_iter))
  climb <- function(starts, steps) run(starts, series, steps, tol)
  sure <- seq_len(min(finalists, ncol(starts)))
  runs <- climb(starts[, sure, drop = FALSE], control$max_iter)
  if (ncol(starts) > finalists) {
    runs <- c(runs, climb(starts[, -sure, drop = FALSE], totals[1]))
  }
  # A leader that was only collapsing gives its place to one that it displaced.
  while (ncol(starts) > finalists) {
    before <- standing_losses(runs)
    runs <- run_heats(runs, totals, finalists, control, climb)
    if (!any(standing_losses(runs) > before + 1)) break
  }
  lapply(runs, function(x) {
    x$finished <- x$status != "max_iter" || length(x$trace) > control$max_iter
    x
  })
}

#' @inheritParams race
#' @param runs List of runs.
#' @param totals Integer vector: the iterations at each heat's end, and in all.
#' @param climb Function of a matrix of starts and a number of iterations.
#' @noRd
run_heats <- function(runs, totals, finalists, control, climb) {
  field <- seq_along(runs)
  for (heat in seq_along(totals)[-1]) {
    at <- totals[heat - 1] + 1
    reached <- vapply(runs[field], function(x) {
      x$trace[min(at, length(x$trace))]
    }, 0)
    losses <- standing_losses(runs[field], control$regular)
    ranks <- cpp_running_ranks(losses - reached, race_rules$same)
    share <- (heat < length(totals)) * seq_along(field) %/% race_rules$cull
    field <- field[which(ranks <= pmax(finalists, share))]
    runs[field] <- continue_runs(runs[field], totals[heat], climb)
  }
  runs
}

#' What is taken off each run's log-likelihood when they are compared
#' @inheritParams run_heats
#' @param regular Flag: whether narrow states are charged.
#' @noRd
standing_losses <- function(runs, regular = TRUE) {
  vapply(runs, function(x) {
    if (x$degenerate > 0) Inf else regular * sum(x$charges)
  }, 0)
}

#' Carry unfinished runs on to `total` iterations
#' @inheritParams run_heats
#' @param total Integer.
#' @noRd
continue_runs <- function(runs, total, climb) {
  done <- vapply(runs, function(x) length(x$trace) - 1L, 0L)
  open <- vapply(runs, `[[`, "", "status") == "max_iter" & done < total
  for (steps in unique(done[open])) {
    at <- which(open & done == steps)
    starts <- do.call(cbind, lapply(runs[at], `[[`, "parameters"))
    runs[at] <- Map(joined_runs, runs[at], climb(starts, total - steps))
  }
  runs
}

#' A run whose trace starts with that of the run that it carried on, if both
#' climbed the same likelihood
#' @param before,after Runs.
#' @noRd
joined_runs <- function(before, after) {
  gap <- abs(before$loglik - after$trace[1])
  if (isTRUE(gap <= 1e-10 * max(abs(before$loglik), 1))) {
    after$trace <- c(before$trace[-length(before$trace)], after$trace)
  }
  after
}
