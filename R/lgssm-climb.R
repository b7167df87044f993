# `method = "ml"`: a model as a problem that climbs the exact score. C++ sees
# only the free parameters, each tied set as one.

# In the order of `CoordinateGroup::Kind` in C++.
coordinate_kinds <- c("covariance", "polynomial", "reversed", "share", "period")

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
#' @noRd
climb_problem <- function(model, task, groups = list(), tidy = identity) {
  table <- task$table
  table$value <- parameter_table(model, FALSE)$value
  numbers <- free_numbers(table)
  places <- match(seq_len(max(numbers, 0)), numbers)
  check_count(length(places), "df", 0, limits$information)
  roots <- covariance_groups(table, flatten(groups))
  groups <- c(roots, groups)
  climb <- list(
    groups = lapply(groups, function(at) numbers[at]),
    kinds = match(names(groups), coordinate_kinds),
    variance_floor = 1e-11 * step_sizes(task$series)^2 * (length(roots) > 0),
    full = length(places) <= most_for_whole_information,
    may_be_indefinite = attr(roots, "may_be_indefinite")
  )
  spec <- sparse_spec(model, table)
  flat <- list(
    values = replace(table$value, is.infinite(table$value), 0),
    numbers = numbers, places = places,
    variances = numbers[flatten(roots[lengths(roots) == 1])]
  )
  c(climb_functions(model, spec, climb, flat, tidy), list(
    places = places, minima = "least_variance", subset = series_head,
    cost = 100 + 3 * spec$states^2 * spec$series,
    screen_size = max(4000, 10 * spec$states)
  ))
}

#' The functions of such a problem, which hold no data
#' @inheritParams climb_problem
#' @param spec List from `sparse_spec()`.
#' @param climb Named list for the C++ problem.
#' @param flat List of the flat `values`, each one's free parameter in `numbers`,
#'   those parameters' `places`, and which of them are lone `variances`.
#' @noRd
climb_functions <- function(model, spec, climb, flat, tidy) {
  force(list(model, spec, climb, flat, tidy))
  free <- which(flat$numbers > 0)
  spread <- function(x) replace(flat$values, free, x[flat$numbers[free]])
  evaluate <- function(values, series, full = climb$full) {
    settings <- c(engine_options(), list(
      tol = 0, max_iter = 0, accelerate = FALSE, report = invisible
    ))
    climb$full <- full
    cpp_sparse_climb(sparse_query(model, series, spec), climb, values, settings)
  }
  run <- function(starts, series, settings) {
    expect <- settings[["expect"]]
    if (!is.null(expect)) settings$expect <- function(x) expect(spread(x))
    runs <- cpp_sparse_climb(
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
  tiny <- gain > 1e3 * bend & gain < 1e-8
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

#' The places of each covariance that has a Cholesky factor as coordinates: a
#' block that is wholly free and untied, or else a lone variance
#' @param table List from `parameter_table()`.
#' @param taken Integer vector: the places that other groups have.
#' @return A named list, whose attribute `may_be_indefinite` says whether any
#'   covariance lies outside those.
#' @noRd
covariance_groups <- function(table, taken) {
  ties <- tabulate(table$leader, length(table$leader))[table$leader]
  groups <- list()
  loose <- FALSE
  for (at in covariance_places(table)) {
    linked <- table$free[c(at)] | !table$value[c(at)] %in% 0
    for (own in linked_sets(matrix(linked, nrow(at)))) {
      block <- at[own, own, drop = FALSE]
      if (all(table$free[c(block)], ties[c(block)] == 2 - diag(length(own)))) {
        groups <- c(groups, list(block[lower.tri(block, diag = TRUE)]))
      } else {
        loose <- loose || length(own) > 1 && any(table$free[c(block)])
      }
    }
  }
  rates <- table$free & parameter_ranges(table) == "positive" &
    table$leader == seq_along(ties)
  rates[c(flatten(groups), taken)] <- FALSE
  groups <- c(groups, as.list(which(rates)))
  names(groups) <- rep("covariance", length(groups))
  structure(groups, may_be_indefinite = loose)
}

#' The sets of variables that links join, of those that have any
#' @param links Symmetric logical matrix.
#' @noRd
linked_sets <- function(links) {
  set <- seq_len(nrow(links))
  for (j in which(colSums(links) > diag(links))) {
    set[set %in% c(set[j], set[links[, j]])] <- set[j]
  }
  used <- which(colSums(links) > 0)
  lapply(unique(set[used]), function(own) used[set[used] == own])
}

#' The number of directions in which a model's free parameters change the data's
#' distribution
#'
#' That is the rank of the information. It is taken a little away from the
#' estimate, where a variance of zero, say, would hide what acts through it.
#' @inheritParams climb_problem
#' @noRd
determined_count <- function(model, task) {
  table <- task$table
  whole <- task$series
  task$series <- series_head(whole, 2000)
  problem <- climb_problem(model, task)
  values <- flat_parameters(model)[problem$places]
  variance <- parameter_ranges(table)[problem$places] == "positive"
  at <- function(x) problem$evaluate(cbind(x), task$series, TRUE)[[1]]
  # Each moves by a fraction of its own standard error.
  errors <- 1 / sqrt(own_information(at(values)))
  errors[!is.finite(errors)] <- 0
  moves <- errors * ifelse(variance, 2, 0.1) * (1.5 + sin(seq_along(values)))
  for (size in c(1, 0.01, 0)) {
    run <- at(values + size * moves)
    if (is.finite(run$loglik)) break
  }
  if (!is.finite(run$loglik)) {
    return(length(values))
  }
  seen <- own_information(run) > 0
  # An input may be zero throughout the head of a long series.
  unseen <- sum(!seen) * (whole$observed > task$series$observed)
  information <- run$statistics$information[seen, seen, drop = FALSE]
  roots <- if (any(seen)) {
    eigen(stats::cov2cor(information), TRUE, only.values = TRUE)$values
  }
  unseen + sum(roots > 1e-11)
}
