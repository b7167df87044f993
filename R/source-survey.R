#' A small series that stands for a source, and carries it as `source`
#' @param source A `data_source`.
#' @param model The fit's start, or a model of its shape, or NULL if unknown.
#' @param start The model to report if a part fails, or NULL.
#' @noRd
survey_source <- function(source, model, start) {
  map <- part_mapper(source, model)
  count <- length(source$parts)
  # Only so many parts give rows to the sample.
  most <- 100
  size <- if (count > most) 1 else 20000 %/% count
  surveys <- sampled <- map(survey_part, list(model, size), function() start)
  if (count > most) {
    source$parts <- source$parts[round(seq(1, count, length.out = most))]
    sampled <- part_mapper(source, model)(
      survey_part, list(model, 200), function() start
    )
  }
  series <- prepare_series(do.call(c, lapply(sampled, `[[`, "head")))
  counts <- lapply(surveys, `[[`, "counts")
  costs <- 1 + vapply(counts, `[[`, 0, "nobs")
  series$source <- list(
    map = function(...) map(..., costs = costs),
    counts = Reduce(`+`, counts), parts = count
  )
  series
}

#' @param series One part's `latentts_series`.
#' @inheritParams survey_source
#' @param size Integer: the rows to bring back.
#' @noRd
survey_part <- function(series, model, size) {
  nobs <- series$observed
  if (!is.null(model)) {
    series <- kind_of(model)$check_data(model, series)
    nobs <- count_observed(model, series)
  }
  head <- series_head(series, size)
  heads <- lapply(sequence_rows(head), function(at) {
    head$values[at, , drop = FALSE]
  })
  list(
    head = c(heads, if (size > 1) late_starts(series, head)),
    counts = c(series_counts(series), nobs = nobs)
  )
}

#' For each column that is missing or constant at first, rows where it moves
#' @param series,head A `latentts_series`, and its first rows.
#' @noRd
late_starts <- function(series, head) {
  varied <- function(series) {
    scan <- cpp_scan_values(series$values)
    scan[2, ] < scan[3, ]
  }
  firsts <- vapply(which(varied(series) & !varied(head)), function(j) {
    y <- series$values[, j]
    which(y != y[!is.na(y)][1])[1]
  }, 0L)
  lapply(unique(firsts), function(first) {
    end <- min(first + nrow(head$values), series$ends[series$ends >= first])
    series$values[first:end, , drop = FALSE]
  })
}

#' Each part's categories, in a source of one column; NULL for any other, or if
#' a part fails, which the survey will report
#' @param source A `data_source`.
#' @noRd
source_levels <- function(source) {
  found <- attempt(future_mapper(source)(
    part_levels, source$parts, list(source$read), function(i, error) stop(error)
  ))
  if (!inherits(found, "error") && all(lengths(found) == 1)) {
    lapply(found, `[[`, 1)
  }
}

#' @inheritParams work_on_part
#' @noRd
part_levels <- function(part, read) {
  columns <- pooled_columns(sample_values(read(part), TRUE))
  if (length(columns) == 1) lapply(columns, unique) else list()
}

#' What a fit keeps of its source: only counts
#' @param series A `latentts_series` from `survey_source()`.
#' @noRd
source_record <- function(series) {
  structure(
    series$source[c("counts", "parts")],
    class = "latentts_source_record"
  )
}

#' @param x Any R value.
#' @noRd
is_source_fit <- function(x) {
  inherits(x, "latentts_fit") && inherits(x[["data"]], "latentts_source_record")
}
