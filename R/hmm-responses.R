# The emission that a call to `fit_hmm()` or `fit_mixture()` asks for.

#' `start`'s emission, with any regressors that it lacks, or one of that shape
#' @param fields List from `formula_fields()`, or NULL.
#' @inheritParams with_sequences
#' @noRd
setup_emission <- function(fields, request) {
  given <- request$start$emission
  size <- check_size(
    request$size, request$size_arg, if (!is.null(given)) n_states(given)
  )
  asked <- if (!is.null(request$family) || is.null(given)) {
    asked_families(request$family)
  }
  frames <- lapply(fields$formula, formula_frame, fields$filled)
  responses <- if (is.null(given)) {
    samples <- response_samples(request$sample, frames, asked)
    blank_responses(asked, size, samples, request)
  } else {
    check_responses(responses_of(given), asked, request)
  }
  if (length(frames) > 0 && length(frames) != length(responses)) {
    abort("Give one formula, and one family or one for all, for each response.")
  }
  tied <- request$tied
  named <- if (!is.list(tied)) tied
  for (j in seq_along(frames)) {
    x <- read_design(fields$formula[[j]], frames[[j]])$x
    tied <- c(tied, term_columns(x, fields$formula[[j]], named))
    link <- if (length(asked) > 0) {
      asked[[min(j, length(asked))]][["link"]]
    }
    responses[[j]] <- with_regressors(responses[[j]], frames[[j]], x, link)
  }
  terms <- unlist(lapply(fields$formula, attr, "term.labels"))
  responses <- with_ties(responses, tied, terms)
  if (length(responses) == 1) responses[[1]] else do.call(emit_joint, responses)
}

#' The responses of `start`, unless the user's other arguments contradict them
#' @param responses List of emissions.
#' @param asked List of families from `check_family()`.
#' @inheritParams with_sequences
#' @noRd
check_responses <- function(responses, asked, request) {
  actual <- lapply(unname(responses), family_of)
  Map(function(family, x) family$check_request(x, request), actual, responses)
  names <- function(x) vapply(x, function(x) x$stands_for %||% x$name, "")
  if (length(asked) > 0) {
    check_agrees(rep_len(names(asked), length(actual)), names(actual), "family")
  }
  responses
}

#' @param family The user's argument: one family, or one for each response.
#' @noRd
asked_families <- function(family) {
  several <- is.character(family) || is.list(family) && !is.object(family)
  lapply(if (several) unname(family) else list(family), check_family)
}

#' A named list with each response's data, or just enough to show their form
#' @param frames List of model frames, empty without a formula.
#' @param y The user's data.
#' @inheritParams check_responses
#' @noRd
response_samples <- function(y, frames, asked) {
  if (length(frames) > 0) {
    return(
      stats::setNames(lapply(frames, `[[`, 1), lapply(frames, response_name))
    )
  }
  categorical <- vapply(asked, `[[`, "", "support") == "levels"
  if (inherits(y, "data_source")) {
    y <- (if (all(categorical)) source_levels(y)) %||%
      survey_source(y, NULL, NULL)
  }
  samples <- sample_values(y, any(categorical))
  single <- !any(categorical) && NCOL(samples[[1]]) == 1
  if (length(asked) == 1 && (single || asked[[1]]$takes_matrix)) {
    return(samples[1])
  }
  columns <- pooled_columns(samples)
  if (length(columns) > 1) columns else list(unlist(columns, use.names = FALSE))
}

#' An emission of the right shape for each response
#' @param samples List from `response_samples()`.
#' @param size Integer: the number of states.
#' @inheritParams check_responses
#' @noRd
blank_responses <- function(asked, size, samples, request) {
  if (!length(asked) %in% c(1, length(samples))) {
    abort(
      "`family` has ", length(asked), " entries, but there are ",
      count_of(length(samples), "response"), "."
    )
  }
  check_choice(request$covariance, covariance_forms, "covariance")
  Map(function(y, x) x$blank(x, size, y, request), samples, asked)
}

#' A response as a regression, if its formula asks for one
#' @param response A `latentts_emission`.
#' @param frame,x Its model frame and design matrix.
#' @param link String or NULL.
#' @noRd
with_regressors <- function(response, frame, x, link) {
  if (identical(colnames(x), "(Intercept)") &&
    is.null(stats::model.offset(frame)) && !is_regression(response)) {
    return(response)
  }
  check_rank(x[rowSums(is.na(cbind(frame[[1]]))) == 0, , drop = FALSE])
  fields <- if (is_regression(response)) {
    unclass(response)
  } else {
    family_of(response)$regressed(response, frame, x, link)
  }
  fields$coefficients <- in_design_order(fields$coefficients, colnames(x))
  new_emission(response$family, fields)
}

#' Coefficients named after a design's columns, if they have as many
#' @param x Numeric matrix or array, with the regressors last.
#' @param columns Character vector or NULL.
#' @noRd
in_design_order <- function(x, columns) {
  if (count_regressors(x) != length(columns) || length(columns) == 0) {
    return(x)
  }
  last <- length(dim(x))
  if (setequal(design_names(x), columns)) x <- at_states(x, last, columns)
  names <- dimnames(x) %||% vector("list", last)
  `dimnames<-`(x, replace(names, last, list(columns)))
}

#' @param responses List of emissions.
#' @param tied Character vector of parameters, columns and terms.
#' @param terms Character vector of the terms that there are.
#' @noRd
with_ties <- function(responses, tied, terms) {
  if (length(tied) == 0) {
    return(responses)
  }
  if (is.list(tied)) {
    return(with_labels(responses, tied))
  }
  own <- lapply(responses, function(x) {
    if (family_of(x)$can_tie) intersect(tied, colnames(parameter_columns(x)))
  })
  unknown <- setdiff(tied, c(unlist(own), terms))
  if (length(unknown) > 0) {
    abort(
      "`tied` names ", describe(unknown[1]),
      ", which is no parameter or regressor that can be tied."
    )
  }
  Map(function(x, names) {
    if (is.list(x[["tied"]])) refuse_more_ties()
    x$tied <- union(x$tied, names)
    validate_emission(x)
  }, responses, own)
}

#' @inheritParams with_ties
#' @param tied Named list of arrays of labels.
#' @noRd
with_labels <- function(responses, tied) {
  own <- lapply(responses, function(x) {
    if (family_of(x)$can_tie) names(family_of(x)$blocks(x))
  })
  if (is.null(names(tied)) || !all(names(tied) %in% unlist(own))) {
    abort(
      "A list as `tied` must be named after parameters of the emission that ",
      "can be tied, such as `list(sd = c(1, 1, 2))`."
    )
  }
  Map(function(x, names) {
    before <- x[["tied"]]
    x$tied <- tied[names(tied) %in% names]
    x <- validate_emission(x)
    if (!identical(before %||% x[["tied"]], x[["tied"]])) refuse_more_ties()
    x
  }, responses, own)
}
