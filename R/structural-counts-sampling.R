# Importance sampling for a structural model of counts, after Durbin and Koopman
# (1997). Paths come from the working model, each with its mirror image about
# the mode. Sequences are independent, so each has weights of its own.

importance_rules <- list(
  # The numbers that one batch of paths may hold.
  batch = 4e6,
  # With a smaller effective share of the draws, a result comes with a warning.
  least_share = 0.05
)

#' @inheritParams count_sizes
#' @param draws The user's argument.
#' @param rows Integer vector: those whose signals are wanted.
#' @param wanted Numeric matrix with a column for each combination of the states
#'   that is wanted, or NULL.
#' @param first Integer: the counts before this row keep their stand-ins.
#' @return A list of the `weights`, sequences by draws; the `signals`; the
#'   `values` of the combinations, with the draws last; the corrected `loglik`
#'   and its `std_error`; Laplace's, as `laplace`; and the least effective size
#'   of any sequence's sample, `ess`.
#' @noRd
importance_sample <- function(model, series, draws, rows = integer(),
                              wanted = NULL, first = 1) {
  pairs <- ceiling(check_count(draws, "draws", 4, 1e7) / 2)
  times <- nrow(series$values)
  kept <- length(rows) + length(series$ends) + times * sum(ncol(wanted))
  check_cells(kept, 2 * pairs, "draws")
  working <- working_subject(model, series)
  sampler <- path_sampler(model, series, working, first)
  most <- max(1, importance_rules$batch %/% length(sampler$mode))
  batches <- lapply(tabulate(ceiling(seq_len(pairs) / most)), function(count) {
    paths <- sampler$draw(count)
    signals <- sampler$signals(paths)
    list(
      logs = sampler$log_weights(signals), signals = signals[rows, ],
      values = if (!is.null(wanted)) apply(paths, 3, `%*%`, wanted)
    )
  })
  joined <- function(name) {
    matrix(flatten(lapply(batches, `[[`, name)), ncol = 2 * pairs)
  }
  c(
    weighed_draws(joined("logs"), working$loglik),
    list(
      signals = joined("signals"),
      values = if (!is.null(wanted)) joined("values")
    )
  )
}

#' The `mode` of the states; `draw(count)`, which gives so many pairs of paths;
#' their `signals(paths)`; and `log_weights(signals)`, with a row for each
#' sequence, which are zero at the mode
#' @inheritParams importance_sample
#' @param working List from `working_subject()`.
#' @noRd
path_sampler <- function(model, series, working, first) {
  mode <- lgssm_states(working$model, working$series, TRUE)$mean
  plain <- plain_subject(working$model, working$series)
  loadings <- matrix(plain$model$observation, nrow(mode), ncol(mode), TRUE)
  known <- with_regressors_of(plain$series, plain$model)$extra$observation
  effects <- flatten(plain$model[c("obs_intercept", "obs_input")])
  shift <- if (is.null(effects)) 0 else c(known %*% effects)
  signals <- function(paths) {
    shift + colSums(aperm(paths * c(loadings), c(2, 1, 3)))
  }
  seen <- which(!is.na(working$series$values))
  seen <- seen[seen >= first]
  owner <- rep(seq_along(series$ends), sequence_lengths(series))[seen]
  laws <- cbind(
    series$values[seen], 0, 0, match(model$family, count_families),
    count_sizes(model, series)[seen]
  )
  centre <- signals(array(mode, c(dim(mode), 1)))[seen]
  masses <- function(signals) {
    own <- laws[rep_len(seq_along(seen), length(signals)), , drop = FALSE]
    own[, 2] <- signals
    cpp_mixed_counts(own, 0)
  }
  list(
    mode = mode, signals = signals,
    draw = function(count) {
      paths <- answer_sample(working$model, working$series, count)
      paths <- matrix(paths, ncol = count)
      array(rbind(paths, 2 * c(mode) - paths), c(dim(mode), 2 * count))
    },
    log_weights = function(signals) {
      moves <- signals[seen, , drop = FALSE] - centre
      normal <- moves * (working$series$values[seen] - centre - moves / 2) /
        working$series$extra$working[seen]
      logs <- matrix(0, length(series$ends), ncol(signals))
      logs[unique(owner), ] <- rowsum(
        masses(moves + centre) - masses(centre) - normal, owner
      )
      logs
    }
  )
}

#' @param logs Numeric matrix of log weights, with each pair side by side.
#' @param laplace Number.
#' @noRd
weighed_draws <- function(logs, laplace) {
  totals <- row_log_sum_exp(logs)
  weights <- exp(logs - totals)
  count <- ncol(logs)
  pairs <- weights[, c(TRUE, FALSE), drop = FALSE] +
    weights[, c(FALSE, TRUE), drop = FALSE]
  ess <- min(1 / rowSums(weights^2))
  if (!isTRUE(ess >= importance_rules$least_share * count)) {
    warn(
      "The ", big_number(count), " draws have an effective size of only ",
      format(ess, digits = 3),
      ", so their result, and its standard error, are ",
      "unreliable. The normal approximation is poor over this whole series, ",
      "as it is for long runs of zeros or many binary values. Take more ",
      "draws. If the size stays this small, distrust the estimates too.",
      class = "approximation"
    )
  }
  list(
    weights = weights, laplace = laplace, ess = ess,
    loglik = laplace + sum(totals - log(count)),
    std_error = sqrt(sum((pairs - 2 / count)^2))
  )
}

#' A list from `answer_components()`, with the sample's means and variances
#' @param answer That list at the mode.
#' @inheritParams importance_sample
#' @noRd
sampled_components <- function(answer, model, series, draws) {
  wanted <- state_directions(model)$components
  sampled <- importance_sample(model, series, draws, wanted = wanted)
  owner <- rep(seq_along(series$ends), sequence_lengths(series))
  weights <- sampled$weights[rep(owner, ncol(wanted)), , drop = FALSE]
  answer$mean[] <- rowSums(weights * sampled$values)
  answer$variance[] <- rowSums(weights * (sampled$values - c(answer$mean))^2)
  answer$seasonal_mean <- rowSums(
    answer$mean[, seasonal_names(model), drop = FALSE]
  )
  answer
}

#' Paths of the states, resampled by their weights from a larger sample
#' @inheritParams importance_sample
#' @noRd
resampled_states <- function(model, series, draws) {
  states <- state_names(model)
  pool <- max(200, 5 * draws)
  sampled <- importance_sample(
    model, series, pool, wanted = diag(length(states))
  )
  paths <- array(
    sampled$values, c(nrow(series$values), length(states), ncol(sampled$values))
  )
  result <- array(0, c(dim(paths)[1:2], draws), list(NULL, states, NULL))
  rows <- sequence_rows(series)
  for (i in seq_along(rows)) {
    taken <- sample.int(dim(paths)[3], draws, TRUE, sampled$weights[i, ])
    result[rows[[i]], , ] <- paths[rows[[i]], , taken]
  }
  result
}
