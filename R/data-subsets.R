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

#' The first column's observed values, sorted, and thinned if they are many
#' @param series A `latentts_series`.
#' @param size Integer: about how many to keep.
#' @noRd
sorted_sample <- function(series, size = 10000) {
  recall_in_fit("sorted", list(series$values, size), {
    cpp_sort(series$values[sampled_rows(series, size), 1])
  })
}

#' The rows of those values
#' @inheritParams sorted_sample
#' @noRd
sampled_rows <- function(series, size) {
  rows <- seq_len(nrow(series$values))
  if (series$observed < length(series$values)) {
    rows <- which(!is.na(series$values[, 1]))
  }
  if (length(rows) <= size) {
    return(rows)
  }
  # Golden-ratio steps fall in step with no season.
  turns <- seq_len(size) * (sqrt(5) - 1) / 2
  rows[ceiling((turns - floor(turns)) * length(rows))]
}

#' A series of some of its columns
#' @param series A `latentts_series`.
#' @param columns Integer vector.
#' @noRd
series_columns <- function(series, columns) {
  if (length(columns) == dim(.subset2(series, "values"))[2]) {
    return(series)
  }
  series$values <- series$values[, columns, drop = FALSE]
  scan_series(series)
}

#' The units in which a fit measures one column: its `scale`, and `sd_floor`,
#' the least standard deviation that a state may have
#'
#' Gaps between values measure the data's resolution. Unlike the overall spread,
#' they don't grow with an outlier or with the distance between states.
#' @param series A `latentts_series` with one column.
#' @param working Function that takes values to the scale of the noise.
#' @noRd
data_units <- function(series, working = identity) {
  recall_in_fit("units", list(series$values, working), {
    values <- working(distinct_values(series, 2))
    gaps <- values[-1] - values[-length(values)]
    if (length(gaps) == 0) {
      list(scale = 1, sd_floor = 0)
    } else {
      floor <- max(cpp_median(gaps) / 1000, 1e-290)
      list(scale = spread_of(values), sd_floor = floor)
    }
  })
}

#' Sorted distinct values: of a sample if it shows `needed` many, else of all
#' @param series A `latentts_series` with one column.
#' @param needed Integer.
#' @noRd
distinct_values <- function(series, needed) {
  sorted <- sorted_sample(series)
  values <- sorted[c(length(sorted) > 0, sorted[-1] != sorted[-length(sorted)])]
  if (length(values) >= needed) values else sort(unique(c(series$values)))
}

#' How many distinct values there are, if fewer than `needed`; else that or more
#' @inheritParams distinct_values
#' @noRd
count_distinct <- function(series, needed) {
  first <- series$values[seq_len(min(nrow(series$values), 8 * needed))]
  found <- sum(!is.na(unique(first)))
  if (found >= needed) found else length(distinct_values(series, needed))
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
  scan_series(part)
}

#' A series whose order follows from its contents alone, and whose every stretch
#' samples them evenly
#' @inheritParams sequence_rows
#' @param whole Flag: whether sequences must stay together.
#' @noRd
in_own_order <- function(series, whole) {
  columns <- do.call(cbind, c(list(series$values), series$extra))
  keys <- lapply(seq_len(ncol(columns)), function(j) columns[, j])
  rows <- do.call(order, c(keys, method = "radix"))
  if (!whole) {
    return(take_rows(series, rows[scattered(length(rows))], length(rows)))
  }
  lengths <- sequence_lengths(series)
  owner <- rep(seq_along(lengths), lengths)[rows]
  sorted <- columns[rows, , drop = FALSE]
  sums <- rowsum(cbind(sorted, sorted^2), owner, na.rm = TRUE)
  turns <- do.call(order, c(list(lengths), asplit(sums, 2)))
  turns <- turns[scattered(length(turns))]
  take_rows(series, rows[order(match(owner, turns))], cumsum(lengths[turns]))
}

#' The numbers up to `count`, in golden-ratio steps
#' @param count Integer.
#' @noRd
scattered <- function(count) {
  turns <- seq_len(count) * (sqrt(5) - 1) / 2
  cpp_order(turns - floor(turns))
}

#' The data with their gaps bridged by straight lines
#' @param series A `latentts_series`.
#' @noRd
filled_values <- function(series) {
  y <- series$values
  for (j in which(column_sums(is.na(y)) > 0)) {
    seen <- which(!is.na(y[, j]))
    y[, j] <- if (length(seen) < 2) {
      sum(y[seen, j])
    } else {
      stats::approx(seen, y[seen, j], seq_len(nrow(y)), rule = 2)$y
    }
  }
  y
}

#' Autocorrelations from pairs that lie in the same sequence
#' @param x Numeric vector with an entry for every row.
#' @param series A `latentts_series`.
#' @param lags Integer vector.
#' @noRd
within_sequence_acf <- function(x, series, lags) {
  seen <- is.finite(x)
  x <- ifelse(seen, x - mean(x[seen]), 0)
  position <- sequence(sequence_lengths(series))
  products <- vapply(lags, function(lag) {
    later <- which(position > lag)
    sum(x[later] * x[later - lag])
  }, 0)
  products / sum(x^2)
}
