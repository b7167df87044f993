# Coefficients that EM can't estimate, and that take scoring steps instead.

#' Masks of the free coefficients that take scoring steps
#' @param model An `lgssm_model`.
#' @param free Named list of logical masks.
#' @param spec List with the `obs_scale`, `state_scale` and `centre`.
#' @noRd
direct_parameters <- function(model, free, spec) {
  direct <- lapply(free, `&`, FALSE)
  moving <- names(free)[vapply(free, any, NA)]
  for (map in names(lgssm_equations)) {
    noise <- lgssm_equations[[map]]
    maps <- equation_maps(map, moving)
    if (length(maps) == 0 || varies(model[[noise]])) next
    zero <- diag(model[[noise]]) == 0
    # EM all but stalls beside a variance that is held near zero, too.
    tiny <- diag(model[[noise]]) <= 1e-4 * equation_scale(map, spec)^2 &
      !diag(free[[noise]])
    for (name in maps) {
      # A matrix and its free singular noise keep their constraint together.
      kept <- name %in% lgssm_fields[1:2] && any(free[[noise]])
      singular <- !kept && is_singular(model[[noise]])
      direct[[name]] <- free[[name]] & (zero | tiny | singular)
    }
  }
  if (isTRUE(model[["conditional"]])) {
    moving <- start_coefficients(model, free)
    direct[names(moving)] <- Map(`|`, direct[names(moving)], moving)
  }
  direct
}

#' @param name String: a parameter.
#' @inheritParams direct_parameters
#' @noRd
equation_scale <- function(name, spec) {
  if (startsWith(name, "obs")) spec$obs_scale else spec$state_scale
}

#' Masks of the free entries of `transition` and `observation` that act on a
#' diffuse state, or on one that it leads to
#' @inheritParams direct_parameters
#' @noRd
start_coefficients <- function(model, free) {
  reached <- diffuse_states(model)
  masks <- Filter(any, free[lgssm_fields[1:2]])
  if (length(masks) == 0 || !any(reached)) {
    return(list())
  }
  links <- typical_sizes(model$transition) > 0 | masks$transition %||% FALSE
  for (lag in seq_along(reached)) reached <- reached | c(links %*% reached) > 0
  Filter(any, lapply(masks, function(mask) mask & reached[col(mask)]))
}

#' For each flat parameter, the difference by which its score is found, or zero
#' if it isn't direct
#' @inheritParams direct_parameters
#' @param series A `latentts_series` that suits the model.
#' @noRd
direct_steps <- function(model, series, free, spec) {
  direct <- direct_parameters(model, free, spec)
  if (!any(flatten(direct))) {
    return(0 * flatten(direct))
  }
  check_cells(length(series$values), sum(flatten(direct)), "scoring steps")
  # The likelihood is quadratic in all but the two matrices, so only their
  # steps must be small beside a standard error.
  states <- 1e4 * (abs(spec$centre) + spec$state_scale)
  inputs <- pmax(sqrt(colMeans(cbind(series$extra$inputs %||% 1)^2)), 1e-150)
  flatten(Map(function(mask, name) {
    regressor <- if (name %in% lgssm_fields[1:2]) {
      states
    } else if (endsWith(name, "input")) {
      inputs
    }
    steps <- outer(equation_scale(name, spec), 1 / (regressor %||% 1))
    mask * rep_len(steps, length(mask)) / sqrt(nrow(series$values))
  }, direct, names(direct)))
}

#' A start that conditions on the first values, if a fit from it must. The
#' diffuse likelihood grows without bound as free coefficients shrink the
#' diffuse states' effect on the data
#' @inheritParams direct_steps
#' @noRd
with_bounded_likelihood <- function(model, series, free) {
  scaled <- any(unlist(free[paste0(lgssm_fields[1:2], ".scale")]))
  if (scaled && any(diffuse_states(model))) {
    return(replace(model, "conditional", TRUE))
  }
  moving <- start_coefficients(model, free)
  if (length(moving) == 0 || is_pinned(model, series, moving)) {
    return(model)
  }
  if (cpp_lgssm_undetermined(lgssm_query(model, series))) {
    # A free zero, such as a last AR coefficient, may be all that hides a state.
    zeros <- Map(function(mask, x) mask & x == 0, moving, model[names(moving)])
    model <- nudged(model, zeros, 0.01)
  }
  terms <- vapply(c(0, 1e-13, 0.01), function(size) {
    start_term(nudged(model, moving, size), series)
  }, 0)
  change <- abs(terms[-1] - terms[1])
  rounding <- 1e-9 * length(series$ends) + 1e-13 * nrow(series$values)
  if (isTRUE(change[1] > 1e4 * rounding)) {
    abort(
      "`", names(moving)[1], "` has free entries that act on diffuse states, ",
      "so the fit must condition on the first values, but those barely ",
      "determine the states. Give a finite `initial_cov` to the states whose ",
      "coefficients are free."
    )
  }
  if (!isTRUE(change[2] <= rounding)) model$conditional <- TRUE
  model
}

#' Whether the series whose loadings are all held determine the start alone
#' @inheritParams direct_steps
#' @param moving List from `start_coefficients()`.
#' @noRd
is_pinned <- function(model, series, moving) {
  if (!is.null(moving$transition)) {
    return(FALSE)
  }
  series$values[, rowSums(moving$observation) > 0] <- NA
  !cpp_lgssm_undetermined(lgssm_query(model, series))
}

#' A model with some entries moved, each by another share of itself, or of one
#' @inheritParams direct_parameters
#' @param masks Named list of logical masks.
#' @param size Number: the largest share.
#' @noRd
nudged <- function(model, masks, size) {
  for (name in names(masks)) {
    at <- which(masks[[name]])
    x <- model[[name]][at]
    model[[name]][at] <- x + size * sin(at) * ifelse(x == 0, 1, x)
  }
  model
}

#' The conditional log-likelihood less the diffuse one. That doesn't depend on
#' the data's values, and zeros lose it no digits
#' @inheritParams direct_steps
#' @noRd
start_term <- function(model, series) {
  series$values <- 0 * series$values
  means <- intersect(c("initial_mean", lgssm_effects), names(model))
  model[means] <- lapply(model[means], `*`, 0)
  diff(vapply(c(FALSE, TRUE), function(conditional) {
    model$conditional <- conditional
    answer_loglik(model, series)
  }, 0))
}
