# What a fit of a mixture or hidden Markov model refuses.

#' @inheritParams fit_discrete
#' @param series A `latentts_series`.
#' @param free Named list of logical masks.
#' @noRd
check_enough_values <- function(model, series, free, search) {
  check_observed(series)
  if (search && ncol(series$values) > 1) check_columns(model$emission, series)
  first <- responses_of(model$emission)[[1]]
  family <- family_of(first)
  size <- n_states(model$emission)
  # A start places the states itself, and those left without data are reported.
  # So do covariates, or the dynamics of a few categories.
  placed <- !search || is_regression(first) || ncol(series$values) > 1 ||
    family$name %in% c("categorical", "binomial")
  estimated <- any(unlist(free[seq_along(family$parameters)]))
  needed <- max(if (!placed) size, estimated * family$least_distinct)
  found <- length(distinct_values(series, needed))
  if (found < needed) {
    refuse_few_values(found, needed, size, kind_of(model)$noun, family$label)
  }
}

#' Refuse a column, among several, from which no start can be derived
#' @param emission A `latentts_emission`.
#' @param series A `latentts_series` that suits it.
#' @noRd
check_columns <- function(emission, series) {
  scan <- cpp_scan_values(series$values)
  discrete <- vapply(
    responses_of(emission), function(x) family_of(x)$discrete, NA
  )
  discrete <- rep(discrete, lengths(response_columns(emission)))
  poor <- which(scan[1, ] == 0 | !discrete & scan[2, ] == scan[3, ])[1]
  if (!is.na(poor)) {
    abort(
      "Column ", poor, " of `y` is ",
      if (scan[1, poor] == 0) "all NA" else "constant",
      ", so its parameters can't be estimated. Drop it."
    )
  }
  warn_of_counters(series)
  for (j in seq_along(responses_of(emission))) {
    if (isFALSE(responses_of(emission)[[j]][["diagonal"]])) {
      check_not_collinear(series, response_columns(emission)[[j]])
    }
  }
}

#' @param series A `latentts_series`.
#' @param columns Integer vector: those of a multivariate normal.
#' @noRd
check_not_collinear <- function(series, columns) {
  y <- series_head(series, 1e4)$values[, columns, drop = FALSE]
  y <- y[stats::complete.cases(y), , drop = FALSE]
  whole <- nrow(y) == nrow(series$values) && is.null(series$source)
  if (whole && is_singular(stats::cov(y))) {
    abort(
      "The columns of `y` are collinear, or too short, so their covariance is ",
      "singular. Drop one, or use `covariance = \"diagonal\"`."
    )
  }
}

#' Refuse a method that a model or its data rule out
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series`, or NULL for a stream.
#' @param method String.
#' @noRd
check_method_suits <- function(model, series, method) {
  obstacle <- method_obstacle(model, !is.null(series$extra$known), method)
  if (method != "em" && !is.null(obstacle)) {
    abort(
      "The ", method, " method doesn't support ", obstacle, ", for which it ",
      "has no sufficient statistics. Use `method = \"em\"`."
    )
  }
}

#' What a method can't handle, in words, or NULL
#' @param known Flag: whether some states are known.
#' @inheritParams check_method_suits
#' @noRd
method_obstacle <- function(model, known, method) {
  emission <- model$emission
  one_pass <- method %in% c("online", "elliott")
  able <- is_plain(emission) || emission$family == "categorical" ||
    method == "forward" && emission$family != "custom"
  ties <- if (!is.null(emission$tied)) " with ties"
  obstacles <- c(
    "covariates in the chain", "`by_id`", "a formula or known states",
    paste0("the ", emission_label(emission), " family", ties), "known states"
  )
  met <- c(
    has_covariates(model), one_pass & isTRUE(model[["by_id"]]),
    one_pass & (known | !is.null(model$formula)), !able,
    method == "viterbi" & known & is_plain(emission)
  )
  if (any(met)) obstacles[met][1]
}

#' Refuse what a general fit can't do, or has no room for
#' @inheritParams discrete_problem
#' @noRd
check_general_fit <- function(model, series, free) {
  if (model$emission$family == "custom" &&
    any(has_covariates(model), !free$theta, !is.null(series$source))) {
    abort(
      "A custom family takes no covariates or data source, and its `theta` ",
      "can't be fixed."
    )
  }
  if (has_covariates(model)) {
    check_cells(nrow(series$values), length(model$initial)^2, "moves")
  }
  for (response in responses_of(model$emission)) {
    count <- length(response[["coefficients"]])
    check_count(count, "the number of coefficients", 0, limits$coefficients)
  }
}
