# The states may take any basis, x = A z, unless what is held rules it out.

#' Those of some places that, held in turn, each rule out a change of basis
#'
#' The change I + E moves F by EF - FE, G by -GE, U by EU + UE', and the initial
#' mean and the state's effects B by EB. The initial covariance doesn't count.
#' @param model An `lgssm_model`.
#' @param table Its list from `parameter_table()`.
#' @param more Integer vector of places, which come after those already held.
#' @noRd
basis_pins <- function(model, table, more = NULL) {
  n <- nrow(model$transition)
  apart <- c("obs_cov", "initial_cov", "obs_intercept", "obs_input")
  names <- setdiff(names(Filter(length, table$places)), apart)
  all <- flatten(table$places[names])
  places <- unique(c(table$leader[all][!table$free[all]], more))
  # Past this size the rank costs too much, so each place is taken to count.
  if (length(places) == 0 || n > 40) {
    return(utils::head(places, n^2))
  }
  slopes <- lapply(seq_len(n^2), function(at) {
    e <- replace(diag(0, n), at, 1)
    flatten(Map(function(name, x) {
      switch(name,
        transition = e %*% x - x %*% e,
        observation = -x %*% e,
        state_cov = e %*% x + x %*% t(e),
        e %*% x
      )
    }, names, model[names]))[match(places, all)]
  })
  factors <- qr(do.call(rbind, slopes), tol = 1e-9)
  places[factors$pivot[seq_len(factors$rank)]]
}

#' States in a basis that comes near a model's held loadings and variances
#' @param x Numeric matrix of times by states.
#' @param start Their list from `regress_on_states()`.
#' @param model An `lgssm_model`, with NA for all that isn't held.
#' @noRd
in_held_basis <- function(x, start, model) {
  basis <- diag(ncol(x))
  # Column j of the new loadings is G A[, j], so each held one is linear in it.
  for (j in which(colSums(!is.na(model$observation)) > 0)) {
    rows <- !is.na(model$observation[, j])
    loadings <- start$observation[rows, , drop = FALSE]
    nearest <- least_norm(loadings, model$observation[rows, j])
    unseen <- basis[, j] - least_norm(loadings, loadings[, j])
    size <- if (any(nearest != 0)) max(abs(nearest)) else 1
    basis[, j] <- nearest + size * unseen
  }
  inverse <- attempt(solve(basis))
  if (!is.matrix(inverse)) inverse <- diag(ncol(x))
  noise <- diag(inverse %*% start$state_cov %*% t(inverse))
  scale <- sqrt(diag(model$state_cov) / noise)
  scale[is_scaled(model$observation) | !is_scaled(rbind(scale))] <- 1
  x %*% t(inverse * scale)
}

#' For each column, whether it has a value other than 0 and NA
#' @param x Numeric matrix.
#' @noRd
is_scaled <- function(x) colSums(x != 0, na.rm = TRUE) > 0

#' The shortest b that minimises |x b - y|
#' @param x,y A numeric matrix and vector.
#' @noRd
least_norm <- function(x, y) {
  s <- svd(x)
  firm <- s$d > 1e-10 * s$d[1]
  c(s$v %*% ifelse(firm, crossprod(s$u, y) / s$d, 0))
}
