# Which covariances can move through coordinates that keep them valid.

#' The places of each covariance that has coordinates of its own: a block that
#' is wholly free and untied, one with a single variance and a single
#' covariance, or else a lone variance
#' @param table List from `parameter_table()`.
#' @param taken Integer vector: the places that other groups have.
#' @return A list named by `coordinate_kinds`. Its attributes are each block's
#'   number of rows, as `orders`; and the blocks that are `loose`, whose
#'   coordinates don't keep them positive semidefinite.
#' @noRd
covariance_groups <- function(table, taken = NULL) {
  ties <- tabulate(table$leader, length(table$leader))[table$leader]
  blocks <- linked_blocks(table)
  kinds <- vapply(blocks, block_kind, "", table, ties)
  kept <- blocks[kinds != "loose"]
  groups <- Map(function(at, kind) {
    if (kind == "covariance") at[lower.tri(at, diag = TRUE)] else at[1:2]
  }, kept, kinds[kinds != "loose"])
  lone <- table$free & parameter_ranges(table) == "positive" &
    table$leader == seq_along(ties)
  lone[c(flatten(kept), taken)] <- FALSE
  structure(
    c(groups, as.list(which(lone))),
    names = c(kinds[kinds != "loose"], rep("covariance", sum(lone))),
    orders = c(vapply(kept, nrow, 0L), rep(1L, sum(lone))),
    loose = blocks[kinds == "loose"]
  )
}

#' The places of each set of correlated variables in which something is free
#' @inheritParams covariance_groups
#' @noRd
linked_blocks <- function(table) {
  blocks <- do.call(c, lapply(covariance_places(table), function(at) {
    linked <- table$free[c(at)] | !table$value[c(at)] %in% 0
    lapply(linked_sets(matrix(linked, nrow(at))), function(own) at[own, own])
  }))
  Filter(function(at) is.matrix(at) && any(table$free[c(at)]), blocks)
}

#' @param at Integer matrix: the places of a block.
#' @inheritParams covariance_groups
#' @param ties Integer vector: for each place, how many are equal to it.
#' @noRd
block_kind <- function(at, table, ties) {
  m <- nrow(at)
  own <- c(diag(m) == 1)
  if (!all(table$free[c(at)])) {
    return("loose")
  }
  if (all(ties[c(at)] == 2 - own)) {
    return("covariance")
  }
  shared <- all(
    table$leader[c(at)] == at[2 - own], ties[at[1:2]] == c(m, m^2 - m)
  )
  if (shared) "exchangeable" else "loose"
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
