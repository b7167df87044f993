#' Windows from all along a series, as sequences of their own
#' @param series A `latentts_series`.
#' @param size Integer: about how many rows to keep.
#' @noRd
series_windows <- function(series, size) {
  y <- series$values
  n <- nrow(y)
  width <- 100
  seen <- seq_len(n)
  if (series$observed < length(y)) seen <- which(rowSums(!is.na(y)) > 0)
  centres <- seen[ceiling(stats::ppoints(size %/% width) * length(seen))]
  # The extremes may be all that shows a rare state.
  centres <- c(centres, (c(which.min(y), which.max(y)) - 1) %% n + 1)
  rows <- outer(seq_len(width) - width %/% 2, centres, `+`)
  rows <- sort(unique(rows[rows >= 1 & rows <= n]))
  ends <- which(c(diff(rows) > 1, TRUE) | rows %in% series$ends)
  take_rows(series, rows, ends)
}

#' The first rows of a series
#' @inheritParams series_windows
#' @noRd
series_head <- function(series, size) {
  if (nrow(series$values) <= size) {
    return(series)
  }
  take_rows(series, seq_len(size), c(series$ends[series$ends < size], size))
}

#' Observed values of one column, sorted, and thinned if there are very many
#' @param series A `latentts_series`.
#' @param size Integer: about how many to keep.
#' @param column Integer.
#' @noRd
sorted_sample <- function(series, size = 10000, column = 1) {
  rows <- seq_len(nrow(series$values))
  if (series$observed < length(series$values)) {
    rows <- which(!is.na(series$values[, column]))
  }
  if (length(rows) > size) {
    # Golden-ratio steps fall in step with no season.
    places <- (seq_len(size) * (sqrt(5) - 1) / 2) %% 1
    rows <- rows[ceiling(places * length(rows))]
  }
  sort(series$values[rows, column])
}

#' Sorted distinct values: of a sample if it shows `needed` many, else of all
#' @param series A `latentts_series` with one column.
#' @param needed Integer.
#' @noRd
distinct_values <- function(series, needed) {
  values <- unique(sorted_sample(series))
  if (length(values) >= needed) values else sort(unique(c(series$values)))
}

#' The stacked rows of each sequence
#' @param series A `latentts_series`.
#' @noRd
sequence_rows <- function(series) {
  Map(seq.int, series$ends - sequence_lengths(series) + 1L, series$ends)
}

#' A series of some consecutive rows from each sequence, with their times
#' @inheritParams sequence_rows
#' @param rows List with an integer vector, perhaps empty, for each sequence.
#' @noRd
series_rows <- function(series, rows) {
  index <- Map(
    function(index, rows, offset) {
      if (!is.null(index$tsp) && length(rows) > 0) {
        index$tsp[1:2] <- index_time(index)[range(rows) - offset]
      }
      index$time <- index$time[rows - offset]
      index
    },
    series$index, rows, series$ends - sequence_lengths(series)
  )
  kept <- lengths(rows) > 0
  part <- take_rows(
    series, unlist(rows), cumsum(lengths(rows[kept])), index[kept]
  )
  part$ids <- if (!is.null(series$ids)) lapply(series$ids, `[`, kept)
  part
}

#' @inheritParams sequence_rows
#' @param rows,ends Integer vectors: the rows to keep, and the new sequences'
#'   ends.
#' @param ... The `index` for `new_series()`.
#' @noRd
take_rows <- function(series, rows, ends, ...) {
  part <- new_series(series$values[rows, , drop = FALSE], ends, ...)
  if (!is.null(series$extra)) {
    part$extra <- lapply(series$extra, function(x) x[rows, , drop = FALSE])
  }
  validate_series(part)
}

#' The data with their gaps bridged by straight lines
#' @param series A `latentts_series`.
#' @noRd
filled_values <- function(series) {
  y <- series$values
  for (j in seq_len(ncol(y))) {
    seen <- which(!is.na(y[, j]))
    y[, j] <- if (length(seen) < 2) {
      sum(y[seen, j])
    } else {
      stats::approx(seen, y[seen, j], seq_len(nrow(y)), rule = 2)$y
    }
  }
  y
}
