# The search for the best maximum of a problem, as core-runs.R describes one.

search_rules <- list(
  # Nanoseconds for one E-step of every start, and the starts tried regardless.
  budget = 8e6, least_starts = 20,
  # How many times as many are tried if all of those collapse.
  persistence = 8,
  # Variants in a round of challenges, the rounds, and the gain that wins one.
  least_variants = 24, most_variants = 200, rounds = 10, gain = 1e-4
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
    return(c(run(reproducibly(problem$starts(1)), series)[[1]], starts = 1))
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
  starts <- reproducibly(problem$starts(count))
  count <- ncol(starts)
  plainest <- starts[, 1]
  for (i in seq_along(stages)) {
    last <- i == length(stages)
    found <- search_stage(starts, problem, stages[[i]], control, run, i, last)
    count <- count + found$variants
    runs <- rank_runs(found$runs, control)
    if (!last) {
      kept <- utils::head(runs, if (i == 1) 4 else 2)
      starts <- vapply(kept, function(x) problem$loosen(x$parameters), plainest)
      # A state too rare for the windows may leave all their fits degenerate.
      if (runs[[1]]$degenerate > 0) starts <- cbind(starts, plainest)
    }
  }
  floor <- run_floor(found$leaders[[length(found$leaders)]])
  best <- Position(function(x) x$loglik >= floor, runs, nomatch = 1)
  c(runs[[best]], list(
    starts = count, others = runs[-best], leaders = found$leaders,
    floor = floor,
    assured = run_merits(found$leaders[1], control)
  ))
}

#' Race some starts, and challenge each run that is the best so far
#' @inheritParams search_starts
#' @inheritParams race
#' @param stage Integer: which of the screening stages this is.
#' @return A list of the `runs` that count, the `leaders`, and the number of
#'   `variants`.
#' @noRd
search_stage <- function(starts, problem, series, control, run, stage, exact) {
  finalists <- max(1, affordable(problem, series, 24) %/% 8)
  contest <- function(starts) {
    runs <- race(starts, series, control, run, exact, finalists)
    runs[vapply(runs, `[[`, NA, "finished")]
  }
  least <- search_rules$least_variants * (stage == 1)
  most <- affordable(problem, series, search_rules$most_variants, least)
  # On the larger samples, all that the first one chose are at hand at once.
  entrants <- if (stage == 1) {
    contest(starts)
  } else {
    best_first(contest(starts), control)
  }
  found <- list(runs = entrants, leaders = list(), variants = 0)
  best <- NULL
  for (entrant in entrants) {
    if (!is.null(best) && !beats(entrant, best, control)) next
    won <- challenge(entrant, problem, control, contest, most)
    best <- won$best
    found$runs <- c(found$runs, won$runs)
    found$leaders <- c(found$leaders, list(best))
    found$variants <- found$variants + won$variants
  }
  found
}

#' How many short runs fit in the search's budget
#' @inheritParams search_starts
#' @param wanted,least Integers: the most and the fewest.
#' @noRd
affordable <- function(problem, series, wanted, least = 0) {
  count <- floor(search_rules$budget / (problem$cost * nrow(series$values)))
  min(wanted, max(least, count))
}

#' Try variants of the best run until none beats it
#' @inheritParams search_starts
#' @param best A finished run.
#' @param contest Function that races a matrix of starts.
#' @param most Integer: the variants in a round.
#' @return A list of the `best` run, all the `runs` that finished, and the
#'   number of `variants`.
#' @noRd
challenge <- function(best, problem, control, contest, most) {
  found <- list(best = best, runs = list(), variants = 0)
  rounds <- search_rules$rounds * (most >= 2 && !is.null(problem$variants))
  for (round in seq_len(rounds)) {
    variants <- reproducibly(problem$variants(found$best, most))
    rivals <- best_first(contest(variants), control)
    found$runs <- c(found$runs, rivals)
    found$variants <- found$variants + ncol(variants)
    winner <- Find(function(x) beats(x, found$best, control), rivals)
    if (is.null(winner)) break
    found$best <- winner
  }
  found
}

#' Only a needle gives way to a lower likelihood, so more starts never lower it
#' @param rival,best Runs.
#' @inheritParams search_starts
#' @noRd
beats <- function(rival, best, control) {
  if (run_grade(rival) != run_grade(best)) {
    return(run_grade(rival) < run_grade(best))
  }
  merits <- run_merits(list(rival, best), control)
  merits[1] > merits[2] + search_rules$gain && rival$loglik > run_floor(best)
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
