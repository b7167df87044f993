#' The series for a model with a discrete state
#' @param model An `hmm_model` or `mixture_model`.
#' @param y Data: a data frame if the model has a formula.
#' @param observed Flag: FALSE reads covariates alone, for times to come.
#' @noRd
read_discrete <- function(model, y, observed = TRUE) {
  formulas <- model[["formula"]]
  if (inherits(y, "latentts_series") || is.null(formulas)) {
    return(prepare_series(y, column_levels(model$emission)))
  }
  if (observed) y <- without_blank_tail(y)
  layout <- sequence_layout(
    y, attr(formulas[[1]], "id"), observed && inherits(model, "hmm_model")
  )
  if (is.unsorted(layout$rows)) y <- y[layout$rows, , drop = FALSE]
  parts <- Map(
    read_response, formulas, responses_of(model$emission), list(y), observed
  )
  series <- new_series(
    do.call(cbind, lapply(parts, `[[`, "values")), layout$ends, layout$index
  )
  series$extra <- stats::setNames(
    lapply(parts, `[[`, "design"), paste0("design", seq_along(parts))
  )
  if (!is.null(model[["covariates"]])) {
    series$extra$chain <- frame_matrix(
      model$covariates, formula_frame(model$covariates, y)
    )
  }
  known <- if (observed) named_column(y, attr(formulas[[1]], "known"))
  with_known(validate_series(series), known, n_states(model$emission))
}

#' @param formula A formula or its terms.
#' @param response Its `latentts_emission`.
#' @inheritParams read_discrete
#' @noRd
read_response <- function(formula, response, y, observed) {
  binomial <- response$family == "binomial"
  whole <- formula
  if (!observed) {
    kept <- attributes(formula)[c("xlevels", "contrasts")]
    formula <- stats::delete.response(stats::terms(formula))
    attributes(formula)[c("xlevels", "contrasts")] <- kept
  }
  frame <- formula_frame(formula, y)
  x <- frame_matrix(formula, frame)
  width <- length(response_columns(response)[[1]])
  values <- stats::model.response(frame) %||% matrix(NA_real_, nrow(x), width)
  if (response$family == "categorical") {
    values <- level_codes(values, colnames(response$prob))
  }
  if (all(binomial, is.factor(values))) {
    levels <- attr(whole, "ylevels") %||% levels(values)
    values <- level_codes(values, levels) > 1
  }
  values <- read_numbers(values, "The response")
  trials <- if (binomial) stated_trials(whole, y, response$size) else 1
  if (binomial && ncol(values) == 2) {
    trials <- ifelse(is.na(rowSums(values)), trials, rowSums(values))
    values <- values[, 1, drop = FALSE] + 0 * values[, 2]
  }
  if (ncol(values) == 1 && length(formula) == 3) {
    colnames(values) <- names(frame)[1]
  }
  offset <- stats::model.offset(frame) %||% numeric(nrow(x))
  list(
    values = values,
    design = cbind(offset, trials, if (is_regression(response)) x)
  )
}

#' The trials that a response such as `cbind(k, n - k)` shows, even with no `k`
#' @param formula A formula or its terms.
#' @param y Data frame.
#' @param otherwise Number, for rows where it doesn't.
#' @noRd
stated_trials <- function(formula, y, otherwise) {
  total <- function(fill) {
    for (name in all.vars(formula[[2]])) {
      constant <- get0(name, environment(formula), "numeric")
      if (is.null(y[[name]]) && length(constant) == 1) next
      y[[name]] <- ifelse(is.na(y[[name]] %||% NA), fill, y[[name]])
    }
    counts <- eval(formula[[2]], y, environment(formula))
    if (NCOL(counts) == 2) rowSums(counts)
  }
  totals <- attempt(suppressWarnings(cbind(total(0), total(1))))
  if (!is.numeric(totals)) {
    return(otherwise)
  }
  ifelse((totals[, 1] == totals[, 2]) %in% TRUE, totals[, 1], otherwise)
}

#' @param series A `latentts_series`.
#' @param known NULL, or a vector of states with NA where they aren't known.
#' @param size Integer: the number of states.
#' @noRd
with_known <- function(series, known, size) {
  if (is.list(known)) known <- unlist(known)
  if (all(is.na(known))) {
    return(series)
  }
  if (is.factor(known)) known <- as.integer(known)
  if (!is.numeric(known) || length(known) != nrow(series$values)) {
    abort(
      "`known` must be a state number or NA for each of the ",
      nrow(series$values), " times, not ", describe(known), "."
    )
  }
  check_entries(
    known, known %in% c(seq_len(size), NA), "known", "be a state or NA"
  )
  series$extra$known <- cbind(as.double(known))
  series
}
