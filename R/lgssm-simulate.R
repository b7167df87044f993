#' @export
draw_data.lgssm_model <- function(model, lengths, nsim, series) {
  times <- sum(lengths)
  width <- sum(dim(model$observation)[1:2])
  check_cells(times * as.double(nsim), width, "columns")
  slices <- (cumsum(lengths) - lengths) * check_slices(model, lengths)
  series <- series %||% new_series(matrix(0, times), cumsum(lengths))
  known <- with_regressors_of(series, model)$extra
  repeated <- function(x) {
    (x %||% matrix(0, times, 0))[rep(seq_len(times), nsim), , drop = FALSE]
  }
  draws <- cpp_lgssm_simulate(
    lgssm_system(model, lengths), rep(lengths, nsim), rep(slices, nsim),
    repeated(known$state), repeated(known$observation)
  )
  check_simulated(draws$y)
  lapply(draws, function(x) if (ncol(x) == 1) c(x) else x)
}

# Diffuse states start at their smoothed first values.
#' @export
anchor.lgssm_model <- function(model, series) {
  diffuse <- is.infinite(diag(model$initial_cov))
  if (any(diffuse)) {
    first <- lgssm_states(model, series, TRUE)$mean[1, ]
    model$initial_mean[diffuse] <- first[diffuse]
  }
  model
}
