# The data of a mixture or hidden Markov model, with or without a formula.

#' @export
read_series.discrete_model <- function(model, y, form) {
  if (inherits(y, "latentts_series") || is.null(.subset2(model, "formula"))) {
    form$levels <- discrete_parts(model)$levels
    return(prepare_series(y, form))
  }
  read_formula_data(model, y, TRUE)
}

#' @export
check_series.discrete_model <- function(model, series) {
  own <- discrete_parts(model)
  check_cells(dim(series$values)[1], own$states, "states")
  check_chain(own$chain, series, FALSE)
  check_emission_data(own$emission, series)
}

#' @export
count_observed.discrete_model <- function(model, series) {
  if (ncol(series$values) == 1) {
    return(series$observed)
  }
  as.double(sum(rowSums(!is.na(series$values)) > 0))
}

#' @export
column_levels.discrete_model <- function(model) discrete_parts(model)$levels

#' What is needed of a model to read its data: its `emission` and `chain`, the
#' number of `states`, and each column's `levels`
#' @param model A mixture or hidden Markov model.
#' @noRd
discrete_parts <- function(model) {
  recall("parts", model, list(
    emission = model$emission, chain = chain_of(model),
    states = n_states(model$emission),
    levels = do.call(c, lapply(placed_responses(model$emission), function(x) {
      rep(list(x$family$levels(x$response)), length(x$columns))
    }))
  ))
}

#' @export
future_series.discrete_model <- function(model, newdata, id) {
  sides <- c(lapply(model[["formula"]], `[[`, 3), chain_of(model)$covariates)
  if (is.null(newdata) && length(unlist(lapply(sides, all.vars))) > 0) {
    refuse_newdata_rows()
  }
  if (is.null(newdata) || is.null(model[["formula"]])) {
    return(NextMethod())
  }
  check_series(model, read_formula_data(model, newdata, FALSE))
}
