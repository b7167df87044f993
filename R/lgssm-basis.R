# The states may take any basis, x = A z, unless what is held rules it out.

#' Those of some places that, held in turn, each rule out a change of basis
#'
#' The change I + E moves F by EF - FE, G by -GE, a covariance U of the states
#' by EU + UE', and their initial mean and effects B by EB.
#' @param model An `lgssm_model`.
#' @param table Its list from `parameter_table()`.
#' @param more Integer vector of places, which come after those already held.
#' @noRd
basis_pins <- function(model, table, more = NULL) {
  n <- nrow(model$transition)
  names <- c(lgssm_fields[1:3], lgssm_effects[1:2], lgssm_fields[5:6])
  names <- names[lengths(table$places[names]) > 0]
  model$initial_cov[is.infinite(model$initial_cov)] <- 0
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
        state_cov = ,
        initial_cov = e %*% x + x %*% t(e),
        e %*% x
      )
    }, names, model[names]))[match(places, all)]
  })
  factors <- qr(do.call(rbind, slopes), tol = 1e-9)
  places[factors$pivot[seq_len(factors$rank)]]
}

#' Places that pin the basis, with what is held: each state's largest loading,
#' the other loadings, and then the transition
#' @inheritParams basis_pins
#' @noRd
spare_pins <- function(model, table) {
  loadings <- table$places$observation
  largest <- max.col(t(abs(model$observation)), "first")
  basis_pins(model, table, c(
    loadings[cbind(largest, seq_along(largest))], loadings,
    t(table$places$transition)
  ))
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
  # States that no loading has scaled then turn their noise into one that suits.
  loose <- colSums(model$observation != 0, na.rm = TRUE) == 0
  noise <- (inverse %*% start$state_cov %*% t(inverse))[loose, loose]
  given <- model$state_cov[loose, loose, drop = FALSE]
  turn <- if (!all(is.na(given))) {
    wanted <- ifelse(is.na(given), noise, given)
    wanted <- held_covariance(wanted, diag(cbind(noise)), is.na(given))
    attempt(solve(chol(noise), chol(wanted)))
  }
  x <- x %*% t(inverse)
  if (is.matrix(turn)) x[, loose] <- x[, loose] %*% turn
  x
}

#' The shortest b that minimises |x b - y|
#' @param x,y A numeric matrix and vector.
#' @noRd
least_norm <- function(x, y) {
  s <- svd(x)
  firm <- s$d > 1e-10 * s$d[1]
  c(s$v %*% ifelse(firm, crossprod(s$u, y) / s$d, 0))
}
