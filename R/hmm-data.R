# The data of a mixture or hidden Markov model, with or without a formula.

#' @export
read_series.discrete_model <- function(model, y, form) {
  if (inherits(y, "latentts_series") || is.null(model[["formula"]])) {
    return(prepare_series(y, c(form, list(levels = column_levels(model)))))
  }
  read_formula_data(model, y, TRUE)
}

#' @export
check_series.discrete_model <- function(model, series) {
  check_cells(nrow(series$values), n_states(model$emission), "states")
  check_chain(chain_of(model), series, FALSE)
  check_emission_data(model$emission, series)
}

#' @export
count_observed.discrete_model <- function(model, series) {
  if (ncol(series$values) == 1) {
    return(series$observed)
  }
  as.double(sum(rowSums(!is.na(series$values)) > 0))
}

#' @export
column_levels.discrete_model <- function(model) {
  do.call(c, each_response(model$emission, function(response, columns, design) {
    rep(list(family_of(response)$levels(response)), length(columns))
  }))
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
