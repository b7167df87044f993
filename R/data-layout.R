# How the rows of a table form sequences in time.

#' The `rows` in order of sequence and time, and each sequence's `ends`, time
#' `index` and `ids`
#' @param rows Integer vector: the table's rows that hold data.
#' @param id List of one named vector with an entry for each of those, or NULL.
#' @param find_time Function of a list of each sequence's places among `rows`,
#'   which gives a time for each place, or NULL.
#' @param label String: how messages name the table.
#' @param ordered Flag: whether the order of the rows matters to the model.
#' @noRd
row_layout <- function(rows, id, find_time, label, ordered = TRUE) {
  groups <- sequence_groups(id[[1]], length(rows))
  time <- find_time(groups)
  if (ordered && !is.null(time)) {
    groups <- first_warning_only(
      lapply(groups, function(at) at[time_order(time[at], label)])
    )
    # Finding a calendar is slow, and one report is enough.
    odd <- tryCatch(
      for (times in unique(lapply(groups, function(at) time[at]))) {
        check_spacing(times, label)
      },
      latentts_warning_time = identity
    )
    if (!is.null(odd)) warning(odd)
  }
  list(
    rows = rows[unlist(groups)], ends = cumsum(lengths(groups)),
    index = lapply(groups, function(at) {
      if (!is.null(time) && !is.unsorted(time[at])) {
        list(form = "frame", time = time[at])
      }
    }),
    ids = if (!is.null(id)) lapply(id, `[`, vapply(groups, `[`, 0L, 1))
  )
}

#' A series that remembers its sequences' `ids`, and as `places` the stacked row
#' that each of the user's became, where that isn't its own number
#' @param values Double matrix, with its rows already in order.
#' @param layout List from `row_layout()`.
#' @noRd
laid_out <- function(values, layout) {
  series <- new_series(values, layout$ends, layout$index)
  series$ids <- layout$ids
  if (is_moved(layout$rows)) {
    series$places <- match(seq_len(max(layout$rows)), layout$rows)
  }
  series
}

#' @param rows Integer vector.
#' @noRd
is_moved <- function(rows) any(rows != seq_along(rows))

#' Some rows of a data frame, which remember where they came `from`
#' @param y Data frame.
#' @param rows Integer vector.
#' @noRd
frame_rows <- function(y, rows) {
  if (length(rows) == nrow(y) && !is_moved(rows)) {
    return(y)
  }
  y <- as.data.frame(y)
  structure(y[rows, , drop = FALSE], from = list(data = y, rows = rows))
}

warn_of_lost_id <- function() {
  warn(
    "The fit's `id` was no column of its data, so `y` counts as one ",
    "sequence. To split it, add a column named \"(id)\".",
    class = "time"
  )
}

#' The column that tells sequences apart, as `row_layout()` takes it
#' @param name String or NULL.
#' @param rows Integer vector.
#' @noRd
id_column <- function(y, name, rows) {
  id <- named_column(y, name)
  if (inherits(id, "integer64")) {
    need_package("bit64", "`id`")
    id <- as.character(id)
  }
  if (!is.null(id)) stats::setNames(list(unname(id[rows])), name)
}

#' @inheritParams id_column
#' @noRd
named_column <- function(y, name) {
  if (is.data.frame(y) && is.character(name) && length(name) == 1) y[[name]]
}

#' A list of each sequence's rows
#' @param id Vector, or NULL for one sequence.
#' @param count Integer: the number of rows.
#' @noRd
sequence_groups <- function(id, count) {
  if (is.null(id)) {
    return(list(seq_len(count)))
  }
  if (anyNA(id)) {
    abort("`id` is missing in row ", which(is.na(id))[1], ". Fill it in.")
  }
  group <- match(id, unique(id))
  if (is.unsorted(group)) {
    warn(
      "The rows of each `id` aren't together. They were grouped, and results ",
      "come one sequence after another.",
      class = "time"
    )
  }
  unname(split(seq_len(count), group))
}

