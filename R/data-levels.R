# Categories in data: the levels that a fit finds, and their numbers.

#' Level numbers for a column of data; a blank is missing
#' @param y Factor, character, logical or numeric vector.
#' @param levels Character vector.
#' @noRd
level_codes <- function(y, levels) {
  codes <- match(as.character(y), levels)
  if (is.numeric(y) && anyNA(codes)) {
    # An integer and a double of one value may be spelt differently.
    numbers <- suppressWarnings(as.double(levels))
    if (anyNA(numbers) && all(is.na(codes))) numbers <- seq_along(levels)
    codes[is.na(codes)] <- match(as.double(y[is.na(codes)]), numbers, NA, NA)
  }
  unmatched <- which(is.na(codes))
  unknown <- unmatched[!is_blank(y[unmatched])][1]
  if (!is.na(unknown)) {
    abort(
      "`y` has ", describe(as.character(y[unknown])), " at position ", unknown,
      ", but the model's levels are ",
      enumerate(utils::head(levels, 20), "\""), "."
    )
  }
  as.double(codes)
}

#' Data with their categorical columns as level numbers
#' @param y Vector or matrix.
#' @param levels List with each column's levels, or NULL where it has none.
#' @param label String: how messages name the data.
#' @noRd
coded_levels <- function(y, levels, label) {
  if (all(lengths(levels) == 0) || !is.atomic(y) || length(y) == 0 ||
    length(dim(y)) > 2) {
    return(y)
  }
  if (!is.matrix(y)) {
    return(level_codes(y, levels[[1]]))
  }
  columns <- lapply(seq_len(ncol(y)), function(j) {
    read_numbers(y[, j], label, levels[j])
  })
  `colnames<-`(do.call(cbind, columns), colnames(y))
}

#' Level numbers as the data that they stand for
#' @param codes Numeric vector.
#' @param levels Character vector, or NULL if they are no categories.
#' @noRd
as_labels <- function(codes, levels) {
  if (is.null(levels)) {
    return(codes)
  }
  numbers <- suppressWarnings(as.double(levels))
  if (identical(as.character(numbers), levels)) {
    numbers[codes]
  } else {
    factor(levels[codes], levels)
  }
}

#' The levels that a fit gives to a column of data
#' @param y Vector, or a matrix of one column.
#' @noRd
found_levels <- function(y) {
  if (NCOL(y) > 1) {
    abort("The categorical family models one column. Give a family for each.")
  }
  if (!is.factor(y)) y <- bare_values(y)
  if (is.numeric(y)) {
    check_entries(y, !is.infinite(y), "y", "be finite")
    y <- y[!is.na(y)]
  }
  check_labels(y, "`y`")
  levels <- levels(as.factor(y))
  if (all(is_blank(levels))) abort("`y` has no levels: it is empty, or all NA.")
  levels[!is_blank(levels)]
}

#' Values as plain numbers, or else as their labels
#' @noRd
bare_values <- function(y) {
  if (!is.atomic(y) && !is.null(y) || inherits(y, "integer64")) {
    return(c(read_numbers(y, "`y`")))
  }
  if (is.numeric(y) || is.logical(y)) as.vector(y) else as.character(y)
}

#' A list of each column over several sequences, to show all its levels
#' @param sequences List of sequences without their times.
#' @noRd
pooled_columns <- function(sequences) {
  titles <- if (length(dim(sequences[[1]])) == 2) colnames(sequences[[1]])
  sequences <- lapply(sequences, function(x) {
    same <- length(dim(x)) == 2 && setequal(colnames(x), titles)
    if (same) x <- in_column_order(x, titles, "`y`")
    if (is.matrix(x)) x <- as.data.frame(array(bare_values(x), dim(x)))
    if (is.data.frame(x)) as.list(x) else list(x)
  })
  # Sequences of another width are refused when they are read.
  sequences <- sequences[lengths(sequences) == length(sequences[[1]])]
  pooled <- do.call(Map, c(unname(sequences), f = function(...) {
    pieces <- list(...)
    if (NCOL(pieces[[1]]) > 1) {
      return(pieces[[1]])
    }
    if (!all(vapply(pieces, is.factor, NA))) {
      pieces <- lapply(pieces, bare_values)
    }
    unlist(pieces, use.names = FALSE)
  }))
  stats::setNames(pooled, titles %||% names(pooled))
}

#' Warn of text, about to become categories, that looks like a slip. A factor is
#' taken as meant
#' @inheritParams refuse_text
#' @param covariate Flag: whether it is one, and so can't be missing.
#' @noRd
check_labels <- function(y, label, covariate = FALSE) {
  if (!is.character(y)) {
    return(invisible())
  }
  labels <- unique(y[!is.na(y)])
  text <- plain_text(labels)
  tell <- function(suspect, why) {
    if (any(suspect)) {
      warn(
        label, " is text, so ", describe(labels[suspect][1]), " at position ",
        match(labels[suspect][1], y), " counts as a category. ", why,
        " If it is meant, make the column a factor.",
        class = "data"
      )
    }
    any(suspect)
  }
  absent <- grepl("^(#?n/?a|null|#[a-z/0]+[!?])$", text, ignore.case = TRUE) |
    covariate & is.na(text)
  numerals <- labels[grepl(grouped_numeral, text)]
  numbers <- covariate && mean(y %in% numerals) > 0.5
  odd <- numbers & !grepl(numeral, text) | all(grepl("[;\t]", text))
  tell(absent, text_mend("", FALSE)) ||
    tell(odd, text_mend(text[odd][1], FALSE)) ||
    tell(
      duplicated(tolower(text), incomparables = NA),
      "Another differs from it only in case or spaces."
    )
}

#' A list of the data's first sequence, or of all, without their times
#' @param y The user's data.
#' @param whole Flag: whether all sequences are needed, to see every level.
#' @noRd
sample_values <- function(y, whole) {
  if (inherits(y, "latentts_series")) y <- y$values
  if (!is_sequence_list(y) || length(y) == 0) y <- list(y)
  lapply(if (whole) y else y[1], function(x) {
    if (!is.data.frame(x)) {
      return(x)
    }
    Filter(Negate(is_time_column), without_empty_columns(x))
  })
}
