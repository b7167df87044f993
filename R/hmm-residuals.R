# Pseudo-residuals of a mixture or hidden Markov model: the normal quantile of
# sum_k P(state k) F_k(y), where a count's F lies within its jump.

#' @export
answer_residuals.discrete_model <- function(model, series, type,
                                            randomise = FALSE, ...) {
  randomise <- check_flag(randomise, "randomise")
  weights <- state_weights(model, series, uses_future(type))
  marginals <- marginals_of(model$emission, series)
  residual_columns(marginals, series, weights, randomise) |>
    side_by_side(series)
}

#' @export
forecast_columns.discrete_model <- function(model, subject) {
  series <- subject$series
  weights <- state_weights(model, series, FALSE)
  marginals <- marginals_of(model$emission, series)
  means <- side_by_side(lapply(marginals, mixed_means, weights$plain), series)
  scores <- residual_columns(marginals, series, weights, FALSE)
  list(
    fitted = blank_unknown(means, "fitted", series),
    residuals = side_by_side(scores, series)
  )
}

#' A list of each series' pseudo-residuals
#' @param marginals List from `marginals_of()`.
#' @param series A `latentts_series`.
#' @inheritParams pseudo_residuals
#' @noRd
residual_columns <- function(marginals, series, weights, randomise) {
  Map(function(marginal, y) {
    pseudo_residuals(marginal, y, weights, randomise)
  }, marginals, cpp_columns(series$values))
}

#' @param marginal One of `marginals_of()`.
#' @param y Numeric vector: its data.
#' @param weights List from `state_weights()`.
#' @param randomise Flag: for counts, whether to draw within the jump.
#' @noRd
pseudo_residuals <- function(marginal, y, weights, randomise) {
  family <- family_of(marginal$emission)
  if (is.null(family$log_cdf)) {
    return(rep(NA_real_, length(y)))
  }
  scored <- family$space$for_scores(marginal, y, weights$plain, family)
  marginal <- scored$marginal
  y <- scored$y
  share <- 0.5
  if (randomise && has_jumps(family)) {
    share <- replace(y, !is.na(y), stats::runif(sum(!is.na(y))))
  }
  scores <- quick_scores(marginal, y, weights$plain, share)
  left <- cpp_unscored_rows(scores, y)
  if (length(left) > 0) {
    if (length(share) > 1) share <- share[left]
    scores[left] <-
      scores_in_logs(marginal, y[left], left, weights$logs(left), share)
  }
  scores
}

#' @param family List from `new_family()`.
#' @noRd
has_jumps <- function(family) family$discrete || !is.na(family$atom)

#' Values at which the distribution function is what it is just below `y`
#' @inheritParams has_jumps
#' @param y Numeric vector.
#' @noRd
just_below <- function(family, y) y - (family$discrete | y %in% family$atom)

#' Scores by the quickest way that suits, with NA at rows that it can't serve,
#' such as those far in a tail
#' @inheritParams pseudo_residuals
#' @param weights Numeric matrix: each row's state probabilities.
#' @param share Numeric vector: how far up its jump each count lies, or all do.
#' @noRd
quick_scores <- function(marginal, y, weights, share) {
  family <- family_of(marginal$emission)
  size <- ncol(weights)
  if (family$normal) {
    p <- unclass(marginal$emission)[names(family$parameters)]
    y <- family$working(y)
    return(cpp_normal_mixture_scores(weights, y, p[[1]], p[[2]]))
  }
  distinct <- if (marginal$constant) cpp_distinct_values(y, length(y) %/% 16)
  smooth <- marginal$constant && !has_jumps(family) && is.null(distinct)
  own <- if (smooth) interpolated_scores(marginal, y, size)
  if (!is.null(own)) {
    zeros <- numeric(size)
    return(cpp_normal_mixture_scores(weights, own, zeros, zeros + 1))
  }
  values <- distinct$values %||% y
  codes <- distinct$codes %||% seq_along(y)
  tails <- state_tails(marginal, values, size)
  if (has_jumps(family)) {
    before <- state_tails(marginal, just_below(family, values), size)
    rows <- if (length(share) > 1) codes else TRUE
    tails <- Map(function(before, at) {
      (1 - share) * before[rows, , drop = FALSE] +
        share * at[rows, , drop = FALSE]
    }, before, tails)
    if (length(share) > 1) codes <- seq_along(y)
  }
  cpp_tabled_mixture_scores(weights, codes, tails$lower, tails$upper)
}

