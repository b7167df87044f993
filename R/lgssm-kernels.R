# The way to C++ for questions to a state-space model.

#' A model as the square-root filter takes it
#' @param model A plain `lgssm_model`.
#' @param lengths Integer vector: the length of each sequence.
#' @noRd
lgssm_system <- function(model, lengths) {
  fields <- unclass(model)
  diffuse <- is.infinite(fields$initial_cov)
  fields$initial_cov[diffuse] <- 0
  arrays <- lapply(lgssm_arrays, function(names) {
    x <- fields[names]
    if (length(x) == 1) x[[1]] else as.double(flatten(x))
  })
  effects <- arrays[lengths(lgssm_arrays) > 1]
  list(
    arrays = arrays,
    inputs = lengths(effects) / rev(dim(fields$observation)[1:2]),
    diffuse = as.double(diag(diffuse)),
    conditional = isTRUE(model[["conditional"]]),
    series = nrow(model$observation), stacked = check_slices(model, lengths)
  )
}

#' @param model An `lgssm_model`.
#' @param series A `latentts_series` that suits it.
#' @param threads Whole number.
#' @noRd
lgssm_query <- function(model, series, threads = NULL) {
  plain <- plain_subject(model, series)
  list(
    system = remembered(lgssm_system, plain$model, sequence_lengths(series)),
    series = with_regressors_of(plain$series, plain$model),
    options = engine_options(threads)
  )
}

#' A query whose data the model can produce
#' @inheritParams lgssm_query
#' @param subject String: how a message names the model.
#' @noRd
possible_query <- function(model, series, subject = "The model") {
  query <- lgssm_query(model, series)
  row <- cpp_lgssm_loglik(query)[2]
  if (row > 0) refuse_row(series, row, subject)
  query
}

#' A possible query whose data pin down any diffuse start
#' @inheritParams possible_query
#' @noRd
determined_query <- function(model, series, subject = "The model") {
  query <- possible_query(model, series, subject)
  if (cpp_lgssm_undetermined(query)) {
    abort(
      "`y` leaves part of the diffuse initial state undetermined, so its ",
      "posterior variance is infinite. Give longer sequences, or a finite ",
      "`initial_cov`."
    )
  }
  query
}

#' @inheritParams lgssm_query
#' @param smooth Flag.
#' @noRd
lgssm_states <- function(model, series, smooth) {
  times <- nrow(series$values)
  check_cells(times, count_states(model)^2, "covariances")
  answer <- if (!smooth) {
    sparse_filter(model, series, kept = times)
  } else if (suits_sparse(model)) {
    cpp_sparse_states(sparse_query(model, series))
  }
  answer %||% cpp_lgssm_states(possible_query(model, series), smooth)
}

#' The `mean` and `variance` of each observation given the past
#' @inheritParams lgssm_query
#' @noRd
lgssm_predictions <- function(model, series) {
  answer <- sparse_filter(model, series, predict = TRUE)
  if (is.null(answer)) {
    return(cpp_lgssm_predictions(possible_query(model, series)))
  }
  list(mean = answer$fitted, variance = answer$variance)
}
