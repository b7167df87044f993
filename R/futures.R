#' A map over the workers of the user's future plan, or in this process
#'
#' It takes `f`; `items`; `args`, a list of `f`'s further arguments;
#' `failed(i, error)`, called for an item that fails; and optionally `costs`,
#' the relative work of each item.
#' @param user_function A function of the user's that `f` will call, whose
#'   global variables and packages the workers need; or NULL.
#' @noRd
future_mapper <- function(user_function = NULL) {
  needs <- if (has_plan()) {
    future::getGlobalsAndPackages(quote(user_function), environment())
  }
  function(f, items, args, failed, costs = rep(1, length(items))) {
    # A future costs about 0.1 s, or a queued job, so each worker gets one.
    shares <- even_shares(costs, worker_count())
    jobs <- lapply(shares, function(at) {
      list(f = f, items = items[at], args = args, at = at)
    })
    outcomes <- if (is.null(needs)) {
      lapply(jobs, work_on_share, announce = FALSE)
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
#' @param job List of `f`, `items`, `args`, and the items' numbers `at`.
#' @param announce Flag: whether to tell the main process of each item begun,
#'   so that it can name the one that kills a worker.
#' @noRd
work_on_share <- function(job, announce) {
  results <- vector("list", length(job$at))
  for (i in seq_along(results)) {
    if (announce && i > 1) {
      signalCondition(structure(
        list(message = "", call = NULL, at = job$at[i]),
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

#' The outcome of each job, as from `work_on_share()`
#' @param jobs List.
#' @param needs List of the user's `globals` and `packages`.
#' @noRd
work_in_futures <- function(jobs, needs) {
  globals <- unclass(needs$globals)
  globals <- globals[names(globals) != "user_function"]
  launch <- function(job) {
    future::future(
      quote(latentts_job$work(latentts_job, TRUE)),
      substitute = FALSE, envir = baseenv(), seed = NULL,
      globals = c(list(latentts_job = c(job, work = work_on_share)), globals),
      packages = needs$packages
    )
  }
  begun <- logical(sum(lengths(lapply(jobs, `[[`, "at"))))
  withCallingHandlers(
    {
      futures <- lapply(jobs, function(job) attempt(launch(job)))
      # Waiting on all at once keeps every worker's announcements flowing.
      attempt(future::resolve(futures))
      outcomes <- lapply(futures, function(x) {
        if (inherits(x, "error")) x else attempt(future::value(x))
      })
    },
    latentts_begun = function(note) begun[note$at] <<- TRUE
  )
  Map(function(outcome, job) {
    if (!inherits(outcome, "error")) {
      return(outcome)
    }
    list(error = outcome, at = max(job$at[1], job$at[begun[job$at]]))
  }, outcomes, jobs)
}

# No plan can have been set unless the package is loaded.
has_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# A batch queue reports infinitely many.
worker_count <- function() {
  if (has_plan()) min(future::nbrOfWorkers(), 100) else 1
}
