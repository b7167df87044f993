#' @export
show_parameters.mar_model <- function(model, digits) {
  table <- parameter_table(model)
  own <- -chain_places(table, chain_of(model))
  columns <- split(table$value[own], parameter_terms(table)[own])
  order <- unique(parameter_terms(table)[own])
  show_chain(chain_of(model), columns[order], digits)
}

#' @export
show_parameters.marma_model <- function(model, digits) {
  show_parameters.mar_model(model, digits)
  law <- if (model$stationary) "the stationary moments" else "fixed moments"
  if (follows_first_law(model)) {
    cat("\nThe state starts from ", law, ".\n", sep = "")
  }
  if (given_lags(model) > 0) {
    first <- count_of(given_lags(model), "value")
    cat("\nThe likelihood is conditional on the first ", first, ".\n", sep = "")
  }
}

#' The start of a title
#' @param model A `mar_model` or `marma_model`.
#' @noRd
chain_adjective <- function(model) {
  if (is_markov(model)) "Markov-switching" else "Mixture"
}
