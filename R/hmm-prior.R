# The prior and the penalty of a mixture or hidden Markov model.

#' @export
prior_pieces.discrete_model <- function(model, task) {
  emission <- model$emission
  sample <- series_head(task$series, 1e5)
  fields <- lapply(responses_of(emission), function(x) {
    names(family_of(x)$parameters)
  })
  owner <- rep(seq_along(fields), lengths(fields))
  places <- split(task$table$places[seq_along(owner)], owner)
  j <- 0
  pieces <- each_response(emission, function(x, columns, design) {
    j <<- j + 1
    data <- list(y = sample$values[, columns], design = sample$extra[[design]])
    family_of(x)$prior(x, unname(places[[j]]), data, task)
  })
  c(do.call(c, pieces), prior_pieces(chain_of(model), task))
}
