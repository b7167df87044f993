# How the rows of a formula's data frame form sequences in time.

#' The `rows` in order of sequence and time, and each sequence's `ends` and
#' time `index`
#' @param y Data frame.
#' @param id String: the column that tells sequences apart, or NULL.
#' @param ordered Flag: whether the order of the rows matters to the model.
#' @noRd
sequence_layout <- function(y, id, ordered) {
  rows <- sequence_groups(named_column(y, id), NROW(y))
  if (ordered && identical(id, "(id)") && is.null(named_column(y, id))) {
    warn(
      "The fit's `id` was no column of its data, so `y` counts as one ",
      "sequence. To split it, add a column named \"(id)\".",
      class = "time"
    )
  }
  time <- frame_time(y, rows)
  if (ordered && !is.null(time)) {
    rows <- first_warning_only(lapply(rows, function(at) {
      at <- at[time_order(time[at], "`data`")]
      check_spacing(time[at], "`data`")
      at
    }))
  }
  index <- lapply(rows, function(at) {
    if (!is.null(time) && !is.unsorted(time[at])) {
      list(form = "frame", time = time[at])
    }
  })
  list(rows = unlist(rows), ends = cumsum(lengths(rows)), index = index)
}

#' @inheritParams sequence_layout
#' @param name String or NULL.
#' @noRd
named_column <- function(y, name) {
  if (is.data.frame(y) && is.character(name) && length(name) == 1) y[[name]]
}

#' A list of each sequence's rows
#' @param id Vector, or NULL for one sequence.
#' @param count Integer: the number of rows.
#' @noRd
sequence_groups <- function(id, count) {
  if (anyNA(id)) {
    abort("`id` is missing in row ", which(is.na(id))[1], ". Fill it in.")
  }
  group <- if (is.null(id)) rep(1L, count) else match(id, unique(id))
  if (is.unsorted(group)) {
    warn(
      "The rows of each `id` aren't together. They were grouped, and results ",
      "come one sequence after another.",
      class = "time"
    )
  }
  unname(split(seq_len(count), group))
}

#' The one column of times that moves within a sequence, or NULL
#' @inheritParams sequence_layout
#' @param rows List from `sequence_groups()`.
#' @noRd
frame_time <- function(y, rows) {
  columns <- if (is.data.frame(y)) lapply(y, function(x) as_time(x) %||% x)
  for (j in which(vapply(columns, starts_with_date, NA))) {
    label <- paste0("Column `", names(columns)[j], "` of `data`")
    stray <- stray_among_dates(plain_text(columns[[j]]), label)
    if (!is.null(stray)) warn(stray, class = "data")
  }
  times <- Filter(function(x) {
    inherits(x, time_classes) && !anyNA(x) &&
      !all(vapply(rows, function(at) is_constant(unclass(x)[at]), NA))
  }, columns)
  if (length(times) == 1) times[[1]]
}

#' @param x A column of a data frame.
#' @noRd
starts_with_date <- function(x) {
  (is.character(x) || is.factor(x)) && grepl(year_first, plain_text(x[1]))
}
