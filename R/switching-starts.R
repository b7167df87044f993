# The search for a switching state-space model. A task's `guesses` are a model
# for each regime, about which its starts lie.

#' A model with a share of the data's moves for each variance that its template
#' left out
#' @param model A `switching_model`.
#' @param template List from `as_switching_template()`.
#' @param series A `latentts_series` that suits it.
#' @noRd
with_guessed_variances <- function(model, template, series) {
  for (k in which(lengths(template[["unknown"]]) > 0)) {
    regime <- model$regimes[[k]]
    unknown <- template$unknown[[k]]
    n <- nrow(regime$transition)
    sizes <- flatten(noise_sizes(regime, series))
    values <- ifelse(
      unknown, sizes^2 * c(rep(0.1, n), 0.4),
      c(diag(regime$state_cov), regime$obs_cov)
    )
    diag(regime$state_cov) <- values[1:n]
    regime$obs_cov[] <- values[n + 1]
    model$regimes[[k]] <- regime
  }
  model
}

#' The runs that led a search with a shallow filter, each with its `model`
#' @inheritParams ascent_problem
#' @noRd
search_switching <- function(task, floor) {
  task$control$tol <- max(task$control$tol, 1e-4)
  model <- task$model
  size <- n_regimes(model)
  n <- state_size(model) + series_width(model)
  depth <- if (size == 2 && n <= 3) 2 else 1
  run <- best_run(c(ascent_problem(task, floor, depth), list(
    starts = function(count) reproducibly(switching_starts(task, count)),
    loosen = function(parameters) loosened(parameters, task$table, 1e-3),
    subset = series_head, screen_size = 600,
    cost = size^(depth + 1) * (300 + 3 * n^3),
    wanted = if (size > 1) wanted_starts(size) else 4
  )), task)
  lapply(run[["leaders"]] %||% list(run), function(leader) {
    found <- model_from_flat(leader$parameters, model)
    replace(leader, c("model", "starts"), list(found, run$starts))
  })
}

#' Starts, a column each. After the guesses themselves, each free variance in
#' turn is large in a last regime that is rare or lasting; the rest are random
#' @inheritParams ascent_problem
#' @param count Integer.
#' @noRd
switching_starts <- function(task, count) {
  table <- task$table
  model <- task$model
  size <- n_regimes(model)
  model$regimes <- task$guesses[seq_len(size)]
  guess <- cpp_read_values(model, table)
  moves <- chain_places(table, chain_of(model))
  sizes <- noise_sizes(model$regimes[[1]], task$series)
  variances <- do.call(rbind, lapply(table$places[names(sizes)], function(at) {
    matrix(apply(at, 3, function(x) diag(as.matrix(x))), ncol = size)
  }))
  scale <- flatten(sizes)^2
  own <- table$free & table$leader == seq_along(guess)
  switched <- which(own[variances[, size]])
  units <- coefficient_units(model, table, task$series)
  drifting <- which(table$free & !is.na(units))
  rare <- proportions(c(rep(1, size - 1), 0.05))
  vapply(seq_len(count), function(i) {
    turn <- (i - 2) %/% 2 + 1
    values <- matrix(guess[variances], ncol = size)
    start <- guess
    chain <- list(0.8, rep(1 / size, size))
    if (i == 1) {
      if (is_constant(colSums(values))) {
        values <- t(t(values) * 4^(1:size - 1.5))
      }
    } else if (turn <= length(switched)) {
      j <- switched[turn]
      values[j, ] <- c(
        values[j, -size] / 4^rev(seq_len(size - 1)), 4 * scale[j]
      )
      if (i %% 2 == 0) chain <- list(0, rare)
    } else {
      values <- values * exp(stats::rnorm(length(values), 0, 1.5))
      large <- stats::runif(length(values)) < 0.25
      values[large] <- (scale * stats::rexp(length(values)))[large]
      jolts <- stats::rnorm(length(drifting), 0, 0.5)
      start[drifting] <- start[drifting] + jolts * units[drifting]
      chain <- list(stats::runif(1)^0.3, proportions(stats::rexp(size) + 0.05))
    }
    start <- with_variances(start, table, variances, values)
    replace(start, moves, staying_chain(model, NULL, chain[[1]], chain[[2]]))
  }, guess)
}

#' Flat parameters with other variances, and the same correlations
#' @param start Numeric vector.
#' @param table List from `parameter_table()`.
#' @param places,values The variances' places, and their new values.
#' @noRd
with_variances <- function(start, table, places, values) {
  ratios <- replace(start, places, values / pmax(start[places], 1e-300))
  for (at in covariance_places(table)) {
    root <- sqrt(ratios[diag(at)])
    start[c(at)] <- start[c(at)] * outer(root, root)
  }
  replace(start, places, values)
}
