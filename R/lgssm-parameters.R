# A state-space model's blocks of the parameter table, and their labels.

# A matrix that varies has no parameters but its scale. Nor has the initial law
# of a diffuse or stationary state.
#' @export
parameter_blocks.lgssm_model <- function(x) {
  fields <- unclass(x)
  blocks <- lapply(self_named(lgssm_names(x)), function(name) {
    value <- fields[[name]]
    new_block(
      if (varies(value) || !is.numeric(value)) numeric() else value,
      if (endsWith(name, "cov")) "covariance" else "real",
      states = NULL, term = function(index) lgssm_terms(x, name, index)
    )
  })
  known <- !diffuse_states(fields)
  blocks$initial_mean$free <- known
  blocks$initial_cov$free <- known & rep(known, each = length(known))
  for (name in names(fields[["scales"]])) {
    blocks[[paste0(name, ".scale")]] <- scalar_block(
      fields$scales[[name]], if (endsWith(name, "cov")) "rate" else "real",
      c("scales", name), paste("scale of", name)
    )
  }
  attr(blocks, "groups") <- list(initial = c("initial_mean", "initial_cov"))
  attr(blocks, "tied") <- fields[["tied"]]
  `attr<-`(blocks, "fixed", fields[["fixed"]])
}

#' @param model An `lgssm_model`.
#' @param name String: one of its fields.
#' @param index Integer matrix: the indices of that one's entries.
#' @noRd
lgssm_terms <- function(model, name, index) {
  states <- state_terms(model)
  series <- rownames(model$observation) %||%
    series_terms(index, nrow(model$observation))
  inputs <- model[["input_names"]] %||% paste("input", seq_len(n_inputs(model)))
  noises <- if (length(series) == 1) "noise" else paste(series, "noise")
  owner <- (if (startsWith(name, "obs")) series else states)[index[, 1]]
  switch(sub("^(state|obs)_(in)", "\\2", name),
    transition = paste0(owner, ": previous ", states[index[, 2]]),
    observation = paste0(owner, ": ", states[index[, 2]]),
    intercept = paste0(owner, ": intercept"),
    input = paste0(owner, ": ", inputs[index[, 2]]),
    noise_loading = paste0(owner, ": ", noise_terms(model)[index[, 2]]),
    state_cov = covariance_terms(index, noise_terms(model)),
    obs_cov = covariance_terms(index, noises),
    initial_mean = paste(owner, "initial mean"),
    initial_cov = covariance_terms(index, states, "initial ")
  )
}
