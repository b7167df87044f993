# The starts of a model with a discrete state, for any observation model.

#' The problem of a chain times an observation model, ready for a search
#' @param task List from `new_task()`.
#' @param spec Its list from `discrete_spec()`.
#' @param cost Number: the nanoseconds that one time takes in one state.
#' @param prepare Function that gives a `sample` of the series, and as `starts`
#'   each response's list from its family's `start()`; and the flag
#'   `several`, if the data have several columns.
#' @param costly Flag: whether to try fewer starts and variants.
#' @noRd
discrete_problem <- function(task, spec, cost, prepare, costly = FALSE) {
  size <- spec$states
  memory <- chain_of(task$model)$memory
  delayedAssign("starter", new_starter(task, spec, prepare()))
  list(
    run = discrete_runner(spec),
    starts = function(count) partition_starts(starter, count),
    variants = if (size > 1) {
      function(run, count) {
        # Splitting a collapsed run mostly yields twins of a smaller model.
        splits <- run$degenerate == 0 || !costly
        run_variants(starter, run, min(count, if (costly) 3 * size), splits)
      }
    },
    loosen = function(parameters) loosened(parameters, task$table, 1e-3),
    subset = series_windows, screen_size = max(4000, 500 * size),
    wanted = ceiling(wanted_starts(size) / (1 + costly)),
    cost = 4 + cost * size + (memory != "none") * size^2 / 2
  )
}

#' What starts are made from: the `sample`, its `features`, the `units` of rows
#' that share a state and `views` of their keys, and `fit()`, which gives a
#' start
#' @inheritParams discrete_problem
#' @param prepared List from `prepare()`.
#' @noRd
new_starter <- function(task, spec, prepared) {
  chain <- chain_of(task$model)
  sample <- prepared$sample
  features <- do.call(cbind, lapply(prepared$starts, `[[`, "features"))
  keys <- features <- standardised(features)
  units <- seq_len(nrow(features))
  if (chain$memory == "sequence") {
    lengths <- sequence_lengths(sample)
    units <- rep(seq_along(lengths), lengths)
    # A sequence shows its state by its level, spread or trend.
    trend <- features * (sequence(lengths) / lengths[units] - 0.5)
    keys <- rowsum(cbind(features, features^2, trend), units) / lengths
  }
  fit <- function(weights, transition, shares) {
    emitted <- NULL
    for (start in prepared$starts) emitted <- c(emitted, start$fit(weights))
    c(emitted, chain_start(chain, transition, shares, sample))
  }
  list(
    table = task$table, chain = chain, spec = spec, sample = sample,
    features = features, units = units, fit = fit,
    views = if (isTRUE(prepared[["several"]])) {
      feature_views(keys, spec$states)
    } else {
      list(keys)
    }
  )
}

#' Starts, a column each
#' @param starter List from `new_starter()`.
#' @param count Integer.
#' @noRd
partition_starts <- function(starter, count) {
  size <- starter$spec$states
  known <- starter$sample$extra$known
  vapply(seq_len(count), function(i) {
    view <- starter$views[[(i - 1) %% length(starter$views) + 1]]
    weights <- partition(view, size, i)[starter$units, , drop = FALSE]
    if (!is.null(known)) weights <- with_known_weights(weights, known)
    starter$fit(
      weights, start_transition(size, i),
      (column_sums(weights) / sum(weights) + 1 / size) / 2
    )
  }, starter$table$value)
}

#' Rows that stand for the data: for one plain column its quantiles, extremes
#' included, and otherwise windows from all along it
#' @param series A `latentts_series`.
#' @param size Integer: the number of states.
#' @param whole Flag: whether sequences must stay apart.
#' @noRd
start_sample <- function(series, size, whole) {
  y <- series$values
  if (whole || ncol(y) > 1 || length(series$extra) > 0) {
    return(if (nrow(y) > 3000) series_windows(series, 2000) else series)
  }
  rows <- unique(c(sampled_rows(series, 10000), which.min(y), which.max(y)))
  rows <- rows[quantile_rows(y[rows], size)]
  take_rows(series, sort(rows), length(rows))
}
