#' Switching state-space models
#'
#' Each regime is an [lgssm_model()]. The regime \eqn{k} at time \eqn{t} gives
#' the move into that time and the observation at it:
#' \deqn{x_t = F_k x_{t-1} + N(0, U_k), \qquad y_t = G_k x_t + N(0, V_k),}{
#'   x[t] = F[k] x[t-1] + N(0, U[k]),    y[t] = G[k] x[t] + N(0, V[k]),}
#' with any intercepts and inputs that the regimes have. The regimes follow a
#' Markov chain, or are drawn independently. The state at the first time has the
#' first model's initial distribution. [latentts-regimes] describes the filters.
#'
#' A rare regime with a large `obs_cov` makes a trend robust to outliers, and
#' one with a large `state_cov` lets it jump. Regimes that differ only in
#' `obs_intercept` and `obs_cov` give the noise any mixture of normals, as the
#' logarithms of squared returns need under stochastic volatility.
#'
#' @section A diffuse start:
#' The start may be diffuse, and is then treated exactly. While a state is
#' diffuse, the regimes must agree on how it moves and how it is seen, as trends
#' that differ in their variances do. The data must also pin it down. The values
#' that do so have no residuals, and say nothing of their regimes.
#'
#' @param regimes List of [lgssm_model()]s with the same numbers of states,
#'   series, shocks and inputs; at most 100 states or series. None may vary over
#'   time, or be a structural model. An intercept or input that only other
#'   regimes have is held at zero. If a regime predicts an observation with no
#'   variance at all, that regime has probability zero there.
#' @param transition `NULL`, or a numeric matrix of regimes by regimes, with
#'   rows that sum to 1.
#' @param weights In place of `transition`, a numeric vector of probabilities.
#' @param initial `NULL` for the chain's stationary distribution, or a numeric
#'   vector: that of the first regime.
#' @param tied Parameters that are equal, and that every fit from the model
#'   keeps equal, given as for [fit_switching()].
#' @inheritParams marma_model
#' @return A plain list of class `switching_model`, with those fields and
#'   `format_version`; and with `transition`, `stationary_chain`, as for
#'   [mar_model()]. If a regime is a template, such as `local_level()` with a
#'   variance left out, the result serves only as the `start` of
#'   [fit_switching()].
#' @references Kim, C.-J. (1994). Dynamic linear models with Markov-switching.
#'   *Journal of Econometrics*, 60, 1-22.
#' @family models
#' @examples
#' # A level that seldom moves, but then by much
#' model <- switching_model(
#'   list(local_level(0, 16000), local_level(60000, 16000)),
#'   weights = c(0.98, 0.02)
#' )
#' time(Nile)[decode(model, Nile) == 2]
#' plot(model, Nile, which = "series")
#' @export
switching_model <- function(regimes, transition = NULL, weights = NULL,
                            initial = NULL, tied = NULL, depth = NULL) {
  check_required("regimes")
  if (!is.list(regimes) || is.object(regimes) || length(regimes) == 0) {
    abort(
      "`regimes` must be a list of state-space models, not ",
      describe(regimes), "."
    )
  }
  size <- check_count(length(regimes), "length(regimes)", 1, limits$states)
  chain <- regime_chain_fields(weights, transition, initial, NULL, size)
  templates <- vapply(regimes, inherits, NA, "lgssm_template")
  own <- regimes
  own[templates] <- lapply(regimes[templates], `[[`, "model")
  model <- new_model(
    "switching_model", c(list(regimes = check_regimes(own)), chain)
  )
  model$depth <- if (!is.null(depth)) check_count(depth, "depth", 0)
  tied <- regime_tie_names(tied)
  model <- with_checked_ties(model, tied, !any(templates))
  if (!any(templates)) {
    return(model)
  }
  unknown <- lapply(regimes, `[[`, "unknown")
  structure(
    list(model = model, unknown = unknown), class = "switching_template"
  )
}

#' @export
print.switching_template <- function(x, ...) {
  cat("A start for fit_switching(), which will search for its values.\n")
  invisible(x)
}

