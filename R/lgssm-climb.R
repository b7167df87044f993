# `method = "ml"`: a model as a problem that climbs the exact score. C++ sees
# only the free parameters, each tied set as one.

# In the order of `CoordinateGroup::Kind` in C++.
coordinate_kinds <- c(
  "covariance", "exchangeable", "polynomial", "reversed", "share", "period",
  "size"
)

# Past this many parameters, the whole information matrix costs more than the
# steps that it saves.
most_for_whole_information <- 40

#' A problem with all that core-runs.R asks for, but its starts. It also has
#' `evaluate(values, series)`, which gives a run of no steps for each column of
#' free parameters, and the first `places` of those
#' @param model An `lgssm_model`, with at least its held values.
#' @param task List from `new_task()`.
#' @param groups List of the places of further `CoordinateGroup`s, named by
#'   their kinds.
#' @param tidy Function that gives flat parameters their preferred form, of all
#'   that are as likely.
#' @param zeros Integer vector: the places of variances that may come back as
#'   exactly zero. A matrix's must not, as a fit from it would hold them.
#' @noRd
climb_problem <- function(model, task, groups = list(), tidy = identity,
                          zeros = NULL) {
  table <- task$table
  table$value <- parameter_table(model, FALSE)$value
  numbers <- free_numbers(table)
  places <- match(seq_len(max(numbers, 0)), numbers)
  check_count(length(places), "df", 0, limits$information)
  scale <- step_sizes(task$series)
  roots <- covariance_groups(table, flatten(groups))
  groups <- c(roots, groups)
  climb <- list(
    groups = lapply(groups, function(at) numbers[at]),
    kinds = match(names(groups), coordinate_kinds),
    variance_floor = 1e-11 * scale^2 * (length(roots) > 0),
    full = length(places) <= most_for_whole_information &&
      is.null(task[["scores_only"]]),
    may_be_indefinite = length(attr(roots, "loose")) > 0,
    orders = c(attr(roots, "orders"), integer(length(groups) - length(roots)))
  )
  if (length(places) > 0) check_climb_units(scale, model, task$series)
  spec <- sparse_spec(model, table)
  flat <- list(
    values = replace(table$value, is.infinite(table$value), 0),
    numbers = numbers, places = places,
    variances = numbers[zeros]
  )
  c(climb_functions(model, spec, climb, flat, tidy), list(
    places = places, minima = "least_variance", subset = series_head,
    cost = 100 + 3 * spec$states^2 * spec$series,
    screen_size = max(4000, 10 * spec$states)
  ))
}

#' Whether the information on a variance, the inverse of its square, would leave
#' the range of a double
#' @param sizes Numeric vector: typical sizes of data or of weights.
#' @noRd
has_extreme_units <- function(sizes) any(abs(log10(sizes[sizes > 0])) > 35)

#' @param scale Numeric vector from `step_sizes()`.
#' @inheritParams sparse_weights
#' @noRd
check_climb_units <- function(scale, model, series) {
  weights <- sparse_weights(model, series)
  sizes <- c(scale, if (!is.null(weights)) colMeans(abs(weights)))
  if (has_extreme_units(sizes)) {
    abort(
      "This fit needs data and regressors whose sizes are from 1e-35 to 1e35. ",
      "Change their units.",
      class = "limit"
    )
  }
}

#' The C++ entry point that climbs a model's likelihood
#' @inheritParams climb_problem
#' @noRd
climb_engine <- function(model) UseMethod("climb_engine")

#' @export
climb_engine.default <- function(model) cpp_sparse_climb

#' The functions of such a problem, which hold no data
#' @inheritParams climb_problem
#' @param spec List from `sparse_spec()`.
#' @param climb Named list for the C++ problem.
#' @param flat List of the flat `values`, each one's free parameter in
#'   `numbers`, those parameters' `places`, and which of them are lone
#'   `variances`.
#' @noRd
climb_functions <- function(model, spec, climb, flat, tidy) {
  force(list(model, spec, climb, flat, tidy))
  engine <- climb_engine(model)
  free <- which(flat$numbers > 0)
  spread <- function(x) replace(flat$values, free, x[flat$numbers[free]])
  evaluate <- function(values, series, full = climb$full) {
    settings <- c(engine_options(), list(
      tol = 0, max_iter = 0, accelerate = FALSE, report = invisible
    ))
    climb$full <- full
    engine(sparse_query(model, series, spec), climb, values, settings)
  }
  run <- function(starts, series, settings) {
    expect <- settings[["expect"]]
    if (!is.null(expect)) settings$expect <- function(x) expect(spread(x))
    runs <- engine(
      sparse_query(model, series, spec), climb,
      starts[flat$places, , drop = FALSE], settings
    )
    lapply(runs, function(run) {
      if (run$status == "converged") run <- at_zero(run, flat$variances)
      run$parameters <- spread(run$parameters)
      if (settings$max_iter > 0) run$parameters <- tidy(run$parameters)
      if (!is.null(run[["score"]])) {
        run$score <- replace(0 * flat$values, flat$places, run$score)
      }
      run
    })
  }
  list(
    run = run, evaluate = evaluate,
    errors = function(parameters, series) {
      run <- evaluate(cbind(parameters[flat$places]), series, FALSE)[[1]]
      c(NA, 1 / sqrt(pmax(own_information(run), 0)))[flat$numbers + 1]
    },
    scores = function(values, series) {
      leaders <- match(flat$places, free)
      runs <- evaluate(values[leaders, , drop = FALSE], series, FALSE)
      scores <- 0 * values
      scores[leaders, ] <- vapply(runs, function(run) {
        run$statistics$score + 0 * run$loglik
      }, 1 * leaders)
      scores
    }
  )
}

#' A run whose variances are exactly zero, where they are within rounding of a
#' maximum there
#' @param run A run, of free parameters alone.
#' @param variances Integer vector: some of those.
#' @noRd
at_zero <- function(run, variances) {
  gain <- -run$parameters[variances] * run$statistics$score[variances]
  bend <- run$parameters[variances]^2 * own_information(run)[variances]
  tiny <- which(gain > 1e3 * bend & gain < 1e-8)
  run$parameters[variances[tiny]] <- 0
  run$loglik <- run$loglik + sum(gain[tiny])
  run$trace[length(run$trace)] <- run$loglik
  run
}

#' The information on each free parameter, were the others known
#' @inheritParams at_zero
#' @noRd
own_information <- function(run) {
  information <- run$statistics$information
  if (ncol(information) == 1) c(information) else diag(information)
}

#' Warn of a climb that ended against the edge of a loose block, along which it
#' can't move
#' @param table List from `fit_table()`.
#' @noRd
warn_of_singular_blocks <- function(table) {
  for (at in attr(covariance_groups(table), "loose")) {
    if (!is_singular(array(table$value[c(at)], dim(at)), 1e-6)) next
    name <- names(Filter(function(own) at[1] %in% own, table$places))
    warn(
      "`", name, "` is partly held or tied, and the fit stopped where it is ",
      "singular, perhaps short of the maximum. Write it with fewer shocks and ",
      "a `noise_loading`.",
      class = "convergence"
    )
  }
}
