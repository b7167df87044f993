# Which covariances a climb moves through their Cholesky factors.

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
