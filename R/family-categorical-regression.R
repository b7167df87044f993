# Categories with regressors. The `coefficients` are states by levels by
# regressors, and those of the first level are zero.

#' @inheritParams with_coefficients
#' @noRd
as_categorical_regression <- function(family, emission) {
  if (!is_regression(emission)) {
    return(family)
  }
  own <- list(
    parameters = c(coefficients = "real"),
    kernel = function(...) "categorical_regression",
    sufficient = function(emission) FALSE, by_time = FALSE,
    levels = function(emission) colnames(emission$coefficients),
    cost = function(emission) 10 * ncol(emission$coefficients),
    blocks = log_odds_blocks, start = log_odds_start, prior = log_odds_prior,
    review = review_log_odds,
    marginals = level_chances, columns = function(emission) {
      coefficient_columns(emission$coefficients[, -1, , drop = FALSE])
    }
  )
  replace(family, names(own), own)
}

#' @inheritParams validate_regression
#' @noRd
validate_log_odds <- function(family, fields) {
  x <- check_coefficient_array(fields$coefficients, "levels")
  check_count(ncol(x), "the number of levels", 2, 10000)
  dimnames(x) <- list(NULL, colnames(x) %||% seq_len(ncol(x)), design_names(x))
  list(coefficients = x - x[, rep(1, ncol(x)), , drop = FALSE])
}

#' @inheritParams regressed_location
#' @noRd
regressed_levels <- function(emission, frame, x, link) {
  if (!is.null(stats::model.offset(frame))) {
    abort("A categorical response can't have an `offset()`. Drop it.")
  }
  list(coefficients = as_intercepts(log(pmax(emission$prob, 1e-6)), x))
}

#' @param emission An `emit_categorical` with regressors.
#' @noRd
log_odds_blocks <- function(emission) {
  x <- emission$coefficients
  list(coefficients = new_block(x,
    free = c(slice.index(x, 2)) > 1, term = function(index) {
      paste0(
        "log-odds of ", colnames(x)[index[, 2]], ", ",
        regressor_terms(x)[index[, 3]]
      )
    }
  ))
}

#' A list of the marginal, which has a state for every row
#' @inheritParams marginal_by_row
#' @noRd
level_chances <- function(emission, design) {
  x <- emission$coefficients
  # With no design, only the levels matter.
  lines <- lines_by_row(x, design %||% matrix(0, 1, 2 + count_regressors(x)))
  prob <- `colnames<-`(exp(lines - row_log_sum_exp(lines)), colnames(x))
  own <- list(prob = prob, family = "categorical")
  list(row_marginal(own, nrow(lines) / nrow(x)))
}

#' Each state starts with constant chances
#' @inheritParams scalar_start
#' @noRd
log_odds_start <- function(emission, y, design) {
  shape <- dim(emission$coefficients)
  plain <- categorical_start(list(prob = matrix(0, 1, shape[2])), y, NULL)
  x <- design[, -(1:2), drop = FALSE]
  constant <- qr.coef(qr(x, tol = 1e-12), rep(1, nrow(x)))
  constant[is.na(constant)] <- 0
  list(features = plain$features, fit = function(weights, size) {
    logs <- log(plain$fit(weights, size))
    odds <- logs - logs[rep(seq_len(size), shape[2]), , drop = FALSE]
    kronecker(cbind(constant), odds)
  })
}

#' @inheritParams scalar_prior
#' @noRd
log_odds_prior <- function(emission, places, data, task) {
  at <- matrix(places[[1]][, -1, ], ncol = count_regressors(places[[1]]))
  list(line_piece(at, data$design[, -(1:2), drop = FALSE], NULL, task))
}

#' @inheritParams scalar_prior
#' @noRd
review_log_odds <- function(emission, places, data, task) {
  sets <- asplit(places[[1]][, -1, , drop = FALSE], 1)
  x <- data$design[, -(1:2), drop = FALSE]
  warn_of_separation(task, x, sets, "categories")
}
