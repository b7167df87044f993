#' @export
draw_data.discrete_model <- function(model, lengths, nsim, series) {
  chain <- chain_of(model)
  regressed <- vapply(responses_of(model$emission), is_regression, NA)
  if (is.null(series) && any(regressed, !is.null(chain$covariates))) {
    refuse_missing_covariates()
  }
  series <- series %||% new_series(matrix(0, sum(lengths)), cumsum(lengths))
  draw_emissions(model$emission, draw_chain(chain, series, nsim), series)
}

#' @export
draw_onward.discrete_model <- function(model, series, rows, nsim) {
  chain <- chain_of(model)
  ahead <- take_rows(series, rows, length(rows))
  if (chain$memory != "none") {
    chain <- starting_from(chain, answer_filter(model, series)$probs[rows[1], ])
  }
  draw_emissions(model$emission, draw_chain(chain, ahead, nsim), ahead)
}

#' A list of `y`, and the `state` that it was drawn in
#' @param emission A `latentts_emission`.
#' @param state Integer vector: paths over the series, one after another.
#' @param series A `latentts_series` with any covariates.
#' @noRd
draw_emissions <- function(emission, state, series) {
  rows <- seq_len(nrow(series$values))
  y <- each_response(emission, function(response, columns, design) {
    family <- family_of(response)
    local <- marginal_by_row(response, series$extra[[design]])[[1]]
    family$draw(local$emission, local$index(state, rows))
  })
  names(y) <- names(emission[["responses"]])
  list(y = if (length(y) == 1) y[[1]] else do.call(cbind, y), state = state)
}
