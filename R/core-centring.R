# A regressor far from zero, such as a date, is nearly collinear with the
# intercept. Fits and their uncertainty are worked out about its mean instead.

#' An equivalent problem whose far regressors are centred
#' @param model A `latentts_model`.
#' @param series A `latentts_series` that suits it.
#' @param free Named list of logical masks.
#' @return A list of the new `model` and `series`; whether they have `moved`;
#'   and `restore()`, which takes flat parameters, a column each, back.
#' @noRd
centre_regressors <- function(model, series, free) {
  moves <- matrix(0, 0, 3)
  for (block in regression_blocks(model, series, free)) {
    for (j in seq_along(block$columns)) {
      column <- series$extra[[block$name]][, block$columns[j]]
      move <- if (is_far(column)) centring_move(block, j, model, free)
      if (is.null(move)) next
      series$extra[[block$name]][, block$columns[j]] <- column - mean(column)
      moves <- rbind(moves, cbind(move, rep(mean(column), nrow(move))))
    }
  }
  shift <- function(parameters, sign = -1) {
    parameters <- as.matrix(parameters)
    for (move in asplit(moves, 1)) {
      parameters[move[1], ] <- parameters[move[1], ] +
        sign * move[3] * parameters[move[2], ]
    }
    parameters
  }
  if (nrow(moves) > 0) {
    model <- model_from_flat(c(shift(flat_parameters(model), 1)), model)
  }
  list(model = model, series = series, restore = shift, moved = nrow(moves) > 0)
}

#' A list of blocks, as `centring_move()` takes. A source's parts are read
#' afresh in each pass, and so stay as they are
#' @inheritParams centre_regressors
#' @noRd
regression_blocks <- function(model, series, free) {
  blocks <- kind_of(model)$regressions
  if (!is.null(blocks) && length(series$extra) > 0 && is.null(series$source)) {
    blocks(model, series, free)
  }
}

#' @param x Numeric vector.
#' @noRd
is_far <- function(x) !is_constant(x) && abs(mean(x)) > 100 * spread_of(x)

#' Rows of an intercept's place and its slope's; NULL if some intercept can't
#' take up the change
#' @param block List of the regressors' `name` and `columns` among a series'
#'   `extra`, and each equation's flat places: a row of `slopes`, and one of
#'   `intercepts`, which is NA for none and 0 for a diffuse level.
#' @param j Integer: one of its columns.
#' @inheritParams centre_regressors
#' @noRd
centring_move <- function(block, j, model, free) {
  free <- flatten(free)
  slopes <- block$slopes[, j]
  needed <- (free[slopes] | flat_parameters(model)[slopes] != 0) &
    !block$intercepts %in% 0
  intercepts <- block$intercepts[needed]
  slopes <- slopes[needed]
  tied <- unlist(tied_places(model))
  if (isTRUE(all(free[intercepts], !intercepts %in% tied | slopes %in% tied))) {
    cbind(intercepts, slopes)
  }
}

#' A run of the centred problem as one of the problem that the user posed
#' @param run A run.
#' @param centred List from `centre_regressors()`.
#' @param series The `latentts_series` that it was given.
#' @noRd
restore_run <- function(run, centred, series) {
  run$parameters <- c(centred$restore(run$parameters))
  if (centred$moved && is.finite(run$loglik)) {
    model <- model_from_flat(run$parameters, centred$model)
    run$loglik <- kind_of(model)$loglik(model, series)
  }
  run
}

#' Each kind's `regressions`
#' @inheritParams centre_regressors
#' @noRd
discrete_regressions <- function(model, series, free) {
  places <- flat_places(free)
  block <- function(name, skipped, slopes) {
    columns <- skipped + seq_len(ncol(series$extra[[name]]) - skipped)
    slopes <- matrix(slopes, ncol = length(columns))
    ones <- first_ones(series$extra[[name]][, columns, drop = FALSE])
    list(
      name = name, columns = columns, slopes = slopes,
      intercepts = slopes[, ones]
    )
  }
  regressed <- which(vapply(responses_of(model$emission), is_regression, NA))
  blocks <- Map(
    function(j, slopes) block(paste0("design", j), 2, slopes),
    regressed, places[endsWith(names(places), "coefficients")]
  )
  logits <- places[["transition"]] %||% places[["weights"]]
  c(blocks, if (has_covariates(model)) list(block("chain", 0, logits)))
}

lgssm_regressions <- function(model, series, free) {
  places <- flat_places(free)
  inputs <- series$extra$inputs
  intercepts <- function(slopes, own) {
    if (!is.null(slopes)) own %||% slopes[, first_ones(inputs)]
  }
  level <- if (has_diffuse_level(model, free)) 0
  list(list(
    name = "inputs", columns = seq_len(ncol(inputs)),
    slopes = rbind(places$state_input, places$obs_input),
    intercepts = c(
      intercepts(places$state_input, places$state_intercept),
      intercepts(places$obs_input, level %||% places$obs_intercept)
    )
  ))
}

#' The first column that is all ones, or NA
#' @param x Numeric matrix.
#' @noRd
first_ones <- function(x) which(colSums(x != 1) == 0)[1]

#' Whether adding a constant to the one series changes no fit's likelihood
#' @param model An `lgssm_model`.
#' @param free Named list of logical masks.
#' @noRd
has_diffuse_level <- function(model, free) {
  transition <- model$transition
  if (varies(transition) || varies(model$observation) ||
    nrow(model$observation) > 1) {
    return(FALSE)
  }
  stays <- colSums(transition != diag(nrow(transition)) | free$transition) == 0
  any(stays & is.infinite(diag(model$initial_cov)) & model$observation != 0)
}
