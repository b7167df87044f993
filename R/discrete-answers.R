# Answers of a mixture or hidden Markov model that involve its emission.

#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @param method String: the route to the statistics.
#' @noRd
discrete_statistics <- function(model, series, method) {
  if (method == "forward") {
    check_forward_size(model)
    check_method_suits(model, series, method)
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

#' Each state's typical `mean` and `sd` in the first column of the data
#' @inheritParams discrete_statistics
#' @noRd
state_moments <- function(model, series) {
  margin <- margins_of(model$emission, series)[[1]]
  size <- n_states(model$emission)
  if (is_regression(margin$emission)) {
    return(list())
  }
  moments <- family_of(margin$emission)$moments(margin$emission)
  moments <- lapply(moments, function(x) colMeans(matrix(x, ncol = size)))
  if (anyNA(moments$mean)) list() else moments
}

#' Tables for a summary
#' @inheritParams discrete_statistics
#' @noRd
discrete_details <- function(model, series) {
  kind <- kind_of(model)
  size <- n_states(model$emission)
  columns <- state_moments(model, series)
  if (!is.null(series)) {
    occupation <- discrete_statistics(model, series, "smoother")$occupation
    columns$share <- occupation / sum(occupation)
    columns$decoded <- tabulate(decode_discrete(model, series, "viterbi"), size)
  }
  if (inherits(model, "hmm_model") && !has_covariates(model)) {
    law <- cpp_stationary_law(model$transition)
    columns$stationary <- if (!is.null(law)) round(law, 10)
    columns$dwell <- 1 / round(rowSums(model$transition * (1 - diag(size))), 12)
  }
  if (length(columns) > 0) {
    stats::setNames(
      list(state_table(columns, kind$noun)), paste0(capitalise(kind$noun), "s")
    )
  }
}
