#' A probability vector, made to sum to one
#' @param arg String: the argument's name.
#' @param size Integer: the number of states.
#' @param owner String: what says how many states there are.
#' @noRd
check_probabilities <- function(x, arg, size, owner = "`emission`") {
  x <- as.vector(check_finite(x, arg, lowest = 0))
  if (length(x) != size) {
    abort(
      "`", arg, "` has length ", length(x), ", but ", owner, " has ",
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
#' @inheritParams check_probabilities
#' @noRd
check_transition <- function(x, size, owner = "`emission`") {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (size == 1 && is_number(x)) x <- matrix(x)
  if (!is.matrix(x) || any(dim(x) != size)) {
    abort(
      "`transition` must be a ", size, " x ", size, " matrix, as ", owner,
      " has ", count_of(size, "state"), ", not ", describe(x), "."
    )
  }
  x <- check_finite(x, "transition", lowest = 0)
  totals <- .rowSums(x, size, size)
  row <- match(FALSE, sums_to_one(totals, size))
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
  total[abs(total - 1) < 1e-13] <- 1
  total
}

#' Row by row, log(sum(exp(x)))
#' @param x Numeric matrix.
#' @noRd
row_log_sum_exp <- function(x) {
  top <- x[cbind(seq_len(nrow(x)), max.col(x, "first"))]
  top[is.infinite(top)] <- 0
  top + log(rowSums(exp(x - top)))
}

#' The least whole number at which a rising function isn't negative
#' @param f Function of a number.
#' @param ends Two whole numbers: below the answer, and at or above it.
#' @noRd
first_count <- function(f, ends) {
  while (ends[2] - ends[1] > 1) {
    middle <- floor(mean(ends))
    if (middle %in% ends) break
    excess <- f(middle)
    if (is.na(excess)) {
      abort("The forecast's counts are too large to compute.", class = "limit")
    }
    ends[1 + (excess >= 0)] <- middle
  }
  ends[2]
}
