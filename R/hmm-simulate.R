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
  ahead <- take_rows(series, rows, length(rows))
  law <- function() answer_filter(model, series)$probs[rows[1], ]
  posterior <- function() {
    # Each path covers the past too, so they are drawn a few at a time.
    most <- max(1, 1e7 %/% nrow(series$values))
    flatten(lapply(tabulate(ceiling(seq_len(nsim) / most)), function(count) {
      answer_sample(model, series, count)[rows, ]
    }))
  }
  state <- draw_later(chain_of(model), ahead, nsim, law, posterior)
  draw_emissions(model$emission, state, ahead)
}

#' A list of `y`, and the `state` that it was drawn in
#' @param emission A `latentts_emission`.
#' @param state Integer vector: paths over the series, one after another.
#' @param series A `latentts_series` with any covariates.
#' @noRd
draw_emissions <- function(emission, state, series) {
  y <- each_response(emission, function(response, columns, design) {
    family_of(response)$draw_rows(response, series$extra[[design]], state)
  })
  names(y) <- names(emission[["responses"]])
  list(y = if (length(y) == 1) y[[1]] else do.call(cbind, y), state = state)
}
