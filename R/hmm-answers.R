# Answers of a mixture or hidden Markov model that involve its emission.

#' @export
answer_fitted.discrete_model <- function(model, series, ...) {
  weights <- exp(log_state_weights(model, series, FALSE))
  means <- lapply(marginals_of(model$emission, series), function(marginal) {
    rowSums(weights * marginal_means(marginal, ncol(weights), nrow(weights)))
  })
  by_series(do.call(cbind, means), series)
}

#' @export
answer_residuals.discrete_model <- function(model, series, type,
                                            randomise = FALSE, ...) {
  randomise <- check_flag(randomise, "randomise")
  weights <- log_state_weights(model, series, uses_future(type))
  scores <- Map(
    function(marginal, y) pseudo_residuals(marginal, c(y), weights, randomise),
    marginals_of(model$emission, series), asplit(series$values, 2)
  )
  by_series(do.call(cbind, scores), series)
}

#' qnorm(sum_k P(state k) F_k(y)), where a count's F lies within its jump
#' @param marginal One of `marginals_of()`.
#' @param y Numeric vector: its data.
#' @param weights Numeric matrix: each row's log state probabilities.
#' @param randomise Flag: for counts, whether to draw within the jump.
#' @noRd
pseudo_residuals <- function(marginal, y, weights, randomise) {
  family <- family_of(marginal$emission)
  scores <- rep(NA_real_, length(y))
  seen <- which(!is.na(y))
  if (is.null(family$log_cdf) || length(seen) == 0) {
    return(scores)
  }
  y <- y[seen]
  log_tail <- function(y, lower) {
    terms <- weights[seen, , drop = FALSE]
    for (k in seq_len(ncol(terms))) {
      terms[, k] <- terms[, k] +
        family$log_cdf(marginal$emission, marginal$index(k, seen), y, lower)
    }
    row_log_sum_exp(terms)
  }
  tails <- if (family$discrete) {
    share <- if (randomise) stats::runif(length(y)) else 0.5
    lapply(c(TRUE, FALSE), function(lower) {
      row_log_sum_exp(cbind(
        log_tail(y - 1, lower) + log1p(-share), log_tail(y, lower) + log(share)
      ))
    })
  } else {
    lapply(c(TRUE, FALSE), log_tail, y = y)
  }
  replace(scores, seen, normal_scores(tails[[1]], tails[[2]]))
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
