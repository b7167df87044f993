# From a data frame to a series, by a model's formulas.

#' @param model An `hmm_model` or `mixture_model` with a formula.
#' @param y Data frame.
#' @param observed Flag: FALSE reads covariates alone, for times to come.
#' @noRd
read_formula_data <- function(model, y, observed) {
  formulas <- model$formula
  table <- arranged_table(
    formulas[[1]], y, observed, model_traits(model)$ordered,
    chain_of(model)$memory != "none"
  )
  y <- table$rows
  responses <- Map(
    read_response, formulas, responses_of(model$emission), list(y), observed
  )
  joined <- function(name) do.call(cbind, lapply(responses, `[[`, name))
  series <- laid_out(joined("values"), table$layout)
  series$extra <- stats::setNames(
    lapply(responses, `[[`, "design"), paste0("design", seq_along(responses))
  )
  known <- if (observed) named_column(y, attr(formulas[[1]], "known"))
  # The known states have moved with their rows already.
  series <- with_known(series, known, n_states(model$emission), places = NULL)
  read_chain(chain_of(model), series, y, joined("gaps"), observed) |>
    validate_series()
}

#' One response's `values`, its `design`, and the `gaps` in that
#' @param formula A formula or its terms.
#' @param response Its `latentts_emission`.
#' @inheritParams read_formula_data
#' @noRd
read_response <- function(formula, response, y, observed) {
  family <- family_of(response)
  terms <- formula
  if (!observed) terms <- stats::delete.response(stats::terms(formula))
  frame <- formula_frame(terms, y)
  values <- stats::model.response(frame) %||%
    matrix(NA_real_, nrow(y), family$width(response))
  read <- family$read(values, response, formula, y)
  values <- read_numbers(read$values, "The response")
  if (ncol(values) == 1 && observed) colnames(values) <- response_name(frame)
  design <- read_design(formula, frame, !observed | rowSums(!is.na(values)) > 0)
  x <- if (is_regression(response)) design$x
  list(
    values = values, gaps = matrix(design$gaps, nrow(values), ncol(values)),
    design = cbind(offset = design$offset, trials = read$trials, x)
  )
}
