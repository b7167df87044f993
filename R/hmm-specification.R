# Laying a call to `fit_hmm()` or `fit_mixture()` out on its data.

#' @export
lay_out.hmm_specification <- function(specification, data) {
  lay_out_discrete(specification, data, function(emission, fields, request) {
    size <- n_states(emission)
    start <- request$start
    transition <- start$transition %||% matrix(1 / size, size, size)
    if (request$stationary) check_stationary_fit(transition, fields, request)
    stays <- asked_stays(request[["dwell"]], transition, start, fields)
    transition <- stays$transition
    tied <- joined_ties(start[["tied"]], request[["chain_ties"]])
    transition <- with_covariates(transition, fields, start)
    if (length(tied) > 0) transition <- tied_logits(transition, tied)
    initial <- if (!request$stationary) start$initial %||% rep(1 / size, size)
    first <- list(
      covariates = fields$initial_covariates, filled = fields$filled
    )
    had <- list(covariates = start[["initial_covariates"]])
    remembered(
      hmm_model, transition, emission, with_covariates(initial, first, had),
      fields$formula, fields$covariates, fields$initial_covariates, tied,
      stays[["dwell"]]
    )
  })
}

#' @export
lay_out.mixture_specification <- function(specification, data) {
  lay_out_discrete(specification, data, function(emission, fields, request) {
    size <- n_states(emission)
    weights <- request$start$weights %||% rep(1 / size, size)
    remembered(
      mixture_model, with_covariates(weights, fields, request$start), emission,
      fields$formula, fields$covariates, wants_by_id(request)
    )
  })
}

#' @inheritParams lay_out
#' @param build Function of an emission, the list from `formula_fields()` and
#'   the request, which gives the model.
#' @noRd
lay_out_discrete <- function(specification, data, build) {
  request <- with_sequences(c(specification, data, barred = FALSE))
  start <- request$start
  if (length(request$formulas) == 1) {
    request$formulas <- one_for_each(request$formulas, request$family)
  }
  fields <- if (!is.null(request$formulas)) formula_fields(request)
  request <- with_chain_ties(request, fields)
  emission <- setup_emission(fields, request)
  y <- fields$data %||% request$y
  if (inherits(y, "data_source")) {
    own <- c("formula", "covariates", "initial_covariates")
    fields <- start[intersect(own, names(start))]
  }
  model <- with_subclass(build(emission, fields, request), start)
  if (is.null(request$formulas) && !is.null(request$known)) {
    y <- read_series(model, y, request$form) |>
      with_known(request$known, n_states(emission))
  }
  series <- fit_series(y, model, request)
  list(
    model = if (is.null(start)) blanked(model) else model, series = series,
    frame = fit_frame(model, y, series)
  )
}

#' A formula for each column of a `cbind()`, unless the family takes them whole
#' @param formulas List of one formula.
#' @param family The user's argument.
#' @noRd
one_for_each <- function(formulas, family) {
  left <- formulas[[1]][[2]]
  asked <- if (!is.null(family)) asked_families(family)
  whole <- length(asked) == 0 || length(asked) == 1 && asked[[1]]$takes_cbind
  if (whole || !is.call(left) || !identical(left[[1]], quote(cbind))) {
    return(formulas)
  }
  lapply(unname(as.list(left)[-1]), function(x) `[[<-`(formulas[[1]], 2, x))
}

#' A request whose `tied` has lost the `chain_ties`: those among the
#' transitions' coefficients. A name that the emission has too is the emission's
#' @inheritParams with_covariates
#' @inheritParams with_sequences
#' @noRd
with_chain_ties <- function(request, fields) {
  tied <- request$tied
  if (length(tied) == 0 || is.null(fields$covariates) ||
    request$size_arg != "states") {
    return(request)
  }
  if (is.list(tied)) {
    own <- names(tied) %in% "transition"
    request[c("tied", "chain_ties")] <- list(tied[!own], tied[own])
    return(request)
  }
  words <- function(terms) {
    x <- read_design(terms, formula_frame(terms, fields$filled))$x
    c(attr(terms, "term.labels"), colnames(x))
  }
  own <- setdiff(
    intersect(tied, c("transition", words(fields$covariates))),
    unlist(lapply(fields$formula, words))
  )
  request[c("tied", "chain_ties")] <- list(
    setdiff(tied, own), tied_columns(own, fields$covariates, fields$filled)
  )
  request
}

#' @param transition The start's transition matrix.
#' @inheritParams with_covariates
#' @inheritParams with_sequences
#' @noRd
check_stationary_fit <- function(transition, fields, request) {
  mend <- "Use `stationary = FALSE`."
  if (!is.null(fields$covariates %||% fields$initial_covariates)) {
    abort("A chain with covariates has no stationary law. ", mend)
  }
  stationary_law(transition, mend)
}

#' Whether a mixture is to have one component for each sequence
#' @inheritParams with_sequences
#' @noRd
wants_by_id <- function(request) {
  start <- request$start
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
