# The way to C++ for questions to a mixture or hidden Markov model.

#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
discrete_query <- function(model, series) {
  own <- recall("query", model, {
    emission <- model$emission
    responses <- response_kernels(emission)
    spec <- discrete_spec(chain_of(model), n_states(emission), responses)
    list(spec = spec, parameters = flat_parameters(model))
  })
  as_query(own$spec, own$parameters, series)
}

#' The same for a fit
#' @param task List from `new_task()`.
#' @noRd
task_spec <- function(task) {
  emission <- task$model$emission
  responses <- response_kernels(emission, task)
  size <- n_states(emission)
  discrete_spec(chain_of(task$model), size, responses, task)
}

#' @inheritParams discrete_query
#' @param want String: "filtered", "smoothed", "statistics" or "forward".
#' @noRd
discrete_pass <- function(model, series, want) {
  result <- cpp_hmm_pass(discrete_query(model, series), want)
  if (!is.finite(result$loglik)) refuse_impossible(model, series, "The model")
  result
}

#' Each state's log probability at each row
#' @inheritParams discrete_query
#' @param use_future Flag: given all other times, or given the past alone.
#' @noRd
log_state_weights <- function(model, series, use_future) {
  cpp_hmm_log_weights(discrete_query(model, series), use_future) %||%
    refuse_impossible(model, series, "The model")
}

#' @export
refuse_impossible.discrete_model <- function(model, series, subject) {
  row <- cpp_hmm_first_impossible(discrete_query(model, series))
  if (row == 0) refuse_overflow(subject)
  abort(
    subject, " can't produce `y`: the value ", describe(series$values[[row]]),
    " at ", series_place(series, row), " is impossible in every state that ",
    "can be reached then. Check that value, and the model's zeros.",
    class = "impossible", fields = list(row = row)
  )
}
