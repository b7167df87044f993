# The estimation of a mixture or hidden Markov model in batch.

#' @export
em_problem.discrete_model <- function(model, task) {
  emission <- model$emission
  chain <- chain_of(model)
  cost <- sum(chain$cost)
  for (x in placed_responses(emission)) {
    cost <- cost + x$family$cost(x$response) * length(x$columns)
  }
  prepare <- function() {
    whole <- chain$memory == "sequence"
    sample <- start_sample(task$series, n_states(emission), whole)
    starts <- each_response(emission, function(x, columns, design) {
      y <- sample$values[, columns, drop = FALSE]
      family_of(x)$start(x, y, sample$extra[[design]])
    })
    list(sample = sample, starts = starts, several = ncol(sample$values) > 1)
  }
  costly <- cost > 4 || !is.null(task$series$extra$known)
  problem <- discrete_problem(task, task_spec(task), cost, prepare, costly)
  if (is.null(chain[["dwell"]])) problem else with_stay_starts(problem, task)
}

# Sorted, a mixture's rows give the same search in whatever order they came.
#' @export
maximise.discrete_model <- function(model, task) {
  memory <- chain_of(model)$memory
  if (needs_search(task) && memory != "time") {
    task$series <- recall_in_fit("own order", list(task$series, memory), {
      in_own_order(task$series, memory == "sequence")
    })
  }
  task$series <- in_case_order(task$series, memory != "none")
  best_run(em_problem(model, task), task)
}

#' @export
smaller_models.discrete_model <- function(model, task) {
  emission <- model$emission
  responses <- responses_of(emission)
  labelled <- vapply(responses, function(x) is.list(x[["tied"]]), NA)
  plainer <- if (length(responses) == 1) family_of(emission)$plainer(emission)
  # A state and its twin would make other stays, and labels fit one size alone.
  whole <- any(labelled, is.list(model[["tied"]]), !is.null(model[["dwell"]]))
  c(
    if (!whole) without_state(model, task, n_states(emission)),
    with_poisson_stays(model),
    lapply(plainer, function(x) {
      embed <- function(smaller) {
        flat_parameters(
          replace(smaller, "emission", list(x$embed(smaller$emission)))
        )
      }
      list(model = replace(model, "emission", list(x$emission)), embed = embed)
    })
  )
}

#' @export
regression_blocks.discrete_model <- function(model, task) {
  designs <- each_response(model$emission, function(x, columns, design) design)
  fields <- over_responses(model$emission, function(...) c(coefficients = NA))
  slopes <- task$table$places[names(fields)]
  blocks <- lapply(which(lengths(slopes) > 0), function(j) {
    design_block(task$series, designs[[j]], slopes[[j]])
  })
  c(blocks, regression_blocks(chain_of(model), task))
}

#' @export
review_fit.discrete_model <- function(model, fit, task, run) {
  review_logits(fit, task)
  warn_of_waiting(fit, task)
  from_each_family(model$emission, "review", fitted_task(fit, task))
  continuous <- each_response(model$emission, function(x, columns, design) {
    columns[!has_jumps(family_of(x))]
  })
  review_states(fit, task, run, unlist(continuous))
}

#' What each response's family says of its own places and a sample of its data
#' @param emission A `latentts_emission`.
#' @param question String: "prior" or "review".
#' @param task List from `new_task()`.
#' @noRd
from_each_family <- function(emission, question, task) {
  fields <- function(x) names(family_of(x)$parameters)
  places <- function(j) {
    counts <- lengths(lapply(responses_of(emission), fields))
    unname(task$table$places[which(rep(seq_along(counts), counts) == j)])
  }
  delayedAssign("sample", series_head(task$series, 1e5))
  j <- 0
  each_response(emission, function(x, columns, design) {
    j <<- j + 1
    family_of(x)[[question]](
      x, places(j),
      list(y = sample$values[, columns], design = sample$extra[[design]]), task
    )
  })
}
