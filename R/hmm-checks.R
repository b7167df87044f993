# What a fit of a mixture or hidden Markov model refuses.

#' @export
check_task.discrete_model <- function(model, task) {
  series <- task$series
  # Data that suit a model suit those nested in it.
  if (!is.null(task[["nested"]])) {
    return(task)
  }
  if (task$method != "elliott") {
    check_derived_free(task, "with `stationary = TRUE`")
  }
  check_method_suits(model, series, task$method)
  # Data of no weight can't make up for too few others.
  counted <- in_case_order(series, counts_whole(model))
  if (needs_search(task) && ncol(series$values) > 1) {
    check_columns(model$emission, counted)
  }
  check_enough_values(replace(task, "series", list(counted)))
  check_chain(chain_of(model), series, TRUE)
  for (response in responses_of(model$emission)) {
    count <- length(response[["coefficients"]])
    check_count(count, "the number of coefficients", 0, limits$coefficients)
  }
  if (task$method %in% names(one_pass_options())) {
    task$table <- hold(task$table, task$table$places[["initial"]])
  }
  task
}

#' @param task List from `new_task()`.
#' @noRd
check_enough_values <- function(task) {
  first <- responses_of(task$model$emission)[[1]]
  family <- family_of(first)
  size <- n_states(first)
  # A start places the states itself, and those left without data are reported.
  # So do covariates, or the dynamics of a few categories.
  placed <- !needs_search(task) || is_regression(first) ||
    ncol(task$series$values) > 1 || family$few_values
  own <- flatten(task$table$places[seq_along(family$parameters)])
  estimated <- any(task$table$free[own])
  needed <- max(if (!placed) size, estimated * family$least_distinct)
  found <- count_distinct(task$series, needed)
  if (found < needed) {
    refuse_few_values(found, needed, size, state_noun(task$model), family$label)
  }
}

#' Refuse a column, among several, from which no start can be derived
#' @param emission A `latentts_emission`.
#' @param series A `latentts_series` that suits it.
#' @noRd
check_columns <- function(emission, series) {
  scan <- cpp_scan_values(series$values)
  discrete <- flatten(each_response(emission, function(x, columns, design) {
    rep(family_of(x)$discrete, length(columns))
  }))
  poor <- which(scan[1, ] == 0 | !discrete & scan[2, ] == scan[3, ])[1]
  if (!is.na(poor)) {
    abort(
      "Column ", poor, " of `y` is ",
      if (scan[1, poor] == 0) "all NA" else "constant",
      ", so its parameters can't be estimated. Drop it."
    )
  }
  warn_of_counters(series)
  each_response(emission, function(x, columns, design) {
    family_of(x)$check_search(x, series_columns(series, columns))
  })
}

#' Refuse a method that a model or its data rule out
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series`, or NULL for a stream.
#' @param method String.
#' @noRd
check_method_suits <- function(model, series, method) {
  if (method == "em") {
    return(invisible())
  }
  emission <- model$emission
  chain <- chain_of(model)
  one_pass <- method %in% names(one_pass_options())
  if (!is.null(series$extra$cases)) {
    abort("`case_weights` need `method = \"em\"`.")
  }
  obstacle <- c(
    chain$obstacle[!method %in% chain$methods],
    "known states"[one_pass & !is.null(series$extra$known)],
    "a formula"[method == "elliott" & !is.null(model[["formula"]])],
    vapply(unsuited_responses(emission, method), function(x) {
      ties <- if (!is.null(x[["tied"]])) " with ties"
      paste0("the ", emission_label(x), " family", ties)
    }, "")
  )
  if (length(obstacle) > 0) {
    abort(
      "The ", method, " method doesn't support ", obstacle[1], ". Use ",
      "`method = \"em\"`."
    )
  }
  # Only a mixture's single pass needs no filter for each pair of states.
  if (method == "forward" || one_pass && chain$memory != "none") {
    check_forward_size(n_states(emission), "fourth")
  }
}

#' A list of the responses that a method other than EM can't estimate
#' @param emission A `latentts_emission`.
#' @param method String.
#' @noRd
unsuited_responses <- function(emission, method) {
  responses <- responses_of(emission)
  switch(method,
    online = Filter(function(x) is.null(family_of(x)$running(x)), responses),
    forward = Filter(function(x) !family_of(x)$by_time, responses),
    if (!is_sufficient(emission)) list(emission)
  )
}
