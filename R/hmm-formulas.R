# The formulas in a call to `fit_hmm()` or `fit_mixture()`.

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
  if (length(formulas) == 1) formulas <- one_for_each(formulas, request$family)
  variables <- unlist(lapply(c(formulas, request$covariates), all.vars))
  request$formulas <- formulas
  request$data <- without_empty_columns(data, variables)
  request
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

#' The trained `formula` and `covariates`, and the `data` with `id` and `known`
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
  list(
    formula = terms, data = data, filled = filled,
    covariates = covariate_terms(covariates, filled)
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
