# A state-space model's blocks of the parameter table, and their labels.

# A matrix that varies has no parameters, and nor has a diffuse state's law.
#' @export
parameter_blocks.lgssm_model <- function(x) {
  fields <- unclass(x)
  blocks <- lapply(self_named(lgssm_names(x)), function(name) {
    new_block(
      if (varies(fields[[name]])) numeric() else fields[[name]],
      if (endsWith(name, "cov")) "covariance" else "real",
      states = NULL, term = function(index) lgssm_terms(x, name, index)
    )
  })
  known <- !is.infinite(diag(fields$initial_cov))
  blocks$initial_mean$free <- known
  blocks$initial_cov$free <- known & rep(known, each = length(known))
  attr(blocks, "groups") <- list(initial = c("initial_mean", "initial_cov"))
  `attr<-`(blocks, "fixed", fields[["fixed"]])
}

#' @param model An `lgssm_model`.
#' @param name String: one of its fields.
#' @param index Integer matrix: the indices of that one's entries.
#' @noRd
lgssm_terms <- function(model, name, index) {
  states <- trend_states(model) %||%
    paste("state", seq_len(nrow(model$transition)))
  series <- series_terms(index, nrow(model$observation))
  inputs <- model[["input_names"]] %||% paste("input", seq_len(n_inputs(model)))
  noises <- if (length(series) == 1) "noise" else paste(series, "noise")
  owner <- (if (startsWith(name, "obs")) series else states)[index[, 1]]
  switch(sub("^(state|obs)_(in)", "\\2", name),
    transition = paste0(owner, ": previous ", states[index[, 2]]),
    observation = paste0(owner, ": ", states[index[, 2]]),
    intercept = paste0(owner, ": intercept"),
    input = paste0(owner, ": ", inputs[index[, 2]]),
    state_cov = covariance_terms(index, states),
    obs_cov = covariance_terms(index, noises),
    initial_mean = paste(owner, "initial mean"),
    initial_cov = covariance_terms(index, states, "initial ")
  )
}

#' The states' names, if the model has the form of `local_level()` or
#' `local_trend()`
#' @inheritParams lgssm_terms
#' @noRd
trend_states <- function(model) {
  n <- nrow(model$transition)
  fixed <- if (is.list(model[["fixed"]])) model$fixed
  Find(Negate(is.null), lapply(seq_len(min(n, 2)), function(order) {
    form <- trend_form(order, n - order)
    same <- function(name) {
      isTRUE(fixed[[name]]) && identical(model[[name]], form[[name]])
    }
    if (same("transition") && same("observation")) form$states
  }))
}

#' The `transition`, `observation` and names of the `states` of such a model
#' @param order Integer: 1 for a level, or 2 for a level and slope.
#' @param lags Integer: the seasonal states, one fewer than the period, or 0.
#' @noRd
trend_form <- function(order, lags) {
  trend <- seq_len(order)
  transition <- diag(0, order + lags)
  transition[trend, trend] <- upper.tri(diag(order), diag = TRUE)
  if (lags > 0) {
    transition[-trend, -trend] <- rbind(-1, diag(1, lags - 1, lags))
  }
  seasons <- c("season", paste("season lag", seq_len(lags)))[seq_len(lags)]
  list(
    transition = transition, states = c(c("level", "slope")[trend], seasons),
    observation = cbind(diag(1, 1, order), diag(1, 1, lags))
  )
}
