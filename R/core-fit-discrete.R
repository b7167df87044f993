# What the fits of all models with a discrete state share.

#' The fit, with warnings of states that the data say nothing about, and of many
#' equal values that a search left without a state
#' @inheritParams review_fit
#' @param continuous Integer vector: the columns that have a continuous density.
#' @noRd
review_states <- function(fit, task, run, continuous) {
  negligible <- 1e-6
  observed <- run$statistics[["observed"]]
  order <- run$order %||% seq_along(observed)
  empty <- observed[order] < negligible
  warn_of_states(
    fit$model, empty,
    "No observation supports %s, so its parameters were not estimated."
  )
  if (!is.null(run) && !is.null(fit$free[["transition"]])) {
    stays <- rowSums(run$statistics[["jumps"]])[order] < negligible
    warn_of_states(
      fit$model, !empty & stays & rowSums(fit$free$transition) > 1, paste(
        "The data show %s only at the last time, so its row of `transition`",
        "was not estimated."
      )
    )
  }
  regular <- fit$status != "degenerate" && !task$control$penalty
  if (needs_search(task) && length(order) > 1 && regular) {
    Find(function(j) warn_of_repeats(fit, task$series, j), continuous)
  }
  fit
}

#' Warn of anything amiss in the chain of a fit
#' @inheritParams review_fit
#' @noRd
review_logits <- function(fit, task) {
  review_chain(chain_of(fit$model), fitted_task(fit, task))
}

#' A fit's `model`, `table`, `series` and `loglik`, and whether it is at a
#' `plain` maximum
#' @inheritParams review_fit
#' @noRd
fitted_task <- function(fit, task) {
  list(
    model = fit$model, table = fit_table(fit, fit$model), series = task$series,
    loglik = fit$loglik, plain = fit$converged && !task$control$penalty
  )
}

#' Warn if regressors separate some outcomes: a line of log-odds varies widely,
#' and can be added to itself, or to all of its set, at no cost in likelihood
#' @param task List from `fitted_task()`.
#' @param x Numeric matrix: the design.
#' @param sets List of matrices of places, with a row for each line.
#' @param outcomes String: what is separated.
#' @noRd
warn_of_separation <- function(task, x, sets, outcomes) {
  wide <- 20
  values <- task$table$value
  separates <- function(at, set) {
    costless <- function(to) {
      more <- values[c(to)] + rep(values[at], each = nrow(to))
      moved <- with_values(task$model, replace(values, c(to), more))
      whole_loglik(moved, task$series) > task$loglik - 1e-3
    }
    any(task$table$free[at]) &&
      diff(range(x %*% values[at], na.rm = TRUE)) >= wide &&
      (costless(t(at)) || nrow(set) > 1 && costless(set))
  }
  found <- flatten(lapply(sets[task$plain], function(set) {
    rev(Find(function(at) separates(c(at), set), asplit(set, 1)))
  }))
  if (length(found) > 0) {
    warn(
      "The covariates separate the ", outcomes, ", so some log-odds, such as `",
      parameter_names(task$table)[found[1]], "`, have no finite maximum, and ",
      "are just where the fit stopped. For a moderate estimate, use ",
      "`em_control(penalty = TRUE)`.",
      class = "separation"
    )
  }
}

#' @param model A `latentts_model`.
#' @param unused Logical vector with an entry for each state.
#' @param what String, with `%s` for those states.
#' @noRd
warn_of_states <- function(model, unused, what) {
  if (any(unused)) {
    noun <- state_noun(model)
    warn(
      sprintf(what, enumerate(paste(noun, which(unused)))),
      " Try another `start`, or fewer ", noun, "s.",
      class = "unused_state", fields = list(states = which(unused))
    )
  }
}

#' Warn when the regular fit that a search prefers hides a value that repeats,
#' and say whether it does
#' @param fit A `latentts_fit` with several states and a continuous density.
#' @param series Its `latentts_series`.
#' @param column Integer.
#' @noRd
warn_of_repeats <- function(fit, series, column) {
  least <- c(share = 0.25, count = 10)
  values <- sorted_sample(series_columns(series, column))
  counts <- tabulate(match(values, values))
  top <- which.max(counts)
  share <- counts[top] / max(length(values), 1)
  many <- all(c(share, counts[top]) >= least)
  if (many) {
    warn(
      round(100 * share), "% of ",
      if (ncol(series$values) > 1) paste("column", column, "of "),
      "`y` is exactly ", describe(values[top]), ". A ",
      state_noun(fit$model), " for that value alone would be ",
      "degenerate, so this is the best regular fit, and may describe the data ",
      "poorly. If the value marks missing data, use NA.",
      class = "degenerate"
    )
  }
  many
}

#' The log probability that independent states all take their likeliest values
#' @param probs Numeric matrix of times by states.
#' @param rows Logical vector: the times that count.
#' @noRd
log_modal_probability <- function(probs, rows) {
  likeliest <- cbind(seq_along(rows), max.col(probs, "first"))
  sum(log(probs[likeliest][rows]))
}
