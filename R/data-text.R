# Text in data, as `read.csv()` leaves it, and why it is refused.

#' Valid, trimmed text, with NA for blanks
#' @param x Character vector or factor.
#' @noRd
plain_text <- function(x) {
  text <- iconv(enc2utf8(as.character(x)), "UTF-8", "UTF-8", sub = "byte")
  text <- trimws(text, whitespace = "[\\h\\v]")
  replace(text, !nzchar(text), NA)
}

#' @param x Vector or matrix.
#' @noRd
is_blank <- function(x) {
  is.na(if (is.character(x) || is.factor(x)) plain_text(x) else x)
}

numeral <- "^[-+]?([0-9]+\\.?[0-9]*|\\.[0-9]+)([eE][-+]?[0-9]+)?$"
grouped_numeral <- "^[-+]?[0-9][0-9.,'\u2019\u00a0\u202f ]*$"

#' Say why text isn't numbers, from its first entry that isn't one
#' @param y Character vector, character matrix or factor.
#' @param label String: how messages name it.
#' @noRd
refuse_text <- function(y, label) {
  text <- plain_text(y)
  odd <- !is.na(text) & !grepl(numeral, text)
  what <- paste0(
    label, " must be numeric, but is ",
    if (is.factor(y)) "a factor" else "text (character)"
  )
  if (!any(odd)) {
    abort(what, ". Convert it with `as.numeric(as.character(y))`.")
  }
  unread <- unread_dates(text, label)
  if (!is.null(unread)) abort(unread)
  at <- which(odd)[1]
  abort(
    what, ", with ", entry_at(text, at), ". ",
    text_mend(text[at], heading = at <= 5 && mean(odd) < 0.5)
  )
}

#' The likely mend for an entry that isn't a number
#' @param entry String.
#' @param heading Flag: whether it lies where a file's title or header would.
#' @noRd
text_mend <- function(entry, heading) {
  month <- paste(month.abb, collapse = "|")
  date <- paste0(
    "^[0-9]{1,4}([-/.] ?)[0-9]{1,2}\\1[0-9]{2}|^[0-9]{4}[-/][0-9]{1,2}$|",
    "^[0-9]{4}[- ]?Q[1-4]$|\\b(", month, ")[a-z]*\\b.*[0-9]{2}"
  )
  has <- function(pattern) grepl(pattern, entry, TRUE, perl = TRUE)
  if (has("[;\t|]")) {
    paste(
      "The file's columns were not split. Read it with `read.csv2()` if",
      "semicolons separate them, or give `sep`."
    )
  } else if (has(date) && !has("^[0-9]{1,3}([.][0-9]{3})+(,[0-9]+)?$")) {
    paste(
      "If these are dates, convert them with `as.Date()` and a `format`, such",
      "as \"%d/%m/%Y\", and pass them as a column of a data frame."
    )
  } else if (has(grouped_numeral)) {
    paste(
      "For a decimal comma, read the file with `dec = \",\"`;",
      "remove any thousands separators."
    )
  } else if (has("[0-9]") && !has("^#")) {
    "Remove any units, symbols or brackets, or drop a column that isn't data."
  } else {
    paste0(
      "For categories, fit with `family = \"categorical\"`. ",
      "If that marks a missing value, name it in `na.strings` when reading",
      if (heading) "; if it is a title or header, pass over it with `skip`",
      ". Drop a row or column that isn't data."
    )
  }
}

#' Notice a file that `read.csv()` split at its decimal commas: the rows then
#' have one field more than the header, and their first becomes their name
#' @param y Data frame.
#' @param label String: how messages name it.
#' @noRd
check_row_names <- function(y, label) {
  names <- attr(y, "row.names")
  if (!is.character(names) || ncol(y) != 1 || !is.integer(y[[1]])) {
    return(invisible())
  }
  # Years and row numbers come in order.
  jumbled <- all(grepl("^-?[0-9]+$", names, useBytes = TRUE)) &&
    is.unsorted(as.double(names))
  if (jumbled || all(grepl(";.*[0-9]$", names, useBytes = TRUE))) {
    warn(
      label, " has row names such as ", describe(names[1]), ", as if its file ",
      "was split at decimal commas. Read it with `read.csv2()`; or, if the ",
      "data are right, drop the row names.",
      class = "data"
    )
  }
}
