# Answers of a mixture or hidden Markov model that involve its emission.

#' @export
answer_fitted.discrete_model <- function(model, series, ...) {
  weights <- state_weights(model, series, FALSE)$plain
  lapply(marginals_of(model$emission, series), mixed_means, weights) |>
    side_by_side(series)
}

#' @export
circular_columns.discrete_model <- function(model) {
  flatten(lapply(placed_responses(model$emission), function(x) {
    rep(x$family$space$circular, length(x$columns))
  }))
}

#' The states' probabilities: `plain`, a matrix with a row for each time, and
#' `logs(rows)`, in which even the tiniest keeps its digits
#' @inheritParams log_state_weights
#' @noRd
state_weights <- function(model, series, use_future) {
  delayedAssign("exact", log_state_weights(model, series, use_future))
  plain <- cpp_hmm_weights(discrete_query(model, series), use_future) %||%
    exp(exact)
  list(plain = plain, logs = function(rows) {
    own <- plain[rows, , drop = FALSE]
    if (min(own) > 1e-80) log(own) else exact[rows, , drop = FALSE]
  })
}

#' A number for each time and series
#' @param columns List of numeric vectors, one for each.
#' @param series A `latentts_series`.
#' @noRd
side_by_side <- function(columns, series) {
  if (length(columns) == 1) {
    return(columns[[1]])
  }
  by_series(do.call(cbind, columns), series)
}

#' @export
answer_forecast.discrete_model <- function(model, series, rows, ...) {
  probs <- answer_filter(model, series)$probs[rows, , drop = FALSE]
  laws <- lapply(marginals_of(model$emission, series), function(marginal) {
    lapply(seq_along(rows), function(i) {
      new_law(probs[i, ], marginal_at(marginal, ncol(probs), rows[i]))
    })
  })
  list(laws = do.call(c, laws), states = function() list(probs = probs))
}
