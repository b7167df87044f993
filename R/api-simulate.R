#' Simulate from a model
#'
#' Draws new series from their start. With `n.ahead`, it draws paths onward from
#' the end of the data instead, which answer questions about several steps at
#' once, such as the chance that a total passes a limit.
#'
#' @inheritParams logLik.latentts_fit
#' @param ... Not used.
#' @param nsim Whole number of independent simulations.
#' @param seed `NULL` to use the generator as it stands, or a whole number to
#'   seed it for this call alone.
#' @param n_obs Whole number of times in each simulation, or a vector of them
#'   for several sequences. By default, a fit's own lengths and times.
#' @param newdata For a model with covariates or inputs: those, with a row for
#'   each time to simulate. By default, a fit's own.
#' @param n.ahead Whole number of steps onward. `newdata` then has the
#'   covariates of those steps, as for [predict()][predict.latentts_fit].
#' @param y,inputs,parameters With `n.ahead`, as for
#'   [predict()][predict.latentts_fit]. Each path follows one draw of the
#'   parameters.
#' @return A data frame with the columns `sim`, `time`, `y` and `state`, and
#'   `sequence` and any ids if there are several. `y` and `state` are matrices
#'   where they have several dimensions. A diffuse state starts at
#'   `initial_mean`, or for a fit at its smoothed first value. For MAR, MARMA
#'   and switching models `state` is the regime, and the last two add their
#'   continuous state as `x`. A MAR fit carries on from its data's first values;
#'   a MAR model starts after a burn-in if it is stationary, and from zero if
#'   not.
#' @family questions
#' @examples
#' model <- hmm_model(rbind(c(0.9, 0.1), c(0.2, 0.8)), emit_poisson(c(2, 9)))
#' simulate(model, n_obs = 6, seed = 1)
#'
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' paths <- simulate(fit, nsim = 1000, seed = 1, n.ahead = 10)
#' mean(tapply(paths$y, paths$sim, sum) > 30)
#' @export
simulate.latentts_fit <- function(object, nsim = 1, seed = NULL, n_obs = NULL,
                                  newdata = NULL, ...,
                                  n.ahead = NULL, # nolint: object_name_linter.
                                  y = NULL, inputs = NULL,
                                  parameters = c("known", "estimated")) {
  check_dots(list(...))
  model <- model_of(object, "object")
  nsim <- check_count(nsim, "nsim")
  draw <- if (is.null(n.ahead)) {
    if (!is.null(c(y, inputs)) || !missing(parameters)) {
      abort("`y`, `inputs` and `parameters` are for paths with `n.ahead`.")
    }
    fresh_simulator(object, model, nsim, n_obs, newdata)
  } else {
    if (!is.null(n_obs)) abort("Give either `n_obs` or `n.ahead`, not both.")
    steps <- check_count(n.ahead, "n.ahead", highest = limits$horizon)
    origins <- with_futures(forecast_origins(object, y, inputs), newdata, steps)
    models <- drawn_models(object, parameters, y)
    function() onward_columns(origins, nsim, models)
  }
  if (is.null(seed)) {
    if (is.null(globalenv()$.Random.seed)) stats::runif(1)
    seed <- globalenv()$.Random.seed
    columns <- draw()
  } else {
    check_seed(seed)
    columns <- with_seed(seed, draw())
    attr(seed, "kind") <- as.list(RNGkind())
  }
  structure(
    columns,
    class = "data.frame", row.names = .set_row_names(length(columns$sim)),
    seed = seed
  )
}

#' A function that draws the columns of simulations from the start
#' @inheritParams simulate.latentts_fit
#' @param model The object's checked model.
#' @noRd
fresh_simulator <- function(object, model, nsim, n_obs, newdata) {
  series <- NULL
  asked <- if (is.numeric(n_obs)) as.integer(min(sum(n_obs), 2e9))
  if (inherits(object, "latentts_fit") && !is_source_fit(object)) {
    subject <- subject_of(object, NULL, "object")
    model <- anchor(model, subject$series)
    if (is.null(n_obs)) series <- subject$series
    n_obs <- n_obs %||% sequence_lengths(series)
  }
  if (!is.null(newdata)) {
    series <- future_series(model, newdata, known_layout(object)$id)
    check_agrees(asked, nrow(series$values), "n_obs", "`newdata`")
    n_obs <- sequence_lengths(series)
  }
  if (length(n_obs) == 0) {
    abort("Give `n_obs`, the number of times to simulate.")
  }
  lengths <- vapply(n_obs, check_count, 0L, arg = "n_obs", USE.NAMES = FALSE)
  total <- sum(as.double(lengths))
  check_cells(total * nsim, 4, "columns")
  function() {
    draws <- draw_data(model, lengths, nsim, series)
    simulation_columns(model, draws, series, lengths, nsim)
  }
}

#' @rdname simulate.latentts_fit
#' @export
simulate.latentts_model <- simulate.latentts_fit

#' @param model A `latentts_model`.
#' @param draws Named list of its `y` and `state`.
#' @param series The `latentts_series` whose times they have, or NULL.
#' @param lengths Integer vector: the length of each sequence.
#' @param nsim Integer.
#' @noRd
simulation_columns <- function(model, draws, series, lengths, nsim) {
  rows <- rep(seq_len(sum(lengths)), nsim)
  draws$y[c(series$extra[["unknown"]][rows, ]) == 1] <- NA
  draws$state[c(series$extra$unknown_state[rows]) == 1] <- NA
  draws$y <- with_factors(draws$y, column_levels(model))
  time <- if (is.null(series)) sequence(lengths) else series_time(series)
  columns <- c(
    list(sim = rep(seq_len(nsim), each = sum(lengths)), time = time[rows]),
    draws
  )
  sequence <- rep(seq_along(lengths), lengths)[rows]
  c(
    columns,
    sequence_columns(series$ids, sequence, length(lengths), names(columns))
  )
}

#' Simulated data as users give them, with categories as factors
#' @param y Numeric vector or matrix.
#' @param levels List from `column_levels()`.
#' @noRd
with_factors <- function(y, levels) {
  if (all(lengths(levels) == 0)) {
    return(y)
  }
  table <- as.data.frame(y)
  for (j in which(lengths(levels) > 0)) {
    table[[j]] <- factor(levels[[j]][table[[j]]], levels[[j]])
  }
  if (ncol(table) == 1) table[[1]] else table
}
