#' Fits
#'
#' A fit is a plain list, of class `c("hmm_fit", "latentts_fit")` and so on,
#' that `saveRDS()` keeps whole.
#'
#' @section Fields:
#' * `model`: the fitted model.
#' * `loglik`: the log-likelihood of exactly that model.
#' * `trace`: the log-likelihood at the start and after each iteration. After a
#'   search, it is that of the winning start. It leaves out any screening that
#'   was done on a sample of the data or with a rougher filter.
#' * `iterations`, `converged`.
#' * `status`: why the fit stopped. An online or Elliott fit ends at
#'   `"end_of_data"`. Otherwise any but `"converged"` comes with a warning:
#'   `"max_iter"`; `"likelihood_decreased"`, where the model before the fall is
#'   kept; `"degenerate"`, where a variance collapsed, so there is no maximum;
#'   `"boundary"`, at the edge of a MARMA's invertible MA parts; or `"spurious"`
#'   or `"nested"`, for which see [latentts-maxima].
#' * `maxima`: a data frame of the distinct [maxima][latentts-maxima] that the
#'   search met, highest first, with their `loglik`, the number of `starts` that
#'   ended there, and their `status`. Starts that were dropped early are not
#'   counted. A fit saved with a `format_version` under 4 has none.
#' * `path`, `iterates`, `skipped`: for an online fit, as in [em_stream()].
#' * `df`, `nobs`: the numbers of free parameters and of observed values.
#' * `free`: logical masks of the parameters that were estimated.
#' * `starts`: how many starts were tried.
#' * `frame`: for a fit with a formula, its
#'   [model.frame()][formula.latentts_fit].
#' * `covariates`: the data's columns that the transitions or weights depend on.
#' * `method`, `control`, `call`, `data`, `format_version`.
#'
#' @examples
#' fit <- fit_hmm(Nile, states = 2)
#' fit$status
#' fit$model$emission$mean
#' @name latentts-fit
NULL

#' The observations of a series, or of the source that it stands for
#' @param model A `latentts_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
count_fitted <- function(model, series) {
  series$source$counts[["nobs"]] %||% count_observed(model, series)
}

#' @param fit A `latentts_fit`.
#' @param run Its run.
#' @noRd
warn_of_status <- function(fit, run) {
  if (run$status == "max_iter") {
    warn(
      "The fit did not converge: it stopped at `max_iter`, after ",
      count_of(fit$iterations, "iteration"), ". Raise it in `em_control()`, ",
      "or go on from `start = fit$model`.",
      class = "convergence"
    )
  } else if (fit$status == "likelihood_decreased") {
    warn(
      "The fit did not converge: the likelihood decreased in iteration ",
      fit$iterations + 1, ", so the model before it is kept. Try another ",
      "`start` or a smaller model.",
      class = "convergence"
    )
  }
  warn_of_spurious(fit, run)
  if (run$degenerate > 0) {
    warn(
      "The fit is degenerate: ", describe_collapse(fit$model, run$degenerate),
      class = "degenerate", fields = list(state = run$degenerate)
    )
  }
}

#' @inheritParams warn_of_status
#' @noRd
warn_of_spurious <- function(fit, run) {
  noun <- state_noun(fit$model)
  mend <- paste0(" Use fewer ", noun, "s, or `em_control(penalty = TRUE)`.")
  if (fit$status == "spurious") {
    state <- which.max(run$charges[run[["order"]] %||% TRUE])
    warn(
      "The fit is spurious, and no regular maximum was found: ", noun, " ",
      state, " is narrow, and holds a few values that may lie close by chance.",
      mend,
      class = "spurious", fields = list(state = state)
    )
  } else if (fit$status == "nested") {
    warn(
      "No regular maximum was found that beats a smaller model, of a lower ",
      "order or with plainer covariances, so the fit is that model's. Fit it ",
      "instead, or use `em_control(penalty = TRUE)`.",
      class = "spurious"
    )
  } else if (isTRUE(run[["borrowed"]])) {
    warn(
      "No regular maximum was found that needs all the ", noun, "s, so the ",
      "fit is that of a model with one fewer, and two ", noun, "s are alike, ",
      "or one is empty.",
      mend,
      class = "spurious"
    )
  }
}

#' @param task List from `new_task()`, with the fitted model.
#' @param run The winning run, with any further `fields` for the fit.
#' @noRd
new_fit <- function(task, run) {
  model <- task$model
  series <- task$series
  status <- if (run$degenerate > 0) "degenerate" else run$status
  if (isTRUE(run[["spurious"]])) status <- "spurious"
  if (run$status == "likelihood_decreased" && is.null(series$source)) {
    # Where rounding has taken over, the E-step's figure may not be the model's.
    own <- attempt(answer_loglik(model, series))
    if (is_number(own)) run$loglik <- own
  }
  fit <- c(
    list(
      model = model, loglik = run$loglik, trace = run$trace,
      iterations = length(run$trace) - 1L, converged = status == "converged",
      status = status, df = count_free(task$table),
      nobs = count_fitted(model, series), free = by_block(task$table),
      starts = as.integer(run$starts), maxima = maxima_table(run),
      method = task$method, control = task$control, call = task$call
    ),
    run$fields,
    list(
      data = if (is.null(series$source)) series else source_record(series),
      format_version = format_version
    )
  )
  class(fit) <- c(
    paste0(c(model_traits(model)$kind, model_traits(model)$parent), "_fit"),
    "latentts_fit"
  )
  warn_of_status(fit, run)
  fit
}

#' A fit's parameter table, with what it estimated as `free`
#' @param fit A `latentts_fit`.
#' @param model Its checked model.
#' @noRd
fit_table <- function(fit, model) {
  table <- parameter_table(model)
  free <- if (is.list(fit$free)) flatten(fit$free)
  if (!is.logical(free) || anyNA(free) || length(free) != length(table$free)) {
    abort("The fit's `free` no longer matches its model. Fit it again.")
  }
  replace(table, "free", list(free))
}

#' The task that a fit solved, for questions that only its own data can answer
#' @inheritParams fit_table
#' @param y Its data, or NULL.
#' @param arg String: the name of `fit`.
#' @noRd
own_task <- function(fit, y, arg) {
  model <- model_of(fit, arg)
  if (is.null(y) && is_source_fit(fit)) {
    abort("A fit to a data source holds no data. Pass the source as `y`.")
  }
  series <- if (inherits(y, "data_source")) {
    check_series(model, survey_source(y, model, model, known_layout(fit)))
  } else {
    subject_of(fit, y, arg, model)$series
  }
  count <- count_fitted(model, series)
  if (count != fit$nobs) {
    abort(
      "`y` has ", count_of(count, "observation"), ", but the fit had ",
      big_number(fit$nobs), ". Its uncertainty depends on all of them."
    )
  }
  list(
    model = model, table = fit_table(fit, model), series = series,
    method = if (fit$method %in% c("viterbi", "ml")) fit$method else "em",
    control = em_control(progress = FALSE)
  )
}
