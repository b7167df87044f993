#' @export
show_parameters.regime_model <- function(model, digits) {
  table <- parameter_table(model)
  own <- -table$places$weights
  columns <- split(table$value[own], parameter_terms(table)[own])
  order <- unique(parameter_terms(table)[own])
  show_chain(chain_of(model), columns[order], digits)
}

#' @export
show_parameters.marma_model <- function(model, digits) {
  show_parameters.regime_model(model, digits)
  law <- if (model$stationary) "the stationary moments" else "a fixed law"
  cat("\nThe state starts from ", law, ".\n", sep = "")
}

#' @export
summary_tables.regime_model <- function(model, series) {
  check <- stationarity(model)
  columns <- list(radius = check$component_radius)
  columns$explosive <- ifelse(columns$radius > 1, "yes", "no")
  if (!is.null(series)) {
    decoded <- answer_decode(model, series, "local")
    columns$decoded <- tabulate(decoded, length(model$weights))
  }
  list(
    Components = state_table(columns, "component"),
    Stationarity = data.frame(
      radius = check$radius,
      verdict = if (check$stationary) "stationary" else "not stationary",
      row.names = "mixture"
    )
  )
}
