# Words and numbers for messages.

#' A short account of a value, for a message
#' @noRd
describe <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.object(x) || !is.atomic(x)) {
    paste0("an object of class \"", class(x)[1], "\"")
  } else if (length(dim(x)) > 1) {
    paste("a", paste(dim(x), collapse = " x "), mode(x), class(x)[1])
  } else if (length(x) != 1) {
    paste("a", mode(x), "vector of length", length(x))
  } else if (is.character(x)) {
    encodeString(x, quote = "\"")
  } else {
    format(x, digits = 15)
  }
}

#' Join words as a sentence would
#' @param words Vector.
#' @param quote String put around each word.
#' @param last String before the last word.
#' @noRd
enumerate <- function(words, quote = "", last = "and") {
  words <- paste0(quote, words, quote)
  n <- length(words)
  if (n == 1) words else paste(toString(words[-n]), last, words[n])
}

#' @param n Number.
#' @param noun String, singular.
#' @noRd
count_of <- function(n, noun) {
  paste0(big_number(n), " ", noun, if (n != 1) "s")
}

#' @param n Number.
#' @noRd
big_number <- function(n) {
  format(n, big.mark = ",", decimal.mark = ".", scientific = n > 1e15)
}

#' @param text String.
#' @noRd
capitalise <- function(text) {
  paste0(toupper(substr(text, 1, 1)), substring(text, 2))
}

#' A table with a row for each state
#' @param columns Named list of vectors.
#' @param noun String: what a state is called.
#' @noRd
state_table <- function(columns, noun) {
  data.frame(
    columns,
    row.names = paste(noun, seq_along(columns[[1]])), check.names = FALSE
  )
}
