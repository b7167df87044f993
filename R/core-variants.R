# Variants of a finished run, by which the search challenges it.

#' Starts that rearrange a finished run, the most promising first
#' @inheritParams partition_starts
#' @param run A run.
#' @param splits Flag: whether to move states, and not only the probabilities.
#' @noRd
run_variants <- function(starter, run, count, splits) {
  table <- starter$table
  states <- state_portraits(starter, run)
  ways <- c(1, 2, if (starter$chain$memory == "time") 3 else 4)
  edits <- promising_splits(states, ways)
  owner <- state_owners(table, starter$chain)
  if (!is.null(states$spike)) {
    edits <- rbind(cbind(edits[!duplicated(edits[, 1]), 1:2], 5), edits)
    edits <- edits[order(seq_len(nrow(edits)) > 2, edits[, 3] == 5), ]
  }
  variants <- lapply(seq_len(min(nrow(edits), count * splits)), function(i) {
    edit <- edits[i, ]
    moved <- split_state(states, edit[1], edit[2], edit[3])
    fresh <- starter$fit(moved$weights, moved$transition, moved$shares)
    kept <- !owner %in% c(edit[1:2], 0)
    replace(fresh, kept, run$parameters[kept])
  })
  # The initial law ends at a corner, and each corner is a maximum of its own.
  initial <- table$places[["initial"]]
  loose <- loosened(run$parameters, table, 0.03)
  corners <- lapply(initial[table$free[initial]], function(at) {
    replace(loose, initial, 0.001 / length(initial) + 0.999 * (initial == at))
  })
  variants <- append(variants, corners, after = min(8, length(variants)))
  do.call(cbind, utils::head(c(variants, list(loose)), count))
}

#' Each state of a run as the sample shows it: its `weights` on the rows, its
#' `shares` of time, its features' `mean` and `sd`, and the `transition`. Beside
#' those is any `spike` in the data
#' @inheritParams run_variants
#' @noRd
state_portraits <- function(starter, run) {
  size <- starter$spec$states
  shares <- proportions(run$statistics[["observed"]] + 1e-3)
  query <- as_query(starter$spec, run$parameters, starter$sample)
  logs <- pmax(cpp_log_densities(query), -1e300) +
    rep(log(shares), each = nrow(starter$features))
  weights <- exp(logs - row_log_sum_exp(logs)) + 1e-300
  average <- function(x) crossprod(weights, x) / colSums(weights)
  mean <- average(starter$features)
  variance <- average(starter$features^2) - mean^2
  jumps <- run$statistics[["jumps"]] %||% outer(shares, shares)
  list(
    weights = weights, shares = shares, features = starter$features,
    mean = mean, sd = sqrt(pmax(variance, 1e-20)),
    transition = row_shares(jumps + 1e-10 / size),
    spike = if (ncol(starter$features) == 1) densest_run(c(starter$features))
  )
}

#' Which values make up the run that is the most crowded beside its neighbours;
#' NULL if the values are few, or mostly repeats
#' @param x Numeric vector.
#' @noRd
densest_run <- function(x) {
  sorted <- sort.int(x)
  n <- length(x)
  if (n < 40 || mean(diff(sorted) > 0) < 0.5) {
    return(NULL)
  }
  best <- list(excess = 0)
  for (count in 2^(3:log2(n / 4))) {
    from <- seq_len(n - count)
    width <- sorted[from + count] - sorted[from]
    first <- pmax.int(from - 2 * count, 1)
    last <- pmin.int(from + 3 * count, n)
    expected <- (last - first) * width / (sorted[last] - sorted[first])
    excess <- count * log(count / expected) - count + expected
    at <- which.max(replace(excess, width == 0 | expected > count, 0))
    if (width[at] > 0 && excess[at] > best$excess) {
      best <- list(excess = excess[at], ends = sorted[at + c(0, count)])
    }
  }
  if (best$excess > 0) x >= best$ends[1] & x <= best$ends[2]
}

#' A matrix of edits, best first. Its columns are a state to drop, which is
#' small or has a near twin; a large, wide one to split; and the way
#' @param states List from `state_portraits()`.
#' @param ways Integer vector, as for `split_state()`.
#' @noRd
promising_splits <- function(states, ways) {
  far <- 4
  width <- sqrt(rowSums(states$sd^2))
  distance <- as.matrix(stats::dist(states$mean)) / outer(width, width, pmax) +
    abs(log(outer(width, width, `/`)))
  diag(distance) <- Inf
  dropping <- rank(states$shares * pmin(apply(distance, 1, min), far)^2)
  splitting <- rank(-states$shares * width)
  merit <- dropping %o% sqrt(splitting) %o% ways
  edits <- arrayInd(cpp_order(merit), dim(merit))
  edits[, 3] <- ways[edits[, 3]]
  edits[edits[, 1] != edits[, 2], ]
}

#' Move state `drop` to share the place of state `split`
#' @inheritParams promising_splits
#' @param drop,split Integers: states.
#' @param way Integer: divide it by mean (1), by spread (2) or by dynamics (3),
#'   or leave it whole and try a handful of rows (4) or the spike (5).
#' @noRd
split_state <- function(states, drop, split, way) {
  blur <- 0.03
  pair <- c(split, drop)
  size <- length(states$shares)
  column <- sample.int(ncol(states$sd), 1, prob = states$sd[split, ])
  z <- (states$features[, column] - states$mean[split, column]) /
    states$sd[split, column] * c(-1, 1)[sample.int(2, 1)]
  share <- switch(min(way, 4),
    stats::plogis(3 * z),
    exp(-1.5 * (z - 0.2)^2),
    stats::plogis(0.7 * z),
    numeric(length(z))
  )
  states$weights[, pair] <- states$weights[, split] * cbind(1 - share, share)
  if (way == 4) {
    states$weights[, drop] <- cpp_partition(states$features, 1, "handfuls")
  }
  if (way == 5) states$weights[, drop] <- states$spike
  moves <- states$transition
  orphaned <- moves[, drop]
  moves[, pair] <- moves[, split] / 2
  moves <- moves + orphaned / size
  moves[drop, ] <- moves[split, ]
  if (way == 3) {
    moves[, pair] <- (moves[, pair] + 0.01) * stats::rexp(2 * size)
    moves[pair, ] <- (moves[pair, ] + 0.01) * stats::rexp(2 * size)
  } else {
    moves[pair, pair] <- moves[pair, pair] * (0.4 + 1.2 * diag(2))
  }
  states$transition <- (1 - blur) * row_shares(moves) + blur / size
  states$shares <- column_sums(states$transition) / size
  states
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
    parameters[at] <- (1 - share) * p + share * mean(p)
  }
  # EM can't move a rate of zero.
  least <- function(block, at) if (block$transform == "rate") 0.01 else -Inf
  pmax(parameters, block_column(table, least))
}
