# Questions about the states of a mixture or hidden Markov model.

#' @export
answer_loglik.discrete_model <- function(model, series, ...) {
  cpp_hmm_pass(discrete_query(model, series), "loglik")$loglik
}

#' @export
answer_filter.discrete_model <- function(model, series, ...) {
  discrete_pass(model, series, "filtered")[c("loglik", "probs")]
}

#' @export
answer_smooth.discrete_model <- function(model, series, ...) {
  discrete_pass(model, series, "smoothed")[c("loglik", "probs")]
}

#' @export
answer_decode.discrete_model <- function(model, series, method, ...) {
  if (check_choice(method, c("viterbi", "local"), "method") == "local") {
    return(max.col(answer_smooth(model, series)$probs, "first"))
  }
  cpp_hmm_viterbi(discrete_query(model, series)) %||%
    refuse_impossible(model, series, "The model")
}

#' @export
answer_sample.discrete_model <- function(model, series, draws, ...) {
  check_cells(nrow(series$values), draws, "draws")
  cpp_hmm_sample(discrete_query(model, series), draws) %||%
    refuse_impossible(model, series, "The model")
}

#' @export
answer_stats.discrete_model <- function(model, series, method, ...) {
  forward <- uses_forward(method)
  if (forward) check_method_suits(model, series, method)
  result <- discrete_pass(model, series, if (forward) method else "statistics")
  sums <- result$statistics
  emission <- model$emission
  c(
    list(loglik = result$loglik),
    if (chain_of(model)$memory == "time") sums[c("initial", "jumps")],
    list(
      occupation = sums[["initial"]] + colSums(sums[["jumps"]]),
      observed = sums[["observed"]]
    ),
    if (is_sufficient(emission)) family_of(emission)$statistics(emission, sums)
  )
}

#' @export
log_path_probability.discrete_model <- function(model, series) {
  if (chain_of(model)$memory == "none") {
    seen <- rowSums(!is.na(series$values)) > 0
    return(log_modal_probability(answer_smooth(model, series)$probs, seen))
  }
  path <- answer_decode(model, series, "viterbi")
  cpp_path_log_density(discrete_query(model, series), path) -
    answer_loglik(model, series)
}
