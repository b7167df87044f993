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
  data$y <- without_cases(data$y, data$cases)
  request <- with_sequences(c(specification, data, barred = FALSE))
  start <- request$start
  request$formulas <- without_dots(request$formulas, request$data, data$cases)
  if (length(request$formulas) == 1) {
    request$formulas <- one_for_each(request$formulas, request)
  }
  fields <- if (!is.null(request$formulas)) formula_fields(request)
  request <- with_chain_ties(request, fields)
  emission <- setup_emission(fields, request)
  y <- fields$data %||% request$y
  request$form$cases <- NULL
  if (inherits(y, "data_source")) {
    own <- c("formula", "covariates", "initial_covariates")
    fields <- start[intersect(own, names(start))]
  }
  model <- with_subclass(build(emission, fields, request), start)
  if (is.null(request$formulas) && !is.null(request$known)) {
    y <- read_series(model, y, request$form) |>
      with_known(request$known, n_states(emission))
  }
  series <- fit_series(y, model, request) |>
    with_cases(request$cases, counts_whole(model))
  list(
    model = if (is.null(start)) blanked(model) else model, series = series,
    frame = fit_frame(model, y, series)
  )
}

#' A formula for each column of a matrix response, unless the family, or that of
#' `start`, takes them whole
#' @param formulas List of one formula.
#' @inheritParams with_sequences
#' @noRd
one_for_each <- function(formulas, request) {
  formula <- formulas[[1]]
  columns <- response_columns(formula, request$data)
  if (length(columns) < 2) {
    return(formulas)
  }
  asked <- if (is.null(request$family)) {
    lapply(responses_of(request$start$emission), family_of)
  } else {
    asked_families(request$family)
  }
  if (length(asked) == 1 && length(columns) <= asked[[1]]$widest) {
    return(formulas)
  }
  lapply(columns, function(x) `[[<-`(formula, 2, x))
}

#' A list with an expression for each column of a formula's response
#' @param formula A formula.
#' @param data Data frame.
#' @noRd
response_columns <- function(formula, data) {
  left <- formula[[2]]
  if (is.call(left) && identical(left[[1]], quote(cbind))) {
    return(unname(as.list(left)[-1]))
  }
  y <- if (length(formula) == 3) {
    attempt(suppressWarnings(eval(left, data, environment(formula))))
  }
  if (is.matrix(y)) {
    keys <- if (usable_names(colnames(y))) colnames(y) else 1 * seq_len(ncol(y))
    lapply(keys, function(key) substitute(y[, key], list(y = left, key = key)))
  }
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
  if (identical(request[["method"]], "elliott")) {
    mend <- "Elliott's algorithm needs one, so use another `method`."
  }
  if (!is.null(fields$covariates %||% fields$initial_covariates)) {
    abort("A chain with covariates has no stationary distribution. ", mend)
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

#' Formulas whose dots stand for the columns other than that of the weights
#' @param formulas List of formulas, or NULL.
#' @param data Data frame.
#' @inheritParams without_cases
#' @noRd
without_dots <- function(formulas, data, cases) {
  for (i in seq_along(formulas)[isTRUE(attr(cases, "in_data"))]) {
    name <- attr(cases, "column")
    own <- all.vars(formulas[[i]])
    if (!"." %in% own || name %in% own) next
    formulas[[i]][[3]] <- call("-", formulas[[i]][[3]], as.name(name))
  }
  formulas
}