#' Each state's `lower` and `upper` tail, as matrices with a row for each value
#' @inheritParams pseudo_residuals
#' @param size Integer: the number of states.
#' @noRd
state_tails <- function(marginal, y, size) {
  log_cdf <- family_of(marginal$emission)$log_cdf
  tail <- function(k, rows, lower) {
    if (length(rows) > 0) {
      exp(log_cdf(marginal$emission, marginal$index(k, rows), y[rows], lower))
    }
  }
  seen <- which(!is.na(y))
  lower <- upper <- matrix(NA_real_, length(y), size)
  for (k in seq_len(size)) {
    lower[seen, k] <- tail(k, seen, TRUE)
    upper[, k] <- 1 - lower[, k]
    cancelled <- which(upper[, k] < 0.01)
    upper[cancelled, k] <- tail(k, cancelled, FALSE)
  }
  list(lower = lower, upper = upper)
}

#' Each state's normal score at each value, or NULL if the data are too few
#'
#' A score is smooth in the value, so it is interpolated on short pieces between
#' the data's quantiles. It is NaN outside those, and on any piece where the
#' series hasn't converged to rounding.
#' @inheritParams state_tails
#' @noRd
interpolated_scores <- function(marginal, y, size) {
  terms <- 10
  sample <- sort(y[round(seq(1, length(y), length.out = min(length(y), 8192)))])
  if (length(sample) < 4096) {
    return(NULL)
  }
  # Pieces narrow towards each end, where a support may stop or a tail be heavy.
  ranks <- ceiling(length(sample) * stats::plogis(seq(-9, 9, length.out = 145)))
  breaks <- unique(c(min(y, na.rm = TRUE), sample[ranks], max(y, na.rm = TRUE)))
  pieces <- length(breaks) - 1
  if (pieces == 0 || !is.finite(diff(range(breaks)))) {
    return(NULL)
  }
  angles <- pi * (seq_len(terms) - 1) / (terms - 1)
  nodes <- rep(breaks[-(pieces + 1)], each = terms) +
    c(outer((1 + cos(angles)) / 2, diff(breaks)))
  states <- rep(seq_len(size), each = length(nodes))
  tails <- lapply(c(TRUE, FALSE), family_of(marginal$emission)$log_cdf,
    emission = marginal$emission, k = states, y = rep(nodes, size)
  )
  scores <- matrix(normal_scores(tails[[1]], tails[[2]]), terms)
  series <- solve(cos(outer(angles, seq_len(terms) - 1))) %*% scores
  rest <- abs(series[terms, ]) + abs(series[terms - 1, ])
  settled <- rest < 2e-13 * (1 + abs(series[1, ]))
  series[, !settled %in% TRUE] <- NaN
  series <- aperm(array(series, c(terms, pieces, size)), c(3, 1, 2))
  cpp_piecewise_chebyshev(y, breaks, matrix(series, ncol = pieces), size)
}

#' Scores that keep their digits however far out
#' @inheritParams quick_scores
#' @param y Numeric vector with no NA: the data at `rows`.
#' @param rows Integer vector.
#' @param weights Numeric matrix: those rows' log state probabilities.
#' @noRd
scores_in_logs <- function(marginal, y, rows, weights, share) {
  family <- family_of(marginal$emission)
  log_tail <- function(y, lower) {
    for (k in seq_len(ncol(weights))) {
      weights[, k] <- weights[, k] +
        family$log_cdf(marginal$emission, marginal$index(k, rows), y, lower)
    }
    row_log_sum_exp(weights)
  }
  tails <- lapply(c(TRUE, FALSE), function(lower) {
    if (!has_jumps(family)) {
      return(log_tail(y, lower))
    }
    row_log_sum_exp(cbind(
      log_tail(just_below(family, y), lower) + log1p(-share),
      log_tail(y, lower) + log(share)
    ))
  })
  normal_scores(tails[[1]], tails[[2]])
}
