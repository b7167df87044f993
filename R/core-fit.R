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
#'   was done on a part of the data or with a rougher filter.
#' * `iterations`, `converged`.
#' * `status`: why the fit stopped. Any but `"converged"` comes with a warning:
#'   `"max_iter"`, `"likelihood_decreased"` (the model before the fall is
#'   kept), or `"degenerate"` (a variance collapsed, so there is no maximum
#'   there). An online or Elliott fit ends at `"end_of_data"`, with no warning.
#' * `path`, `iterates`, `skipped`: for an online fit, as in [em_stream()].
#' * `df`, `nobs`: the numbers of free parameters and of observed values.
#' * `free`: logical masks of the parameters that were estimated.
#' * `starts`: how many starts were tried.
#' * `frame`: for a fit with a formula, its
#'   [model.frame()][formula.latentts_fit].
#' * `method`, `control`, `call`, `data`, `format_version`.
#'
#' @examples
#' fit <- fit_hmm(Nile, states = 2)
#' fit$status
#' fit$model$emission$mean
#' @name latentts-fit
NULL

#' Run EM from `start`, or search if that is NULL
#' @param problem A problem, as `search_starts()` takes.
#' @param series A `latentts_series`.
#' @param start Flat numeric vector, or NULL.
#' @param control An `em_control`.
#' @noRd
best_run <- function(problem, series, start, control) {
  bar <- progress_bar(control$progress)
  on.exit(bar$close())
  run <- em_runner(problem, control, bar)
  count <- 1
  if (is.null(start)) {
    found <- search_starts(problem, series, control, run)
    if (is.null(series$source)) {
      return(found)
    }
    start <- problem$loosen(found$parameters)
    count <- found$starts
  }
  run <- whole_runner(problem, series, control, bar)
  c(run(start, series)[[1]], starts = count)
}

#' An `em_runner()` over all the data, which a series may only stand for
#' @inheritParams best_run
#' @param bar A `progress_bar()`.
#' @noRd
whole_runner <- function(problem, series, control, bar) {
  em_runner(problem, control, bar, if (!is.null(series$source)) {
    list(expect = source_expectation(problem, series, control))
  })
}

#' @param model The fitted `latentts_model`.
#' @param run The winning run.
#' @param series A `latentts_series`.
#' @param free Named list of logical masks.
#' @param settings Named list of `method`, `control`, `call` and any more.
#' @noRd
new_fit <- function(model, run, series, free, settings) {
  status <- if (run$degenerate > 0) "degenerate" else run$status
  if (run$status == "likelihood_decreased" && is.null(series$source)) {
    # Where rounding has taken over, the E-step's figure may not be the model's.
    own <- attempt(kind_of(model)$loglik(model, series))
    if (is_number(own)) run$loglik <- own
  }
  fit <- structure(
    c(
      list(
        model = model, loglik = run$loglik, trace = run$trace,
        iterations = length(run$trace) - 1L, converged = status == "converged",
        status = status, df = as.integer(kind_of(model)$df(model, free)),
        nobs = count_fitted(model, series), free = free,
        starts = as.integer(run$starts)
      ),
      settings,
      list(
        data = if (is.null(series$source)) series else source_record(series),
        format_version = format_version
      )
    ),
    class = c(sub("_model$", "_fit", class(model)[1]), "latentts_fit")
  )
  warn_of_status(fit, run)
  fit
}

#' The observations of a series, or of the source that it stands for
#' @inheritParams new_fit
#' @noRd
count_fitted <- function(model, series) {
  series$source$counts[["nobs"]] %||% count_observed(model, series)
}

#' Refuse a fit whose record of itself has been edited out of shape
#' @param arg String: the argument's name.
#' @noRd
check_fit <- function(fit, arg) {
  check_format(fit, arg)
  scalar <- function(x, is_type) is_type(x) && length(x) == 1 && !is.na(x)
  size <- function(x) is_number(x) && x >= 0 && x < 2^53
  sound <- c(
    loglik = scalar(fit[["loglik"]], is.numeric),
    trace = is.vector(fit[["trace"]], "numeric") && any(is.finite(fit$trace)),
    converged = scalar(fit[["converged"]], is.logical),
    vapply(fit[c("status", "method")], scalar, NA, is.character),
    vapply(fit[c("iterations", "df", "nobs", "starts")], size, NA)
  )
  if (!all(sound)) {
    name <- names(which(!sound))[1]
    what <- if (is.na(name)) "record" else paste0("`", name, "`")
    abort("The fit's ", what, " has been altered. Fit it again.")
  }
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
  if (run$degenerate > 0) {
    warn(
      "The fit is degenerate: ", kind_of(fit$model)$degeneracy(run$degenerate),
      class = "degenerate", fields = list(state = run$degenerate)
    )
  }
}

#' Warn when the regular fit that a search prefers hides a heavy tie
#' @param fit A `latentts_fit` with several states and a continuous density.
#' @param series Its `latentts_series`.
#' @noRd
warn_of_ties <- function(fit, series) {
  ties <- rle(sorted_sample(series))
  top <- which.max(ties$lengths)
  share <- ties$lengths[top] / sum(ties$lengths)
  if (fit$status != "degenerate" && share >= 0.25 && ties$lengths[top] >= 10) {
    warn(
      round(100 * share), "% of `y` is exactly ", describe(ties$values[top]),
      ". A ", kind_of(fit$model)$noun, " for that value alone would be ",
      "degenerate, so this is the best regular fit, and may describe the data ",
      "poorly. If the value marks missing data, use NA.",
      class = "degenerate"
    )
  }
}
