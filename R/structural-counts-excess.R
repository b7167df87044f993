# Laplace's approximation can rise far above the likelihood where the signal is
# free to follow sparse counts, and then has a false maximum there.

#' About how far Laplace's log-likelihood lies above the exact one
#'
#' Two estimates each err upward: `own_excesses()` where the signal lasts, and a
#' small importance sample where it doesn't. The second costs more.
#' @inheritParams count_sizes
#' @noRd
laplace_excess <- function(model, series) {
  excess <- sum(own_excesses(model, series))
  sampled <- if (isTRUE(excess > 2)) {
    quietly(reproducibly(importance_sample(model, series, 100)))
  }
  min(excess, sampled$laplace - sampled$loglik)
}

#' Each count's part, by integrating over its signal, whose law given the other
#' counts is taken as normal. Their sum is exact for independent signals
#' @inheritParams count_sizes
#' @noRd
own_excesses <- function(model, series) {
  found <- cpp_working_series(sparse_query(model, series), FALSE)
  leverage <- found$spread^2 / found$variances
  # The others say nothing of a signal that pins the diffuse start.
  rows <- which(!is.na(found$values) & leverage > 0 & leverage < 0.999)
  if (!is.finite(found$loglik) || length(rows) == 0) {
    return(0)
  }
  mode <- found$signal[rows]
  rest <- 1 - leverage[rows]
  sd <- found$spread[rows] / sqrt(rest)
  pull <- sd * (found$values[rows] - mode) / found$variances[rows]
  masses <- function(mean, sd) {
    cpp_mixed_counts(cbind(
      series$values[rows], mean, sd, match(model$family, count_families),
      count_sizes(model, series)[rows]
    ), 0)
  }
  masses(mode, 0) + (log(rest) - pull^2) / 2 - masses(mode - sd * pull, sd)
}

#' @export
run_excess.count_model <- function(model, run, task) {
  if (is.finite(run$loglik) && isTRUE(run$statistics$doubt > 1)) {
    laplace_excess(model_from_flat(run$parameters, model), task$series)
  }
}

#' @inheritParams review_fit
#' @noRd
warn_of_excess <- function(fit, run) {
  excess <- run[["excess"]] %||% 0
  if (isTRUE(excess > max(2, fit$nobs / 200))) {
    warn(
      "Laplace's approximation may overstate this log-likelihood by as much ",
      "as ", format(excess, digits = 2), ", as the signal moves fast beside ",
      "so few counts. Its variances may then be far too large, and AIC ",
      "misleads. Use a smoother signal, hold its variance, or pool the counts ",
      "over longer times.",
      class = "approximation"
    )
  }
}
