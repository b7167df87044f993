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
  local <- lapply(emission_parameters(emission), rep, each = times)
  names(local) <- names(family$parameters)
  if (is_regression(emission)) {
    x <- design[, -(1:2), drop = FALSE]
    line <- design[, 1] + x %*% t(emission$coefficients)
    local[[1]] <- c(inverse_link(emission$link)(line))
  }
  local[family$trials] <- list(rep(design[, 2], n_states(emission)))
  list(list(
    emission = c(local, family = family$name),
    index = function(k, rows) (k - 1) * times + rows, constant = FALSE
  ))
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
  means <- family_of(marginal$emission)$moments(marginal$emission)$mean
  if (marginal$constant) drop(weights %*% means) else rowSums(weights * means)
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
  lapply(emission, function(x) if (is.numeric(x)) x[at] else x)
}
