# The fit of a structural model of counts, by Laplace's approximation.

#' @export
climb_engine.count_model <- function(model) cpp_count_climb

#' @export
check_variation.count_model <- function(model, series) {
  y <- c(series$values)
  full <- model$family == "binomial" && all(
    y == count_sizes(model, series), na.rm = TRUE
  )
  if (full || series$range[2] == 0) {
    abort(
      if (full) "Every trial succeeds" else "Every count is zero",
      ", so the signal has no finite estimate."
    )
  }
}

# Units and starts come from the Gaussian model of the rough stand-ins.
#' @export
em_problem.count_model <- function(model, task) {
  rough <- rough_subject(model, task$series)
  task$series <- rough$series
  problem <- em_problem.structural_model(model, task)
  roles <- outline(model)$roles
  problem$starts <- function(count) {
    starts <- structural_starts(
      rough$model, series_head(task$series, problem$screen_size),
      task$table$value, em_problem(rough$model, task), count
    )
    with_dispersed_start(starts, roles, task)
  }
  # Sparse counts hide a lasting signal from a start that isn't one.
  if (anyNA(task$table$value[roles %in% c("ar", "sar")])) {
    problem$wanted <- max(problem$wanted, 3)
  }
  replace(problem, "cost", 8 * problem$cost)
}

#' Starts whose second gives the counts' spread to the size, where the others
#' give it to the variances
#' @param starts Numeric matrix with a column for each.
#' @inheritParams wanted_structural
#' @param task List from `new_task()`, with rough stand-ins as its series.
#' @noRd
with_dispersed_start <- function(starts, roles, task) {
  unknown <- is.na(task$table$value)
  if (ncol(starts) < 2 || !any(unknown & roles == "size")) {
    return(starts)
  }
  own <- starts[, 1] * ifelse(unknown & roles == "variance", 1e-3, 1)
  own[roles == "size"] <- clamp(2 / step_sizes(task$series)^2, 0.05, 1e4)
  cbind(
    starts[, 1], own, starts[, -c(1, ncol(starts)), drop = FALSE],
    deparse.level = 0
  )
}

#' @export
prior_pieces.count_model <- function(model, task) {
  task$rough <- rough_subject(model, task$series)$series
  prior_pieces.structural_model(model, task)
}

#' @export
refuse_impossible.count_model <- function(model, series, subject) {
  found <- cpp_working_series(sparse_query(model, series), FALSE)
  refuse_no_mode(model, series, found$runaway)
}

# Rows that a direction of the coefficients separates end with no weight. So it
# has next to no information, beside what one rough stand-in would give.
#' @export
checked_run.count_model <- function(model, run, problem, task) {
  own <- coefficient_information(model, run, problem, task)
  sizes <- run$parameters[outline(model)$roles == "size"]
  rough <- rough_subject(model, task$series, min(sizes, Inf))
  task$series <- rough$series
  usual <- coefficient_information(
    model, run["parameters"], em_problem(rough$model, task), task
  )
  check_identified(usual)
  size <- sqrt(diag(usual))
  roots <- eigen(usual / outer(size, size), TRUE)
  basis <- t(t(roots$vectors) / sqrt(pmax(roots$values, 1e-12))) / size
  shares <- eigen(crossprod(basis, own %*% basis), TRUE)
  last <- length(size)
  if (shares$values[last] * task$series$observed < 1e-4) {
    effects <- abs(basis %*% shares$vectors[, last]) * size
    effects[rownames(own) == "(Intercept)"] <- 0
    run$separating <- rownames(own)[effects >= 0.1 * max(effects)]
  }
  run
}

#' @export
review_fit.count_model <- function(model, fit, task, run) {
  # A signal that is so uncertain may have a mode that can't be found afresh.
  variances <- fit$model$parameters[outline(model)$roles == "variance"]
  if (any(flatten(variances) > 100, run$statistics$doubt > 1)) {
    working_subject(fit$model, task$series)
  }
  if (!is.null(run[["separating"]])) {
    warn(
      "The likelihood has no finite maximum in ",
      enumerate(run$separating, "`"),
      ", by which some zeros, or some trials that all succeed, are told apart ",
      "without fail. The estimates are just where the fit stopped.",
      class = "separation"
    )
  }
  warn_of_excess(fit, run)
  NextMethod()
}
