# A switching model beside its data, which its first regime reads.

#' @export
check_series.switching_model <- function(model, series) {
  check_cells(nrow(series$values), n_regimes(model), "regimes")
  series <- check_series(model$regimes[[1]], series)
  if (!anyNA(flat_parameters(model))) diffuse_places(model, series)
  series
}

#' The places of the parameters on which a diffuse start rests. Fails if the
#' filter can't treat that start
#' @param model A `switching_model`, with no value unknown.
#' @param series A `latentts_series` of its width.
#' @noRd
diffuse_places <- function(model, series) {
  if (!any(diffuse_states(model$regimes[[1]]))) {
    return(integer())
  }
  query <- replace(regime_subject(model, NULL), "series", list(series))
  found <- cpp_switching_diffuse(query)
  if (found$differ) {
    abort(
      "A switching model doesn't support regimes that differ in how a diffuse ",
      "state moves or is seen. Give the first regime a finite `initial_cov`."
    )
  }
  if (found$undetermined) {
    abort(
      "`y` leaves part of the diffuse initial state undetermined. Give longer ",
      "sequences, or give the first regime a finite `initial_cov`."
    )
  }
  found$rests
}

#' @export
count_observed.switching_model <- function(model, series) series$observed

#' @export
with_inputs.switching_model <- function(model, series, inputs, midway = FALSE) {
  with_inputs(model$regimes[[1]], series, inputs, midway)
}

#' @export
future_series.switching_model <- function(model, newdata, id) {
  future_series(model$regimes[[1]], newdata, id)
}

#' @export
has_covariates.switching_model <- function(model) {
  n_inputs(model$regimes[[1]]) > 0
}

#' @export
named_states.switching_model <- function(model, answer) {
  with_state_names(answer, model$regimes[[1]])
}

#' @export
first_states.switching_model <- function(model, count) {
  law <- first_state_law(model)
  list(first = draw_normals(law$mean, law$cov, count), burn_in = 0)
}

# Diffuse states start at their smoothed first values.
#' @export
anchor.switching_model <- function(model, series) {
  diffuse <- diffuse_states(model$regimes[[1]])
  if (any(diffuse)) {
    first <- answer_smooth(model, series_head(series, series$ends[1]))$mean[1, ]
    model$regimes[[1]]$initial_mean[diffuse] <- first[diffuse]
  }
  model
}

#' @export
shown_draws.switching_model <- function(model, draws) {
  first <- model$regimes[[1]]
  colnames(draws$y) <- rownames(first$observation)
  colnames(draws$x) <- state_names(first)
  draws
}

#' @export
model_panels.switching_model <- function(model) {
  loadings <- lapply(model$regimes, `[[`, "observation")
  alike <- length(unique(loadings)) == 1
  panels <- regime_panels(
    model, series_width(model), if (alike) smoothed_signal
  )
  hidden <- lapply(seq_len(min(state_size(model), 3) * !alike), function(j) {
    function(subject) hidden_state_panel(subject, j)
  })
  names(hidden) <- rep("states", length(hidden))
  append(panels, hidden, match("states", names(panels)))
}

#' @param subject List from `subject_of()`.
#' @param j Integer: an entry of the continuous state.
#' @noRd
hidden_state_panel <- function(subject, j) {
  smoothed <- shared_answer(subject, "smooth")
  name <- state_terms(subject$model$regimes[[1]])[j]
  rows <- rows_to_draw(smoothed$mean[, j])
  band_panel(subject, rows, smoothed$mean[rows, j], smoothed$cov[j, j, rows],
    main = paste0("Smoothed ", name, ", with a 95% band"),
    ylab = capitalise(name)
  )
}

#' The smoothed mean of each series less its noise, if the regimes see the state
#' alike
#' @param subject List from `subject_of()`.
#' @noRd
smoothed_signal <- function(subject) {
  smoothed <- shared_answer(subject, "smooth")
  regimes <- subject$model$regimes
  signal <- tcrossprod(smoothed$mean, regimes[[1]]$observation)
  known <- with_regressors_of(subject$series, regimes[[1]])$extra$observation
  for (k in seq_len(length(regimes) * (length(known) > 0))) {
    effects <- cbind(
      regimes[[k]][["obs_intercept"]], regimes[[k]][["obs_input"]]
    )
    signal <- signal + smoothed$probs[, k] * tcrossprod(known, effects)
  }
  signal
}
