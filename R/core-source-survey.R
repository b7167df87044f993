#' A small series that stands for a source, and carries it as `source`
#' @param source A `data_source`.
#' @param model The fit's start, or a model of its shape, or NULL if unknown.
#' @param start The model to report if a part fails, or NULL.
#' @param form List from `known_layout()`.
#' @noRd
survey_source <- function(source, model, start, form = list()) {
  map <- part_mapper(source, model)
  count <- length(source$parts)
  # Only so many parts give rows to the sample.
  most <- 100
  size <- if (count > most) 1 else 20000 %/% count
  # Each pass costs more than a small source takes to fit in memory.
  whole <- if (count > most) 0 else 1e5 %/% count
  surveys <- sampled <- map(
    survey_part, list(model, size, whole), function() start, form
  )
  if (count > most) {
    source$parts <- source$parts[round(seq(1, count, length.out = most))]
    sampled <- part_mapper(source, model)(
      survey_part, list(model, 200, 0), function() start, form
    )
  }
  series <- bind_series(do.call(c, unname(lapply(sampled, `[[`, "head"))))
  form$columns <- colnames(series$values)
  counts <- lapply(surveys, `[[`, "counts")
  costs <- 1 + vapply(counts, `[[`, 0, "nobs")
  series$source <- list(
    map = function(...) map(..., form = form, costs = costs),
    counts = Reduce(`+`, counts), parts = count, columns = form$columns,
    complete = count <= most && all(vapply(surveys, `[[`, NA, "complete"))
  )
  series
}

#' @param series One part's `latentts_series`.
#' @inheritParams survey_source
#' @param size Integer: the rows to bring back.
#' @param whole Integer: the most rows of a part that is brought back whole.
#' @noRd
survey_part <- function(series, model, size, whole) {
  nobs <- series$observed
  if (!is.null(model)) {
    series <- check_series(model, series)
    nobs <- count_observed(model, series)
  }
  complete <- nrow(series$values) <= max(size, whole)
  head <- if (complete) series else series_head(series, size)
  list(
    head = c(list(head), if (size > 1) late_starts(series, head)),
    counts = c(series_counts(series), nobs = nobs), complete = complete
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
    take_rows(series, first:end, end - first + 1)
  })
}

#' Series as the sequences of one, with the covariates that all have
#' @param parts List of `latentts_series`.
#' @noRd
bind_series <- function(parts) {
  series <- prepare_series(do.call(c, lapply(parts, function(part) {
    lapply(sequence_rows(part), function(at) part$values[at, , drop = FALSE])
  })))
  extras <- lapply(parts, `[[`, "extra")
  for (name in Reduce(intersect, lapply(extras, names))) {
    series$extra[[name]] <- do.call(rbind, lapply(extras, `[[`, name))
  }
  series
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
    series$source[c("counts", "parts", "columns")],
    class = "latentts_source_record"
  )
}
