# Checks of the fields that MAR and MARMA models share.

#' The fields that every component has
#' @noRd
check_components <- function(weights, intercept, sd) {
  size <- check_count(length(weights), "length(weights)", 1, limits$states)
  each <- function(x, arg) check_each(x, arg, size, "component")
  sd <- each(sd, "sd")
  check_entries(sd, sd > 0, "sd", "be positive")
  check_entries(sd, abs(log10(sd)) < 150, "sd", "lie between 1e-150 and 1e150")
  list(
    weights = check_probabilities(weights, "weights", size),
    intercept = each(intercept, "intercept"), sd = sd
  )
}

#' Coefficients as a matrix of components by lags
#' @param arg String: the argument's name.
#' @param size Integer: the number of components.
#' @noRd
check_lags <- function(x, arg, size) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.list(x)) {
    x <- do.call(rbind, lapply(x, function(row) {
      c(row, numeric(max(lengths(x)) - length(row)))
    }))
  }
  if (length(x) == 0) {
    return(matrix(0, size, 0))
  }
  values <- check_finite(x, arg)
  if (is.null(dim(values))) {
    values <- matrix(values, if (size == 1) 1 else length(x))
  }
  if (!is.matrix(values) || nrow(values) != size) {
    abort(
      "`", arg, "` must be a matrix with a row for each of the ", size,
      " components, not ", describe(x), "."
    )
  }
  check_count(ncol(values), paste0("ncol(", arg, ")"), highest = limits$order)
  values
}

#' @param size Integer: the number of components.
#' @noRd
check_orders <- function(order, size) {
  if (!length(order) %in% c(1, size)) {
    abort(
      "`order` must be one number, or one for each of the ", size,
      " components, not ", describe(order), "."
    )
  }
  rep_len(vapply(order, check_count, 0L, "order", 0, limits$order), size)
}
