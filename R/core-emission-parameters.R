# An emission's responses and parameters. Each function takes a checked
# `latentts_emission`.

responses_of <- function(emission) {
  .subset2(emission, "responses") %||% list(emission)
}

#' One named list from a named list for each response
#' @param f Function of one response, its `path` in a model, and its `name`,
#'   which is NULL if it is the only one.
#' @noRd
over_responses <- function(emission, f) {
  if (is.null(.subset2(emission, "responses"))) {
    return(f(emission, "emission", NULL))
  }
  do.call(c, unname(Map(function(response, name) {
    x <- f(response, c("emission", "responses", name), name)
    stats::setNames(x, paste0(name, ".", names(x)))
  }, emission$responses, names(emission$responses))))
}

emission_parameters <- function(emission) {
  over_responses(emission, function(x, ...) {
    unclass(x)[names(family_of(x)$parameters)]
  })
}

#' The parameters of a family of one number, as states by named columns
#' @noRd
parameter_columns <- function(emission) {
  do.call(cbind, emission_parameters(emission))
}

n_states <- function(emission) {
  # A family's first field has an entry, or a row, for each state.
  NROW(.subset2(responses_of(emission)[[1]], 1))
}

emission_label <- function(emission) {
  labels <- vapply(responses_of(emission), function(x) {
    paste0(family_of(x)$label, if (is_regression(x)) " regression")
  }, "")
  kinds <- unique(labels)
  if (length(labels) <= 3 && length(kinds) == length(labels)) {
    return(enumerate(labels))
  }
  paste0(enumerate(kinds), " (", length(labels), " responses)")
}

#' The parameters as columns of a table with a row for each state
#' @noRd
emission_columns <- function(emission) {
  over_responses(emission, function(x, ...) as.list(family_of(x)$columns(x)))
}

#' Its blocks of a model's parameter table
#' @noRd
emission_blocks <- function(emission) {
  over_responses(emission, function(x, path, name) {
    blocks <- family_of(x)$blocks(x)
    for (field in names(blocks)) {
      blocks[[field]][c("path", "response")] <- list(c(path, field), name)
    }
    blocks
  })
}

#' The blocks of a family whose parameters have a row for each state
#' @noRd
column_blocks <- function(emission) {
  fields <- unclass(emission)
  transforms <- family_of(fields)$parameters
  lapply(self_named(names(transforms)), function(name) {
    x <- fields[[name]]
    columns <- if (is.matrix(x)) {
      colnames(x) %||% paste(name, seq_len(ncol(x)))
    }
    new_block(x, transforms[[name]],
      tied = emission_ties(fields[["tied"]], x, name, columns),
      term = if (is.matrix(x)) function(index) columns[index[, 2]]
    )
  })
}

#' @param x Numeric array of states by outcomes by regressors.
#' @noRd
regressor_terms <- function(x) {
  design_names(x) %||% paste("regressor", seq_len(count_regressors(x)))
}

#' Such an array as a table, with each outcome's columns together
#' @inheritParams regressor_terms
#' @noRd
coefficient_columns <- function(x) {
  outcomes <- colnames(x) %||% paste0("y", seq_len(ncol(x)))
  table <- as.data.frame(matrix(aperm(x, c(1, 3, 2)), nrow(x)))
  stats::setNames(table, outer(regressor_terms(x), outcomes, function(a, b) {
    paste0(b, ":", a)
  }))
}

#' The labels of one parameter's entries, as `new_block()` takes them
#' @param tied An emission's: names of columns, or a list of arrays of labels.
#' @param x The parameter's value.
#' @param name String.
#' @param columns Character vector or NULL: those of `x`.
#' @noRd
emission_ties <- function(tied, x, name, columns) {
  if (is.list(tied)) {
    return(tied[[name]] %||% 0L)
  }
  shared <- (columns %||% name) %in% tied
  if (any(shared)) rep(seq_along(shared) * shared, each = NROW(x)) else 0L
}

#' Whether the E-step of a batch fit gives sufficient statistics
#' @noRd
is_sufficient <- function(emission) {
  is.null(emission[["responses"]]) && family_of(emission)$sufficient(emission)
}

#' Print any correlations among an emission's columns, with a row for each state
#' @param emission A `latentts_emission`.
#' @param noun String: what a state is called.
#' @param digits Integer.
#' @noRd
show_correlations <- function(emission, noun, digits) {
  for (own in placed_responses(emission)) {
    matrices <- own$family$correlations(own$response)
    if (is.null(matrices)) next
    pairs <- which(lower.tri(matrices[[1]]), TRUE)
    if (nrow(pairs) > 45) {
      cat(
        "\nThe correlations are too many to print: see the emission's `cov`.\n"
      )
      next
    }
    cat("\nCorrelations between series:\n")
    columns <- asplit(matrix(sapply(matrices, `[`, pairs), nrow(pairs)), 1)
    names(columns) <- paste(
      own$columns[pairs[, 2]], "with", own$columns[pairs[, 1]]
    )
    print(
      state_table(lapply(columns, function(x) round(c(x), digits - 1)), noun)
    )
  }
}
