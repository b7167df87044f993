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
  places <- task$table$places
  regressed <- which(vapply(responses_of(model$emission), is_regression, NA))
  designs <- sprintf("design%d", regressed)
  slopes <- places[endsWith(names(places), "coefficients")]
  chain <- chain_of(model)
  if (!is.null(chain$covariates)) {
    designs <- c(designs, "chain")
    slopes <- c(slopes, places[chain$field])
  }
  used <- lengths(slopes) > 0
  Map(design_block, list(task$series)[any(used)], designs[used], slopes[used])
}

#' @export
review_fit.discrete_model <- function(model, fit, task, run) {
  continuous <- ncol(task$series$values) == 1 &&
    !family_of(model$emission)$discrete
  review_states(fit, task, run, continuous)
}
