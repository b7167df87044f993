# Answers of a mixture or hidden Markov model that involve its emission.

#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @param method String: the route to the statistics.
#' @noRd
discrete_statistics <- function(model, series, method) {
  if (method == "forward") {
    check_method_suits(model, series, method)
    check_forward_size(kind_of(model)$as_hmm(model))
  }
  emission <- model$emission
  hmm <- inherits(model, "hmm_model")
  if (has_covariates(model) && !hmm) {
    pass <- hmm_pass(model, series, "smoothed")
    return(list(loglik = pass$loglik, occupation = colSums(pass$probs)))
  }
  result <- if (has_covariates(model)) {
    varying_statistics(model, series)
  } else {
    hmm_pass(model, series, if (method == "forward") method else "statistics")
  }
  sums <- matrix(result$statistics, n_states(emission))
  initial <- sums[, 1]
  jumps <- sums[, 1 + seq_along(initial), drop = FALSE]
  emitted <- sums[, -seq_len(1 + length(initial)), drop = FALSE]
  c(
    list(loglik = result$loglik),
    if (hmm) list(initial = initial, jumps = jumps),
    list(occupation = initial + colSums(jumps), observed = emitted[, 1]),
    if (!needs_responses(emission, series)) {
      family_of(emission)$statistics(emission, emitted)
    }
  )
}

#' @inheritParams discrete_statistics
#' @noRd
discrete_fitted <- function(model, series) {
  weights <- exp(log_state_weights(model, series, FALSE))
  means <- lapply(margins_of(model$emission, series), function(margin) {
    rowSums(weights * margin_means(margin, ncol(weights), nrow(weights)))
  })
  by_series(do.call(cbind, means), series)
}

#' @inheritParams discrete_statistics
#' @param type String: "forecast" or "ordinary".
#' @param randomise Flag: for counts, whether to draw within the jump.
#' @noRd
discrete_residuals <- function(model, series, type, randomise = FALSE) {
  randomise <- check_flag(randomise, "randomise")
  weights <- log_state_weights(model, series, type == "ordinary")
  scores <- Map(
    function(margin, y) margin_residuals(margin, c(y), weights, randomise),
    margins_of(model$emission, series), asplit(series$values, 2)
  )
  by_series(do.call(cbind, scores), series)
}

#' @param margin One of `margins_of()`.
#' @param y Numeric vector: its data.
#' @param weights Numeric matrix: each row's log state probabilities.
#' @inheritParams discrete_residuals
#' @noRd
margin_residuals <- function(margin, y, weights, randomise) {
  family <- family_of(margin$emission)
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
        family$log_cdf(margin$emission, margin$index(k, seen), y, lower)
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
