# Each sequence draws one state, by the weights, for all its times.

#' @param weights Numeric vector of probabilities.
#' @noRd
sequence_chain <- function(weights) {
  new_chain("sequence", "sequence",
    weights = weights, obstacle = "`by_id`",
    methods = c("em", "forward", "viterbi"),
    class = c("sequence", "independent")
  )
}

#' @export
check_chain.sequence_chain <- function(chain, series, fitting) {
  count <- count_sequences(series)
  if (fitting && count < length(chain$weights)) {
    abort(
      "With `by_id = TRUE` each sequence has one component, but `y` has ",
      count_of(count, "sequence"), " for ", length(chain$weights),
      " components. Give `id`, or a list of sequences."
    )
  }
  NextMethod()
}
