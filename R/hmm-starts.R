#' Starts for a mixture or hidden Markov model, a column each
#' @param model An `hmm_model` or `mixture_model` of the size wanted.
#' @param series A `latentts_series` that suits it.
#' @param count Integer.
#' @noRd
discrete_starts <- function(model, series, count) {
  size <- n_states(model$emission)
  grid <- value_grid(series, size)
  styles <- lapply(seq_len(count), start_style)
  moments <- lapply(styles, start_moments, grid = grid, size = size)
  pick <- function(name) do.call(cbind, lapply(moments, `[[`, name))
  chains <- lapply(seq_len(count), function(i) {
    chain_parameters(model, start_transition(size, i), rep(1 / size, size))
  })
  rbind(
    family_of(model$emission)$from_moments(pick("mean"), pick("sd")),
    do.call(cbind, chains)
  )
}

#' A few hundred sorted values that stand for the data, extremes included
#' @param series A `latentts_series` with one column.
#' @param size Integer: the number of states.
#' @noRd
value_grid <- function(series, size) {
  values <- sorted_sample(series)
  keep <- min(length(values), max(400, 4 * size))
  values <- values[round(seq(1, length(values), length.out = keep))]
  values[c(1, keep)] <- series$range
  values
}

#' @param i Integer: the number of a start.
#' @noRd
start_style <- function(i) {
  styles <- c("clusters", "quantiles", "clusters", "scales")
  if (i == 1) "even" else styles[(i - 2) %% 4 + 1]
}

#' Means and standard deviations for one start
#' @param style String: how to place the states.
#' @param grid Sorted numeric vector.
#' @param size Integer: the number of states.
#' @noRd
start_moments <- function(style, grid, size) {
  spread <- max(spread_of(grid), if (is_constant(grid)) 1)
  at <- function(p) grid[ceiling(p * length(grid))]
  wobble <- function(amount) exp(amount * stats::rnorm(size))
  moments <- switch(style,
    even = cluster_moments(grid, at((seq_len(size) - 0.5) / size), spread),
    clusters = cluster_moments(grid, scattered_centres(grid, size), spread),
    quantiles = list(
      mean = at(stats::runif(size)), sd = spread / sqrt(size) * wobble(0.5)
    ),
    scales = list(
      mean = at(stats::runif(size, 0.25, 0.75)), sd = spread * wobble(0.8) / 1.5
    )
  )
  # States that start alike stay alike.
  moments$mean <- moments$mean + moments$sd * seq_len(size) / size / 5
  moments
}

#' Centres drawn to be far apart, as in k-means++
#' @inheritParams start_moments
#' @noRd
scattered_centres <- function(grid, size) {
  centres <- numeric(size)
  distance <- rep(grid[length(grid)] - grid[1], length(grid))
  power <- stats::runif(1, 1, 2)
  for (k in seq_len(size)) {
    weights <- if (any(distance > 0)) (distance / max(distance))^power
    centres[k] <- grid[sample.int(length(grid), 1, prob = weights)]
    distance <- pmin.int(distance, abs(grid - centres[k]))
  }
  centres[order(centres)]
}

#' The moments of the values nearest each centre
#' @param grid,centres Sorted numeric vectors.
#' @param spread Number: the scale of `grid`.
#' @noRd
cluster_moments <- function(grid, centres, spread) {
  size <- length(centres)
  ends <- c(
    findInterval(centres[-size] + diff(centres) / 2, grid), length(grid)
  )
  counts <- diff(c(0, ends))
  offset <- (grid - rep(centres, counts)) / spread
  sums <- function(x) diff(c(0, cumsum(x))[c(0, ends) + 1])
  shift <- sums(offset) / pmax.int(counts, 1)
  squares <- pmax.int(sums(offset^2) - counts * shift^2, 0)
  pooled <- max(sum(squares) / length(grid), 1e-24)
  if (sum(squares) == 0) pooled <- 1 / size^2
  list(
    mean = centres + spread * shift,
    sd = spread * sqrt((squares + 3 * pooled) / (counts + 3))
  )
}

#' A transition matrix: by turns persistent, memoryless or uneven
#' @param size Integer: the number of states.
#' @param i Integer: the number of the start.
#' @noRd
start_transition <- function(size, i) {
  if (i == 1) {
    return(diag(0.5, size) + 0.5 / size)
  }
  rows <- matrix(stats::rgamma(size^2, c(4, 1, 0.5)[i %% 3 + 1]) + 0.01, size)
  stay <- if (i %% 5 < 2) 0 else stats::runif(1, 0.3, 0.95)
  diag(stay, size) + (1 - stay) * rows / rowSums(rows)
}

