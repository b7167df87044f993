#' A finite matrix of a given size, or an array of them over time
#' @param arg String: the argument's name.
#' @param rows,columns Integers.
#' @noRd
check_matrix <- function(x, arg, rows, columns) {
  values <- check_finite(if (is.data.frame(x)) as.matrix(x) else x, arg)
  shape <- dim(values) %||% c(length(values), 1)
  if (length(shape) > 3 || any(shape[1:2] != c(rows, columns))) {
    abort(
      "`", arg, "` must be a ", rows, " x ", columns, " matrix, or a ", rows,
      " x ", columns, " x times array, not ", describe(x), "."
    )
  }
  dim(values) <- if (length(values) > rows * columns) shape else shape[1:2]
  values
}

#' A covariance matrix, or an array of them, made exactly symmetric
#' @inheritParams check_matrix
#' @param size Integer.
#' @noRd
check_covariance <- function(x, arg, size) {
  x <- check_matrix(x, arg, size, size)
  slice <- cpp_first_invalid_covariance(x, size)
  mirror <- if (varies(x)) aperm(x, c(2, 1, 3)) else t.default(x)
  if (slice > 0) {
    at <- (slice - 1) * size^2 + seq_len(size^2)
    abort(
      "`", arg, if (varies(x)) paste0("[, , ", slice, "]"), "` must be a ",
      "covariance matrix, but is not ",
      if (isTRUE(all.equal(x[at], mirror[at]))) {
        paste(
          "positive semidefinite. Look for a negative variance, or a",
          "correlation beyond 1."
        )
      } else {
        "symmetric. Give both triangles."
      }
    )
  }
  if (identical(x, mirror)) x else (x + mirror) / 2
}

#' @param size Integer: the number of states.
#' @noRd
check_initial_mean <- function(x, size) {
  x <- as.vector(check_finite(x, "initial_mean"))
  if (length(x) != size && !identical(x, 0)) {
    abort(
      "`initial_mean` has length ", length(x), ", but the model has ",
      count_of(size, "state"), ". Give a mean for each."
    )
  }
  rep_len(x, size)
}

#' An initial covariance, which may have `Inf` on its diagonal
#' @inheritParams check_initial_mean
#' @noRd
check_initial_cov <- function(x, size) {
  diffuse <- FALSE
  if (is.numeric(x) && length(x) == size^2 && !all(is.finite(x))) {
    diffuse <- x %in% Inf & diag(size) == 1
    x[diffuse] <- 0
  }
  x <- check_covariance(x, "initial_cov", size)
  if (varies(x)) abort("`initial_cov` must be a matrix, not ", describe(x), ".")
  x[diffuse] <- Inf
  x
}

#' @param cov Numeric matrix, or an array of them; NA counts as not zero.
#' @noRd
has_correlations <- function(cov) {
  !all(cov[c(diag(nrow(cov))) == 0] %in% 0)
}
