# Questions about the states of a mixture or hidden Markov model.

#' @export
answer_loglik.discrete_model <- function(model, series, ...) {
  query <- discrete_query(model, series)
  if (is.null(.subset2(series, "extra")[["cases"]])) {
    cpp_hmm_pass(query, "loglik")$loglik
  } else {
    cpp_weighted_loglik(query)
  }
}

#' @export
answer_filter.discrete_model <- function(model, series, ...) {
  state_pass(model, series, "filtered")
}

#' @export
answer_smooth.discrete_model <- function(model, series, ...) {
  state_pass(model, series, "smoothed")
}

#' @inheritParams discrete_pass
#' @noRd
state_pass <- function(model, series, want) {
  answer <- discrete_pass(model, series, want)[c("loglik", "probs")]
  if (!is.null(.subset2(series, "extra")[["cases"]])) {
    answer$loglik <- answer_loglik(model, series)
  }
  answer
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
  if (forward) check_method_suits(model, NULL, method)
  result <- sum_over_cases(series, counts_whole(model), function(part) {
    want <- if (forward) method else "statistics"
    discrete_pass(model, part, want)[c("loglik", "statistics")]
  })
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
  sum_over_cases(series, counts_whole(model), function(part) {
    if (!counts_whole(model)) {
      seen <- rowSums(!is.na(part$values)) > 0
      return(log_modal_probability(answer_smooth(model, part)$probs, seen))
    }
    path <- answer_decode(model, part, "viterbi")
    cpp_path_log_density(discrete_query(model, part), path) -
      answer_loglik(model, part)
  })
}
