# Questions to a MAR or MARMA model.

#' @export
answer_loglik.regime_model <- function(model, series, method = "collapse",
                                       depth = NULL, particles = NULL, ...) {
  query <- regime_query(model, series, method, depth, particles)
  cpp_regime_loglik(query)$loglik
}

#' @export
answer_filter.regime_model <- function(model, series, method = "collapse",
                                       depth = NULL, particles = NULL, ...) {
  regime_states(regime_query(model, series, method, depth, particles), 1)
}

#' @export
answer_smooth.regime_model <- function(model, series, method = "collapse",
                                       depth = NULL, particles = NULL, ...) {
  regime_states(regime_query(model, series, method, depth, particles), 2)
}

#' @export
answer_decode.regime_model <- function(model, series, method,
                                       depth = NULL, ...) {
  query <- regime_query(model, series, depth = depth)
  if (check_choice(method, c("viterbi", "local"), "method") == "local") {
    return(max.col(regime_states(query, 2)$probs, "first"))
  }
  check_cells(nrow(series$values), query$histories, "histories")
  path <- possible(cpp_regime_decode(query), series)$path + 1L
  replace(path, is.na(path), which.max(model$weights))
}

#' @export
answer_sample.regime_model <- function(model, series, draws,
                                       method = "collapse", depth = NULL,
                                       particles = NULL, ...) {
  check_cells(nrow(series$values), draws, "draws")
  query <- regime_query(model, series, method, depth, particles)
  check_smoothed_particles(query)
  paths <- possible(cpp_regime_sample(query, draws), series)$paths + 1L
  given <- is.na(paths)
  size <- length(model$weights)
  replace(paths, given, sample.int(size, sum(given), TRUE, model$weights))
}

#' @export
answer_stats.regime_model <- function(model, series, method, ...) {
  check_choice(method, "smoother", "method")
  smoothed <- answer_smooth(model, series)
  modelled <- smoothed$probs[!is.na(smoothed$mean[, 1]), , drop = FALSE]
  list(loglik = smoothed$loglik, occupation = colSums(modelled))
}

#' @export
answer_fitted.regime_model <- function(model, series, method = "collapse",
                                       depth = NULL, particles = NULL, ...) {
  query <- regime_query(model, series, method, depth, particles)
  possible(cpp_regime_tails(query, FALSE, 0), series)$table[, 2]
}

#' @export
answer_residuals.regime_model <- function(model, series, type,
                                          method = "collapse", depth = NULL,
                                          particles = NULL, ...) {
  ordinary <- uses_future(type)
  if (ordinary) check_choice(method, "collapse", "method")
  query <- regime_query(model, series, method, depth, particles)
  widest <- if (query$system$mar) 4096 else max(256, query$histories)
  table <- possible(cpp_regime_tails(query, ordinary, widest), series)$table
  scores <- normal_scores(table[, 3] - table[, 1], table[, 4] - table[, 1])
  replace(scores, is.na(scores) | is.na(series$values), NA)
}

#' @export
answer_forecast.regime_model <- function(model, series, rows,
                                         depth = NULL, ...) {
  check_forecast_lags(model, series, rows)
  # One of many draws of the parameters has its own share of the paths.
  turn <- list(...)[["turn"]] %||% c(1, 1)
  paths <- limits$forecast_paths %/% (2 * turn[2] - 1)
  paths <- max(paths, 8 * length(model$weights))
  past <- series_head(series, max(rows[1] - 1, 1))
  own <- depth %||% default_depth(model, past)
  query <- regime_query(model, series, depth = own)
  query$series <- series_head(series, rows[1])
  possible(cpp_regime_loglik(query), query$series)
  check_cells(length(rows), 3 * paths, "numbers for the paths")
  answer <- reproducibly(
    cpp_regime_forecast(query, length(rows), paths), turn[1]
  )
  as_law <- function(normals, exact = TRUE) {
    normals <- matrix(normals, 3)
    weights <- proportions(exp(normals[1, ] - max(normals[1, ])))
    normal_law(weights, normals[2, ] + query$system$centre, normals[3, ], exact)
  }
  laws <- Map(function(paths, exact, merged) {
    moments <- as_law(merged)[c("mean", "sd")]
    replace(as_law(paths, exact), names(moments), moments)
  }, answer$paths, answer$exact, answer$merged)
  list(laws = laws, states = function() {
    states_at(answer_filter(model, series, depth = depth), rows)
  })
}

#' @inheritParams draw_onward
#' @noRd
check_forecast_lags <- function(model, series, rows) {
  lags <- given_lags(model)
  if (!modelled_rows(series, lags)[rows[1]]) {
    abort(
      "A forecast needs ", count_of(lags, "consecutive observed value"),
      " in `y`. Give more data."
    )
  }
}

#' @export
log_path_probability.mar_model <- function(model, series) {
  seen <- modelled_rows(series, given_lags(model)) & !is.na(series$values)
  log_modal_probability(answer_smooth(model, series)$probs, seen)
}

#' @export
refuse_impossible.regime_model <- function(model, series, subject) {
  possible(cpp_regime_loglik(regime_query(model, series)), series, subject)
  refuse_overflow(subject)
}
