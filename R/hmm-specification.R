# Laying a call to `fit_hmm()` or `fit_mixture()` out on its data. A `request`
# is the specification and the data arguments in one list.

#' @export
lay_out.hmm_specification <- function(specification, data) {
  lay_out_discrete(specification, data, function(emission, fields, request) {
    size <- n_states(emission)
    start <- request$start
    transition <- start$transition %||% matrix(1 / size, size, size)
    if (request$stationary) check_stationary_fit(transition, fields, request)
    remembered(
      hmm_model, with_covariates(transition, fields, start), emission,
      if (!request$stationary) start$initial %||% rep(1 / size, size),
      fields$formula, fields$covariates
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
  fields <- if (!is.null(request$formulas)) formula_fields(request)
  emission <- setup_emission(fields, request)
  y <- fields$data %||% request$y
  if (inherits(y, "data_source")) {
    fields <- start[intersect(c("formula", "covariates"), names(start))]
  }
  model <- with_subclass(build(emission, fields, request), start)
  if (is.null(request$formulas) && !is.null(request$known)) {
    y <- read_series(model, y, request$form) |>
      with_known(request$known, n_states(emission))
  }
  series <- fit_series(y, model, request)
  framed <- !is.null(model[["formula"]]) && is.data.frame(y)
  list(
    model = if (is.null(start)) blanked(model) else model, series = series,
    frame = if (framed) {
      whole_frame(c(model$formula, model[["covariates"]]), y, series)
    }
  )
}

#' A request with its `formulas`, or else with any `id` as a column of `y`; and
#' with `sample`, the data that show the responses
#' @param request List.
#' @noRd
with_sequences <- function(request) {
  y <- request$sample <- request$y
  if (holds_formulas(y)) {
    return(with_formulas(request, y))
  }
  if (!is.null(request$start[["formula"]]) && is.data.frame(y)) {
    request$data <- y
    return(with_formulas(request, request$start[["formula"]]))
  }
  if (any(lengths(request[c("data", "covariates")]) > 0)) {
    abort("`data` and covariates need a formula as `y`, such as `count ~ 1`.")
  }
  if (!is.null(request$id)) {
    y <- request$y <- with_column(as_frame(y), request$id, "id", "`y`")
    request$form$id <- attr(y, "added")
    request$sample <- y[names(y) != request$form$id]
  }
  request
}

#' A chain's probabilities as logits, if it is to have covariates that it lacks
#' @param chain A transition matrix, weights, or the logits of `start`.
#' @param fields List from `formula_fields()`, or NULL.
#' @param start A model, or NULL.
#' @noRd
with_covariates <- function(chain, fields, start) {
  if (is.null(fields$covariates) || is.null(fields$filled)) {
    return(chain)
  }
  frame <- formula_frame(fields$covariates, fields$filled)
  x <- read_design(fields$covariates, frame)$x
  check_rank(x)
  if (!is.null(start[["covariates"]])) {
    return(chain)
  }
  check_entries(
    chain, chain > 0, "start", "have no zero probabilities, with covariates"
  )
  constant_logits(chain, x)
}

#' @param transition The start's transition matrix.
#' @inheritParams with_covariates
#' @inheritParams with_sequences
#' @noRd
check_stationary_fit <- function(transition, fields, request) {
  mend <- "Use `stationary = FALSE`."
  if (!is.null(fields$covariates)) {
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
