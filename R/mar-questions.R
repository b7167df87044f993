#' @param query List from `regime_query()`.
#' @param given Integer: 1 to filter, 2 to smooth.
#' @noRd
regime_states <- function(query, given) {
  rows <- nrow(query$series$values)
  check_cells(rows, state_size(query$model)^2, "covariances")
  if (given == 2) check_smoothed_particles(query)
  answer <- possible(cpp_regime_states(query, given), query$series)
  given_rows <- is.na(answer$probs[, 1])
  answer$probs[given_rows, ] <- rep(query$model$weights, each = sum(given_rows))
  extras <- if (query$particles > 0) c("ess", if (given == 2) "distinct")
  answer[c("loglik", "probs", "mean", "cov", extras)]
}

#' @inheritParams regime_query
#' @param method String: "viterbi" or "local".
#' @noRd
decode_regimes <- function(model, series, method, depth = NULL) {
  query <- regime_query(model, series, depth = depth)
  if (method == "local") {
    return(max.col(regime_states(query, 2)$probs, "first"))
  }
  check_cells(nrow(series$values), query$histories, "histories")
  path <- possible(cpp_regime_decode(query), series)$path + 1L
  replace(path, is.na(path), which.max(model$weights))
}

#' @inheritParams regime_query
#' @param draws Integer.
#' @noRd
sample_regimes <- function(model, series, draws, method = "collapse",
                           depth = NULL, particles = NULL) {
  check_cells(nrow(series$values), draws, "draws")
  query <- regime_query(model, series, method, depth, particles)
  check_smoothed_particles(query)
  paths <- possible(cpp_regime_sample(query, draws), series)$paths + 1L
  given <- is.na(paths)
  paths[given] <- sample.int(
    length(model$weights), sum(given), TRUE, model$weights
  )
  paths
}

#' @inheritParams regime_query
#' @param type String: "forecast" or "ordinary".
#' @noRd
regime_residuals <- function(model, series, type, method = "collapse",
                             depth = NULL, particles = NULL) {
  ordinary <- type == "ordinary"
  if (ordinary) check_choice(method, "collapse", "method")
  query <- regime_query(model, series, method, depth, particles)
  widest <- if (query$system$mar) 4096 else max(256, query$histories)
  table <- possible(cpp_regime_tails(query, ordinary, widest), series)$table
  scores <- normal_scores(table[, 3] - table[, 1], table[, 4] - table[, 1])
  replace(scores, is.na(scores) | is.na(series$values), NA)
}
