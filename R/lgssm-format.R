# Migrations of state-space fits and streams from format 1.

# Only a fit's data had the names of its inputs.
#' @export
migrate_model.lgssm_model <- function(model, holder) {
  if (holder[["format_version"]] < 2 && n_inputs(model) > 0) {
    series <- attempt(validate_series(holder[["data"]]))
    if (identical(ncol(series$extra$inputs), n_inputs(model))) {
      model <- with_input_names(model, series)
    }
  }
  model
}

# Version 1 kept a diffuse weight after the variances of the next state's
# factors. Version 2 ends with the directions that are still diffuse instead.
#' @export
migrate_memory.lgssm_model <- function(model, stream) {
  if (stream$format_version >= 2 || stream$state$rows == 0) {
    return(stream)
  }
  memory <- stream$state$memory
  n <- nrow(model$transition)
  lead <- 1 + 2 * n + nrow(model$observation)
  shapes <- list(lower = diag(n), variance = 1:n, weight = 1:n)
  at <- cpp_parameter_table(lapply(shapes, new_block))$places |>
    lapply(`+`, lead)
  weight <- memory[at$weight]
  diffuse <- which(weight > 0)
  shifts <- matrix(memory[at$lower], n)[, diffuse, drop = FALSE] *
    rep(sqrt(weight[diffuse]), each = n)
  # Any variance will do beneath a flat prior, if it is of the noise's size.
  noise <- diag(model$obs_cov) +
    diag(model$observation %*% model$state_cov %*% t(model$observation))
  sizes <- state_sizes(model, sqrt(ifelse(noise > 0, noise, 1)))
  memory[at$variance[diffuse]] <- sizes[diffuse]^2
  count <- length(diffuse)
  flat <- c(0, count, count, 0, 0, rbind(shifts, shifts, diag(1, n, count)))
  stream$state$memory <- c(
    memory[-at$weight], if (any(is.infinite(model$initial_cov))) flat
  )
  stream
}
