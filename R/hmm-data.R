# The data of a mixture or hidden Markov model, with or without a formula.

#' @export
read_series.discrete_model <- function(model, y, form) {
  name <- form[["cases"]]
  if (!is.null(name) && is.data.frame(y) && name %in% names(y)) {
    cases <- structure(y[[name]], column = name, in_data = TRUE)
    if (is.null(model[["formula"]])) y <- without_cases(y, cases)
    series <- read_series(model, y, form[names(form) != "cases"])
    return(with_cases(series, cases, counts_whole(model)))
  }
  if (inherits(y, "latentts_series") || is.null(.subset2(model, "formula"))) {
    form$levels <- discrete_parts(model)$levels
    return(prepare_series(y, form))
  }
  read_formula_data(model, y, TRUE)
}

#' @export
check_series.discrete_model <- function(model, series) {
  own <- discrete_parts(model)
  shape <- dim(.subset2(series, "values"))
  if (own$lone && is.null(.subset2(series, "extra")) && shape[2] == 1 &&
    shape[1] <= limits$cells / own$states) {
    return(own$check_data(series, own$emission, "design1"))
  }
  check_cells(shape[1], own$states, "states")
  check_chain(own$chain, series, FALSE)
  series <- check_emission_data(own$emission, series)
  if (any(series$extra[["cases"]] == 0)) {
    series <- without_rows(series, impossible_rows(model, series))
    without_rows(series, impossible_sequences(model, series))
  } else {
    series
  }
}

#' A fit may rule out data that have no weight. These are the rows that no state
#' can emit
#' @inheritParams check_series
#' @noRd
impossible_rows <- function(model, series) {
  rows <- which(series$extra$cases == 0)
  states <- rep(seq_len(n_states(model$emission)), each = length(rows))
  logs <- Map(function(marginal, j) {
    y <- rep_len(series$values[rows, j], length(states))
    at <- marginal$index(states, rep_len(rows, length(states)))
    own <- family_of(marginal$emission)$log_density(marginal$emission, at, y)
    replace(own, is.na(own), 0)
  }, marginals_of(model$emission, series), seq_len(ncol(series$values)))
  possible <- matrix(Reduce(`+`, logs) > -Inf, length(rows))
  rows[rowSums(possible) == 0]
}

#' The rows of such sequences, where no path of states can give them
#' @inheritParams check_series
#' @noRd
impossible_sequences <- function(model, series) {
  if (!counts_whole(model) || anyNA(flat_parameters(model))) {
    return(NULL)
  }
  idle <- which(unit_weights(series, TRUE) == 0)
  series$extra$cases <- NULL
  ruled_out <- function(units) {
    answer_loglik(model, take_cases(series, units, TRUE)) == -Inf
  }
  if (ruled_out(idle)) flatten(sequence_rows(series)[Filter(ruled_out, idle)])
}

#' A series with some rows missing, whose states can't be told
#' @inheritParams check_series
#' @param rows Integer vector or NULL.
#' @noRd
without_rows <- function(series, rows) {
  if (length(rows) == 0) {
    return(series)
  }
  series$values[rows, ] <- NA
  before <- series$extra
  states <- rep_len(c(before[["unknown_state"]] %||% 0), nrow(series$values))
  means <- (before[["unknown"]] %||% 0) == 1
  scan_series(
    mark_unknown(series, means, replace(states == 1, rows, TRUE), FALSE)
  )
}

#' @export
count_observed.discrete_model <- function(model, series) {
  cases <- .subset2(series, "extra")[["cases"]]
  if (!is.null(cases)) {
    return(sum(cases[rowSums(!is.na(series$values)) > 0]))
  }
  if (dim(.subset2(series, "values"))[2] == 1) {
    return(.subset2(series, "observed"))
  }
  as.double(sum(rowSums(!is.na(series$values)) > 0))
}

#' @export
column_levels.discrete_model <- function(model) discrete_parts(model)$levels

#' What is needed of a model to read its data: its `emission` and `chain`, the
#' number of `states`, and each column's `levels`. A `lone` model has one column
#' and no covariates, so its family's `check_data()` is all that a series needs
#' @param model A mixture or hidden Markov model.
#' @noRd
discrete_parts <- function(model) {
  recall("parts", model, {
    responses <- placed_responses(model$emission)
    levels <- do.call(c, lapply(responses, function(x) {
      rep(list(x$family$levels(x$response)), length(x$columns))
    }))
    chain <- chain_of(model)
    list(
      emission = model$emission, chain = chain, levels = levels,
      states = n_states(model$emission),
      lone = length(levels) == 1 && !responses[[1]]$regression &&
        is.null(chain[["covariates"]] %||% chain[["first"]]),
      check_data = responses[[1]]$family$check_data
    )
  })
}

#' @export
future_series.discrete_model <- function(model, newdata, id) {
  sides <- c(lapply(model[["formula"]], `[[`, 3), chain_of(model)$covariates)
  if (is.null(newdata) && length(unlist(lapply(sides, all.vars))) > 0) {
    refuse_newdata_rows()
  }
  if (is.null(newdata) || is.null(model[["formula"]])) {
    return(NextMethod())
  }
  check_series(model, read_formula_data(model, newdata, FALSE))
}
