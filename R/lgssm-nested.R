# The state-space model with one state or factor fewer.

#' @export
smaller_models.lgssm_model <- function(model, task) {
  n <- nrow(model$transition)
  open <- anyNA(model$transition) && n %in% 2:nested_rules$states &&
    is.null(task$tied) && !any(lgssm_effects[1:2] %in% names(model))
  if (!open) {
    return(list())
  }
  build <- if (is_factor_model(model)) factor_model else unit_model
  smaller <- suppressWarnings(build(n - 1, task$series))
  layout <- with_unknowns(
    list(model = accept_inputs(smaller, task$series)), NULL
  )
  list(list(
    model = layout$model, more = layout[c("starts", "wanted")],
    embed = function(x) with_faint_state(x, model, step_sizes(task$series))
  ))
}

#' @export
smaller_models.structural_model <- function(model, task) list()

#' Flat parameters with one more state, which the data barely show. With no
#' loading at all, no climb would leave that start
#' @param smaller A fitted `lgssm_model`.
#' @param model One with a further state, and NA for all that is free.
#' @param moves Numeric vector, from `step_sizes()`.
#' @noRd
with_faint_state <- function(smaller, model, moves) {
  n <- nrow(model$transition)
  corner <- function(x, last) {
    rbind(cbind(x, 0), c(numeric(n - 1), last), deparse.level = 0)
  }
  fields <- unclass(smaller)
  fields$transition <- corner(smaller$transition, 0.5)
  # A factor's shock has variance 1, so its loadings are what is faint.
  factors <- is_stationary_start(model)
  faint <- 1e-4^c(factors, !factors)
  loadings <- faint[1] * moves * is.na(model$observation[, n])
  fields$observation <- cbind(smaller$observation, loadings)
  fields$state_cov <- corner(smaller$state_cov, faint[2]^2)
  if (!factors) {
    # With any initial variance at zero, the likelihood would have no bound.
    first <- smaller$initial_cov + diag(
      0.1 * state_sizes(smaller, moves)^2, n - 1
    )
    fields$initial_mean <- c(smaller$initial_mean, 0)
    fields$initial_cov <- corner(first, 0.1)
  }
  names <- names(which(lengths(parameter_table(model)$places) > 0))
  flatten(fields[names])
}
