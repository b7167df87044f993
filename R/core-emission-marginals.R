# The distribution of each column of the data on its own. A marginal is a list
# of a family's parameters, `emission`, of `index(k, rows)`, where state k at
# those rows lies among them, and of whether it is `constant` over the rows.

#' @param emission A `latentts_emission`.
#' @param series A `latentts_series` that suits it, or NULL.
#' @noRd
marginals_of <- function(emission, series) {
  do.call(c, each_response(emission, function(response, columns, design) {
    family_of(response)$marginals(response, series$extra[[design]])
  }))
}

#' A marginal that is the same at every row
#' @inheritParams marginals_of
#' @noRd
constant_marginal <- function(emission) {
  index <- function(k, rows) rep_len(k, max(length(k), length(rows)))
  list(emission = emission, index = index, constant = TRUE)
}

#' A list of one response's marginal, which has a state for every row if its
#' design has regressors or trials
#' @inheritParams marginals_of
#' @param design Numeric matrix, or NULL.
#' @noRd
marginal_by_row <- function(emission, design) {
  family <- family_named(emission$family)
  if (is.null(design) || !is_regression(emission) && is.null(family$trials)) {
    return(list(constant_marginal(emission)))
  }
  times <- nrow(design)
  size <- n_states(emission)
  by_row <- function(x) rep.int(x, rep.int(times, size))
  fields <- self_named(names(family$parameters))
  local <- lapply(fields, function(name) {
    if (name == fields[1] && is_regression(emission)) {
      locations_by_row(emission, design)
    } else {
      by_row(emission[[name]])
    }
  })
  for (name in family$trials) local[[name]] <- rep.int(design[, 2], size)
  list(row_marginal(c(local, family = family$name), times))
}

#' A family's `draw_rows`
#' @inheritParams marginal_by_row
#' @param k Integer vector: paths of the state over the rows, one after another.
#' @noRd
draw_by_row <- function(emission, design, k) {
  family <- family_of(emission)
  if (is.null(design)) {
    return(family$draw(emission, k))
  }
  local <- family$marginals(emission, design)[[1]]
  family$draw(local$emission, local$index(k, seq_len(nrow(design))))
}

#' Each line's value at every row in the first state, then in the next, as a
#' matrix with a column for each outcome
#' @param coefficients Numeric array of states by outcomes by regressors.
#' @inheritParams marginal_by_row
#' @noRd
lines_by_row <- function(coefficients, design) {
  shape <- dim(coefficients)
  x <- design[, -(1:2), drop = FALSE]
  matrix(tcrossprod(x, matrix(coefficients, ncol = shape[3])), ncol = shape[2])
}

#' A regression's location at each row in the first state, then in the next
#' @inheritParams marginal_by_row
#' @noRd
locations_by_row <- function(emission, design) {
  # Unknown trials have no part in the line.
  if (anyNA(design)) design[, 2] <- 0
  line <- tcrossprod(design, cbind(1, 0, emission$coefficients))
  dim(line) <- NULL
  inverse_link(emission$link)(line)
}

#' @param link String.
#' @noRd
inverse_link <- function(link) {
  switch(link,
    log = exp,
    logit = stats::plogis,
    stats::make.link(link)$linkinv
  )
}

#' The mean at each row
#' @param marginal One of `marginals_of()`.
#' @param weights Numeric matrix: each row's state probabilities.
#' @noRd
mixed_means <- function(marginal, weights) {
  family <- family_of(marginal$emission)
  family$space$means(weights, family$moments(marginal$emission))
}

#' A marginal's emission at one row
#' @inheritParams mixed_means
#' @param size Integer: the number of states.
#' @param row Integer.
#' @noRd
marginal_at <- function(marginal, size, row) {
  emission <- marginal$emission
  if (inherits(emission, "latentts_emission")) {
    return(emission)
  }
  at <- marginal$index(seq_len(size), row)
  lapply(emission, function(x) {
    if (is.matrix(x)) x[at, , drop = FALSE] else if (is.numeric(x)) x[at] else x
  })
}
