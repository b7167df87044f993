# Forecasts and onward paths that allow for the uncertainty in the parameters.

forecast_draw_rules <- list(
  # The sampler's draws and warm-up, and how many of the draws are used.
  draws = 400L, warm_up = 104L, used = 200L,
  # A forecast needs the chains to agree less closely than intervals do.
  rhat = 1.25,
  # With fewer observations for each parameter, a plug-in forecast says so.
  few = 25
)

#' A model for each posterior draw, or NULL if the parameters are taken as known
#' @param object A model, a fit or a stream.
#' @param parameters,y The user's arguments.
#' @noRd
drawn_models <- function(object, parameters, y) {
  given <- is.matrix(parameters)
  choices <- c("known", "estimated")
  if (!given && check_choice(parameters, choices, "parameters") == "known") {
    return(NULL)
  }
  model <- model_of(object, "object")
  table <- parameter_table(model, FALSE)
  values <- if (given) flat_draws(parameters, table) else own_draws(object, y)
  finish <- if (given) validate_model else settle
  lapply(seq_len(ncol(values)), function(j) {
    model_from_flat(values[, j], model, finish, table)
  })
}

#' Flat draws, a column each, that are the same on every call
#' @inheritParams drawn_models
#' @noRd
own_draws <- function(object, y) {
  rules <- forecast_draw_rules
  drawn <- reproducibly(posterior_draws(
    object, if (is_source_fit(object)) y, rules$draws, rules$warm_up, "object"
  ))
  # A forecast depends on no label, and neither does the likelihood.
  rhat <- chain_checks(rbind(drawn$loglik))["rhat", ]
  warn_of_disagreement(
    c("the log-likelihood" = unname(rhat)), rules$rhat,
    "Pass a long run of `sample_parameters()` as `parameters`."
  )
  turn <- (seq_len(rules$draws) - 1) %/% draw_rules$chains
  drawn$values[, turn %% (rules$draws / rules$used) == 0, drop = FALSE]
}

#' The inverse of `as_estimates()`
#' @param draws The user's matrix.
#' @param table List from `parameter_table()`.
#' @noRd
flat_draws <- function(draws, table) {
  order <- as_coefficients(table)
  suits <- is.numeric(draws) && nrow(draws) > 0 && !anyNA(draws) &&
    identical(colnames(draws), names(order))
  if (!suits) {
    abort(
      "As a matrix, `parameters` must have rows of numbers and the columns of ",
      "`coef()`, as `sample_parameters()` gives for this fit."
    )
  }
  check_count(nrow(draws), "nrow(parameters)", highest = limits$starts)
  t(array(draws, dim(draws))[, order(order), drop = FALSE])
}

#' The average of several models' answers to `answer_forecast()`
#' @param models List from `drawn_models()`.
#' @param series,rows,... Its arguments.
#' @noRd
mixed_outlook <- function(models, series, rows, ...) {
  check_cells(length(rows), length(models) * 100, "numbers for the draws")
  outlooks <- lapply(seq_along(models), function(i) {
    turn <- c(i, length(models))
    answer_forecast(models[[i]], series, rows = rows, ..., turn = turn)
  })
  laws <- lapply(outlooks, `[[`, "laws")
  warn_of_wild_draws(laws)
  list(
    laws = lapply(seq_along(laws[[1]]), function(j) {
      mixed_law(lapply(laws, `[[`, j))
    }),
    states = function() mixed_states(lapply(outlooks, function(x) x$states()))
  )
}

#' Warn if one draw alone moves a forecast's mean by a usual standard deviation
#' @param laws List of each draw's list of laws.
#' @noRd
warn_of_wild_draws <- function(laws) {
  moments <- function(name) {
    do.call(rbind, lapply(laws, vapply, `[[`, 0, name))
  }
  means <- moments("mean")
  reach <- apply(abs(t(means) - apply(means, 2, stats::median)), 1, max)
  usual <- apply(moments("sd"), 2, stats::median) + apply(means, 2, stats::mad)
  if (length(laws) >= 20 && any(reach > length(laws) * usual, na.rm = TRUE)) {
    warn(
      "A few extreme draws of the parameters rule this forecast's `mean` and ",
      "`sd`, as the data say little about some state. Rely on its limits, or ",
      "fit a smaller model.",
      class = "approximation"
    )
  }
}

#' @param states List of lists of `probs`, `mean` and `cov`, or some of those.
#' @noRd
mixed_states <- function(states) {
  mixed <- lapply(self_named(names(states[[1]])), function(name) {
    Reduce(`+`, lapply(states, `[[`, name)) / length(states)
  })
  for (row in seq_len(NROW(mixed[["mean"]]))) {
    gaps <- vapply(states, function(x) x$mean[row, ], mixed$mean[row, ]) -
      mixed$mean[row, ]
    gaps <- matrix(gaps, ncol = length(states))
    mixed$cov[, , row] <- mixed$cov[, , row] + tcrossprod(gaps) / ncol(gaps)
  }
  mixed
}

#' The observations for each parameter of a fit, if those are few, or else NULL
#' @inheritParams drawn_models
#' @noRd
few_observations <- function(object) {
  each <- if (inherits(object, "latentts_fit")) object$nobs / object$df
  if (isTRUE(each < forecast_draw_rules$few)) each
}
