# The formulas and sequences in a call to a fitting function. A `request` is the
# specification and the data arguments in one list.

#' A request with a list of `formulas`, one for each response, and its `data`.
#' A formula's `| id` becomes its `id`
#' @param formulas A formula or a list of them.
#' @inheritParams with_sequences
#' @noRd
with_formulas <- function(request, formulas) {
  if (!is.list(formulas)) formulas <- list(formulas)
  if (!all(vapply(formulas, inherits, NA, "formula"))) {
    abort("`y` must be a list of formulas alone, or of sequences alone.")
  }
  data <- request$data %||% attempt(stats::get_all_vars(formulas[[1]]))
  if (inherits(data, "error")) abort("Give the formula's variables in `data`.")
  if (is.matrix(data)) data <- as.data.frame(data)
  check_frame(data)
  sides <- lapply(formulas, split_bar)
  bars <- unique(Filter(Negate(is.null), lapply(sides, `[[`, "id")))
  if (length(bars) > 0) {
    id <- column_argument(bars[[1]], data, environment(formulas[[1]]))
    if (length(bars) > 1 || !identical(request$id %||% id, id)) {
      abort("Give one `id`, after the formula's `|` or as the argument.")
    }
    request[c("id", "id_call", "barred")] <- list(id, bars[[1]], TRUE)
  }
  formulas <- lapply(sides, `[[`, "formula")
  sides <- c(formulas, request[["covariates"]], request[["initial"]])
  variables <- unlist(lapply(sides, all.vars))
  request$formulas <- formulas
  request$data <- without_empty_columns(data, variables)
  request
}

#' The trained `formula`, `covariates` and `initial_covariates`; and the `data`,
#' with `id` and `known`
#' @inheritParams with_sequences
#' @noRd
formula_fields <- function(request) {
  data <- request$data
  columns <- list()
  for (name in c("id", "known")) {
    if (is.null(request[[name]])) next
    data <- with_column(data, request[[name]], name, "`data`")
    columns[[name]] <- attr(data, "added")
  }
  covariates <- request$covariates %||% request$start[["covariates"]]
  filled <- frame_rows(request$data, filled_rows(data, columns$id))
  terms <- lapply(request$formulas, trained_terms, filled)
  for (name in names(columns)) attr(terms[[1]], name) <- columns[[name]]
  if (!is.null(request$id_call)) attr(terms[[1]], "id_call") <- request$id_call
  initial <- request[["initial"]] %||% request$start[["initial_covariates"]]
  list(
    formula = terms, data = data, filled = filled,
    covariates = covariate_terms(covariates, filled),
    initial_covariates = covariate_terms(initial, filled)
  )
}

#' @param covariates The user's one-sided formula, or NULL.
#' @param data Data frame.
#' @noRd
covariate_terms <- function(covariates, data) {
  if (!is.null(covariates) &&
    (!inherits(covariates, "formula") || length(covariates) != 2)) {
    abort("Covariates must be a one-sided formula, such as `~ x`.")
  }
  terms <- if (length(all.vars(covariates)) > 0) trained_terms(covariates, data)
  if (!is.null(attr(terms, "offset"))) {
    abort("Only a response's formula can have an `offset()`. Drop it here.")
  }
  terms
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
  if (any(lengths(request[c("data", "covariates", "initial")]) > 0)) {
    abort("`data` and covariates need a formula as `y`, such as `count ~ 1`.")
  }
  if (!is.null(request$id)) {
    y <- request$y <- with_column(as_frame(y), request$id, "id", "`y`")
    request$form$id <- attr(y, "added")
    request$sample <- y[names(y) != request$form$id]
  }
  request
}

#' The names of a design's columns that belong to some terms
#' @param x Design matrix.
#' @param terms Its terms.
#' @param labels Character vector.
#' @noRd
term_columns <- function(x, terms, labels) {
  colnames(x)[attr(x, "assign") %in% which(
    attr(terms, "term.labels") %in% labels
  )]
}

#' The fields `formula`, as a list, and `covariates`, where a model has them
#' @param formula NULL, a two-sided formula, or a list of them.
#' @param covariates NULL or a checked formula.
#' @param count Integer: the number of responses.
#' @noRd
design_fields <- function(formula, covariates, count) {
  if (is.null(formula) && !is.null(covariates)) {
    abort("A model with `covariates` needs a `formula` too, such as `y ~ 1`.")
  }
  if (is.null(formula)) {
    return(list())
  }
  if (!is.list(formula)) formula <- list(formula)
  two_sided <- function(f) inherits(f, "formula") && length(f) == 3
  if (!all(vapply(formula, two_sided, NA)) || length(formula) != count) {
    abort(
      "`formula` must have one two-sided formula, such as `y ~ x`, ",
      "for each response."
    )
  }
  fields <- list(formula = formula)
  fields$covariates <- covariates
  fields
}

#' The model frame that a fit keeps, or NULL
#' @param model A `latentts_model`.
#' @param y The user's data.
#' @param series The `latentts_series` that they gave.
#' @noRd
fit_frame <- function(model, y, series) {
  if (!is.null(model[["formula"]]) && is.data.frame(y)) {
    others <- c(model[["covariates"]], model[["initial_covariates"]])
    whole_frame(c(model$formula, others), y, series)
  }
}

#' The columns that a model's covariates are worked out from, or NULL
#' @param model A `latentts_model`.
#' @param data The user's data.
#' @noRd
raw_covariates <- function(model, data) {
  covariates <- .subset2(model, "covariates")
  if (is.null(covariates) || length(dim(data)) != 2) {
    return(NULL)
  }
  data <- without_integer64(as.data.frame(data))
  own <- data[intersect(all.vars(covariates), names(data))]
  Filter(function(x) is.null(dim(x)) && !all(is.na(x)), own)
}
