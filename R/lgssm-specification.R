# Laying a call to `fit_lgssm()` out on its data.

#' @export
lay_out.lgssm_specification <- function(specification, data) {
  given <- specification$start
  check_one_shape(specification)
  series <- if (inherits(data$y, "data_source")) {
    survey_source(data$y, given, given, specification$form)
  } else {
    prepare_series(data$y, specification$form)
  }
  states <- specification$states
  if (!is.null(states)) {
    states <- check_count(states, "states", 1, limits$hidden)
  }
  template <- specification$template
  factors <- specification$factors
  model <- given %||% if (!is.null(factors)) {
    if (is.null(data$inputs)) warn_of_uncentred(series)
    factor_model(factors, series)
  } else if (is.null(template)) {
    unit_model(states, series)
  } else {
    validate_model(template$model, "start", "lgssm_model")
  }
  check_agrees(states, nrow(model$transition), "states")
  series <- with_inputs(model, series, data$inputs)
  model <- accept_inputs(model, series)
  layout <- list(
    model = model, series = check_series(model, series),
    diagonal = specification$diagonal, tied = specification$tied,
    any_method = specification$any_method
  )
  if (is.null(given)) with_unknowns(layout, template) else layout
}

#' @param specification List from `specify()`.
#' @noRd
check_one_shape <- function(specification) {
  if (inherits(specification$start, "structural_model")) {
    abort("`start` is a structural model. Give it to `fit_structural()`.")
  }
  others <- specification[c("start", "template", "states")]
  if (!is.null(specification$factors) && any(lengths(others) > 0)) {
    abort("`factors` gives the whole model. Leave out `start` and `states`.")
  }
}

#' A model of the size that a fit with everything free has
#' @param states Integer or NULL.
#' @param series A `latentts_series`.
#' @noRd
unit_model <- function(states, series) {
  if (is.null(states)) {
    abort(
      "Give a `start`, such as `local_level()`, or the number of `states` or ",
      "of `factors`."
    )
  }
  r <- check_count(ncol(series$values), "ncol(y)", 1, limits$dimension)
  warn_of_counters(series)
  unit <- diag(states)
  lgssm_model(unit, matrix(1, r, states), unit, diag(r), 0, unit)
}

#' A layout with NA for what is unknown, the function that gives its `starts`,
#' and the number of them `wanted`
#' @param layout List from `lay_out()`.
#' @param template An `lgssm_template`, or NULL if everything is unknown.
#' @noRd
with_unknowns <- function(layout, template) {
  model <- layout$model
  n <- nrow(model$transition)
  if (is_stationary_start(model)) {
    layout$model <- blanked(model)
    return(c(layout, starts = factor_starts, wanted = 12))
  }
  if (is.null(template)) {
    layout$model[lgssm_fields] <- lapply(model[lgssm_fields], `*`, NA)
    return(
      c(layout, starts = free_starts, wanted = 8 * min(n, 2))
    )
  }
  diag(layout$model$state_cov)[template$unknown[1:n]] <- NA
  layout$model$obs_cov[template$unknown[n + 1]] <- NA
  # A season's variances seldom have rival maxima, but a slope adds one.
  seasonal <- if ("slope" %in% trend_states(model)) 3 else 1 + (n <= 30)
  wanted <- if (n <= 2) 4 * n else seasonal
  c(layout, starts = template_starts, wanted = wanted)
}
