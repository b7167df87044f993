#' A probability vector, made to sum to one
#' @param arg String: the argument's name.
#' @param size Integer: the number of states.
#' @noRd
check_probabilities <- function(x, arg, size) {
  x <- as.vector(check_finite(x, arg, lowest = 0))
  if (length(x) != size) {
    abort(
      "`", arg, "` has length ", length(x), ", but `emission` has ",
      count_of(size, "state"), ". Give one probability for each."
    )
  }
  if (!sums_to_one(sum(x), size)) {
    abort(
      "`", arg, "` must sum to 1, not ", describe(sum(x)),
      ". Divide it by its sum."
    )
  }
  x / rounding_divisor(sum(x))
}

#' A transition matrix, with rows made to sum to one
#' @param size Integer: the number of states.
#' @noRd
check_transition <- function(x, size) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (size == 1 && is_number(x)) x <- matrix(x)
  if (!is.matrix(x) || any(dim(x) != size)) {
    abort(
      "`transition` must be a ", size, " x ", size, " matrix, as `emission` ",
      "has ", count_of(size, "state"), ", not ", describe(x), "."
    )
  }
  x <- check_finite(x, "transition", lowest = 0)
  totals <- rowSums(x)
  row <- which(!sums_to_one(totals, size))[1]
  if (!is.na(row)) {
    abort(
      "Each row of `transition` must sum to 1, but row ", row, " sums to ",
      describe(totals[row]), ". ",
      if (all(sums_to_one(colSums(x), size))) {
        "Its columns sum to 1: transpose it with `t()`."
      } else {
        "Divide each row by its sum."
      }
    )
  }
  x / rounding_divisor(totals)
}

#' Whether probabilities typed to three digits could give these totals
#' @param total Numeric vector.
#' @param size Integer: the number of terms in each total.
#' @noRd
sums_to_one <- function(total, size) {
  abs(total - 1) <= min(size * 0.00051, 0.009)
}

#' Totals already right to rounding divide by exactly one, so that validating a
#' model twice changes no digit
#' @param total Numeric vector.
#' @noRd
rounding_divisor <- function(total) {
  ifelse(abs(total - 1) < 1e-13, 1, total)
}

#' The number of free parameters in probability vectors
#' @param free Logical matrix with a row for each vector, or a logical vector.
#' @noRd
simplex_df <- function(free) {
  sum(pmax(rowSums(rbind(free)) - 1, 0))
}

#' Row by row, log(sum(exp(x)))
#' @param x Numeric matrix.
#' @noRd
row_log_sum_exp <- function(x) {
  top <- row_tops(x)
  top + log(rowSums(exp(x - top)))
}

#' Rows of logarithms, made those of probabilities
#' @inheritParams row_log_sum_exp
#' @noRd
normalise_rows <- function(x) {
  # A huge top would swallow the log of the sum, were the two added.
  x <- x - row_tops(x)
  x - log(rowSums(exp(x)))
}

#' Each row's largest entry, or zero where that is infinite
#' @inheritParams row_log_sum_exp
#' @noRd
row_tops <- function(x) {
  top <- x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
  replace(top, is.infinite(top), 0)
}
