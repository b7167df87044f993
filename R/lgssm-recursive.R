# Streams of a model that online EM can't serve: one with structure, or with too
# many states. They filter exactly, and learn variances by recursive scoring.

#' @param model An `lgssm_model`.
#' @noRd
streams_by_score <- function(model) {
  !is_plain(model) || nrow(model$transition) > limits$forward_states
}

#' A table that holds all but the variances of uncorrelated noises
#' @param table List from `parameter_table()`.
#' @noRd
lone_variances <- function(table) {
  lone <- block_column(table, function(block, at) {
    if (block$transform != "covariance") {
      return(block$transform == "rate")
    }
    diag(colSums(block$value != 0) <= 1 & diag(block$value) != 0, nrow(at)) == 1
  })
  hold(table, !lone | seq_along(lone) %in% table$places[["initial_cov"]])
}

#' The table of such a stream, for a model written as matrices
#' @inheritParams streams_by_score
#' @param table Its list from `lgssm_table()`.
#' @noRd
recursive_table <- function(model, table) {
  if (has_correlations(model$obs_cov) || !is.null(model[["state_input"]])) {
    abort(
      "A model with ties, a loading, scales, a stationary start or over ",
      limits$forward_states, " states streams only with a diagonal `obs_cov` ",
      "and no `state_input`. Fit it with `method = \"ml\"`."
    )
  }
  before <- hold_named(table, "initial")$free
  table <- lone_variances(table)
  held <- names(which(as_coefficients(table, before & !table$free)))
  if (length(held) > 0) {
    warn(
      "A stream of this model learns only variances, so it holds ",
      enumerate(utils::head(held, 6), "`"),
      if (length(held) > 6) ", among others", ". Name them in `fixed`.",
      class = "stuck", fields = list(parameters = held)
    )
  }
  table
}

#' As `stream_step()`
#' @inheritParams stream_step
#' @noRd
recursive_step <- function(model, table, series, state) {
  table$leader <- parameter_table(model)$leader
  numbers <- free_numbers(table)
  past <- state[["past"]]
  problem <- list(
    followers = numbers, places = match(seq_len(max(numbers, 0)), numbers),
    past = past$count %||% 0,
    memory = if (state$rows == 0) as.double(past$memory) else numeric()
  )
  query <- sparse_query(model, series, sparse_spec(model, table))
  cpp_sparse_online(query, problem, state)
}
