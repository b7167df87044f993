# Which of the maxima that a search met is the fit. A run's merit is its
# log-likelihood less the `charges` on its small, narrow states, which
# src/core/narrowness.h sets, and less any `excess` by which an approximate
# likelihood is known to overstate it.

maxima_rules <- list(
  # The gap within which two maxima are one.
  same = 1e-4,
  # The most that twin states lose when they are made equal.
  merged = 0.05,
  # The charge on a state about five times narrower than the rest, from which a
  # state must show that it is needed.
  needle = 11
)

#' 0 for a run with a maximum, 1 for a degenerate one, 2 for one that never
#' began
#' @param run A run.
#' @noRd
run_grade <- function(run) {
  if (is.finite(run$loglik)) as.integer(run$degenerate > 0) else 2L
}

#' -Inf for a degenerate run
#' @param runs List of runs.
#' @param control An `em_control`.
#' @noRd
run_merits <- function(runs, control) {
  run_logliks(runs) - standing_losses(runs, control$regular)
}

#' What is taken off each run's log-likelihood when they are compared
#' @param runs List of runs.
#' @param regular Flag: whether charges and excess count.
#' @noRd
standing_losses <- function(runs, regular = TRUE) {
  losses <- numeric(length(runs))
  for (i in seq_along(runs)) {
    run <- runs[[i]]
    loss <- regular * sum(run$charges, run[["excess"]])
    losses[i] <- if (run$degenerate > 0) Inf else loss
  }
  losses
}

#' How far a run's log-likelihood may lie above the exact one, or NULL
#' @inheritParams review_fit
#' @noRd
run_excess <- function(model, run, task) UseMethod("run_excess")

#' @export
run_excess.default <- function(model, run, task) NULL

#' @inheritParams run_merits
#' @inheritParams best_maximum
#' @noRd
with_excesses <- function(runs, task) {
  for (i in seq_along(runs)) {
    runs[[i]]$excess <- run_excess(task$model, runs[[i]], task)
  }
  runs
}

run_logliks <- function(runs) vapply(runs, `[[`, 0, "loglik")

#' Runs in order of merit, each maximum once, with the number that `reached` it
#' @inheritParams run_merits
#' @noRd
rank_runs <- function(runs, control) {
  distinct <- list()
  count <- 0
  for (run in runs[cpp_order(-run_logliks(runs))]) {
    reached <- run[["reached"]] %||% 1
    if (count > 0 && is_same_maximum(above, run)) {
      distinct[[count]]$reached <- distinct[[count]]$reached + reached
    } else {
      count <- count + 1
      distinct[[count]] <- `[[<-`(run, "reached", reached)
    }
    above <- run
  }
  if (count == 1) {
    return(distinct)
  }
  distinct[cpp_order(-run_merits(distinct, control))]
}

#' @param above,run Runs, of which the first is no lower.
#' @noRd
is_same_maximum <- function(above, run) {
  is.finite(run$loglik) && above$loglik - run$loglik < maxima_rules$same &&
    run_grade(above) == run_grade(run)
}

#' The run that a fit returns, with its `task` and the `others`. It says whether
#' it is `spurious`, and whether it was `borrowed` from a smaller model for want
#' of a regular maximum
#' @param task List from `new_task()`.
#' @param known Environment: the best runs of the smaller models so far, and the
#'   `bar` that they must come near; NULL to try none.
#' @noRd
best_maximum <- function(task, known = new.env()) {
  if (needs_search(task) && !is.null(task$series$source)) {
    return(source_maximum(task))
  }
  run <- maximise(task$model, task)
  nested <- nested_runs(run, task, known)
  nested$floor <- max(nested$floor, run[["floor"]])
  more <- c(nested$runs, if (missing(known)) regular_run(task))
  runs <- c(list(run), run[["others"]])
  if (length(more) > 0) runs <- rank_runs(c(runs, more), task$control)
  charged <- length(runs) > 1 && any(flatten(lapply(runs, `[[`, "charges")) > 0)
  is_idle <- if (charged) idleness(task) else function(run) FALSE
  runs <- lapply(runs, function(x) {
    x$task <- x[["task"]] %||% run$task
    x$borrowed <- is_borrowed(x, nested$twin) || x$degenerate == 0 && is_idle(x)
    x[names(x) != "others"]
  })
  chosen <- choose_run(runs, nested, task$control)
  best <- runs[[chosen$place]]
  higher <- run_logliks(runs) > best$loglik
  best[c("spurious", "borrowed", "starts", "others")] <- list(
    chosen$spurious, best$borrowed && any(higher), run$starts + nested$starts,
    runs[-chosen$place]
  )
  best
}

#' A search for the highest maximum takes another path, and must not end below
#' the default one. So this is a list of that one's run, or else NULL
#' @inheritParams best_maximum
#' @noRd
regular_run <- function(task) {
  if (!task$control$regular && needs_search(task)) {
    task$control$regular <- TRUE
    list(best_maximum(task))
  }
}

#' A function of a run: whether a state is empty, or is just a copy of another
#' @inheritParams best_maximum
#' @noRd
idleness <- function(task) {
  chain <- chain_of(task$model)
  owner <- state_owners(task$table, chain)
  function(run) {
    # States that emit alike may still differ in where they lead.
    isTRUE(any(run$statistics$observed < 1e-3)) ||
      chain$memory != "time" && has_twins(run, owner, task)
  }
}

