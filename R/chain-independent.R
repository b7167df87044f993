# Each time draws its state afresh: P(state k) = weights[k].

#' @param weights Numeric vector of probabilities.
#' @noRd
independent_chain <- function(weights) {
  new_chain("independent", "none", weights = weights)
}

#' @export
parameter_blocks.independent_chain <- function(x) {
  list(weights = new_block(x$weights, "simplex", term = function(i) "weight"))
}

#' @export
chain_start.independent_chain <- function(chain, transition, shares, series) {
  shares
}

#' @export
show_chain.independent_chain <- function(chain, columns, digits) {
  columns <- c(list(weight = chain$weights), columns)
  print(state_table(columns, chain[["noun"]] %||% "component"), digits = digits)
}
