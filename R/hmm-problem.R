# The estimation of a mixture or hidden Markov model in batch.

#' @export
em_problem.discrete_model <- function(model, task) {
  emission <- model$emission
  chain <- chain_of(model)
  costs <- each_response(emission, function(x, columns, design) {
    family_of(x)$cost(x) * length(columns)
  })
  cost <- sum(unlist(costs), chain$cost)
  prepare <- function() {
    whole <- chain$memory == "sequence"
    sample <- start_sample(task$series, n_states(emission), whole)
    starts <- each_response(emission, function(x, columns, design) {
      y <- sample$values[, columns, drop = FALSE]
      family_of(x)$start(x, y, sample$extra[[design]])
    })
    list(sample = sample, starts = starts)
  }
  costly <- cost > 4 || !is.null(task$series$extra$known)
  discrete_problem(task, task_spec(task), cost, prepare, costly)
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
  continuous <- ncol(task$series$values) == 1 &&
    !family_of(model$emission)$discrete
  review_states(fit, task, run, continuous)
}
