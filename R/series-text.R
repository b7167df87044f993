# Text in data, as `read.csv()` leaves it: dates are read, and the rest refused.

#' A data frame's column as times, or NULL if it isn't one to convert
#' @param column Vector.
#' @noRd
as_time <- function(column) {
  if (inherits(column, "POSIXlt")) {
    return(as.POSIXct(column))
  }
  if (is.character(column) || is.factor(column)) {
    top <- plain_text(utils::head(column, 20))
    if (all(is.na(top) | grepl(year_first, top))) read_times(plain_text(column))
  }
}

#' @inheritParams as_time
#' @noRd
is_time_column <- function(column) {
  inherits(as_time(column) %||% column, time_classes)
}

#' Times from text that starts with the year, which alone is never ambiguous;
#' NULL for any other
#' @param text Character vector from `plain_text()`.
#' @noRd
read_times <- function(text) {
  seen <- text[!is.na(text)]
  if (length(seen) == 0 || !all(grepl(year_first, seen))) {
    return(NULL)
  }
  dates <- as.Date(sub(year_first, "\\1-\\2-\\3", text), format = "%Y-%m-%d")
  clock <- lapply(c("0\\5", "0\\6", "0\\8"), function(part) {
    as.double(sub(year_first, part, text))
  })
  seconds <- 3600 * clock[[1]] + 60 * clock[[2]] + clock[[3]]
  seconds[seconds > 86400 | clock[[2]] > 59 | clock[[3]] >= 61] <- NA
  if (all(seconds[!is.na(text)] %in% 0)) {
    dates
  } else {
    .POSIXct(86400 * as.double(dates) + seconds, "UTC")
  }
}

year_first <- paste0(
  "^([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})",
  "([ T]([0-9]{1,2}):([0-9]{2})(:([0-9]{2}[.]?[0-9]*))?Z?)?$"
)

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
  stray <- stray_among_dates(text, label)
  if (!is.null(stray)) abort(stray)
  at <- which(odd)[1]
  abort(
    what, ", with ", describe(text[at]), " at position ", at, ". ",
    text_mend(text[at], heading = at <= 5 && mean(odd) < 0.5)
  )
}

#' Words on the first entry that isn't a date, if most are; else NULL
#' @param text Character vector from `plain_text()`.
#' @inheritParams refuse_text
#' @noRd
stray_among_dates <- function(text, label) {
  dated <- grepl(year_first, text)
  strays <- which(!dated & !is.na(text))
  if (length(strays) > 0 && sum(dated) > length(strays)) {
    paste0(
      label, " holds dates, but ", describe(text[strays[1]]), " at position ",
      strays[1], " isn't written like the rest. Mend it, or drop its row."
    )
  }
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
