# Posterior draws, and the checks of their chains.

draw_rules <- list(
  chains = 4L,
  # The effective draws below which percentiles are too rough.
  effective = 50,
  # The most parameters, and the R-hat past which chains disagree.
  parameters = 1000, rhat = 1.1
)

#' A list of the `task`; its flat `values`, with a column for each draw and the
#' chains taking turns; and each draw's `loglik`
#' @param fit A `latentts_fit`.
#' @param y Its data, or NULL.
#' @param count,warm_up Integers: the draws, and each chain's steps before them.
#' @param arg String: the name of `fit`.
#' @noRd
posterior_draws <- function(fit, y, count, warm_up, arg) {
  task <- task_in_memory(fit, y, arg, "Posterior draws need")
  check_count(count_free(task$table), "df", 0, draw_rules$parameters)
  check_cells(length(task$table$free), count, "draws")
  centred <- centre_regressors(task)
  if (fit$status == "degenerate") centred <- off_the_collapse(centred)
  draws <- draw_chains(with_prior(centred), count, warm_up)
  warn_of_straying(draws$loglik, fit)
  values <- centred$restore(align_labels(draws$values, centred))
  list(task = task, values = values, loglik = draws$loglik)
}

#' A degenerate fit can't set a prior's units, so its penalised estimate does
#' @param task List from `own_task()`.
#' @noRd
off_the_collapse <- function(task) {
  start <- flat_parameters(task$model)
  run <- quietly(
    penalised_run(list(parameters = start, loglik = 0, task = task), task)
  )
  if (inherits(run, "error") || run_grade(run) > 0) {
    abort(
      "The fit is degenerate, even with a penalty, so there is no posterior ",
      "to draw from. Fit a smaller model."
    )
  }
  warn(
    "The fit is degenerate, so the draws are made around its penalised ",
    "estimate. They depend on the prior, which keeps each variance off zero.",
    class = "degenerate"
  )
  with_model(task, model_from_flat(run$parameters, task$model))
}

#' Draws about a regular maximum lie below it. Repeated values can pull them far
#' above, towards a collapse
#' @param loglik Numeric vector: that of each draw.
#' @inheritParams posterior_draws
#' @noRd
warn_of_straying <- function(loglik, fit) {
  gap <- stats::median(loglik) - fit$loglik
  if (gap > 3 && fit$converged) {
    warn(
      "The draws have left the fit, for a log-likelihood that is higher by ",
      round(gap), ". A narrow state on repeated values does this. Check the ",
      "data for those, and the fit's `maxima`.",
      class = "degenerate"
    )
  }
}

#' @param task List from `with_prior()`.
#' @inheritParams posterior_draws
#' @noRd
draw_chains <- function(task, count, warm_up) {
  start <- flat_parameters(task$model)
  values <- matrix(start, length(start), count)
  posterior <- new_target(task, "prior")
  if (is.null(posterior)) {
    return(list(values = values, loglik = rep(-Inf, count)))
  }
  sizes <- list(draws = count, warm_up = warm_up, chains = draw_rules$chains)
  settings <- list(posterior = c(posterior$target, sizes))
  rough <- if (!is.null(task$problem[["rough"]])) task$problem$rough()
  run <- em_runner(rough %||% task$problem, task$control, more = settings)
  draws <- run(posterior$inside(start), task$series, 0)[[1]]$draws
  if (length(draws) == 0) {
    abort(
      "No draws can be made, as the likelihood can't be worked out near the ",
      "fit. A variance or covariance that is held may be singular."
    )
  }
  values[posterior$entries, ] <- draws[-1, ]
  drawn <- list(values = with_derived(values, task$table), loglik = draws[1, ])
  if (is.null(rough)) drawn else resampled(drawn, task)
}

