# Several normal series with regressors. The `coefficients` are states by series
# by regressors.

#' @inheritParams with_coefficients
#' @noRd
as_mvnormal_regression <- function(family, emission) {
  if (!is_regression(emission)) {
    return(family)
  }
  own <- list(
    parameters = c(coefficients = "real", cov = "covariance"),
    start = mvnormal_lines_start, marginals = mvnormal_lines_marginals,
    cost = function(emission) 30 + 3 * count_regressors(emission$coefficients),
    draw_rows = function(emission, design, k) {
      rows <- (k - 1) * nrow(design) + seq_len(nrow(design))
      with_noise(
        means_by_row(emission, design)[rows, , drop = FALSE], emission, k
      )
    },
    columns = function(emission) {
      x <- emission$coefficients
      series <- colnames(x) %||% paste0("y", seq_len(ncol(x)))
      sd <- `colnames<-`(marginal_sds(emission), paste0(series, ":sd"))
      cbind(coefficient_columns(x), sd)
    }
  )
  replace(family, names(own), own)
}

#' @inheritParams validate_regression
#' @noRd
validate_mvnormal_lines <- function(family, fields) {
  x <- check_coefficient_array(fields$coefficients, "series")
  fields$diagonal <- fields[["diagonal"]] %||% FALSE
  c(list(coefficients = x), validate_covariances(fields, x, "coefficients"))
}

#' @inheritParams regressed_location
#' @noRd
regressed_means <- function(emission, frame, x, link) {
  check_choice(link %||% "identity", "identity", "link")
  mean <- emission$mean
  names <- colnames(frame[[1]])
  if (usable_names(names) && length(names) == ncol(mean)) {
    colnames(mean) <- names
  }
  c(list(coefficients = as_intercepts(mean, x)), emission[c("cov", "diagonal")])
}

#' @inheritParams marginal_by_row
#' @noRd
means_by_row <- function(emission, design) {
  lines_by_row(emission$coefficients, design) + design[, 1]
}

#' @inheritParams marginal_by_row
#' @noRd
mvnormal_lines_marginals <- function(emission, design) {
  # With no design, only the spreads matter.
  design <- design %||% matrix(
    0, 1, 2 + count_regressors(emission$coefficients)
  )
  Map(function(mean, sd) {
    own <- list(
      family = "normal", mean = c(mean), sd = rep(sd, each = nrow(design))
    )
    row_marginal(own, nrow(design))
  }, asplit(means_by_row(emission, design), 2),
  asplit(marginal_sds(emission), 2))
}

#' Least squares in each state, with covariances that lean on the overall one
#' @inheritParams scalar_start
#' @noRd
mvnormal_lines_start <- function(emission, y, design) {
  y <- filled_values(list(values = y)) - design[, 1]
  x <- design[, -(1:2), drop = FALSE]
  kept <- diag(ncol(y)) | !emission$diagonal
  regress <- function(weights) {
    root <- sqrt(weights / sum(weights))
    beta <- qr.coef(qr(x * root, tol = 1e-12), y * root)
    beta[is.na(beta)] <- 0
    rest <- y - x %*% beta
    list(beta = t(beta), rest = rest, cov = crossprod(rest * root) * kept)
  }
  overall <- regress(rep(1, nrow(y)))
  ridge <- 0.05 * overall$cov * (1 + 1e-6 * diag(ncol(y))) +
    diag(1e-280, ncol(y))
  list(features = overall$rest, fit = function(weights, size) {
    fits <- lapply(asplit(weights + 1 / nrow(y), 2), function(w) regress(c(w)))
    vapply(split(fits, (seq_along(fits) - 1) %/% size), function(states) {
      cov <- matrix(
        flatten(lapply(states, `[[`, "cov")), ncol = size
      ) + c(ridge)
      beta <- matrix(flatten(lapply(states, `[[`, "beta")), ncol = size)
      c(t(beta), if (varies(emission$cov)) cov else rowMeans(cov))
    }, flatten(emission[1:2]), USE.NAMES = FALSE)
  })
}