#' A table's rows, less the blank ones of a spreadsheet. Those can be told from
#' missing observations only by a lack of date or id, or by their spaces
#' @param y Data frame.
#' @param id String or NULL: the column that tells sequences apart.
#' @noRd
filled_rows <- function(y, id = NULL) {
  blank <- rows <- seq_len(nrow(y))
  for (column in unclass(y)[order(!vapply(y, is.numeric, NA))]) {
    if (length(blank) == 0 || NCOL(column) > 1) {
      return(rows)
    }
    blank <- blank[is_blank(column[blank])]
  }
  if (!length(blank) %in% seq_len(nrow(y) - 1)) {
    return(rows)
  }
  keyed <- !is.null(named_column(y, id)) || any(vapply(y, is_time_column, NA))
  spaces <- ncol(y) > 1 & grepl("^[ \t]+$", y[[1]][blank])
  setdiff(rows, blank[keyed | spaces])
}

#' The column of times in a formula's data, or NULL, with a warning about any
#' that goes unused
#' @param y Data frame.
#' @param groups List of each sequence's rows.
#' @param label String: how messages name the data.
#' @param ordered Flag: whether the order of the rows matters to the model.
#' @noRd
frame_time <- function(y, groups, label, ordered) {
  times <- time_columns(y, label)
  sequence <- rep(seq_along(groups), lengths(groups))[order(unlist(groups))]
  # A date that stays put within each sequence describes it, as a birthday does.
  stays <- function(x) {
    seen <- !is.na(x)
    all(
      unclass(x)[seen] == unclass(x)[seen][match(
        sequence[seen], sequence[seen]
      )]
    )
  }
  if (nrow(y) > length(groups)) times <- Filter(Negate(stays), times)
  whole <- Filter(function(x) all(is.finite(x)), times)
  orders <- lapply(whole, function(x) order(sequence, x))
  used <- if (length(unique(orders)) == 1) names(whole)[1]
  if (ordered && nrow(y) > length(groups)) {
    warn_of_unused_times(times, used, label)
  }
  if (!is.null(used)) whole[[1]]
}

#' A named list of the columns that hold times
#' @inheritParams frame_time
#' @noRd
time_columns <- function(y, label) {
  columns <- lapply(y, function(x) as_time(x) %||% x)
  for (j in which(!vapply(columns, is.numeric, NA))) {
    fault <- unread_dates(
      columns[[j]], paste0("Column `", names(y)[j], "` of ", label)
    )
    if (!is.null(fault)) warn(fault, class = "data")
  }
  Filter(function(x) inherits(x, time_classes), columns)
}

#' @param times Named list of columns.
#' @param used String or NULL: the one that orders the rows.
#' @inheritParams frame_time
#' @noRd
warn_of_unused_times <- function(times, used, label) {
  unused <- setdiff(names(times), used)
  if (length(unused) == 0) {
    return(invisible())
  }
  gap <- which(!is.finite(times[[unused[1]]]))[1]
  warn(
    "The dates in ", enumerate(unused, "`"), " of ", label, " were not used",
    if (!is.null(used)) {
      paste0(": `", used, "` orders the rows. Drop all but the time's column.")
    } else if (!is.na(gap)) {
      paste0(
        ", as row ", gap, " has none, so the rows keep their order. Mend the ",
        "date, or drop the row."
      )
    } else {
      paste(
        ", as they disagree, so the rows keep their order. Drop all but the",
        "time's column."
      )
    },
    class = "time"
  )
}

#' Columns that number the sequences and give their ids, if there are several
#' @param ids A series' `ids`.
#' @param sequence Integer vector: each row's sequence.
#' @param count Integer: the number of sequences.
#' @param taken Character vector: the names of the other columns.
#' @noRd
sequence_columns <- function(ids, sequence, count, taken) {
  if (count == 1) {
    return(list())
  }
  ids <- lapply(ids, `[`, sequence)
  names(ids)[names(ids) %in% c("(id)", "sequence", taken)] <- "id"
  c(list(sequence = sequence), ids[!names(ids) %in% taken])
}