#' Draws under a rough likelihood, resampled in each chain to suit the real one
#' @param drawn List of `values` and `loglik`.
#' @inheritParams draw_chains
#' @noRd
resampled <- function(drawn, task) {
  run <- em_runner(task$problem, task$control)
  loglik <- run_logliks(run(drawn$values, task$series, 0))
  kept <- seq_along(loglik)
  for (at in split(kept, kept %% draw_rules$chains)) {
    gaps <- pmax(loglik[at] - drawn$loglik[at], -1e300)
    sums <- cumsum(proportions(exp(gaps - max(gaps))))
    strata <- (seq_along(at) - stats::runif(1)) / length(at)
    kept[at] <- at[pmin(findInterval(strata, sums) + 1, length(at))]
  }
  list(values = drawn$values[, kept, drop = FALSE], loglik = loglik[kept])
}

#' A matrix with the rows `rhat` and `ess`, and NA for a constant
#'
#' Both compare the halves of all chains, on normal scores of the draws' ranks,
#' which heavy tails don't upset. R-hat looks at their distances from the median
#' too, so that chains of different widths disagree.
#' @param values Numeric matrix with a row for each quantity.
#' @noRd
chain_checks <- function(values) {
  chains <- draw_rules$chains
  half <- ncol(values) %/% (2 * chains)
  places <- t(matrix(seq_len(2 * chains * half), chains))
  scores <- stats::qnorm(stats::ppoints(length(places)))
  halves <- function(x) matrix(scores[round(rank(x))], half)
  vapply(asplit(values[, places, drop = FALSE], 1), function(x) {
    if (half < 4 || !all(is.finite(x)) || is_constant(x)) {
      return(c(rhat = NA_real_, ess = NA_real_))
    }
    bulk <- chain_agreement(halves(x))
    tails <- chain_agreement(halves(abs(x - stats::median(x))))
    c(rhat = max(bulk[1], tails[1], na.rm = TRUE), ess = bulk[2])
  }, c(rhat = 0, ess = 0))
}

#' R-hat and the effective size, which sums pairs of autocorrelations for as
#' long as they are positive, as Geyer does
#' @param x Numeric matrix with a column for each chain.
#' @noRd
chain_agreement <- function(x) {
  n <- nrow(x)
  means <- colMeans(x)
  padded <- rbind(
    x - rep(means, each = n), matrix(0, stats::nextn(2 * n) - n, ncol(x))
  )
  power <- rowMeans(Mod(stats::mvfft(padded))^2)
  covariances <- Re(stats::fft(power))[seq_len(n)] / length(power) / (n - 1)
  within <- covariances[1]
  total <- within * (n - 1) / n + stats::var(means)
  correlations <- 1 - (within - covariances) / total
  pairs <- colSums(matrix(correlations[seq_len(n - n %% 2)], 2))
  time <- 2 * sum(pmax(cummin(pairs), 0)) - 1
  c(sqrt(total / within), length(x) / max(time, 1 / log10(length(x))))
}

#' @param checks Matrix from `chain_checks()`.
#' @param labels Character vector: what each column is of.
#' @noRd
warn_of_poor_chains <- function(checks, labels) {
  mend <- "Ask for more `draws`, or fit a smaller model."
  rhat <- stats::setNames(checks["rhat", ], paste0("`", labels, "`"))
  worst <- which.min(checks["ess", ])
  if (any(rhat > draw_rules$rhat, na.rm = TRUE)) {
    warn_of_disagreement(rhat, draw_rules$rhat, mend)
  } else if (any(checks["ess", worst] < draw_rules$effective)) {
    warn(
      "The draws of `", labels[worst], "` are worth only ",
      round(checks["ess", worst]), " independent ones. ", mend,
      class = "convergence"
    )
  }
}

#' @param rhat Named numeric vector: the names say what each is of.
#' @param most Number: the largest that is agreement.
#' @param mend String.
#' @noRd
warn_of_disagreement <- function(rhat, most, mend) {
  worst <- which.max(rhat)
  if (any(rhat[worst] > most)) {
    warn(
      "The sampler's chains disagree: R-hat is ",
      ceiling(100 * rhat[[worst]]) / 100,
      " for ", names(worst), ", where it should be under ", most,
      ". The data may say little about some parameters. ", mend,
      class = "convergence"
    )
  }
}
