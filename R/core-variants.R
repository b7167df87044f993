# Variants of a finished run, by which the search challenges it.

#' Starts that rearrange a finished run, the most promising first
#' @inheritParams partition_starts
#' @param run A run.
#' @param count Integer: the most starts.
#' @param splits Flag: whether to move states, and not only the probabilities.
#' @noRd
run_variants <- function(starter, run, count, splits) {
  table <- starter$table
  parameters <- run$parameters
  moved <- if (splits) moved_states(starter, run, count)
  # The initial law ends at a corner, and each corner is a maximum of its own.
  initial <- table$places[["initial"]]
  corners <- initial[table$free[initial] & table$simplex[initial] > 0]
  loose <- matrix(
    loosened(parameters, table, 0.03), length(parameters), length(corners) + 1
  )
  for (i in seq_along(corners)) {
    corner <- initial == corners[i]
    loose[initial, i] <- 0.001 / length(initial) + 0.999 * corner
  }
  splits <- length(moved) / length(parameters)
  turns <- c(seq_len(splits), rep(8.5, length(corners)), Inf)
  kept <- cpp_order(turns)[seq_len(min(count, length(turns)))]
  cbind(moved, loose)[, kept, drop = FALSE]
}

#' Starts in which one state has moved to share another's place: see
#' src/search/rearrangements.h
#' @inheritParams run_variants
#' @noRd
moved_states <- function(starter, run, count) {
  observed <- run$statistics[["observed"]]
  query <- as_query(starter$spec, run$parameters, starter$sample)
  found <- cpp_rearrangements(
    starter$features, cpp_log_densities(query),
    run$statistics[["jumps"]] %||% tcrossprod(observed + 1e-3), observed,
    starter$chain$memory == "time", count
  )
  fresh <- starter$fit(found$sketches)
  owner <- state_owners(starter$table, starter$chain)
  kept <- owner != 0 & owner != rep(found$pairs[1, ], each = length(owner)) &
    owner != rep(found$pairs[2, ], each = length(owner))
  fresh[kept] <- rep(run$parameters, ncol(fresh))[kept]
  fresh
}

#' Flat parameters that are free to return from any edge that a sample of the
#' data drove them to. It says nothing of the initial law, which is made even
#' @param parameters Flat numeric vector.
#' @param table List from `parameter_table()`.
#' @param blur Number: the share of each probability vector spread evenly.
#' @noRd
loosened <- function(parameters, table, blur) {
  for (at in free_simplices(table)) {
    share <- if (at[1] %in% table$places[["initial"]]) 1 else blur
    p <- parameters[at]
    parameters[at] <- (1 - share) * p + share * sum(p) / length(p)
  }
  # EM can't move a rate of zero.
  least <- function(block, at) if (block$transform == "rate") 0.01 else -Inf
  pmax.int(parameters, block_column(table, least))
}
