# The search for the best maximum of a problem, as core-runs.R describes one.

search_rules <- list(
  # Nanoseconds for one E-step of every start, and the starts tried regardless.
  budget = 8e6, least_starts = 20,
  # Variants in a round of challenges, the rounds, and the gain that wins one.
  least_variants = 24, most_variants = 200, rounds = 10, gain = 1e-4,
  # Iterations after which a race drops runs, and how many go on for each kept.
  heats = c(5, 15, 45), cull = 3,
  # A quorum's iterations, their tolerance, and the spread that is agreement.
  glance = 10, glance_tol = 0.01, agreement = 0.1,
  # The tolerance on a sample, and the gap within which two maxima are one.
  sample_tol = 1e-3, same = 1e-6
)

#' The best run that a search finds, with the number of `starts` it tried
#' @param problem A problem.
#' @param series A `latentts_series`.
#' @param control An `em_control`.
#' @param run An `em_runner()`.
#' @noRd
search_starts <- function(problem, series, control, run) {
  stages <- screening_stages(series, problem)
  count <- control$starts %||%
    affordable(problem, stages[[1]], problem$wanted, search_rules$least_starts)
  if (is.null(control$starts) && length(stages) == 1) {
    found <- unanimous_run(problem, series, control, run)
    if (!is.null(found)) {
      return(found)
    }
  }
  starts <- reproducibly(problem$starts(count))
  if (count == 1) {
    return(c(run(starts, series)[[1]], starts = 1))
  }
  plainest <- starts[, 1]
  for (i in seq_along(stages)) {
    stage <- stages[[i]]
    last <- i == length(stages)
    finalists <- max(1, affordable(problem, stage, 32) %/% 8)
    contest <- function(starts) {
      race(starts, stage, control, run, last, finalists)
    }
    least <- search_rules$least_variants * (i == 1)
    runs <- challenge(contest(starts), problem, stage, contest, least)
    count <- count + attr(runs, "variants")
    if (!last) {
      kept <- utils::head(runs, if (i == 1) 4 else 2)
      starts <- vapply(kept, function(x) problem$loosen(x$parameters), plainest)
      # A state too rare for the windows may leave all their fits degenerate.
      if (runs[[1]]$degenerate > 0) starts <- cbind(starts, plainest)
    }
  }
  c(runs[[1]], starts = count)
}

#' The run that a first few starts all reach at once, or NULL
#' @inheritParams search_starts
#' @noRd
unanimous_run <- function(problem, series, control, run) {
  count <- problem$quorum
  steps <- search_rules$glance
  if (is.null(count) || control$max_iter <= steps || control$tol == 0) {
    return(NULL)
  }
  starts <- reproducibly(problem$starts(count))
  runs <- run(starts, series, steps, search_rules$glance_tol)
  loglik <- vapply(runs, `[[`, 0, "loglik")
  sound <- vapply(
    runs, function(x) x$status == "converged" && x$degenerate == 0, NA
  )
  if (all(sound) && diff(range(loglik)) < search_rules$agreement) {
    best <- runs[[which.max(loglik)]]
    left <- control$max_iter + 1 - length(best$trace)
    c(
      joined_runs(best, run(best$parameters, series, left)[[1]]), starts = count
    )
  }
}

#' How many short runs fit in the search's budget
#' @inheritParams search_starts
#' @param wanted,least Integers: the most and the fewest.
#' @noRd
affordable <- function(problem, series, wanted, least = 0) {
  count <- floor(search_rules$budget / (problem$cost * nrow(series$values)))
  min(wanted, max(least, count))
}

#' Try variants of the best run until none beats it; their number is an
#' attribute of the result
#' @inheritParams search_starts
#' @param runs List of finished runs, best first.
#' @param contest Function that races a matrix of starts.
#' @param least Integer: the variants to try whatever they cost.
#' @noRd
challenge <- function(runs, problem, series, contest, least) {
  most <- affordable(problem, series, search_rules$most_variants, least)
  tried <- 0
  rounds <- search_rules$rounds * (most >= 2 && !is.null(problem$variants))
  for (round in seq_len(rounds)) {
    best <- runs[[1]]
    variants <- reproducibly(problem$variants(best, most))
    tried <- tried + ncol(variants)
    rivals <- contest(variants)
    if (!beats(rivals[[1]], best)) break
    runs <- rank_runs(c(rivals, runs))
  }
  structure(runs, variants = tried)
}

#' @param rival,best Runs.
#' @noRd
beats <- function(rival, best) {
  if (run_grade(rival) != run_grade(best)) {
    return(run_grade(rival) < run_grade(best))
  }
  run_grade(rival) == 0 && rival$loglik > best$loglik + search_rules$gain
}

#' 0 for a regular run, 1 for a degenerate one, 2 for one that never began
#' @param run A run.
#' @noRd
run_grade <- function(run) {
  if (is.finite(run$loglik)) as.integer(run$degenerate > 0) else 2L
}

#' Runs in order of merit, each maximum once
#' @param runs List of runs.
#' @noRd
rank_runs <- function(runs) {
  loglik <- vapply(runs, `[[`, 0, "loglik")
  order <- cpp_order(-loglik)
  order <- order[cpp_order(vapply(runs, run_grade, 0L)[order])]
  repeated <- c(FALSE, abs(diff(loglik[order])) < search_rules$same)
  runs[order[!repeated %in% TRUE]]
}

#' Run all starts briefly, the better ones longer, and the best to the end
#' @inheritParams search_starts
#' @param starts Numeric matrix with a column for each start.
#' @param exact Flag: whether to converge fully, or just well enough to rank.
#' @param finalists Integer: how many to finish.
#' @noRd
race <- function(starts, series, control, run, exact, finalists) {
  tol <- if (exact) control$tol else max(control$tol, search_rules$sample_tol)
  if (ncol(starts) <= finalists) {
    return(rank_runs(run(starts, series, control$max_iter, tol)))
  }
  heats <- search_rules$heats * if (control$accelerate) 1 else 4
  heats <- unique(pmin(heats, control$max_iter))
  extend <- function(runs, total) {
    continue_runs(runs, total, function(starts, steps) {
      run(starts, series, steps, tol)
    })
  }
  field <- rank_runs(run(starts, series, heats[1], tol))
  reserve <- list()
  for (total in c(heats[-1], control$max_iter)) {
    kept <- if (total < control$max_iter) length(field) %/% search_rules$cull
    size <- max(finalists, kept)
    reserve <- c(field[-seq_len(size)], reserve)
    field <- rank_runs(extend(field[seq_along(field) <= size], total))
  }
  # The leaders were only collapsing: fall back on those they displaced.
  reserve <- Filter(function(x) run_grade(x) == 0, reserve)
  while (run_grade(field[[1]]) > 0 && length(reserve) > 0) {
    batch <- seq_len(min(length(reserve), 2 * finalists))
    field <- rank_runs(c(field, extend(reserve[batch], control$max_iter)))
    reserve <- reserve[-batch]
  }
  c(field, if (!exact) reserve)
}

#' Carry unfinished runs on to `total` iterations
#' @param runs List of runs.
#' @param total Integer.
#' @param run Function of a matrix of starts and a number of iterations.
#' @noRd
continue_runs <- function(runs, total, run) {
  done <- vapply(runs, function(x) length(x$trace) - 1L, 0L)
  open <- vapply(runs, `[[`, "", "status") == "max_iter" & done < total
  for (at in split(which(open), done[open])) {
    starts <- do.call(cbind, lapply(runs[at], `[[`, "parameters"))
    runs[at] <- Map(joined_runs, runs[at], run(starts, total - done[at[1]]))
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