#' The flat probability parameters that a model takes from a chain
#' @param model An `hmm_model` or `mixture_model`.
#' @param transition,initial A transition matrix and a law.
#' @noRd
chain_parameters <- function(model, transition, initial) {
  if (inherits(model, "mixture_model")) {
    return(colMeans(transition))
  }
  c(
    transition,
    if (model$stationary) cpp_stationary_law(transition) else initial
  )
}

#' A run's moments and chain, with a little probability spread everywhere
#' @param parameters Flat numeric vector.
#' @param model An `hmm_model` or `mixture_model` of that shape.
#' @noRd
start_parts <- function(parameters, model) {
  hmm <- kind_of(model)$as_hmm(model_from_flat(parameters, model))
  parts <- family_of(model$emission)$moments(hmm$emission)
  size <- length(parts$mean)
  parts$sd <- pmax(parts$sd, 1e-3 * is.element(parts$sd, 0))
  c(parts, list(transition = hmm$transition, initial = rep(1 / size, size)))
}

#' Flat parameters from `start_parts()`
#' @param parts List of `mean`, `sd`, `transition` and `initial`.
#' @param model An `hmm_model` or `mixture_model` of that shape.
#' @param blur Number: the share of each transition row spread evenly.
#' @noRd
assemble_start <- function(parts, model, blur) {
  transition <- parts$transition / rowSums(parts$transition)
  transition <- (1 - blur) * transition + blur / nrow(transition)
  c(
    family_of(model$emission)$from_moments(cbind(parts$mean), cbind(parts$sd)),
    chain_parameters(model, transition, parts$initial)
  )
}

#' Starts that rearrange a finished run, the most promising first
#' @param run A run.
#' @param model An `hmm_model` or `mixture_model` of its shape.
#' @param weights Numeric vector: the observations that each state holds.
#' @noRd
discrete_variants <- function(run, model, weights) {
  parts <- start_parts(run$parameters, model)
  size <- length(weights)
  # Drop a state that is small or has a near twin; split a large, wide one.
  distance <- abs(outer(parts$mean, parts$mean, `-`)) /
    outer(parts$sd, parts$sd, pmax) + abs(log(outer(parts$sd, parts$sd, `/`)))
  diag(distance) <- Inf
  dropping <- rank(weights * pmin(apply(distance, 1, min), 4)^2)
  splitting <- rank(-weights * parts$sd)
  moves <- expand.grid(drop = seq_len(size), split = seq_len(size), way = 1:3)
  moves <- moves[moves$drop != moves$split, ]
  merit <- dropping[moves$drop] * sqrt(splitting[moves$split]) * moves$way
  moves <- utils::head(moves[order(merit), ], 200)
  variants <- .mapply(split_state, moves, list(parts = parts))
  if (inherits(model, "hmm_model") && !model$stationary) {
    # The initial law ends at a corner, and each corner is a maximum of its own.
    corners <- lapply(seq_len(size), function(k) {
      parts$initial <- 0.001 / size + 0.999 * (seq_len(size) == k)
      parts
    })
    variants <- append(variants, corners, after = min(8, length(variants)))
  }
  vapply(variants, assemble_start, run$parameters, model = model, blur = 0.03)
}

#' Move state `drop` to share the place of state `split`
#' @inheritParams assemble_start
#' @param drop,split Integers: states.
#' @param way Integer: part them by mean (1), by spread (2) or by dynamics (3).
#' @noRd
split_state <- function(parts, drop, split, way) {
  pair <- c(split, drop)
  size <- length(parts$mean)
  shift <- c(0.7, 0.15, 0.3)[way] * c(-1, 1) * sample(c(-1, 1), 1)
  parts$mean[pair] <- parts$mean[split] + parts$sd[split] * shift
  parts$sd[pair] <- parts$sd[split] * list(0.7, c(1.3, 0.5), 0.9)[[way]]
  transition <- parts$transition
  orphaned <- transition[, drop]
  transition[, pair] <- transition[, split] / 2
  transition <- transition + orphaned / size
  transition[drop, ] <- transition[split, ]
  if (way == 3) {
    transition[, pair] <- (transition[, pair] + 0.01) * stats::rexp(2 * size)
    transition[pair, ] <- (transition[pair, ] + 0.01) * stats::rexp(2 * size)
  } else {
    transition[pair, pair] <- transition[pair, pair] * (0.4 + 1.2 * diag(2))
  }
  parts$transition <- transition
  parts
}
