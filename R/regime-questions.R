# Questions to a model whose regimes switch.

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
  c(fill_given_rows(
    cbind(path), model, series, function(count) which.max(first_law(model)),
    function(after, back) max.col(back, "first")[after]
  ))
}

#' @export
answer_sample.regime_model <- function(model, series, draws,
                                       method = "collapse", depth = NULL,
                                       particles = NULL, ...) {
  check_cells(nrow(series$values), draws, "draws")
  query <- regime_query(model, series, method, depth, particles)
  check_smoothed_particles(query)
  paths <- possible(cpp_regime_sample(query, draws), series)$paths + 1L
  draw <- function(count, law) sample.int(length(law), count, TRUE, law)
  fill_given_rows(
    paths, model, series,
    function(count) draw(count * draws, first_law(model)),
    function(after, back) {
      for (at in split(seq_along(after), after)) {
        after[at] <- draw(length(at), back[after[at[1]], ])
      }
      after
    }
  )
}

#' @export
answer_stats.regime_model <- function(model, series, method, ...) {
  check_choice(method, "smoother", "method")
  smoothed <- regime_states(regime_query(model, series), 2, "jumps")
  modelled <- !is.na(smoothed$mean[, 1])
  follows <- later_rows(series) & c(FALSE, utils::head(modelled, -1))
  first <- modelled & !follows
  total <- function(rows) colSums(smoothed$probs[rows, , drop = FALSE])
  c(
    list(loglik = smoothed$loglik),
    if (is_markov(model)) list(initial = total(first), jumps = smoothed$jumps),
    list(occupation = total(modelled))
  )
}

#' A row for each value, as `cpp_regime_tails()` gives them
#' @param query List from `regime_query()`.
#' @param ordinary Flag: whether each is given the later rows too.
#' @noRd
regime_tails <- function(query, ordinary) {
  series <- query$series
  widest <- max(widest_cloud(query$model), query$histories)
  table <- possible(cpp_regime_tails(query, ordinary, widest), series)$table
  if (isTRUE(query$system[["conditional"]])) {
    table[!modelled_rows(series, given_lags(query$model)), ] <- NA
  }
  table
}

#' The Gaussians that tell regimes apart after a row that is left out
#' @inheritParams regime_system
#' @noRd
widest_cloud <- function(model) UseMethod("widest_cloud")

#' @export
answer_fitted.regime_model <- function(model, series, method = "collapse",
                                       depth = NULL, particles = NULL, ...) {
  query <- regime_query(model, series, method, depth, particles)
  by_series(
    matrix(regime_tails(query, FALSE)[, 2], nrow(series$values)), series
  )
}

#' @export
answer_residuals.regime_model <- function(model, series, type,
                                          method = "collapse", depth = NULL,
                                          particles = NULL, ...) {
  ordinary <- uses_future(type)
  if (ordinary) check_choice(method, "collapse", "method")
  query <- regime_query(model, series, method, depth, particles)
  table <- regime_tails(query, ordinary)
  scores <- normal_scores(table[, 3] - table[, 1], table[, 4] - table[, 1])
  scores[is.na(scores) | is.na(series$values)] <- NA
  by_series(matrix(scores, nrow(series$values)), series)
}

#' @export
answer_forecast.regime_model <- function(model, series, rows,
                                         depth = NULL, ...) {
  check_forecast_lags(model, series, rows)
  # One of many draws of the parameters has its own share of the paths.
  turn <- list(...)[["turn"]] %||% c(1, 1)
  paths <- limits$forecast_paths %/% (2 * turn[2] - 1)
  paths <- max(paths, 8 * n_regimes(model))
  past <- series_head(series, max(rows[1] - 1, 1))
  own <- depth %||% default_depth(model, past)
  query <- regime_query(model, series, depth = own)
  head <- series_head(series, rows[1])
  possible(cpp_regime_loglik(replace(query, "series", list(head))), head)
  height <- 1 + 2 * ncol(series$values)
  check_cells(length(rows), height * paths, "numbers for the paths")
  answer <- reproducibly(
    cpp_regime_forecast(query, length(rows), paths), turn[1]
  )
  as_law <- function(normals, j, exact = TRUE) {
    normals <- matrix(normals, height)
    weights <- proportions(exp(normals[1, ] - max(normals[1, ])))
    normal_law(weights, normals[2 * j, ], normals[2 * j + 1, ], exact)
  }
  laws <- lapply(seq_len(ncol(series$values)), function(j) {
    Map(function(paths, exact, merged) {
      moments <- as_law(merged, j)[c("mean", "sd")]
      replace(as_law(paths, j, exact), names(moments), moments)
    }, answer$paths, answer$exact, answer$merged)
  })
  list(laws = do.call(c, laws), states = function() {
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
log_path_probability.regime_model <- function(model, series) {
  if (state_noun(model) != "regime") {
    return(NA_real_)
  }
  answer <- cpp_regime_decode(regime_query(model, series))
  min(answer$joint - answer$loglik, 0)
}

#' @export
refuse_impossible.regime_model <- function(model, series, subject) {
  possible(cpp_regime_loglik(regime_query(model, series)), series, subject)
  refuse_overflow(subject)
}
