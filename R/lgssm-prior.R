# The prior and the penalty of a state-space model.

#' @export
identified_task.lgssm_model <- function(model, task) {
  task$method <- "ml"
  places <- task$table$places
  open <- is_plain(model) && any(task$table$free[c(places$observation)]) &&
    !any(vapply(unclass(model), varies, NA))
  if (open) task$table <- hold(task$table, spare_pins(model, task$table))
  task
}

#' @export
prior_pieces.lgssm_model <- function(model, task) {
  places <- task$table$places
  moves <- step_sizes(task$series)
  spreads <- pmax(
    apply(filled_values(series_head(task$series, 1e4)), 2, spread_of), moves
  )
  plain <- plain_subject(model, task$series)$model
  states <- state_sizes(plain, spreads)
  sizes <- list(
    state_cov = shock_sizes(plain, model[["noise_loading"]], moves, task$n),
    obs_cov = moves, initial_cov = states
  )
  variances <- lapply(names(sizes), function(name) {
    at <- places[[paste0(name, ".scale")]]
    size <- sizes[[name]]
    if (!is.null(at)) {
      size <- min(size / sqrt(diag(typical_sizes(model[[name]]))))
    }
    if (length(places[[name]]) > 0) at <- diag(places[[name]])
    free <- task$table$free[at]
    shock_piece(at[free], size[free], task)
  })
  moving <- task$table$free[c(places$transition)]
  lags <- normal_piece(
    places$transition[moving], outer(states, states, `/`)[moving], task
  )
  rest <- task$table$free & parameter_ranges(task$table) == "real"
  rest[c(places$transition, flatten(covariance_places(task$table)))] <- FALSE
  c(variances, list(lags, flat_piece(which(rest), task)))
}

#' Variances that may well be zero. A flat prior on their roots gives too little
#' weight to that, and far forecasts then cover too often
#' @inheritParams normal_piece
#' @param sizes Numeric vector: the sd at which each would explain the data.
#' @noRd
shock_piece <- function(places, sizes, task) {
  piece <- spread_piece(places, 1, prior_rules$width * sizes, task, shape = 0.5)
  likely <- task$table$value[places] + pmin(
    own_errors(places, task), sizes^2, na.rm = TRUE
  )
  piece$groups <- Map(open_group, places, "shock", likely / 3^4)
  piece
}

#' @inheritParams normal_piece
#' @noRd
own_errors <- function(places, task) {
  task$series$source <- NULL
  if (length(places) == 0) {
    return(numeric())
  }
  rough_errors(task$problem, task)[places]
}

#' Normals so wide that the likelihood alone speaks, where it does
#' @inheritParams normal_piece
#' @noRd
flat_piece <- function(places, task) {
  errors <- own_errors(places, task)
  sizes <- abs(task$table$value[places]) +
    ifelse(is.finite(errors), sqrt(task$n) * errors, 1)
  normal_piece(places, 10 * sizes, task)
}

#' The size at which each shock alone would explain the data's moves
#' @param model A plain `lgssm_model`.
#' @param loading Its noise's loading before that, or NULL.
#' @param moves Numeric vector, from `step_sizes()`.
#' @param times Number: the length of the data.
#' @noRd
shock_sizes <- function(model, loading, moves, times) {
  transition <- model$transition
  if (varies(transition)) transition <- rowMeans(transition, dims = 2)
  loading <- loading %||% diag(nrow(transition))
  seen <- model$observation
  seen <- (if (varies(seen)) typical_sizes(seen) else seen) / moves
  before <- total <- 0
  for (lag in seq_len(min(times, 50))) {
    total <- total + ((seen - before) %*% loading)^2
    before <- seen
    seen <- seen %*% transition
  }
  effect <- apply(total, 2, max)
  ifelse(effect > 0 & is.finite(effect), 1 / sqrt(effect), 1e-8 * min(moves))
}
