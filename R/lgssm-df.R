# A state-space fit's `df`: the parameters that its data determine.

#' @export
review_fit.lgssm_model <- function(model, fit, task, run) {
  if (fit$method == "ml" && is.null(trend_states(model))) {
    warn_of_singular_blocks(fit_table(fit, model))
  }
  if (has_free_basis(model, fit, task)) {
    fit$df <- as.integer(determined_df(model, task, fit_table(fit, model)))
  } else if (!is.null(run) && may_be_redundant(model, fit)) {
    task$table <- fit_table(fit, model)
    fit$df <- as.integer(determined_count(model, task))
  }
  fit
}

#' Whether a fit could change the basis of its states at will
#' @inheritParams review_fit
#' @noRd
has_free_basis <- function(model, fit, task) {
  masks <- fit$free[c(lgssm_fields[1:3], "initial_mean")]
  is_plain(model) && (all(lengths(masks) > 0, flatten(masks)) ||
    anyNA(task$model[lgssm_fields[-(3:4)]], TRUE))
}

#' Whether it is worth finding the rank of a fit's information
#' @inheritParams review_fit
#' @noRd
may_be_redundant <- function(model, fit) {
  free <- fit$free
  sizes <- dim(model$observation)
  fit$df %in% 2:100 && fit$status != "degenerate" &&
    is.null(trend_states(model)) && sum(sizes[1:2]) <= 100 &&
    (sizes[2] > sizes[1] ||
      any(free$transition, free$observation, free[["noise_loading"]]))
}

#' The parameters that the data determine when the basis may be free
#'
#' They are the free ones, less the changes of basis left open. The two noises
#' show only through the innovations' gain and variance, so the four matrices
#' have at most 2 n r + r (r + 1) / 2. One sequence determines no initial
#' covariance.
#' @inheritParams check_lgssm_fittable
#' @param task List from `new_task()`.
#' @noRd
determined_df <- function(model, task, table) {
  n <- nrow(model$transition)
  r <- nrow(model$observation)
  count <- function(names) count_free(table, flatten(table$places[names]))
  innovations <- n * r + choose(r + 1, 2)
  noises <- min(choose(n + 1, 2) + count("obs_cov"), innovations)
  several <- count_sequences(task$series) > 1
  rest <- c("initial_mean", lgssm_effects, if (several) "initial_cov")
  pins <- basis_pins(model, table)
  among <- function(names) pins %in% flatten(table$places[names])
  matrices <- count(lgssm_fields[1:4]) + sum(among(lgssm_fields[1:4])) - n^2
  min(n * r + noises, matrices) + count(rest) +
    sum(among(rest) & task$held[pins])
}

#' The number of directions in which a model's free parameters change the data's
#' distribution
#'
#' That is the rank of the information. It is taken a little away from the
#' estimate, where a variance of zero, say, would hide what acts through it.
#' @inheritParams climb_problem
#' @noRd
determined_count <- function(model, task) {
  table <- task$table
  whole <- task$series
  task$series <- series_head(whole, 2000)
  problem <- climb_problem(model, task)
  values <- flat_parameters(model)[problem$places]
  variance <- parameter_ranges(table)[problem$places] == "positive"
  at <- function(x) problem$evaluate(cbind(x), task$series, TRUE)[[1]]
  # Each moves by a fraction of its own standard error.
  errors <- 1 / sqrt(own_information(at(values)))
  errors[!is.finite(errors)] <- 0
  moves <- errors * ifelse(variance, 2, 0.1) * (1.5 + sin(seq_along(values)))
  for (size in c(1, 0.01, 0)) {
    run <- at(values + size * moves)
    if (is.finite(run$loglik)) break
  }
  if (!is.finite(run$loglik)) {
    return(length(values))
  }
  seen <- own_information(run) > 0
  # An input may be zero throughout the head of a long series.
  unseen <- sum(!seen) * (whole$observed > task$series$observed)
  information <- run$statistics$information[seen, seen, drop = FALSE]
  roots <- if (any(seen)) {
    eigen(stats::cov2cor(information), TRUE, only.values = TRUE)$values
  }
  unseen + sum(roots > 1e-11)
}
