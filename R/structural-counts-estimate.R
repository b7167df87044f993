# The fit of a structural model of counts, by Laplace's approximation.

#' @export
climb_engine.count_model <- function(model) cpp_count_climb

#' @export
check_variation.count_model <- function(model, series) {
  y <- c(series$values)
  full <- model$family == "binomial" && all(y == count_sizes(model, series), na.rm = TRUE)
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
  problem$starts <- function(count) {
    em_problem(rough$model, task)$starts(count)
  }
  replace(problem, "cost", 8 * problem$cost)
}

#' @export
prior_pieces.count_model <- function(model, task) {
  task$rough <- rough_subject(model, task$series)$series
  prior_pieces.structural_model(model, task)
}

#' @export
refuse_impossible.count_model <- function(model, series, subject) {
  found <- cpp_working_series(sparse_query(model, series), "mode")
  refuse_no_mode(model, series, found$runaway)
}

#' @export
review_fit.count_model <- function(model, fit, task, run) {
  warn_of_separation(fit, task$series)
  NextMethod()
}

#' A coefficient has no finite maximum if it has a wide effect, and can double
#' at no cost in likelihood
#' @param fit A structural fit of counts.
#' @param series Its `latentts_series`.
#' @noRd
warn_of_separation <- function(fit, series) {
  model <- fit$model
  plain <- outline(model)$plain
  for (name in plain[unlist(fit$free[plain])]) {
    x <- series$extra$regressors[, match(name, attr(model$regression, "columns"))]
    value <- model$parameters[[name]]
    if (abs(value) * diff(range(x)) < 10) next
    doubled <- model
    doubled$parameters[[name]] <- 2 * value
    loglik <- attempt(answer_loglik(doubled, series))
    if (is.numeric(loglik) && loglik > fit$loglik - 1e-3) {
      return(warn(
        "The regressor `", name, "` picks out only zeros, or only trials that ",
        "all succeed, so its coefficient has no finite maximum, and is just ",
        "where the fit stopped.",
        class = "separation"
      ))
    }
  }
}
