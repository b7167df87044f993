# Coefficients that EM can't estimate, and that take scoring steps instead.

#' Masks of the free coefficients that take scoring steps
#' @param model An `lgssm_model`.
#' @param free Named list of logical masks.
#' @param spec List with the `obs_scale`, `state_scale` and `centre`.
#' @noRd
direct_parameters <- function(model, free, spec) {
  direct <- lapply(free, `&`, FALSE)
  for (map in names(lgssm_equations)) {
    noise <- lgssm_equations[[map]]
    if (varies(model[[noise]])) next
    zero <- diag(model[[noise]]) == 0
    # EM all but stalls beside a variance that is held near zero, too.
    tiny <- diag(model[[noise]]) <= 1e-4 * equation_scale(map, spec)^2 &
      !diag(free[[noise]])
    for (name in equation_maps(map, names(Filter(any, free)))) {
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
  reached <- is.infinite(diag(model$initial_cov))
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

#' Whether a fit must condition on the first values. The diffuse likelihood
#' grows without bound as a free coefficient shrinks the start's effect on them
#' @inheritParams direct_steps
#' @noRd
needs_conditioning <- function(model, series, free) {
  moving <- start_coefficients(model, free)
  if (length(moving) == 0) {
    return(FALSE)
  }
  start_term <- function(nudge) {
    for (name in names(moving)) {
      at <- which(moving[[name]])
      sizes <- abs(model[[name]][at])
      model[[name]][at] <- model[[name]][at] +
        nudge * sin(at) * ifelse(sizes > 0, sizes, 1)
    }
    diff(vapply(c(FALSE, TRUE), function(conditional) {
      model$conditional <- conditional
      kind_of(model)$loglik(model, series)
    }, 0))
  }
  change <- abs(vapply(c(1e-13, 0.01), start_term, 0) - start_term(0))
  rounding <- 1e-9 * length(series$ends) + 1e-13 * nrow(series$values)
  if (isTRUE(change[1] > 1e4 * rounding)) {
    abort(
      "`", names(moving)[1], "` has free entries that act on diffuse states, ",
      "so the fit must condition on the first values, but those barely ",
      "determine the states. Give a finite `initial_cov` to the states whose ",
      "coefficients are free."
    )
  }
  !isTRUE(change[2] <= rounding)
}
