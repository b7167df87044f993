# The search for the best maximum of a problem, as core-runs.R describes one.

search_rules <- list(
  # Nanoseconds for one E-step of every start, and the starts tried regardless.
  budget = 8e6, least_starts = 20,
  # The starts of a quick look.
  hasty_starts = 4,
  # How many times as many are tried if all of those collapse.
  persistence = 8,
  # Variants in a round of challenges.
  least_variants = 24, most_variants = 200,
  # Iterations after which a race drops runs, and the tolerance on a sample.
  heats = c(5, 15, 45), sample_tol = 1e-3,
  # The starts, and the share of all so far, whose agreement ends a search.
  quorum = 4, majority = 0.25,
  # The further starts that must agree for each run that collapses.
  doubt = 4,
  # The first starts, which run for long enough to show whether they agree.
  seeded = 8
)

#' The best run that a search finds. It has the number of `starts` tried, the
#' `others` that finished, the `leaders` that were best in their turn, the
#' `floor` that the last of those sets, and the merit that is `assured` with any
#' number of starts
#' @param problem A problem.
#' @param series A `latentts_series`.
#' @param control An `em_control`.
#' @param run An `em_runner()`.
#' @noRd
search_starts <- function(problem, series, control, run) {
  stages <- screening_stages(series, problem)
  count <- control$starts %||%
    affordable(problem, stages[[1]], problem$wanted, search_rules$least_starts)
  if (count == 1) {
    return(c(run(problem$starts(1), series)[[1]], starts = 1))
  }
  found <- screen_starts(count, problem, stages, control, run)
  # With repeated values most starts may collapse, and the rest be few.
  more <- min(search_rules$persistence * count, problem$wanted)
  if (found$degenerate > 0 && is.null(control$starts) && more > count) {
    found <- screen_starts(more, problem, stages, control, run)
  }
  found
}

#' @inheritParams search_starts
#' @param count Integer: the number of starts.
#' @param stages List from `screening_stages()`.
#' @noRd
screen_starts <- function(count, problem, stages, control, run) {
  in_turn <- !is.null(problem$later_starts)
  starts <- problem$starts(if (in_turn) min(count, 8) else count)
  plainest <- starts[, 1]
  tried <- 0
  for (i in seq_along(stages)) {
    last <- i == length(stages)
    plan <- search_plan(problem, stages[[i]], control, if (i == 1) count)
    tol <- max(control$tol, if (!last) search_rules$sample_tol)
    found <- run(starts, stages[[i]], tol = tol, search = plan)
    tried <- tried + found[[1]]$starts - (i > 1) * ncol(starts)
    runs <- rank_runs(found, control)
    if (!last) {
      kept <- utils::head(runs, if (i == 1) 4 else 2)
      starts <- vapply(kept, function(x) problem$loosen(x$parameters), plainest)
      # A state too rare for the windows may leave all their fits degenerate.
      if (runs[[1]]$degenerate > 0) starts <- cbind(starts, plainest)
    }
  }
  turns <- vapply(found, `[[`, 0, "led")
  leaders <- found[match(seq_len(max(turns)), turns)]
  floor <- leaders[[length(leaders)]]$floor
  best <- match(TRUE, run_logliks(runs) >= floor, 1)
  run <- runs[[best]]
  run[c("starts", "others", "leaders", "floor", "assured")] <- list(
    tried, runs[-best], leaders, floor, run_merits(leaders[1], control)
  )
  run
}

#' The search of one series, as src/search/search.h takes it
#' @inheritParams search_starts
#' @param count Integer: the most starts; NULL on the larger samples, which take
#'   only the best runs from the one before.
#' @noRd
search_plan <- function(problem, series, control, count) {
  first <- !is.null(count)
  may_stop <- first && is.null(control$starts) && !isTRUE(problem$exhaustive)
  heats <- search_rules$heats * if (control$accelerate) 1 else 4
  least <- search_rules$least_variants * first
  most <- affordable(problem, series, search_rules$most_variants, least)
  list(
    totals = c(heats[heats < control$max_iter], control$max_iter),
    finalists = max(1, affordable(problem, series, 24) %/% 8),
    count = count %||% 1, regular = control$regular, best_first = !first,
    quorum = if (may_stop) search_rules$quorum else Inf,
    majority = search_rules$majority, seeded = first * search_rules$seeded,
    doubt = search_rules$doubt,
    later_starts = if (first) problem$later_starts,
    variants = if (most >= 2 && !is.null(problem$variants)) {
      function(run) problem$variants(run, most)
    }
  )
}

#' How many short runs fit in the search's budget
#' @inheritParams search_starts
#' @param wanted,least Integers: the most and the fewest.
#' @noRd
affordable <- function(problem, series, wanted, least = 0) {
  count <- floor(search_rules$budget / (problem$cost * nrow(series$values)))
  min(wanted, max(least, count))
}

#' Ever larger samples of a series, ending with all of it
#' @inheritParams search_starts
#' @noRd
screening_stages <- function(series, problem) {
  sizes <- problem$screen_size * c(1, 8)
  sizes <- sizes[sizes * 3 < nrow(series$values)]
  c(lapply(sizes, problem$subset, series = series), list(series))
}

#' The starts worth trying for a model with a discrete state
#' @param size Integer: the number of states.
#' @noRd
wanted_starts <- function(size) max(1, min(40 * (size - 1)^1.5, 400) %/% 1)
