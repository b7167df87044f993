#' @inheritParams discrete_statistics
#' @param lengths Integer vector: the length of each sequence.
#' @param nsim Integer.
#' @param series A `latentts_series` of those lengths with any covariates, or
#'   NULL.
#' @noRd
simulate_discrete <- function(model, lengths, nsim, series = NULL) {
  emission <- model$emission
  responses <- responses_of(emission)
  if (is.null(series) &&
    (has_covariates(model) || any(vapply(responses, is_regression, NA)))) {
    abort(
      "The model has covariates. Give them as `newdata`, in place of `n_obs`."
    )
  }
  state <- if (has_covariates(model)) {
    blank <- matrix(0, sum(lengths), n_states(emission))
    c(cpp_varying_chain(log_moves(model, series), blank, nsim)$paths)
  } else {
    hmm <- kind_of(model)$as_hmm(model)
    cpp_simulate_chain(hmm$transition, hmm$initial, rep(lengths, nsim))
  }
  margins <- margins_of(emission, series)
  y <- Map(function(response, columns) {
    if (response$family == "mvnormal") {
      return(family_of(response)$draw(response, state))
    }
    margin <- margins[[columns]]
    family_of(response)$draw(
      margin$emission, margin$index(state, seq_len(sum(lengths)))
    )
  }, responses, response_columns(emission))
  list(y = if (length(y) == 1) y[[1]] else do.call(cbind, y), state = state)
}

#' Simulated data as users give them, with categories as factors
#' @inheritParams discrete_statistics
#' @param y Numeric vector or matrix.
#' @noRd
labelled_draws <- function(model, y) {
  responses <- responses_of(model$emission)
  if (!any(vapply(responses, `[[`, "", "family") == "categorical")) {
    return(y)
  }
  table <- as.data.frame(y)
  for (j in seq_along(responses)) {
    levels <- colnames(responses[[j]][["prob"]])
    at <- response_columns(model$emission)[[j]]
    if (!is.null(levels)) table[[at]] <- factor(levels[table[[at]]], levels)
  }
  if (ncol(table) == 1) table[[1]] else table
}
