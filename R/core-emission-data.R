# Emissions beside their data. A series' `extra` holds, for response j, the
# matrix `design<j>` of its offset, trials and regressors; and perhaps `known`,
# the states that the user gave, and `chain`, the covariates of the transitions.

#' The columns of the data that each response covers
#' @param emission A `latentts_emission`.
#' @noRd
response_columns <- function(emission) {
  widths <- vapply(responses_of(emission), function(x) {
    if (x$family == "mvnormal") ncol(x$mean) else 1L
  }, 0L)
  unname(split(seq_len(sum(widths)), rep(seq_along(widths), widths)))
}

#' Whether a model and series need the general responses, not a plain family
#' @param emission A `latentts_emission`.
#' @param series A `latentts_series`, or NULL.
#' @noRd
needs_responses <- function(emission, series) {
  !is_plain(emission) || !is.null(series$extra$known) ||
    !is.null(series$extra$chain)
}

#' The series, refused or repaired, with a design for every response
#' @inheritParams needs_responses
#' @noRd
check_emission_data <- function(emission, series) {
  if (!needs_responses(emission, series)) {
    return(check_family_data(family_of(emission), series))
  }
  columns <- response_columns(emission)
  check_width(series, length(unlist(columns)), emission_label(emission))
  for (j in seq_along(columns)) {
    response <- responses_of(emission)[[j]]
    part <- series
    part$values <- series$values[, columns[[j]], drop = FALSE]
    part <- family_of(response)$check_data(validate_series(part))
    series$values[, columns[[j]]] <- part$values
    name <- paste0("design", j)
    trials <- if (response$family == "binomial") response$size else 1
    design <- series$extra[[name]] %||%
      cbind(numeric(nrow(part$values)), trials)
    if (ncol(design) - 2 !=
      NCOL(response[["coefficients"]]) * is_regression(response)) {
      abort(
        "The emission's `coefficients` don't match the ", ncol(design) - 2,
        " columns of its design. Give the model a `formula` that does."
      )
    }
    if (response$family == "binomial") {
      refuse_values(
        part, part$values > design[, 2], "be at most the number of trials",
        "Give `size`, or `cbind(successes, failures)` in a formula."
      )
    }
    series$extra[[name]] <- design
  }
  series
}

#' A list with the levels of each column that an emission models, or NULL
#' @param emission A `latentts_emission`.
#' @noRd
column_levels <- function(emission) {
  levels <- lapply(responses_of(emission), function(x) {
    if (x$family == "categorical") colnames(x$prob)
  })
  rep(unname(levels), lengths(response_columns(emission)))
}

#' A list with each column's categories, or NULL where it has none
#' @param model A `latentts_model`.
#' @param width Integer: the number of columns.
#' @noRd
response_levels <- function(model, width) {
  if (is.null(model$emission)) {
    vector("list", width)
  } else {
    column_levels(model$emission)
  }
}
