# A mixture with one component for each sequence is a hidden Markov model that
# never leaves its first state.

#' Whether a model's statistics are laid out as a hidden Markov model's
#' @param model An `hmm_model` or `mixture_model`.
#' @noRd
runs_as_hmm <- function(model) {
  inherits(model, "hmm_model") || isTRUE(model[["by_id"]])
}

#' Flat values of a mixture, with those of a transition matrix put in
#' @param x Vector that ends with an entry for each weight.
#' @param transition Square matrix.
#' @noRd
with_transition <- function(x, transition) {
  append(x, c(transition), length(x) - nrow(transition))
}

#' A hidden Markov model's `run`, for such a mixture's parameters
#' @param run Function of `starts`, `series` and `settings`.
#' @param size Integer: the number of components.
#' @noRd
by_id_runner <- function(run, size) {
  force(list(run, size))
  function(starts, series, settings) {
    own <- with_transition(!logical(nrow(starts)), diag(size) > 1)
    remote <- settings$expect
    if (!is.null(remote)) settings$expect <- function(x) remote(x[own])
    runs <- run(apply(starts, 2, with_transition, diag(size)), series, settings)
    lapply(runs, function(x) replace(x, "parameters", list(x$parameters[own])))
  }
}

#' Whether a mixture is to have one component for each sequence
#' @inheritParams discrete_setup
#' @noRd
wants_by_id <- function(start, request) {
  if (!is.null(request$by_id)) check_flag(request$by_id, "by_id")
  if (request$barred) check_agrees(request$by_id, TRUE, "by_id", "the formula")
  by_id <- request$by_id %||% (request$barred || isTRUE(start[["by_id"]]))
  if (!by_id && is.null(request$by_id) && !is.null(request$id)) {
    warn(
      "Each row of a mixture draws its own component, so `id` changes no ",
      "estimate. Say `by_id = TRUE` for one component for each `id`, or ",
      "`by_id = FALSE` if this is meant.",
      class = "data"
    )
  }
  by_id
}

#' Refuse too few sequences for each component to have one
#' @param model A `latentts_model` with a discrete state.
#' @param series A `latentts_series`.
#' @noRd
check_enough_sequences <- function(model, series) {
  count <- (series$source$counts %||% series_counts(series))[["sequences"]]
  if (isTRUE(model[["by_id"]]) && count < length(model$weights)) {
    abort(
      "With `by_id = TRUE` each sequence has one component, but `y` has ",
      count_of(count, "sequence"), " for ", length(model$weights),
      " components. Give `id`, or a list of sequences."
    )
  }
}
