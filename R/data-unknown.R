# Covariates may be missing where the likelihood never reads them. They are
# filled in, and a series' `extra` marks what then can't be told: `unknown`, a
# column for each series, where its mean can't; and `unknown_state`.

#' For each row, whether its sequence has an observation at it or later
#' @param series A `latentts_series`.
#' @noRd
informed_rows <- function(series) {
  seen <- seen_rows(series)
  count <- cumsum(seen)
  rep(count[series$ends], sequence_lengths(series)) > count - seen
}

#' For each row, whether it has an observation or a known state
#' @inheritParams informed_rows
#' @noRd
seen_rows <- function(series) {
  rowSums(!is.na(cbind(series$values, series$extra$known))) > 0
}

#' For each row, whether a move leads into it
#' @inheritParams informed_rows
#' @noRd
later_rows <- function(series) sequence(sequence_lengths(series)) > 1

#' A matrix whose `gaps` repeat a whole row, and so keep its columns' ranges
#' @param x Numeric matrix.
#' @param gaps Logical vector with an entry for each row.
#' @noRd
fill_rows <- function(x, gaps) {
  if (any(gaps)) {
    whole <- if (all(gaps)) 0 else x[which(!gaps)[1], ]
    x[gaps, ] <- rep(whole, each = sum(gaps))
  }
  x
}

#' @inheritParams informed_rows
#' @param means Logical vector or matrix: the means that can't be told.
#' @param moves Logical vector: the rows whose move into them can't be.
#' @param lasting Flag: whether later states depend on a move.
#' @noRd
mark_unknown <- function(series, means, moves, lasting = TRUE) {
  if (any(moves) && lasting) {
    count <- cumsum(moves)
    firsts <- series$ends - sequence_lengths(series) + 1
    moves <- count > rep((count - moves)[firsts], sequence_lengths(series))
  }
  series$extra$unknown_state <- if (any(moves)) cbind(as.double(moves))
  series$extra$unknown <- if (any(means, moves)) {
    matrix(as.double(means | moves), nrow(series$values), ncol(series$values))
  }
  series
}

#' The answer to a question, with NA for what rests on a filled covariate
#' @param question String.
#' @inheritParams informed_rows
#' @noRd
blank_unknown <- function(answer, question, series) {
  unknown <- .subset2(series, "extra")[["unknown"]]
  if (is.null(unknown)) {
    return(answer)
  }
  if (question == "fitted") answer[c(unknown) == 1] <- NA
  rows <- c(series$extra$unknown_state) == 1
  if (question == "stats") rows <- rows & c(series$extra[["cases"]] %||% 1) > 0
  if (!any(rows)) {
    return(answer)
  }
  blank <- function(x, along) {
    replace(x, rows[slice.index(as.array(x), along)], NA)
  }
  switch(question,
    decode = ,
    sample = blank(answer, 1),
    filter = ,
    smooth = Map(function(x, name) {
      if (name == "loglik") x else blank(x, if (varies(x)) 3 else 1)
    }, answer, names(answer)),
    stats = refuse_unknown_state(series_place(series, which(rows)[1])),
    answer
  )
}

#' @param place String from `series_place()`.
#' @noRd
refuse_unknown_state <- function(place) {
  abort(
    "The state at ", place, " depends on a covariate or ",
    "input that is missing there. Fill it in, or drop that row."
  )
}
