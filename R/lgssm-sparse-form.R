# The sparse form of a model that is written as matrices. The sparse filter
# takes independent observation noises, so correlated ones join the state.

#' @export
suits_sparse.lgssm_model <- function(model) {
  (has_many_series(model) || has_long_state(model)) &&
    !has_correlations(model$obs_cov)
}

#' Whether the states are many, and the transition mostly zeros
#' @inheritParams has_many_series
#' @noRd
has_long_state <- function(model) {
  transition <- model$transition
  n <- nrow(transition)
  n > 4 && !is.null(trend_states(model)) ||
    n > 30 && !varies(transition) && sum(!transition %in% 0) <= 4 * n
}

#' Whether the series are so many that it pays to collapse them on the states
#' @param model An `lgssm_model`.
#' @noRd
has_many_series <- function(model) {
  sizes <- dim(model$observation)
  sizes[1] >= max(20, 3 * sizes[2])
}

#' The cells of each varying matrix that are ever other than zero
#' @inheritParams has_many_series
#' @noRd
varying_cells <- function(model) {
  arrays <- Filter(varies, unclass(model)[lgssm_fields[1:4]])
  lapply(arrays, function(x) which(rowSums(x != 0, dims = 2) > 0))
}

# The weights are each varying cell's values, those of `obs_cov` at the next
# time, the inputs of the move out of each time, and those of its observation.
#' @export
sparse_weights.lgssm_model <- function(model, series) {
  cells <- varying_cells(model)
  if (length(cells) + n_inputs(model) == 0) {
    return(NULL)
  }
  lengths <- sequence_lengths(series)
  stacked <- check_slices(model, lengths)
  times <- if (stacked) seq_len(sum(lengths)) else sequence(lengths)
  columns <- function(name, ahead = 0) {
    x <- model[[name]]
    if (!varies(x)) {
      return(NULL)
    }
    slices <- pmin(times + ahead, dim(x)[3])
    t(matrix(x, ncol = dim(x)[3])[cells[[name]], slices, drop = FALSE])
  }
  known <- with_regressors_of(series, model)$extra
  inputs <- function(x, name) {
    if (!is.null(model[[name]])) x[, ncol(x) - n_inputs(model):1 + 1]
  }
  cbind(
    do.call(cbind, lapply(names(cells), columns)), columns("obs_cov", 1),
    inputs(known$state, "state_input"), inputs(known$observation, "obs_input")
  )
}

#' For each field that has weights, the number of columns before its own
#' @inheritParams has_many_series
#' @noRd
weight_offsets <- function(model) {
  counts <- lengths(varying_cells(model))
  counts <- c(
    counts, next_obs_cov = sum(counts[names(counts) == "obs_cov"]),
    state_input = sum(ncol(model[["state_input"]])), obs_input = 0
  )
  cumsum(counts) - counts
}

#' @export
sparse_form.lgssm_model <- function(model, table) {
  n <- nrow(model$transition)
  r <- nrow(model$observation)
  offsets <- weight_offsets(model)
  own <- function(name, part) field_products(model, table, offsets, name, part)
  noise <- own("obs_cov", "obs_var")
  joined <- any(noise[, "row"] != noise[, "column"])
  if (joined) {
    noise <- joined_noise(
      noise, n, r, sum(lengths(varying_cells(model)["obs_cov"]))
    )
  } else if (!is.null(noise)) {
    noise[, "column"] <- 1
  }
  shocks <- own("state_cov", "state_cov")
  if (!is.null(model[["noise_loading"]])) {
    shocks <- loaded_products(shocks, own("noise_loading", "state_cov"))
  }
  list(
    products = rbind(
      own("transition", "transition"), own("observation", "loading"), shocks,
      noise, own("state_intercept", "state_shift"),
      own("state_input", "state_shift"), own("obs_intercept", "obs_shift"),
      own("obs_input", "obs_shift"), own("initial_mean", "first_mean"),
      own("initial_cov", "first_cov")
    ),
    states = n + joined * r, series = r, diffuse = which(diffuse_states(model)),
    stationary = seq_len(n * is_stationary_start(model)),
    conditional = isTRUE(model[["conditional"]])
  )
}

#' The products of one field's entries
#' @inheritParams sparse_form
#' @param offsets Named vector from `weight_offsets()`.
#' @param name,part Strings: the field, and the part that it makes.
#' @noRd
field_products <- function(model, table, offsets, name, part) {
  x <- model[[name]]
  if (varies(x)) {
    cells <- varying_cells(model)[[name]]
    index <- arrayInd(cells, dim(x)[1:2])
    return(products(
      part, index[, 1], index[, 2],
      factors = table$places[[paste0(name, ".scale")]] %||% 0,
      weight = offsets[[name]] + seq_along(cells)
    ))
  }
  at <- c(table$places[[name]])
  values <- table$value[at]
  cells <- which(table$free[at] | values != 0 & is.finite(values))
  row <- (cells - 1) %% NROW(x) + 1
  column <- (cells - 1) %/% NROW(x) + 1
  if (!endsWith(name, "input")) {
    return(products(part, row, column, factors = at[cells]))
  }
  products(part, row, factors = at[cells], weight = offsets[name] + column)
}

#' The products of R U R'
#' @param cov,loading Matrices from `products()`: those of U and of R.
#' @noRd
loaded_products <- function(cov, loading) {
  if (is.null(cov) || is.null(loading)) {
    return(NULL)
  }
  of_noise <- split(seq_len(nrow(loading)), loading[, "column"])
  for (side in 1:2) {
    axis <- c("row", "column")[side]
    found <- of_noise[as.character(cov[, axis])]
    check_count(
      sum(lengths(found)), "the number of terms that `noise_loading` gives",
      0, limits$products
    )
    cov <- cov[rep(seq_len(nrow(cov)), lengths(found)), , drop = FALSE]
    cov[, c(side + 1, factor_columns[side + 1])] <-
      loading[unlist(found), c(2, factor_columns[1])]
  }
  cov
}

#' Observation noises as further states, which each time draws afresh
#' @param noise Matrix from `products()`: those of their covariance.
#' @param n,r Integers: the numbers of states and of series.
#' @param shift Integer: from a weight's column to that of its next value.
#' @noRd
joined_noise <- function(noise, n, r, shift) {
  noise[, c("row", "column")] <- noise[, c("row", "column")] + n
  first <- noise
  first[, "part"] <- match("first_cov", sparse_parts)
  noise[, "part"] <- match("state_cov", sparse_parts)
  noise[, "weight"] <- noise[, "weight"] + shift
  rbind(first, noise, products("loading", 1:r, n + 1:r))
}
