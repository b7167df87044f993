# A switching model's blocks of the parameter table. Each stacks one field of
# all the regimes, which run along its last dimension.

# The fields of a regime that are parameters, named as their blocks are. The
# chain has the name `transition`.
switching_fields <- c(
  state_transition = "transition", state_intercept = "state_intercept",
  state_input = "state_input", noise_loading = "noise_loading",
  state_cov = "state_cov", observation = "observation",
  obs_intercept = "obs_intercept", obs_input = "obs_input", obs_cov = "obs_cov"
)

#' A chain's probabilities can't be tied, so that name means the regimes' matrix
#' @param tied The user's argument.
#' @noRd
regime_tie_names <- function(tied) {
  rename <- function(x) replace(x, x %in% "transition", "state_transition")
  if (is.character(tied)) {
    return(rename(tied))
  }
  if (is.list(tied)) names(tied) <- rename(names(tied))
  tied
}

#' @export
parameter_blocks.switching_model <- function(x) {
  first <- x$regimes[[1]]
  tables <- lapply(x$regimes, parameter_table)
  fields <- switching_fields[switching_fields %in% names(first)]
  stacked <- function(field, column) {
    flatten(
      lapply(tables, function(table) column(table)[table$places[[field]]])
    )
  }
  blocks <- lapply(fields, function(field) {
    shape <- c(dim(first[[field]]) %||% length(first[[field]]), length(tables))
    block <- new_block(
      array(stacked(field, function(table) table$value), shape),
      if (endsWith(field, "cov")) "covariance" else "real", length(shape),
      stacked(field, function(table) table$free),
      term = function(index) lgssm_terms(first, field, index)
    )
    c(block, list(path = c("regimes", "*", field)))
  })
  tied <- any(vapply(x$regimes, function(own) !is.null(own[["tied"]]), NA))
  own <- if (tied) lapply(fields, stacked, function(table) table$leader)
  groups <- list(
    initial = NULL, initial_mean = NULL, initial_cov = NULL,
    transition = "state_transition"
  )
  `attr<-`(with_regime_ties(blocks, x, own), "groups", groups)
}

#' @export
regime_system.switching_model <- function(model, series) {
  first <- model$regimes[[1]]
  n <- state_size(model)
  r <- series_width(model)
  inputs <- n_inputs(first)
  if (!is.null(series)) {
    check_input_count(first, ncol(series$extra$inputs) %||% 0, "inputs")
  }
  recall("system", model, {
    size <- n_regimes(model)
    lacking <- list(
      state_intercept = n, state_input = n * inputs, noise_loading = 0,
      obs_intercept = r, obs_input = r * inputs
    )
    arrays <- function(blocks, k, one) {
      lapply(names(switching_fields), function(name) {
        x <- blocks[[name]]
        if (is.null(x)) {
          numeric(lacking[[name]])
        } else {
          matrix(x, ncol = size)[, k]
        }
      })
    }
    shocks <- ncol(first[["noise_loading"]]) %||% 0
    law <- first_state_law(model)
    matrix_system(
      model, arrays, c(n, r, shocks, inputs),
      lags = -1L, stationary = FALSE, diffuse = which(diffuse_states(first)),
      conditional = isTRUE(first[["conditional"]]), initial = flatten(law)
    )
  })
}

#' The `mean` and `cov` of the first state, with zero for a diffuse variance
#' @param model A `switching_model`.
#' @noRd
first_state_law <- function(model) {
  first <- model$regimes[[1]]
  n <- state_size(model)
  if (is_stationary_start(first)) {
    # A blank model's follows from the values that a search tries.
    if (anyNA(flat_parameters(first))) {
      return(list(mean = numeric(n), cov = diag(0, n)))
    }
    first <- plain_subject(first, NULL)$model
  }
  cov <- first$initial_cov
  list(mean = first$initial_mean, cov = replace(cov, is.infinite(cov), 0))
}

#' @export
state_size.switching_model <- function(model) {
  nrow(model$regimes[[1]]$transition)
}

#' @export
series_width.switching_model <- function(model) {
  nrow(model$regimes[[1]]$observation)
}

#' @export
regime_dynamics.switching_model <- function(model) {
  lapply(model$regimes, `[[`, "transition")
}

#' @export
default_depth.switching_model <- function(model, series) {
  histories <- min(32, 256 / state_size(model)^2)
  model[["depth"]] %||% max(depth_within(histories, n_regimes(model)), 1)
}

#' @export
widest_cloud.switching_model <- function(model) 16

#' @export
branch_cost.switching_model <- function(model) {
  3 + (state_size(model) + series_width(model))^3 / 4
}