#' Whether two states are far closer in every parameter than the others are, and
#' could be made equal at next to no cost
#' @param run A run.
#' @param owner Integer vector from `state_owners()`.
#' @inheritParams best_maximum
#' @noRd
has_twins <- function(run, owner, task) {
  owned <- cpp_order(owner)[sum(owner == 0) + seq_len(sum(owner > 0))]
  values <- matrix(run$parameters[owned], ncol = max(owner, 1))
  ranges <- cpp_scan_values(t.default(values))
  near <- 0.01 * (ranges[3, ] - ranges[2, ] + 1e-300)
  # One far state makes all the others look close.
  can_merge <- function(pair) {
    values[, pair] <- values[, pair, drop = FALSE] %*%
      proportions(run$statistics$observed[pair])
    merged <- replace(run$parameters, owned, values)
    loglik <- attempt(
      answer_loglik(model_from_flat(merged, run$task$model), task$series)
    )
    is_number(loglik) && loglik > run$loglik - maxima_rules$merged
  }
  for (k in seq_len(ncol(values))[-1]) {
    apart <- abs(values[, seq_len(k - 1), drop = FALSE] - values[, k]) >= near
    for (j in which(column_sums(apart) == 0)) {
      if (can_merge(c(j, k))) {
        return(TRUE)
      }
    }
  }
  FALSE
}

#' The run over a data source from the best maximum of its sample
#' @inheritParams best_maximum
#' @noRd
source_maximum <- function(task) {
  series <- task$series
  task$series$source <- NULL
  run <- best_maximum(task)
  task <- replace(run$task, "series", list(series))
  if (series$source$complete) {
    return(replace(run, "task", list(task)))
  }
  task <- with_model(task, model_from_flat(run$parameters, task$model))
  loosen <- within_constraints(em_problem(task$model, task), task)$loosen
  model <- model_from_flat(loosen(run$parameters), task$model)
  whole <- best_maximum(with_model(task, model))
  replace(whole, c("starts", "borrowed"), run[c("starts", "borrowed")])
}

#' The `place` of the best run that is no needle and that no smaller model
#' beats; or failing that, of a `spurious` one
#' @inheritParams run_merits
#' @param nested List from `nested_runs()`.
#' @noRd
choose_run <- function(runs, nested, control) {
  merits <- run_merits(runs, control)
  places <- cpp_order(-merits)
  high <- run_logliks(runs) > nested$floor - maxima_rules$same & is.finite(
    merits
  )
  if (any(high)) places <- places[high[places]]
  # A smaller model's fit is no true maximum of this one, so it yields to any
  # that is higher.
  borrowed <- vapply(runs[places], `[[`, NA, "borrowed")
  loglik <- run_logliks(runs[places])
  last <- borrowed | loglik < c(loglik[borrowed], -Inf)[1]
  if (any(high)) places <- c(places[!last], places[last])
  sound <- Find(function(i) {
    !control$regular || !is_needle(runs[[i]], nested$charge)
  }, places)
  sound <- sound[is.finite(merits[sound])]
  list(
    place = c(sound, places)[1],
    spurious = length(sound) == 0 && is.finite(merits[places[1]])
  )
}

#' Whether a run has a very narrow state that doesn't gain its charge, over the
#' fit in which that state copies the largest
#' @param run A run.
#' @param sound Number: the charge on a state that a smaller model has kept.
#' @noRd
is_needle <- function(run, sound) {
  narrow <- which(run$charges >= max(maxima_rules$needle, 1.4 * sound))
  if (length(narrow) == 0 || run$status != "converged" || run$degenerate > 0) {
    return(FALSE)
  }
  task <- with_model(run$task, model_from_flat(run$parameters, run$task$model))
  table <- task$table
  emitted <- state_owners(table, chain_of(task$model)) > 0 & table$free
  largest <- which.max(run$statistics$observed)
  copies <- vapply(narrow, function(k) {
    states <- replace(seq_along(run$charges), k, largest)
    copied <- run$parameters[relabelled_places(table, states)]
    ifelse(emitted, copied, run$parameters)
  }, run$parameters)
  climb <- whole_runner(em_problem(task$model, task), task)
  rivals <- climb(constrain_starts(copies, table), task$series, 30, 0.01)
  merits <- run_merits(c(list(run), rivals), task$control)
  any(merits[-1] > merits[1] + 0.1)
}

#' A fit's `maxima`, highest first
#' @param run A run from `best_maximum()`.
#' @noRd
maxima_table <- function(run) {
  runs <- list(run)
  for (x in run[["others"]]) {
    if (x$status == "converged" || run_grade(x) == 1) runs <- c(runs, list(x))
  }
  loglik <- run_logliks(runs)
  extra <- standing_losses(runs) - sum(run[["charges"]], run[["excess"]])
  spurious <- loglik > run$loglik + maxima_rules$same |
    extra >= maxima_rules$needle
  spurious[1] <- isTRUE(run[["spurious"]])
  if (!is.null(run[["penalised"]])) spurious[] <- FALSE
  status <- c("regular", "spurious")[1 + spurious]
  status[extra == Inf] <- "degenerate"
  order <- cpp_order(-loglik)
  reached <- vapply(runs, function(x) x[["reached"]] %||% 1, 0)
  table <- list(loglik = loglik, starts = as.integer(reached), status = status)
  table$penalised <- flatten(lapply(runs, `[[`, "penalised"))
  table <- lapply(table, `[`, order)
  attributes(table) <- list(
    names = names(table), class = "data.frame",
    row.names = c(NA, -length(order))
  )
  table
}
