# A model's components: the combinations of its states that a reader knows.

#' A list of two matrices, with a row for each state and named columns: the
#' `components`, and the `shocks`, each the direction in which one noise moves
#' the state
#' @param model An `lgssm_model`.
#' @noRd
state_directions <- function(model) UseMethod("state_directions")

#' @export
state_directions.lgssm_model <- function(model) {
  names <- state_terms(model)
  units <- `colnames<-`(diag(length(names)), names)
  if (is.null(state_names(model)) && !is.null(trend_states(model))) {
    units <- units[, !startsWith(names, "season lag"), drop = FALSE]
    return(list(components = units, shocks = units))
  }
  loading <- model[["noise_loading"]] %||% units
  noises <- typical_sizes(model$state_cov)
  shocks <- loading %*% noise_directions(model$state_cov)
  colnames(shocks) <- noise_terms(model)
  list(components = units, shocks = shocks[, diag(noises) > 0, drop = FALSE])
}

#' A noise's smoothed value is its covariance with all the noises times their
#' slopes. One that varies over time is taken on its own
#' @param cov Numeric matrix, or an array of them.
#' @noRd
noise_directions <- function(cov) {
  if (varies(cov)) diag(nrow(cov)) else cov
}

#' The smoothed `mean` and `variance` of each component, as matrices; the same
#' after `signal_` of each series without its noise; and after `seasonal_`, of
#' the seasons' sum
#' @inheritParams state_directions
#' @param series A `latentts_series` that suits it.
#' @param ... Not used.
#' @noRd
answer_components <- function(model, series, ...) UseMethod("answer_components")

#' @export
answer_components.lgssm_model <- function(model, series, ...) {
  own <- state_directions(model)$components
  # The seasons' sum may be determined where each alone is not.
  wanted <- cbind(own, rowSums(own[, seasonal_names(model), drop = FALSE]))
  answer <- if (suits_sparse(model)) {
    none <- wanted[, 0, drop = FALSE]
    cpp_sparse_components(sparse_query(model, series), wanted, none, TRUE)
  }
  answer <- answer %||% dense_components(plain_subject(model, series), wanted)
  answer$signal_mean[c(series$extra[["unknown"]]) == 1] <- NA
  answer$mean[c(series$extra$unknown_state) == 1, ] <- NA
  for (name in c("mean", "variance")) {
    x <- `colnames<-`(answer[[name]], colnames(wanted))
    answer[[name]] <- x[, -ncol(x), drop = FALSE]
    answer[[paste0("seasonal_", name)]] <- unname(x[, ncol(x)])
  }
  answer
}

#' The same from the square-root smoother
#' @param subject List from `plain_subject()`.
#' @param wanted Numeric matrix with a column for each component.
#' @noRd
dense_components <- function(subject, wanted) {
  model <- subject$model
  series <- subject$series
  n <- nrow(wanted)
  times <- nrow(series$values)
  check_cells(times, n^2, "covariances")
  smoothed <- cpp_lgssm_states(possible_query(model, series), TRUE)
  # `loadings` has a column for each time, or one for all.
  combine <- function(loadings) {
    used <- which(rowSums(loadings != 0) > 0)
    loadings <- array(loadings[used, ], c(length(used), times))
    own <- seq_along(used)
    pairs <- loadings[rep(own, length(own)), , drop = FALSE] *
      loadings[rep(own, each = length(own)), , drop = FALSE]
    terms <- ifelse(pairs == 0, 0, pairs * c(smoothed$cov[used, used, ]))
    variance <- colSums(terms)
    cbind(
      colSums(loadings * t(smoothed$mean[, used, drop = FALSE])),
      pmax(replace(variance, is.nan(variance), Inf), 0)
    )
  }
  observation <- model$observation
  lengths <- sequence_lengths(series)
  slices <- if (check_slices(model, lengths)) 1:times else sequence(lengths)
  parts <- lapply(asplit(wanted, 2), function(x) combine(matrix(x)))
  signals <- lapply(seq_len(nrow(observation)), function(i) {
    combine(matrix(
      if (varies(observation)) observation[i, , slices] else observation[i, ], n
    ))
  })
  stack <- function(x, j) do.call(cbind, lapply(x, function(x) x[, j]))
  effects <- do.call(cbind, model[c("obs_intercept", "obs_input")])
  known <- with_regressors_of(series, model)$extra$observation
  list(
    mean = stack(parts, 1), variance = stack(parts, 2),
    signal_mean = stack(signals, 1) +
      if (is.null(effects)) 0 else tcrossprod(known, effects),
    signal_variance = stack(signals, 2)
  )
}

#' A model's components as the data's parts: a list of their `mean` and
#' `variance`, as matrices with named columns
#' @inheritParams answer_components
#' @param smoothed List from `answer_components()`.
#' @param effects Flag: whether a coefficient is multiplied by its regressor.
#' @noRd
decomposition <- function(model, series, smoothed, effects) {
  UseMethod("decomposition")
}

#' @export
decomposition.lgssm_model <- function(model, series, smoothed, effects) {
  smoothed[c("mean", "variance")]
}

#' The data with their seasonal components taken off
#' @inheritParams state_directions
#' @param y,season Numeric vectors.
#' @noRd
without_season <- function(model, y, season) UseMethod("without_season")

#' @export
without_season.lgssm_model <- function(model, y, season) y - season

#' Which of a model's components are seasonal
#' @inheritParams state_directions
#' @noRd
seasonal_names <- function(model) UseMethod("seasonal_names")

#' @export
seasonal_names.lgssm_model <- function(model) {
  intersect("season", trend_states(model))
}
