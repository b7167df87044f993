# Sums over the parts of a data source.

#' The E-step over a source, as the C++ driver calls it
#' @param problem A problem.
#' @param task List from `new_task()`, whose series is from `survey_source()`.
#' @param foreseen NULL, or a matrix with a column of flat parameters for each
#'   E-step that is sure to be asked for. They share one pass.
#' @noRd
source_expectation <- function(problem, task, foreseen = NULL) {
  best <- list(loglik = -Inf)
  settings <- c(engine_options(task$control$threads), list(
    tol = 0, max_iter = 0, accelerate = FALSE, report = invisible
  ))
  add <- function(a, b) {
    Map(function(a, b, least) if (least) pmin(a, b) else a + b,
      a, b, names(a) %in% problem$minima
    )
  }
  pass <- function(points) {
    first <- is.null(best$parameters)
    if (first) best$parameters <<- points[, 1]
    parts <- task$series$source$map(
      part_statistics,
      list(problem$run, task$model, points, settings, first),
      function() model_from_flat(best$parameters, task$model)
    ) |> suppressWarnings(classes = "latentts_warning")
    lapply(seq_len(ncol(points)), function(j) {
      runs <- lapply(parts, `[[`, j)
      loglik <- sum(vapply(runs, `[[`, 0, "loglik"))
      if (loglik > best$loglik) {
        best <<- list(loglik = loglik, parameters = points[, j])
      }
      c(loglik, flatten(Reduce(add, lapply(runs, `[[`, "statistics"))))
    })
  }
  ready <- if (!is.null(foreseen)) pass(foreseen)
  function(parameters) {
    at <- if (!is.null(foreseen)) which(colSums(foreseen != parameters) == 0)
    if (length(at) > 0) ready[[at[1]]] else pass(cbind(parameters))[[1]]
  }
}

#' @param series One part's `latentts_series`.
#' @param run A problem's function.
#' @param model A `latentts_model` of the fit's shape.
#' @param points Numeric matrix with a column of flat parameters for each step.
#' @param settings List for the C++ driver.
#' @param first Flag: whether the first is the start, which must be possible.
#' @noRd
part_statistics <- function(series, run, model, points, settings, first) {
  series <- check_series(model, series)
  runs <- run(points, series, settings)
  if (first && !is.finite(runs[[1]]$loglik)) {
    answer_filter(model_from_flat(points[, 1], model), series)
  }
  lapply(runs, `[`, c("loglik", "statistics"))
}

#' The sum over a source's parts of a question's answers
#' @param source A `data_source`.
#' @param x A model or a fit.
#' @param question String.
#' @param ... Its further arguments.
#' @return A list of the `answer` and `nobs`.
#' @noRd
ask_source <- function(source, x, question, ...) {
  model <- model_of(x)
  map <- part_mapper(source, model)
  ask_all <- function(form) {
    map(ask_part, list(model, question, ...), function() model, form)
  }
  answers <- ask_all(known_layout(x))
  columns <- unique(lapply(answers, attr, "columns"))
  # A model has no names of its own, so the first part's serve.
  if (length(columns) > 1 && is.null(known_layout(x)$columns)) {
    answers <- ask_all(list(columns = columns[[1]]))
  }
  Reduce(added, answers)
}

#' @inheritParams ask_source
#' @param model A `latentts_model`.
#' @param series One part's `latentts_series`.
#' @noRd
ask_part <- function(series, model, question, ...) {
  subject <- subject_of(model, series)
  answer <- list(
    answer = ask(subject, question, ...),
    nobs = count_observed(model, subject$series)
  )
  structure(
    answer, columns = if (ncol(series$values) > 1) colnames(series$values)
  )
}

#' The log-likelihood of a series, or of the source that it stands for
#' @inheritParams ask_part
#' @noRd
whole_loglik <- function(model, series) {
  if (is.null(series$source)) {
    return(answer_loglik(model, series))
  }
  parts <- series$source$map(ask_part, list(model, "loglik"), function() model)
  sum(vapply(parts, `[[`, 0, "answer"))
}