#' The regimes, each with every intercept and input that any has. One that it
#' lacked is held at zero
#' @param regimes List of the user's models.
#' @noRd
check_regimes <- function(regimes) {
  regimes <- lapply(seq_along(regimes), function(k) {
    arg <- paste0("regimes[[", k, "]]")
    model <- regimes[[k]]
    if (inherits(model, "latentts_fit")) model <- model_of(model, arg)
    if (k > 1) model <- without_impossible_start(model)
    check_plain_regime(validate_model(model, arg, "lgssm_model"))
  })
  for (name in lgssm_effects) {
    lacking <- vapply(regimes, function(x) is.null(x[[name]]), NA)
    if (all(lacking)) next
    zeros <- 0 * regimes[!lacking][[1]][[name]]
    regimes[lacking] <- lapply(regimes[lacking], function(x) {
      x <- validate_model(replace(x, name, list(zeros)), "regimes")
      with_more_held(x, stats::setNames(list(TRUE), name))
    })
  }
  shapes <- lapply(regimes, function(x) {
    lapply(unclass(x)[intersect(switching_fields, names(x))], dim)
  })
  odd <- Position(function(x) !identical(x, shapes[[1]]), shapes)
  if (!is.na(odd)) {
    abort(
      "`regimes[[", odd, "]]` has another shape than the first. All must have ",
      "the same numbers of states, series, shocks and inputs."
    )
  }
  with_shared_input_names(regimes)
}

#' Only the first regime's start counts, so a fit may take a later one to where
#' it has no stationary law
#' @param regime One of the user's models, not yet checked.
#' @noRd
without_impossible_start <- function(regime) {
  if (inherits(regime, "lgssm_model") && is_stationary_start(regime) &&
    isTRUE(attempt(spectral_radius(regime$transition) > 1 - 1e-6))) {
    n <- NROW(regime$transition)
    regime[c("initial_mean", "initial_cov")] <- list(numeric(n), diag(0, n))
  }
  regime
}

#' @param regimes List of `lgssm_model`s of one shape.
#' @noRd
with_shared_input_names <- function(regimes) {
  names <- unique(Filter(length, lapply(regimes, `[[`, "input_names")))
  if (length(names) > 1) {
    abort(
      "The regimes have different `input_names`. Give them the same inputs, ",
      "in the same order."
    )
  }
  lapply(regimes, function(x) {
    if (length(names) == 1) x$input_names <- names[[1]]
    x
  })
}

#' A regime that holds more of its parameters
#' @param regime An `lgssm_model`.
#' @param masks Named list of logical masks.
#' @noRd
with_more_held <- function(regime, masks) {
  table <- hold_named(parameter_table(regime), masks)
  replace(regime, "fixed", list(Filter(any, by_block(table, !table$free))))
}

#' @param model An `lgssm_model`.
#' @noRd
check_plain_regime <- function(model) {
  varying <- any(vapply(unclass(model), varies, NA))
  obstacle <- c(
    "a structural model"[inherits(model, "structural_model")],
    "a model whose matrices vary over time"[varying]
  )
  if (length(obstacle) > 0) {
    abort(
      "A switching model doesn't support ", obstacle[1], " as a regime. ",
      "Use `lgssm_model()`, `local_level()` or `local_trend()`."
    )
  }
  most <- limits$switching
  check_count(nrow(model$transition), "the number of states", 1, most)
  check_count(nrow(model$observation), "the number of series", 1, most)
  model
}

#' @export
`[[<-.switching_model` <- function(x, i, value) {
  after_edit(NextMethod(), i, value)
}

#' @export
`$<-.switching_model` <- assign_field

#' @export
model_traits.switching_model <- function(model) {
  list(kind = "switching", noun = "regime", ordered = TRUE)
}

#' @export
rebuild.switching_model <- function(model) {
  model <- rebuild_with(switching_model, model)
  if (inherits(model, "switching_template")) {
    abort("A regime of the model lacks variances. Give them all.")
  }
  model
}

#' @export
select_states.switching_model <- function(model, order) {
  model$regimes <- model$regimes[order]
  for (name in intersect(c("weights", "initial"), names(model))) {
    model[name] <- list(model[[name]][order])
  }
  if (is_markov(model)) {
    model$transition <- model$transition[order, order, drop = FALSE]
  }
  model
}

#' @export
model_title.switching_model <- function(model) {
  title <- model_title(model$regimes[[1]])
  paste0(
    title, ", switching ", if (!is_markov(model)) "independently ", "among ",
    count_of(n_regimes(model), "regime")
  )
}

#' @export
show_parameters.switching_model <- function(model, digits) {
  for (k in seq_along(model$regimes)) {
    regime <- model$regimes[[k]]
    # Only the first regime's initial law counts.
    if (k > 1 && !all(diffuse_states(regime))) {
      regime[c("initial_mean", "initial_cov")] <- list(NULL, "as in regime 1")
      regime$initial_mean <- NULL
    }
    cat("Regime ", k, ":\n", sep = "")
    show_parameters(regime, digits)
    cat("\n")
  }
  show_chain(chain_of(model), list(), digits)
}
