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
    starts = function(count) partition_starts(starter, seq_len(count)),
    later_starts = function(numbers) partition_starts(starter, numbers),
    twinned_starts = function(count) twinned_starts(starter, count),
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
#' that share a state and `views` of their keys, and `fit(sketches)`, which
#' gives a matrix of starts
#' @inheritParams discrete_problem
#' @param prepared List from `prepare()`.
#' @noRd
new_starter <- function(task, spec, prepared) {
  chain <- chain_of(task$model)
  sample <- prepared$sample
  features <- do.call(cbind, lapply(prepared$starts, `[[`, "features"))
  keys <- features <- cpp_standardised(features)
  units <- NULL
  if (chain$memory == "sequence") {
    lengths <- sequence_lengths(sample)
    units <- rep(seq_along(lengths), lengths)
    # A sequence shows its state by its level, spread or trend.
    trend <- features * (sequence(lengths) / lengths[units] - 0.5)
    keys <- rowsum(cbind(features, features^2, trend), units) / lengths
  }
  size <- spec$states
  cases <- c(sample$extra[["cases"]])
  fit <- function(sketches) {
    moves <- lapply(seq_len(ncol(sketches$shares)), function(i) {
      transition <- `dim<-`(sketches$transitions[, i], c(size, size))
      chain_start(chain, transition, sketches$shares[, i], sample)
    })
    weights <- sketches$weights
    if (!is.null(cases)) weights <- weights * (cases / mean(cases))
    emitted <- lapply(prepared$starts, function(x) x$fit(weights, size))
    do.call(rbind, c(emitted, list(do.call(cbind, moves))))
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
#' @param numbers Integer vector: which starts.
#' @noRd
partition_starts <- function(starter, numbers) {
  size <- starter$spec$states
  known <- starter$sample$extra$known
  # The weights of many starts at once would take too much memory.
  most <- max(1, 2e6 %/% (size * nrow(starter$features)))
  if (length(numbers) > most) {
    batches <- split(numbers, (seq_along(numbers) - 1) %/% most)
    return(do.call(cbind, lapply(batches, partition_starts, starter = starter)))
  }
  sketches <- partition_sketches(starter, size, numbers)
  for (i in seq_along(numbers)[!is.null(known)]) {
    own <- (i - 1) * size + seq_len(size)
    weights <- with_known_weights(sketches$weights[, own, drop = FALSE], known)
    sketches$weights[, own] <- weights
    sketches$shares[, i] <- (proportions(colSums(weights)) + 1 / size) / 2
  }
  starter$fit(sketches)
}

#' Each start's `weights`, `transitions` and `shares`, side by side
#' @inheritParams partition_starts
#' @param size Integer: the number of states.
#' @noRd
partition_sketches <- function(starter, size, numbers) {
  sketches <- cpp_partitions(starter$views, size, numbers)
  if (!is.null(starter$units)) {
    sketches$weights <- sketches$weights[starter$units, , drop = FALSE]
  }
  sketches
}

#' Starts whose last state is a twin of the first. EM keeps them alike, and so
#' fits the model that has one state fewer
#' @inheritParams partition_starts
#' @param count Integer: the most starts.
#' @noRd
twinned_starts <- function(starter, count) {
  fewer <- starter$spec$states - 1
  count <- min(count, wanted_starts(fewer))
  own <- partition_sketches(starter, fewer, seq_len(count))
  states <- c(seq_len(fewer), 1)
  halves <- 1 + (states == 1)
  to <- rep(states, each = fewer + 1)
  columns <- states + fewer * rep(seq_len(count) - 1, each = fewer + 1)
  starter$fit(list(
    weights = own$weights[, columns],
    transitions = own$transitions[states + fewer * (to - 1), , drop = FALSE] /
      halves[to],
    shares = own$shares[states, , drop = FALSE] / halves
  ))
}

#' Parameters with a column for each start, in the order of the flat vector
#' @param x Numeric matrix with a row for each state of each start in turn.
#' @param size Integer: the number of states.
#' @noRd
by_start <- function(x, size) {
  shape <- c(size, nrow(x) / size, ncol(x))
  x <- aperm.default(`dim<-`(x, shape), c(1L, 3L, 2L))
  `dim<-`(x, c(size * shape[3], shape[2]))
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
  recall_in_fit("quantiles", list(y, max(size, 100)), {
    rows <- unique(c(sampled_rows(series, 10000), which.min(y), which.max(y)))
    rows <- rows[quantile_rows(y[rows], size)]
    take_rows(series, cpp_sort(rows), length(rows))
  })
}
