#' The series for a model with a discrete state
#' @param model An `hmm_model` or `mixture_model`.
#' @param y Data: a data frame if the model has a formula.
#' @param form List from `known_layout()`.
#' @param observed Flag: FALSE reads covariates alone, for times to come.
#' @noRd
read_discrete <- function(model, y, form = list(), observed = TRUE) {
  formulas <- model[["formula"]]
  if (inherits(y, "latentts_series") || is.null(formulas)) {
    return(
      prepare_series(y, c(form, list(levels = column_levels(model$emission))))
    )
  }
  table <- arranged_table(model, y, observed)
  y <- table$rows
  parts <- Map(
    read_response, formulas, responses_of(model$emission), list(y), observed
  )
  joined <- function(name) do.call(cbind, lapply(parts, `[[`, name))
  series <- laid_out(joined("values"), table$layout)
  series$extra <- stats::setNames(
    lapply(parts, `[[`, "design"), paste0("design", seq_along(parts))
  )
  known <- if (observed) named_column(y, attr(formulas[[1]], "known"))
  # The known states have moved with their rows already.
  with_known(series, known, n_states(model$emission), places = NULL) |>
    with_chain_design(model, y, joined("gaps"), observed) |>
    validate_series()
}

#' A formula's data as its `rows` in order, and their `layout`
#' @inheritParams read_discrete
#' @noRd
arranged_table <- function(model, y, observed = TRUE) {
  check_frame(y)
  id <- attr(model$formula[[1]], "id")
  ordered <- inherits(model, "hmm_model")
  split <- observed && (ordered || isTRUE(model[["by_id"]]))
  y <- with_computed_id(y, model$formula[[1]])
  if (split && identical(id, "(id)") && is.null(y[[id]])) warn_of_lost_id()
  label <- if (observed) "`data`" else "`newdata`"
  filled <- filled_rows(y, id)
  find_time <- function(groups) {
    frame_time(frame_rows(y, filled), groups, label, ordered)
  }
  layout <- row_layout(
    filled, id_column(y, id, filled), find_time, label, ordered
  )
  list(rows = frame_rows(y, layout$rows), layout = layout)
}

#' A data frame with the id that an expression of its columns gives
#' @param y Data frame.
#' @param terms A model's first formula.
#' @noRd
with_computed_id <- function(y, terms) {
  expression <- attr(terms, "id_call")
  used <- all.vars(expression)
  lacking <- identical(attr(terms, "id"), "(id)") && is.null(y[["(id)"]])
  if (all(lacking, is.call(expression), length(used) > 0, used %in% names(y))) {
    value <- column_argument(expression, y, environment(terms))
    y <- with_column(y, `attr<-`(value, "column", NULL), "id", "the data")
  }
  y
}

#' @param series The `latentts_series` of the responses.
#' @param y Data frame of its rows.
#' @param gaps Logical matrix: where a response's covariates were missing.
#' @inheritParams read_discrete
#' @noRd
with_chain_design <- function(series, model, y, gaps, observed) {
  if (!has_covariates(model)) {
    return(mark_unknown(series, gaps, FALSE))
  }
  markov <- inherits(model, "hmm_model")
  moves <- later_rows(series) | !markov
  read <- if (!observed) {
    TRUE
  } else if (markov) {
    informed_rows(series) & moves
  } else {
    seen_rows(series)
  }
  design <- read_design(
    model$covariates, formula_frame(model$covariates, y), read
  )
  series$extra$chain <- design$x
  mark_unknown(series, gaps, design$gaps & moves, markov)
}

#' One response's `values`, its `design`, and the `gaps` in that
#' @param formula A formula or its terms.
#' @param response Its `latentts_emission`.
#' @inheritParams read_discrete
#' @noRd
read_response <- function(formula, response, y, observed) {
  binomial <- response$family == "binomial"
  terms <- if (observed) {
    formula
  } else {
    stats::delete.response(stats::terms(formula))
  }
  frame <- formula_frame(terms, y)
  width <- length(response_columns(response)[[1]])
  values <- stats::model.response(frame) %||% matrix(NA_real_, nrow(y), width)
  if (response$family == "categorical") {
    values <- level_codes(values, colnames(response$prob))
  }
  if (all(binomial, is.factor(values))) {
    values <- level_codes(
      values, attr(formula, "ylevels") %||% levels(values)
    ) > 1
  }
  values <- read_numbers(values, "The response")
  trials <- if (binomial) stated_trials(formula, y, response$size) else 1
  if (binomial && ncol(values) == 2) {
    trials <- ifelse(is.na(rowSums(values)), trials, rowSums(values))
    values <- values[, 1, drop = FALSE] + 0 * values[, 2]
  }
  if (ncol(values) == 1 && observed) colnames(values) <- names(frame)[1]
  design <- read_design(formula, frame, !observed | rowSums(!is.na(values)) > 0)
  list(
    values = values, gaps = matrix(design$gaps, nrow(values), ncol(values)),
    design = cbind(
      offset = design$offset, trials, if (is_regression(response)) design$x
    )
  )
}

#' The trials that a response such as `cbind(k, n - k)` shows, even with no `k`
#' @param formula A formula or its terms.
#' @param y Data frame.
#' @param otherwise Number, for rows where it doesn't.
#' @noRd
stated_trials <- function(formula, y, otherwise) {
  y <- without_integer64(y, all.vars(formula))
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
