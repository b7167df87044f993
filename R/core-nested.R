# A fit never ends below a model that is nested in it. A quick look at each
# smaller model shows whether it comes near. If so it gets its own full search,
# and if it then matches the fit, the search goes on from it.

nested_rules <- list(
  # What a full search is taken never to gain on a quick look, and how much more
  # for each parameter that the smaller model lacks.
  margin = 10, for_each = 1,
  # The share of that which is left if the look's starts all agree.
  agreed = 0.3,
  look = list(tol = 0.01, max_iter = 30), sample = 4000,
  # The most states for which a model with one fewer is tried.
  states = 12,
  # The searches after which a smaller model's own smaller ones are left out.
  searches = 40
)

#' The models one step smaller than a task's. Each is a list of its blank
#' `model`; `rows(series)`, if it takes other data; any `more` for its task;
#' `embed(model)`, which gives a fitted one as flat parameters of the larger;
#' the flag `twin`, if that doubles a state; and `alike`, if any state would do
#' @param model A `latentts_model`, with NA for all that is to be found.
#' @param task List from `new_task()`.
#' @noRd
smaller_models <- function(model, task) UseMethod("smaller_models")

#' @export
smaller_models.default <- function(model, task) list()

#' A list of further `runs` and their number of `starts`; the `floor` that the
#' smaller models set; the log-likelihoods of those that have a `twin`; and
#' the largest `charge` on a state that was sound in them
#' @param run The task's run from `maximise()`.
#' @inheritParams best_maximum
#' @noRd
nested_runs <- function(run, task, known) {
  found <- list(
    runs = list(), starts = 0, floor = -Inf, twin = NULL, charge = 0
  )
  if (is.null(known) || !has_nested(run, task)) {
    return(found)
  }
  assured <- run[["assured"]] %||% run_merits(list(run), task$control)
  known$bar <- known$bar %||% assured
  for (smaller in smaller_models(task$model, task)) {
    own <- smaller_run(smaller, run, assured, task, known)
    runs <- if (isTRUE(own$loglik > assured - 1)) runs_from(own, smaller, task)
    if (is.null(runs)) next
    found$floor <- max(found$floor, runs$climbed$trace[1])
    found$twin <- c(found$twin, runs$climbed$trace[1][isTRUE(smaller$twin)])
    found$charge <- max(found$charge, own$charges)
    found$starts <- found$starts + runs$searched$starts
    found$runs <- c(found$runs, unname(runs))
  }
  # Where every true maximum collapses, that says more than a twin would.
  if (run$degenerate > 0) {
    found$runs <- Filter(function(x) {
      !is_borrowed(x, found$twin) || x$loglik > max(found$twin, -Inf) + 1e-3
    }, found$runs)
  }
  found
}

#' A smaller model's troubles are not those of the user's fit
#' @param code An expression.
#' @noRd
quietly <- function(code) {
  attempt(suppressWarnings(code, classes = "latentts_warning"))
}

#' Whether a run is only a smaller model's fit
#' @param run A run.
#' @param twin Numeric vector: the log-likelihoods with one state fewer.
#' @noRd
is_borrowed <- function(run, twin) {
  run$status == "nested" || any(abs(run$loglik - twin) < 1e-3)
}

#' Held values and known states have no counterpart in a smaller model
#' @inheritParams nested_runs
#' @noRd
has_nested <- function(run, task) {
  control <- task$control
  needs_search(task) && all(
    !identical(control$starts, 1L), control$tol > 0, control$max_iter > 30,
    task$method != "viterbi", !task$held, is.finite(run$loglik),
    is.null(task$series$extra$known)
  )
}

#' The run that a default fit of a smaller model ends at; NULL if that isn't
#' regular, or is far below the larger model's
#' @param smaller One of `smaller_models()`.
#' @param assured Number: a merit that the larger model reaches.
#' @inheritParams nested_runs
#' @noRd
smaller_run <- function(smaller, run, assured, task, known) {
  own <- new_task(smaller$model, task$series, task[c("method", "control")])
  task[names(own)] <- own
  task[names(smaller[["more"]])] <- smaller[["more"]]
  task$control["starts"] <- list(NULL)
  task$control$progress <- FALSE
  task$nested <- TRUE
  key <- recall("shape", smaller$model, shape_key(own$table))
  found <- known[[key]] %||% quietly({
    on_rows <- function(series) {
      task$series <- (smaller[["rows"]] %||% identity)(series)
      check_task(task$model, task)
    }
    if (is.null(smaller$alike)) run$twinned <- NULL
    lacking <- count_free(run$task$table) - count_free(own$table)
    bar <- max(assured, known$bar)
    if (comes_near(on_rows, task$series, run, bar, lacking)) {
      deeper <- if (length(known) < nested_rules$searches) known
      known[[key]] <- best_maximum(on_rows(task$series), deeper)
    }
  })
  regular <- !is.null(found$loglik) && run_grade(found) == 0 && !found$spurious
  if (regular) found
}

