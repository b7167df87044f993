#' Control a fit
#'
#' Every fitting function takes these settings as its `control`. The defaults
#' suit most data. The ones that you are most likely to change are `starts`, for
#' a wider search, and `penalty`, for a short series.
#'
#' @section The search:
#' Without `start`, a fit screens many starts derived from the data. All run for
#' a few iterations, the better ones run on, and the best few run to the end.
#' Each run that is the best so far is challenged by variants of itself, such as
#' one state dropped and another split in two, until none does better. Unless
#' you give `starts`, the search ends as soon as four of them, and a quarter of
#' all so far, have reached the best maximum; it takes four more for each run
#' that has collapsed. A structural model, and a single ARMA with two lags or
#' more, always try all of theirs. A long series is screened on windows from all
#' along it, so it costs only a few full runs. The search gives the same answer
#' on every call and leaves `.Random.seed` alone. No search can prove that it
#' found the best maximum; raise `starts` for a harder look. [latentts-maxima]
#' says which is the best.
#'
#' @section Acceleration:
#' EM is slow near a maximum, so fits are accelerated, and no accelerated
#' step is kept unless it raises the likelihood.
#'
#' * Where the M-step is exact, an early iteration is one cycle of SQUAREM: two
#'   EM updates, a leap along their path, and a third update. That is so for
#'   normal, Poisson and categorical emissions, for a MAR with no gaps, and for
#'   most state-space models with `method = "em"`. Once an iteration gains less
#'   than 1, or after ten iterations, quasi-Newton steps follow each EM update.
#'   They converge even where a variance or a probability belongs at zero.
#' * Other fits take three quasi-Newton steps on the exact gradient in each
#'   iteration, and never use SQUAREM. These include the other families, fits
#'   with covariates, semi-Markov chains, structural models, and any fit with
#'   `method = "ml"`. With `accelerate = FALSE` they take one plain scoring
#'   step.
#'
#' Viterbi training, online EM and the Monte Carlo EM of [fit_marma()] are not
#' accelerated.
#'
#' @param tol Number. A fit has converged when one iteration gains no more than
#'   this in log-likelihood. With 0, exactly `max_iter` iterations run.
#' @param max_iter Whole number: the most iterations from any one start.
#' @param starts Whole number of starts to screen, or `NULL` to choose it from
#'   the size of the model and the data, and from how well they agree.
#'   With 1, there is no search.
#' @param accelerate Flag. `FALSE` gives textbook EM, update for update.
#' @param threads Whole number of threads, shared over starts or over the data.
#'   Results don't depend on it.
#' @param progress Flag: whether to show a progress bar. `NULL` shows one in an
#'   interactive session once a fit has taken a second.
#' @param regular Flag: whether to pass over spurious maxima. `FALSE` gives the
#'   highest that isn't degenerate: see [latentts-maxima].
#' @param penalty Flag: whether to add a weak penalty that keeps variances,
#'   probabilities and log-odds off their edges: see [latentts-maxima].
#' @return A list of class `em_control`.
#' @references Varadhan, R. and Roland, C. (2008). Simple and globally
#'   convergent methods for accelerating the convergence of any EM algorithm.
#'   *Scandinavian Journal of Statistics*, 35, 335-353.
#' @examples
#' textbook <- em_control(tol = 1e-5, starts = 1, accelerate = FALSE)
#' fit_mixture(faithful$waiting, 2, control = textbook)$trace
#' @export
em_control <- function(tol = 1e-8, max_iter = 2000, starts = NULL,
                       accelerate = TRUE,
                       threads = getOption("latentts.threads", 1),
                       progress = NULL, regular = TRUE, penalty = FALSE) {
  structure(
    list(
      tol = check_number(tol, "tol", lowest = 0),
      max_iter = check_count(max_iter, "max_iter", 0, limits$iterations),
      starts = if (!is.null(starts)) {
        check_count(starts, "starts", highest = limits$starts)
      },
      accelerate = check_flag(accelerate, "accelerate"),
      threads = check_count(threads, "threads"),
      progress = if (!is.null(progress)) check_flag(progress, "progress"),
      regular = check_flag(regular, "regular"),
      penalty = check_flag(penalty, "penalty")
    ),
    class = "em_control"
  )
}

#' @export
print.em_control <- function(x, ...) {
  shown <- vapply(
    validate_control(x), function(x) format(x %||% "automatic"), ""
  )
  writeLines(c("Control of a fit", paste(format(names(shown)), shown)))
  invisible(x)
}

#' @param control An `em_control`, or a plain list of its arguments.
#' @noRd
validate_control <- function(control) {
  if (!is.list(control)) {
    abort("`control` must come from `em_control()`, not be ", describe(control))
  }
  key <- list(control, getOption("latentts.threads"))
  recall("control", key, foreign = TRUE, {
    check_dots(control, names(formals(em_control)))
    do.call(em_control, unclass(control)[unique(names(control))], quote = TRUE)
  })
}

#' How C++ should run
#' @param threads Whole number, or NULL for the option's.
#' @noRd
engine_options <- function(threads = NULL) {
  options <- cpp_engine_options(threads)
  if (is.null(options)) {
    threads <- threads %||% getOption("latentts.threads", 1)
    check_count(threads, "latentts.threads")
    lanes <- getOption("latentts.lanes")
    abort("`latentts.lanes` must be 2, 4 or 8, not ", describe(lanes), ".")
  }
  options
}
