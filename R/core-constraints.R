# Constraints on a parameter table, and the map from its free coordinates to all
# its values.

#' A table with more of it held, and with whatever is tied to that
#' @param table List from `parameter_table()`.
#' @param places Integer or logical vector of places.
#' @noRd
hold <- function(table, places) {
  table$free[places] <- FALSE
  table$free <- table$free & !table$leader %in% table$leader[!table$free]
  table
}

#' The number of free coordinates: the degrees of freedom
#' @inheritParams hold
#' @param among Integer vector of the places that count, or TRUE for all.
#' @noRd
count_free <- function(table, among = TRUE) {
  own <- (table$free & table$leader == seq_along(table$leader))[among]
  sum(own) - sum(tabulate(table$simplex[among][own]) > 0)
}

#' The Jacobian J of the linear map from free coordinates u to the values,
#' value + J u. A coordinate moves one entry and all that equal it; in a
#' probability vector, the largest free entry makes up the difference
#' @inheritParams hold
#' @param beside Matrix, or NULL, of further entries of J, as rows of a place,
#'   the place of the coordinate that moves it, and the slope.
#' @param rows Logical vector: the places whose rows are wanted, which must
#'   include all that move.
#' @noRd
coordinate_jacobian <- function(table, beside = NULL, rows = table$leader > 0) {
  places <- seq_along(table$leader)
  own <- table$free & table$leader == places
  entries <- rbind(cbind(places, table$leader, 1), beside)
  for (at in free_simplices(table)) {
    top <- at[which.max(table$value[at])]
    entries <- rbind(entries, cbind(top, at, -1))
    own[top] <- FALSE
  }
  count <- check_count(sum(own), "df", 0, limits$information)
  entries <- entries[own[entries[, 2]], , drop = FALSE]
  jacobian <- matrix(0, sum(rows), count)
  coordinates <- cumsum(own)[entries[, 2]]
  jacobian[cbind(cumsum(rows)[entries[, 1]], coordinates)] <- entries[, 3]
  jacobian
}

#' Starts moved onto a table's constraints: tied entries are averaged, held ones
#' take their values, probabilities share what is left, and derived ones follow
#' @param starts Numeric matrix with a column for each start.
#' @inheritParams hold
#' @noRd
constrain_starts <- function(starts, table) {
  starts <- matrix(starts, length(table$leader))
  if (all(table$free & table$leader == seq_along(table$leader))) {
    return(starts)
  }
  tied <- table$leader != seq_along(table$leader)
  if (any(tied)) {
    group <- cumsum(!tied)[table$leader]
    starts <- (rowsum(starts, group) / tabulate(group))[group, , drop = FALSE]
  }
  held <- !table$free & is.finite(table$value)
  before <- starts
  starts[held, ] <- table$value[held]
  changed <- .rowSums(starts != before, nrow(starts), ncol(starts), TRUE) > 0
  for (at in if (any(changed)) covariance_places(table)) {
    for (j in seq_len(ncol(starts) * any(changed[at]))) {
      x <- matrix(starts[c(at), j], nrow(at))
      variances <- before[diag(at), j]
      starts[c(at), j] <- held_covariance(x, variances, !held[c(at)])
    }
  }
  for (first in which(tabulate(table$simplex[held]) > 0)) {
    own <- table$simplex == first
    left <- max(1 - sum(table$value[own & held]), 0)
    rest <- starts[own & !held, , drop = FALSE] + 1e-300
    starts[own & !held, ] <- left * proportions(rest, 2)
  }
  unname(with_derived(starts, table))
}

#' @inheritParams constrain_starts
#' @noRd
with_derived <- function(starts, table) {
  for (x in derivations(table)) {
    for (j in seq_len(ncol(starts))) {
      starts[x$to, j] <- x$derive(starts[x$from, j])
    }
  }
  starts
}

#' For each block that follows from another, a list of its places `to`, the
#' other's `from`, and `derive()`
#' @param table List from `parameter_table()`.
#' @noRd
derivations <- function(table) {
  found <- list()
  for (name in names(table$blocks)) {
    x <- table$blocks[[name]]$follows
    if (is.null(x)) next
    x[c("to", "from")] <- lapply(table$places[c(name, x$from)], c)
    found <- c(found, list(x))
  }
  found
}

#' A covariance matrix whose free entries make room for those just held: they
#' keep their correlations, and then give way until it is positive semidefinite
#' @param x Numeric matrix, with the held entries in place.
#' @param before Numeric vector: its variances before that.
#' @param free Logical vector with an entry for each of `x`.
#' @noRd
held_covariance <- function(x, before, free) {
  scale <- sqrt(ifelse(before > 0, abs(diag(x)) / before, 1))
  x[free] <- (x * outer(scale, scale))[free]
  for (step in 1:60) {
    if (!is_singular(x, -1e-12)) break
    x[free] <- (x * (0.5 + 1.5 * diag(nrow(x))))[free]
  }
  x
}

#' Whether a relabelling leaves what is held and tied as it was
#' @inheritParams hold
#' @param held Logical vector: the entries that count.
#' @param places Integer vector from `relabelled_places()`.
#' @noRd
is_symmetry <- function(table, places, held) {
  same <- table$value[places] == table$value
  all(held[places] == held, same[held], keeps_ties(table, places))
}
