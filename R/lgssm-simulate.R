#' @export
draw_data.lgssm_model <- function(model, lengths, nsim, series) {
  times <- sum(lengths)
  names <- list(y = rownames(model$observation), state = state_names(model))
  check_cells(times * as.double(nsim), 2, "columns")
  plain <- plain_subject(
    model, series %||% new_series(matrix(0, times), cumsum(lengths))
  )
  model <- plain$model
  width <- sum(dim(model$observation)[1:2])
  check_cells(times * as.double(nsim), width, "columns")
  slices <- (cumsum(lengths) - lengths) * check_slices(model, lengths)
  known <- with_regressors_of(plain$series, model)$extra
  repeated <- function(x) {
    (x %||% matrix(0, times, 0))[rep(seq_len(times), nsim), , drop = FALSE]
  }
  draws <- cpp_lgssm_simulate(
    lgssm_system(model, lengths), rep(lengths, nsim), rep(slices, nsim),
    repeated(known$state), repeated(known$observation)
  )
  check_simulated(draws$y)
  Map(function(x, names) {
    if (ncol(x) == 1) c(x) else `colnames<-`(x, names)
  }, draws, names)
}

#' @export
draw_onward.lgssm_model <- function(model, series, rows, nsim) {
  states <- answer_forecast(model, series, rows)$states()
  plain <- plain_subject(model, series)
  model <- plain$model
  for (name in names(Filter(varies, unclass(model)))) {
    slices <- pmin(rows, dim(model[[name]])[3])
    model[[name]] <- model[[name]][, , slices, drop = FALSE]
  }
  # What is still diffuse has no effect on data whose forecast is finite.
  cov <- states$cov[, , 1]
  model$initial_cov <- matrix(
    replace(cov, !is.finite(cov), 0), nrow(states$cov)
  )
  model$initial_mean <- replace(states$mean[1, ], is.na(states$mean[1, ]), 0)
  ahead <- take_rows(plain$series, rows, length(rows))
  draw_data(model, length(rows), nsim, ahead)
}

# Diffuse states start at their smoothed first values.
#' @export
anchor.lgssm_model <- function(model, series) {
  diffuse <- diffuse_states(model)
  if (any(diffuse)) {
    model$initial_mean[diffuse] <- first_state(model, series)[diffuse]
  }
  model
}

#' The smoothed mean of the first state
#' @inheritParams lgssm_query
#' @noRd
first_state <- function(model, series) {
  answer <- if (suits_sparse(model)) {
    cpp_sparse_first_state(sparse_query(model, series))
  }
  answer %||% lgssm_states(model, series, TRUE)$mean[1, ]
}
