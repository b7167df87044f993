# The prior and the penalty of a mixture or hidden Markov model.

#' @export
prior_pieces.discrete_model <- function(model, task) {
  pieces <- from_each_family(model$emission, "prior", task)
  c(do.call(c, pieces), prior_pieces(chain_of(model), task))
}
