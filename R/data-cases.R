# Case weights. A series' `extra` may hold `cases`, how many times each row
# counts. Its column is named after that of the user's data, if they had one.

#' The user's data without the column of the weights, which is no response
#' @param y The user's argument.
#' @param cases Vector from `column_argument()`, or NULL.
#' @noRd
without_cases <- function(y, cases) {
  if (is.data.frame(y) && isTRUE(attr(cases, "in_data"))) {
    y[[attr(cases, "column")]] <- NULL
  }
  y
}

#' @param series A `latentts_series`.
#' @inheritParams without_cases
#' @param whole Flag: whether a sequence counts as a whole.
#' @noRd
with_cases <- function(series, cases, whole) {
  if (is.null(cases)) {
    return(series)
  }
  if (!is.null(series$source)) {
    abort("`case_weights` need the data in memory, not as a data source.")
  }
  lengths <- sequence_lengths(series)
  one_each <- is.atomic(cases) && length(cases) == length(lengths)
  weights <- if (whole && one_each && !isTRUE(attr(cases, "in_data"))) {
    rep(sequence_weights(cases, series$ids[[1]]), lengths)
  } else {
    c(aligned_values(series, `attributes<-`(cases, NULL), "case_weights"))
  }
  check_cases(weights, series, whole)
  column <- if (isTRUE(attr(cases, "in_data"))) attr(cases, "column")
  series$extra$cases <- matrix(weights, dimnames = list(NULL, column))
  series
}

#' Weights in the order of the sequences, by their names if they have the ids
#' @inheritParams without_cases
#' @param ids Vector or NULL.
#' @noRd
sequence_weights <- function(cases, ids) {
  weights <- c(read_numbers(as.vector(cases), "`case_weights`"))
  if (is.null(ids) || is.null(names(cases))) {
    return(weights)
  }
  at <- match(as.character(ids), names(cases))
  if (anyNA(at)) {
    abort(
      "`case_weights` has no entry named ",
      describe(as.character(ids)[is.na(at)][1]), ". Name them as the sequences."
    )
  }
  weights[at]
}

#' @param weights Numeric vector.
#' @inheritParams with_cases
#' @noRd
check_cases <- function(weights, series, whole) {
  if (length(weights) != nrow(series$values)) {
    abort("`case_weights` must be one column of numbers.")
  }
  odd <- which(!(weights >= 0 & weights <= 1e15) %in% TRUE)[1]
  if (!is.na(odd)) {
    abort(
      "`case_weights` must be numbers from 0 to 1e15, but has ",
      describe(weights[odd]), " at ", series_place(series, odd), "."
    )
  }
  firsts <- rep(weights[!later_rows(series)], sequence_lengths(series))
  odd <- which(whole & weights != firsts)[1]
  if (!is.na(odd)) {
    abort(
      "`case_weights` say how many times a whole sequence counts, but change ",
      "at ", series_place(series, odd), ". Give each sequence one weight, and ",
      "tell the sequences apart by `id`."
    )
  }
}

#' A series of some of its units, in the order given, with their weights
#' @inheritParams with_cases
#' @param units Integer vector: of sequences if those count whole, else of rows.
#' @noRd
take_cases <- function(series, units, whole) {
  if (!whole) {
    return(take_rows(series, units, length(units)))
  }
  rows <- sequence_rows(series)[units]
  take_rows(series, unlist(rows), cumsum(lengths(rows)))
}

#' Each unit's weight
#' @inheritParams with_cases
#' @noRd
unit_weights <- function(series, whole) {
  series$extra$cases[if (whole) series$ends else TRUE]
}

#' A series without what has no weight, and with like weights side by side
#' @inheritParams with_cases
#' @noRd
in_case_order <- function(series, whole) {
  weights <- unit_weights(series, whole)
  if (is.null(weights)) {
    return(series)
  }
  if (!any(series$extra$cases > 0 & seen_rows(series))) {
    abort("`case_weights` are zero wherever `y` is observed. Give some weight.")
  }
  units <- if (whole) order(weights) else seq_along(weights)
  take_cases(series, units[weights[units] > 0], whole)
}

#' The weighted sum of a function of unweighted series
#' @inheritParams with_cases
#' @param f Function that gives a number, or a list of arrays.
#' @noRd
sum_over_cases <- function(series, whole, f) {
  weights <- unit_weights(series, whole)
  if (is.null(weights)) {
    return(f(series))
  }
  series$extra$cases <- NULL
  distinct <- setdiff(weights, 0)
  if (length(distinct) == 0) {
    abort("`case_weights` are all zero. Give some weight.")
  }
  groups <- split(seq_along(weights), match(weights, distinct))
  parts <- Map(function(units, weight) {
    rapply(
      list(f(take_cases(series, units, whole))), `*`, how = "list", e2 = weight
    )[[1]]
  }, groups, distinct)
  Reduce(added, parts)
}

#' A series with each unit repeated as often as it counts
#' @inheritParams with_cases
#' @param need String: who needs that, with its verb.
#' @noRd
repeated_cases <- function(series, whole, need) {
  weights <- unit_weights(series, whole)
  if (is.null(weights)) {
    return(series)
  }
  if (any(weights != round(weights))) {
    abort(need, " whole numbers as `case_weights`, to know the sample's size.")
  }
  check_cells(sum(series$extra$cases), ncol(series$values), "columns")
  series$extra$cases <- NULL
  take_cases(series, rep(seq_along(weights), weights), whole)
}

#' A series whose rows have lost about a share of their weight, at random
#' @inheritParams with_cases
#' @param share Number between 0 and 1.
#' @noRd
thinned_cases <- function(series, share) {
  weights <- c(series$extra$cases)
  # A weight that isn't whole is so many equal parts.
  parts <- pmax(ceiling(weights), 1)
  kept <- reproducibly(stats::rbinom(length(parts), parts, 1 - share))
  series$extra$cases[] <- weights * kept / parts
  series
}