#' A string that tells the smaller models apart
#' @param table List from `parameter_table()`.
#' @noRd
shape_key <- function(table) {
  # One covariance may be a matrix, or an array with one slice.
  shapes <- lapply(table$places, function(at) c(length(at), dim(at)))
  toString(c(flatten(shapes), count_free(table), sum(which(table$free))))
}

#' @param on_rows Function that gives the smaller model's task on a series.
#' @param series The larger model's `latentts_series`.
#' @param lacking Integer: how many fewer parameters the smaller one has.
#' @inheritParams smaller_run
#' @noRd
comes_near <- function(on_rows, series, run, assured, lacking) {
  if (nrow(series$values) > 3 * nested_rules$sample) {
    series <- series_windows(series, nested_rules$sample)
    larger <- model_from_flat(run$parameters, run$task$model)
    assured <- answer_loglik(larger, series) - standing_losses(list(run))
    run$twinned <- NULL
  }
  rules <- nested_rules$look
  look <- if (is.null(run[["twinned"]])) {
    task <- on_rows(series)
    task$control[names(rules)] <- rules
    maximise(task$model, c(task, hasty = TRUE))
  } else {
    runs <- run$twinned(search_rules$hasty_starts, rules$max_iter, rules$tol)
    best_twinned(runs, run$task$control)
  }
  margin <- nested_rules$margin + nested_rules$for_each * lacking
  # A look whose starts all agree misses less.
  if (look$status == "converged" && (look[["reached"]] %||% 1) >= look$starts) {
    margin <- margin * nested_rules$agreed
  }
  look$loglik + margin > assured
}

#' The best of some runs, with the number of `starts` and how many `reached` it
#' @inheritParams run_merits
#' @noRd
best_twinned <- function(runs, control) {
  best <- runs[[cpp_order(-run_merits(runs, control))[1]]]
  near <- abs(run_logliks(runs) - best$loglik) < 10 * nested_rules$look$tol
  c(best, starts = length(runs), reached = sum(near, na.rm = TRUE))
}

#' The runs of a search about a smaller model's fit, of a plain climb from it,
#' and if it isn't a stationary point, of no climb at all; NULL if that fails
#' @param own The smaller model's run.
#' @inheritParams smaller_run
#' @noRd
runs_from <- function(own, smaller, task) {
  seed <- smaller$embed(with_values(own$task$model, own$parameters))
  runs <- quietly(seeded_runs(seed, task, isTRUE(smaller$twin)))
  if (!inherits(runs, "error") && run_grade(runs$climbed) < 2) runs
}

#' @param seed Flat numeric vector.
#' @inheritParams best_maximum
#' @param stationary Flag.
#' @noRd
seeded_runs <- function(seed, task, stationary) {
  task$control$progress <- FALSE
  searched <- maximise(task$model, c(task, list(seed = seed)))
  task <- with_model(task, model_from_flat(seed, task$model))
  # The start is the search's own, not a user's.
  task$embedded <- TRUE
  climbed <- maximise(task$model, task)
  task$control$max_iter <- 0L
  kept <- if (!stationary && climbed$loglik > climbed$trace[1] + 0.01) {
    list(replace(maximise(task$model, task), "status", "nested"))
  }
  c(list(searched = searched, climbed = climbed), kept, searched[["others"]])
}

#' The smaller model that lacks one discrete state, as a list of it or of none
#' @inheritParams smaller_models
#' @param size Integer: the number of states.
#' @noRd
without_state <- function(model, task, size) {
  if (size == 1 || size > nested_rules$states) {
    return(list())
  }
  embed <- function(smaller) {
    states <- c(seq_len(size - 1), 1)
    twinned <- select_states(smaller, states)
    chain <- halved_states(chain_of(twinned), states == 1, task$series)
    values <- flat_parameters(twinned)
    replace(values, chain_places(task$table, chain_of(model)), chain)
  }
  smaller <- remembered(select_states, model, seq_len(size - 1))
  list(list(model = smaller, embed = embed, twin = TRUE, alike = TRUE))
}
