# The fit of a structural model.

#' @export
check_task.structural_model <- function(model, task) {
  series <- task$series
  diffuse <- sum(outline(model)$diffuse)
  free <- count_free(task$table)
  if (free > 0 && sum(pmax(observed_counts(series) - diffuse, 0)) < free) {
    abort(
      "The response has ", count_of(series$observed, "observed value"),
      ", but this model needs at least ", diffuse + free,
      if (length(series$ends) > 1) " in some sequence", ": ", diffuse,
      " for its start, and one for each parameter. Give more data, or use a ",
      "smaller model."
    )
  }
  if (free > 0) check_variation(model, series)
  check_cells(nrow(series$values), length(state_names(model)), "states")
  task
}

#' Refuse a response that says nothing of the parameters
#' @inheritParams check_series
#' @noRd
check_variation <- function(model, series) UseMethod("check_variation")

#' @export
check_variation.structural_model <- function(model, series) {
  if (series$range[1] == series$range[2]) {
    abort("The response is constant, so it has no variances to estimate.")
  }
}

#' @param series A `latentts_series` of one column.
#' @noRd
observed_counts <- function(series) {
  diff(c(0, cumsum(!is.na(series$values))[series$ends]))
}

#' @export
em_problem.structural_model <- function(model, task) {
  roles <- outline(model)$roles
  free <- task$table$free
  groups <- c(
    polynomial_groups(roles, free),
    named_groups(as.list(which(roles == "share" & free)), "share"),
    named_groups(as.list(which(roles == "period" & free)), "period"),
    named_groups(as.list(which(roles == "size" & free)), "size")
  )
  problem <- climb_problem(
    model, task, groups,
    zeros = which(roles == "variance" & free)
  )
  c(problem, list(
    wanted = wanted_structural(roles, task$table, count_states(model)),
    # They are few, and each aims at a maximum of its own.
    exhaustive = TRUE,
    starts = function(count) {
      series <- series_head(task$series, problem$screen_size)
      structural_starts(model, series, task$table$value, problem, count)
    }
  ))
}

#' The places of each AR or MA part that is wholly free, named by its kind
#' @param roles Character vector from `outline()`.
#' @param free Logical vector.
#' @noRd
polynomial_groups <- function(roles, free) {
  whole <- function(names) {
    groups <- lapply(names, function(name) which(roles == name))
    Filter(function(at) length(at) > 0 && all(free[at]), groups)
  }
  c(
    named_groups(whole(c("ar", "sar")), "polynomial"),
    named_groups(whole(c("ma", "sma")), "reversed")
  )
}

#' @param groups List of places.
#' @param kind String from `coordinate_kinds`.
#' @noRd
named_groups <- function(groups, kind) {
  stats::setNames(as.list(groups), rep(kind, length(groups)))
}

#' @export
maximise.structural_model <- function(model, task) {
  problem <- em_problem(model, task)
  run <- preferred_run(best_run(problem, task), task)
  if (is.finite(run$loglik) && length(free_coefficients(model, task)) > 0) {
    run <- checked_run(model, run, problem, task)
  }
  with_exact_loglik(run)
}

#' The run to keep, of a search's best and its `others`
#' @inheritParams review_fit
#' @noRd
preferred_run <- function(run, task) {
  runs <- with_excesses(c(list(run), run[["others"]]), task)
  if (is.null(flatten(lapply(runs, `[[`, "excess")))) {
    return(run)
  }
  runs[[1]]$others <- runs[[1]]$floor <- NULL
  runs <- runs[order(-run_merits(runs, task$control))]
  replace(
    runs[[1]], c("starts", "task", "others"), list(run$starts, task, runs[-1])
  )
}

#' The places of the regressors' coefficients among the free parameters, named
#' @inheritParams review_fit
#' @noRd
free_coefficients <- function(model, task) {
  which(outline(model)$roles[task$table$free] == "coefficient")
}

#' A run, if the data determine its coefficients
#' @inheritParams review_fit
#' @param problem List from `climb_problem()`.
#' @noRd
checked_run <- function(model, run, problem, task) UseMethod("checked_run")

#' @export
checked_run.structural_model <- function(model, run, problem, task) {
  check_identified(coefficient_information(model, run, problem, task))
  run
}

#' The information on those, with their names
#' @inheritParams checked_run
#' @noRd
coefficient_information <- function(model, run, problem, task) {
  if (sum(ncol(run$statistics$information)) < sum(task$table$free)) {
    values <- cbind(run$parameters[problem$places])
    run <- problem$evaluate(values, task$series, TRUE)[[1]]
  }
  own <- free_coefficients(model, task)
  `rownames<-`(run$statistics$information[own, own, drop = FALSE], names(own))
}

#' Refuse a regressor that the components and the others leave no part for
#' @param information Matrix from `coefficient_information()`.
#' @noRd
check_identified <- function(information) {
  size <- sqrt(diag(information)) + 1e-150
  decomposition <- qr(information / outer(size, size), tol = 1e-11)
  if (decomposition$rank < length(size)) {
    abort(
      "The regressor `",
      rownames(information)[decomposition$pivot[decomposition$rank + 1]],
      "` is collinear with the components or the other regressors where the ",
      "response is observed, as a constant is with a level, and time with a ",
      "trend. Drop it."
    )
  }
}

#' @export
review_fit.structural_model <- function(model, fit, task, run) {
  if (run$statistics$undetermined == length(task$series$ends)) {
    warn(
      "The data can't tell some components apart, as when two seasons share a ",
      "frequency or a season is never observed. Those have no mean in ",
      "`components()`, though their sum may.",
      class = "data"
    )
  }
  # An ARIMA part can mimic the noise or a level.
  free <- outline(model)$roles[task$table$free]
  rivals <- "arima.var" %in% names(free) && sum(free == "variance") > 1
  if (rivals && fit$converged) with_determined_df(fit, task) else fit
}

#' @inheritParams review_fit
#' @noRd
with_determined_df <- function(fit, task) {
  count <- as.integer(determined_count(fit$model, task))
  if (count < fit$df) {
    warn(
      "The data determine only ", count, " of the ", fit$df, " parameters, as ",
      "`arima()` can mimic the noise or another component. For a plain ARIMA ",
      "model, add `noise(0)`.",
      class = "data"
    )
  }
  replace(fit, "df", count)
}

#' @export
regression_blocks.structural_model <- function(model, task) {
  plain <- outline(model)$plain
  names <- names(task$table$places)
  level <- outline(model)$has_level
  list(list(
    name = "regressors",
    columns = match(plain, attr(model$regression, "columns")),
    slopes = rbind(match(plain, names)),
    intercepts = if (level) 0 else match("(Intercept)", names)
  ))
}

#' @export
describe_collapse.structural_model <- function(model, which) {
  paste(
    "the components fit the response exactly, so every variance vanishes and",
    "the likelihood means nothing. Hold the noise's, as in `noise(0.01)`."
  )
}

#' @export
refuse_impossible.structural_model <- function(model, series, subject) {
  abort(
    "The model leaves an observation no variance, or one that is lost in ",
    "rounding. Let a variance be above zero, and keep AR roots away from 1.",
    class = "impossible"
  )
}
