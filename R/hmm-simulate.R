#' @export
draw_data.discrete_model <- function(model, lengths, nsim, series) {
  emission <- model$emission
  chain <- chain_of(model)
  regressed <- vapply(responses_of(emission), is_regression, NA)
  if (is.null(series) && any(regressed, !is.null(chain$covariates))) {
    abort(
      "The model has covariates. Give them as `newdata`, in place of `n_obs`."
    )
  }
  rows <- seq_len(sum(lengths))
  series <- series %||% new_series(matrix(0, length(rows)), cumsum(lengths))
  spec <- discrete_spec(chain, n_states(emission), list())
  query <- as_query(spec, flat_parameters(chain), series)
  state <- cpp_simulate_chain(query, nsim)
  y <- each_response(emission, function(response, columns, design) {
    family <- family_of(response)
    local <- marginal_by_row(response, series$extra[[design]])[[1]]
    family$draw(local$emission, local$index(state, rows))
  })
  names(y) <- names(emission[["responses"]])
  list(y = if (length(y) == 1) y[[1]] else do.call(cbind, y), state = state)
}

#' @export
draw_onward.discrete_model <- function(model, series, rows, nsim) {
  first <- c(time = "initial", sequence = "weights")[chain_of(model)$memory]
  if (!is.na(first)) {
    model[[unname(first)]] <- answer_filter(model, series)$probs[rows[1], ]
  }
  draw_data(model, length(rows), nsim, take_rows(series, rows, length(rows)))
}
