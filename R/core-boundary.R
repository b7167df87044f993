# Estimates at the edge of their range, where the usual theory fails.

#' Which parameters can be put exactly at an edge at no cost in likelihood
#' @param task List from `own_task()`.
#' @param rough Numeric vector from `rough_errors()`.
#' @noRd
at_boundary <- function(task, rough) {
  negligible <- 1e-3
  table <- task$table
  values <- flat_parameters(task$model)
  best <- whole_loglik(task$model, task$series)
  as_likely <- function(x) isTRUE(loglik_at(x, task) > best - negligible)
  # A spike at the edge is no reason to distrust a peak inside.
  costless <- function(x) as_likely(x) && as_likely((x + values) / 2)
  # Nothing so many standard errors from zero need be tried there.
  near <- table$free & !(values > 5 * rough) %in% TRUE
  covariances <- covariance_places(table)
  edge <- simplex_edges(free_simplices(table), values, costless) |
    covariance_edges(covariances, values, table, near, costless)
  range <- parameter_ranges(table)
  alone <- table$free & range != "real" & table$simplex == 0
  for (i in setdiff(which(alone), unlist(covariances))) {
    same <- table$leader == table$leader[i]
    edge[i] <- is_at_edge(values[i], range[i], function(value) {
      costless(replace(values, same, value))
    })
  }
  edge & table$free
}

#' The log-likelihood at other parameters, or NA outside the model
#' @param values Numeric vector: the flat parameters.
#' @inheritParams at_boundary
#' @noRd
loglik_at <- function(values, task) {
  loglik <- attempt({
    moved <- model_from_flat(values, task$model, validate_model)
    whole_loglik(moved, task$series)
  })
  if (is.numeric(loglik)) loglik else NA_real_
}

#' @param value Number: one parameter's.
#' @param range String: its range.
#' @param costless Function: whether another value of it is as likely.
#' @noRd
is_at_edge <- function(value, range, costless) {
  if (range == "probability") {
    # A damping of one is another model, and can't be tried.
    return(value > 1 - 1e-7 || costless(round(value)))
  }
  # A shape beyond this may as well be infinite.
  large <- 100
  costless(0) || value > large && costless(large * value)
}

#' @param groups List of places: those of each vector, or matrix.
#' @param values Numeric vector: the flat parameters.
#' @param costless Function: whether other values are as likely.
#' @noRd
simplex_edges <- function(groups, values, costless) {
  edge <- logical(length(values))
  for (places in groups) {
    top <- places[which.max(values[places])]
    for (i in places[places != top & values[places] < 0.01]) {
      edge[i] <- costless(
        replace(values, c(i, top), c(0, values[i] + values[top]))
      )
    }
    edge[top] <- length(places) > 1 && all(edge[setdiff(places, top)])
  }
  edge
}

#' @inheritParams simplex_edges
#' @param table List from `parameter_table()`.
#' @param near Logical vector: the free parameters that may be at zero.
#' @noRd
covariance_edges <- function(groups, values, table, near, costless) {
  edge <- logical(length(values))
  for (places in groups) {
    for (i in which(near[diag(places)])) {
      line <- c(places[i, ], places[, i])
      line <- table$free & table$leader %in% table$leader[line]
      edge[line] <- edge[line] | costless(replace(values, line, 0))
    }
    rest <- places[!edge[diag(places)], !edge[diag(places)], drop = FALSE]
    singular <- is_singular(array(values[c(rest)], dim(rest)), 1e-6)
    edge[c(rest)] <- edge[c(rest)] | singular
  }
  edge
}
