lgssm_questions <- function() {
  list(
    loglik = function(model, series) {
      cpp_lgssm_loglik(lgssm_query(model, series))[1]
    },
    filter_states = function(model, series) {
      lgssm_states(model, series, FALSE)[c("loglik", "mean", "cov")]
    },
    smooth_states = function(model, series) lgssm_states(model, series, TRUE),
    sample_states = function(model, series, draws) {
      cells <- as.double(draws) * nrow(model$transition)
      check_cells(nrow(series$values), cells, "draws of states")
      cpp_lgssm_sample(determined_query(model, series), draws)
    },
    expected_stats = lgssm_statistics,
    fitted = function(model, series) {
      forecast <- cpp_lgssm_predictions(possible_query(model, series))
      by_series(replace(forecast$mean, forecast$variance == Inf, NA), series)
    },
    residuals = lgssm_residuals,
    anchor = anchor_lgssm,
    simulate = function(model, lengths, nsim, series = NULL) {
      check_cells(
        sum(lengths) * as.double(nsim), sum(dim(model$observation)[1:2]),
        "columns"
      )
      slices <- (cumsum(lengths) - lengths) * check_slices(model, lengths)
      blank <- new_series(matrix(0, sum(lengths)), cumsum(lengths))
      known <- with_regressors_of(series %||% blank, model)$extra
      repeated <- function(x) {
        x <- x %||% matrix(0, sum(lengths), 0)
        x[rep(seq_len(nrow(x)), nsim), , drop = FALSE]
      }
      draws <- cpp_lgssm_simulate(
        lgssm_system(model, lengths), rep(lengths, nsim), rep(slices, nsim),
        repeated(known$state), repeated(known$observation)
      )
      check_simulated(draws$y)
      lapply(draws, function(x) if (ncol(x) == 1) c(x) else x)
    }
  )
}

#' A model as the C++ entry points take it
#' @param model An `lgssm_model`.
#' @param lengths Integer vector: the length of each sequence.
#' @noRd
lgssm_system <- function(model, lengths) {
  arrays <- unclass(model)[lgssm_fields]
  diffuse <- is.infinite(arrays$initial_cov)
  arrays$initial_cov[diffuse] <- 0
  drives <- list(
    as.double(c(model$state_intercept, model$state_input)),
    as.double(c(model$obs_intercept, model$obs_input))
  )
  list(
    arrays = c(arrays[1], drives[1], arrays[2], drives[2], arrays[3:6]),
    inputs = lengths(drives) / rev(dim(model$observation)[1:2]),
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
  list(
    system = lgssm_system(model, sequence_lengths(series)),
    series = with_regressors_of(series, model),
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
  check_cells(nrow(series$values), nrow(model$transition)^2, "covariances")
  cpp_lgssm_states(possible_query(model, series), smooth)
}

#' @inheritParams lgssm_query
#' @param type String: "forecast" or "ordinary".
#' @param joint Flag: whether an entry is also given those before it in its row.
#' @noRd
lgssm_residuals <- function(model, series, type, joint = FALSE) {
  query <- possible_query(model, series)
  if (check_flag(joint, "joint") || type == "ordinary") {
    return(by_series(cpp_lgssm_residuals(query, type == "ordinary"), series))
  }
  forecast <- cpp_lgssm_predictions(query)
  scores <- (series$values - forecast$mean) / sqrt(forecast$variance)
  scores[!is.finite(scores) | is.infinite(forecast$variance)] <- NA
  by_series(scores, series)
}

#' @inheritParams lgssm_query
#' @param method String: "smoother" or "forward".
#' @noRd
lgssm_statistics <- function(model, series, method) {
  forward <- method == "forward"
  if (forward) check_forward_size(model)
  query <- determined_query(model, series)
  moments <- cpp_lgssm_moments(query, forward)
  x <- 1 + seq_len(nrow(model$transition))
  # Any inputs lie between the state and the responses.
  rest <- nrow(moments$state) - rev(x - 2)
  seen <- utils::tail(seq_len(nrow(moments$observation)), ncol(series$values))
  list(
    loglik = cpp_lgssm_loglik(query)[1],
    S0 = moments$state[rest, rest, drop = FALSE],
    S1 = moments$observation[x, x, drop = FALSE],
    S2 = moments$state[x, x, drop = FALSE],
    S3 = moments$state[x, rest, drop = FALSE],
    S4 = moments$observation[x, seen, drop = FALSE],
    S5 = moments$observation[seen, seen, drop = FALSE]
  )
}

#' A fit's model, with diffuse states set to start where its data did
#' @inheritParams lgssm_query
#' @noRd
anchor_lgssm <- function(model, series) {
  diffuse <- is.infinite(diag(model$initial_cov))
  if (any(diffuse)) {
    first <- lgssm_states(model, series, TRUE)$mean[1, ]
    model$initial_mean[diffuse] <- first[diffuse]
  }
  model
}
