#' A map over the workers of the user's future plan, or in this process
#'
#' It takes `f`; `items`; `args`, a list of `f`'s further arguments;
#' `failed(i, error)`, which must signal an error for the first item seen to
#' fail; and optionally `costs`, the relative work of each item.
#' @param user_code Any R value that holds all the user's functions and formulas
#'   that `f` will evaluate.
#' @noRd
future_mapper <- function(user_code) {
  needs <- if (has_plan()) worker_needs(user_code)
  function(f, items, args, failed, costs = rep(1, length(items))) {
    # A future costs about 0.1 s, or a queued job, so each worker gets one.
    shares <- even_shares(costs, worker_count())
    jobs <- lapply(shares, function(at) {
      list(f = f, items = items[at], args = args, at = at)
    })
    outcomes <- if (is.null(needs)) {
      lapply(jobs, work_on_share)
    } else {
      work_in_futures(jobs, needs)
    }
    for (outcome in outcomes) {
      if (!is.null(outcome$error)) failed(outcome$at, outcome$error)
    }
    do.call(c, lapply(outcomes, `[[`, "results"))[order(unlist(shares))]
  }
}

#' Items' numbers, in groups of about equal cost
#' @param costs Numeric vector.
#' @param count Integer: the most groups.
#' @noRd
even_shares <- function(costs, count) {
  loads <- numeric(count)
  share <- integer(length(costs))
  for (i in order(-costs)) {
    share[i] <- which.min(loads)
    loads[share[i]] <- loads[share[i]] + costs[i]
  }
  unname(split(seq_along(costs), share))
}

#' A list of `results`, or of the first `error` and the item it came `at`
#' @param job List of `f`, `items`, `args`, and the items' numbers `at`. On a
#'   worker it also has `halt`, the path of a file that calls the job off.
#' @noRd
work_on_share <- function(job) {
  results <- vector("list", length(job$at))
  for (i in seq_along(results)) {
    if (!is.null(job$halt) && i > 1) {
      if (file.exists(job$halt)) break
      # This lets the main process name the item that kills a worker.
      signalCondition(structure(
        list(message = "", call = NULL, at = job$at[i], halt = job$halt),
        class = c("latentts_begun", "immediateCondition", "condition")
      ))
    }
    result <- attempt(
      do.call(job$f, c(list(job$items[[i]]), job$args), quote = TRUE)
    )
    if (inherits(result, "error")) {
      return(list(error = result, at = job$at[i]))
    }
    results[[i]] <- result
  }
  list(results = results)
}

#' The outcome of each job, as from `work_on_share()`, or only the first failure
#' @param jobs List.
#' @param needs List from `worker_needs()`.
#' @noRd
work_in_futures <- function(jobs, needs) {
  halt <- tempfile("latentts-halt-")
  futures <- outcomes <- vector("list", length(jobs))
  waiting <- function() which(lengths(outcomes) == 0)
  on.exit(call_off(futures[waiting()], halt))
  advance <- function(i) {
    if (is.null(futures[[i]])) {
      futures[[i]] <<- launch_job(c(jobs[[i]], halt = halt), needs)
      NULL
    } else if (future::resolved(futures[[i]])) {
      future::value(futures[[i]])
    }
  }
  begun <- logical(sum(lengths(lapply(jobs, `[[`, "at"))))
  # Jobs that an earlier call left behind may still be reporting.
  note_begun <- function(note) begun[note$at[note$halt == halt]] <<- TRUE
  began <- proc.time()[["elapsed"]]
  while (length(waiting()) > 0) {
    for (i in waiting()) {
      outcome <- withCallingHandlers(
        attempt(advance(i)),
        latentts_begun = note_begun
      )
      if (inherits(outcome, "error")) {
        at <- jobs[[i]]$at
        outcome <- list(error = outcome, at = max(at[1], at[begun[at]]))
      }
      outcomes[i] <- list(outcome)
      if (!is.null(outcome$error)) {
        return(list(outcome))
      }
    }
    # A queue must not be asked too often, nor a quick job kept waiting.
    pause <- min((proc.time()[["elapsed"]] - began) / 50, 0.1)
    if (length(waiting()) > 0) Sys.sleep(pause)
  }
  outcomes
}

#' @inheritParams work_on_share
#' @inheritParams work_in_futures
#' @noRd
launch_job <- function(job, needs) {
  withCallingHandlers(
    # As a global, the job would take a further round trip to the worker.
    future::future(
      as.call(list(work_on_share, job)),
      substitute = FALSE, envir = baseenv(), seed = NULL,
      globals = c(list(), needs$globals), packages = needs$packages
    ),
    # future warns when it clears away what `call_off()` left.
    warning = function(warning) {
      if (grepl("FutureCanceledError", conditionMessage(warning))) {
        invokeRestart("muffleWarning")
      }
    }
  )
}

#' Stop the jobs that a call leaves behind
#'
#' Old versions of future can't cancel one, and nor can some plans. Their
#' workers stop at the next item, if they share this machine's files.
#' @param futures List, with NULL for a job that was never launched.
#' @param halt String: the path that the jobs watch.
#' @noRd
call_off <- function(futures, halt) {
  futures <- Filter(Negate(is.null), futures)
  if (length(futures) > 0) file.create(halt, showWarnings = FALSE)
  cancel <- get0("cancel", asNamespace("future"), inherits = FALSE)
  if (is.null(cancel)) {
    return()
  }
  # Nothing that goes wrong here may hide why the call ended.
  quietly <- function(code) try(suppressWarnings(code), silent = TRUE)
  for (job in futures) quietly(cancel(job))
  # Collecting a job frees its worker, which future may have to start afresh.
  # What takes over a second is left until a worker is next needed.
  deadline <- proc.time()[["elapsed"]] + 1
  while (length(futures) > 0 && proc.time()[["elapsed"]] < deadline) {
    if (isFALSE(quietly(future::resolved(futures[[1]])))) next
    quietly(future::value(futures[[1]], stdout = FALSE, signal = FALSE))
    futures <- futures[-1]
  }
}

# No plan can have been set unless the package is loaded.
has_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# A batch queue reports infinitely many.
worker_count <- function() {
  if (has_plan()) min(future::nbrOfWorkers(), 100) else 1
}
