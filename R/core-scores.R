# Each kind's `estimation(model, series, free)` gives a problem on the series as
# it stands, with `score(model, statistics)`: the gradient of the
# log-likelihood in the flat parameters, each taken as free of the others. By
# Fisher's identity, the E-step's statistics give it exactly.

#' @param model A `latentts_model` of the kind.
#' @param series A `latentts_series` that suits it.
#' @param free Named list of logical masks.
#' @param method String: the fit's method, where that changes the estimate.
#' @noRd
discrete_estimation <- function(model, series, free, method = "em") {
  method <- if (method == "viterbi") method else "em"
  score <- function(model, statistics) discrete_score(model, statistics, series)
  c(discrete_problem(model, series, free, method), score = score)
}

lgssm_estimation_problem <- function(model, series, free, method = "em") {
  problem <- lgssm_problem(model, series, free, "em", list())
  c(problem, score = function(model, statistics) {
    direct <- which(problem$steps > 0)
    # Their statistics come just before the least variances.
    own <- length(direct) * (1 + length(direct)) + 1 + nrow(model$observation)
    replace(
      lgssm_score(model, statistics, problem$centre), direct,
      utils::tail(statistics, own)[seq_along(direct)] / problem$steps[direct]
    )
  })
}

regime_estimation <- function(model, series, free, method = "em") {
  floor <- min(normal_settings(series)$sd_floor, stream_floor(model$sd))
  problem <- climbing_problem(model, series, free, floor)
  c(problem, score = function(model, statistics) {
    shapes <- regime_parameters(model)
    slope <- unflatten(statistics[-seq_along(model$weights)], shapes)
    if (inherits(model, "mar_model")) {
      slope$ar <- slope$ar + problem$centre * slope$intercept
    }
    slope$sd <- slope$sd / model$sd
    slope$weights <- per_probability(slope$weights, model$weights)
    flatten(slope)
  })
}

#' @param count,probability Numeric arrays of one shape.
#' @noRd
per_probability <- function(count, probability) {
  ifelse(probability > 0, count / probability, 0)
}

#' @param model An `hmm_model` or `mixture_model`.
#' @param statistics Flat numeric vector from its problem.
#' @param series A `latentts_series` that suits it.
#' @noRd
discrete_score <- function(model, statistics, series) {
  size <- n_states(model$emission)
  sums <- matrix(without_logits(model, statistics), size)
  hmm <- inherits(model, "hmm_model")
  emitted <- sums[, seq_len(
    ncol(sums)
  ) > (size + 1) * runs_as_hmm(model), drop = FALSE]
  own <- emission_score(model, emitted, series)
  if (has_covariates(model)) {
    logits <- statistics[seq_along(kind_of(model)$chain(model)[[1]])]
    return(c(own, logits, if (hmm) per_probability(sums[, 1], model$initial)))
  }
  if (!hmm) {
    return(c(own, per_probability(sums[, 1], model$weights)))
  }
  first <- per_probability(sums[, 1], model$initial)
  moves <- per_probability(sums[, 1 + seq_len(size)], model$transition)
  if (model$stationary) {
    fundamental <- diag(size) - model$transition +
      rep(model$initial, each = size)
    moves <- moves + outer(model$initial, solve(fundamental, first, tol = 0))
    first <- 0 * first
  }
  c(own, moves, first)
}

#' @param model An `lgssm_model`.
#' @param statistics Flat numeric vector: each equation's moments of (1, state
#'   less `centre`, noise).
#' @param centre Numeric vector.
#' @noRd
lgssm_score <- function(model, statistics, centre) {
  n <- length(centre)
  known <- lgssm_system(model, 1)$inputs
  leads <- 1 + c(n + known, 0)
  orders <- leads + c(n, nrow(model$observation), n)
  moments <- unflatten(statistics, lapply(orders, function(k) diag(k)))
  score <- lapply(lgssm_parameters(model), function(x) numeric(length(x)))
  for (i in 1:3) {
    noise <- lgssm_equations[[i]]
    if (varies(model[[noise]])) next
    m <- moments[[i]]
    lead <- seq_len(leads[i])
    raw <- if (i == 3) {
      1
    } else {
      rbind(c(centre, numeric(known[i])), diag(leads[i] - 1))
    }
    inverse <- noisy_inverse(model[[noise]])
    slope <- inverse %*% m[-lead, lead, drop = FALSE] %*% raw
    maps <- equation_maps(names(lgssm_equations)[i], names(score))
    # A matrix that varies has no place among the parameters.
    score[maps] <- unflatten(
      utils::tail(c(slope), sum(lengths(score[maps]))), score[maps]
    )
    spread <- inverse %*% m[-lead, -lead] %*% inverse
    score[[noise]] <- (spread - m[1] * inverse) / 2
  }
  flatten(score)
}

#' The gradient in an emission's parameters
#' @inheritParams split_sums
#' @param model Its model.
#' @param series A `latentts_series` that suits it.
#' @noRd
emission_score <- function(model, sums, series) {
  emission <- model$emission
  if (!needs_responses(emission, series)) {
    return(family_of(emission)$score(emission, sums))
  }
  flatten(Map(function(x, sums) {
    switch(x$family,
      custom = custom_score(model, series),
      categorical = per_probability(sums[, -1], x$prob),
      mvnormal = mvnormal_score(x, sums),
      sums[, -1][seq_along(flatten(emission_parameters(x)))]
    )
  }, responses_of(emission), split_sums(emission, sums)))
}

#' The general responses' statistics, each with a row for each state
#' @inheritParams needs_responses
#' @param sums Matrix of all the emission's.
#' @noRd
split_sums <- function(emission, sums) {
  widths <- vapply(responses_of(emission), function(x) {
    m <- length(flatten(emission_parameters(x))) / nrow(sums)
    switch(x$family,
      custom = 1,
      categorical = 1 + m,
      mvnormal = sum(ncol(x$mean)^(0:2)),
      (1 + m) * (2 + m) / 2
    )
  }, 0)
  columns <- split(1 + seq_len(sum(widths)), rep(seq_along(widths), widths))
  lapply(columns, function(at) {
    sums[, at, drop = FALSE]
  })
}
