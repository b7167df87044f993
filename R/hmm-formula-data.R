# From a data frame to a series, by a model's formulas.

#' @param model An `hmm_model` or `mixture_model` with a formula.
#' @param y Data frame.
#' @param observed Flag: FALSE reads covariates alone, for times to come.
#' @noRd
read_formula_data <- function(model, y, observed) {
  formulas <- model$formula
  table <- arranged_table(model, y, observed)
  y <- table$rows
  responses <- Map(
    read_response, formulas, responses_of(model$emission), list(y), observed
  )
  joined <- function(name) do.call(cbind, lapply(responses, `[[`, name))
  series <- laid_out(joined("values"), table$layout)
  series$extra <- stats::setNames(
    lapply(responses, `[[`, "design"), paste0("design", seq_along(responses))
  )
  known <- if (observed) named_column(y, attr(formulas[[1]], "known"))
  # The known states have moved with their rows already.
  series <- with_known(series, known, n_states(model$emission), places = NULL)
  read_chain(chain_of(model), series, y, joined("gaps"), observed) |>
    validate_series()
}

#' A formula's data as its `rows` in order, and their `layout`
#' @inheritParams read_formula_data
#' @noRd
arranged_table <- function(model, y, observed) {
  check_frame(y)
  id <- attr(model$formula[[1]], "id")
  ordered <- model_traits(model)$ordered
  split <- observed && chain_of(model)$memory != "none"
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

#' One response's `values`, its `design`, and the `gaps` in that
#' @param formula A formula or its terms.
#' @param response Its `latentts_emission`.
#' @inheritParams read_formula_data
#' @noRd
read_response <- function(formula, response, y, observed) {
  family <- family_of(response)
  terms <- formula
  if (!observed) terms <- stats::delete.response(stats::terms(formula))
  frame <- formula_frame(terms, y)
  values <- stats::model.response(frame) %||%
    matrix(NA_real_, nrow(y), family$width(response))
  read <- family$read(values, response, formula, y)
  values <- read_numbers(read$values, "The response")
  if (ncol(values) == 1 && observed) colnames(values) <- names(frame)[1]
  design <- read_design(formula, frame, !observed | rowSums(!is.na(values)) > 0)
  x <- if (is_regression(response)) design$x
  list(
    values = values, gaps = matrix(design$gaps, nrow(values), ncol(values)),
    design = cbind(offset = design$offset, trials = read$trials, x)
  )
}

#' The model frames of all a model's formulas, side by side
#' @param model An `hmm_model` or `mixture_model` with a formula.
#' @param y Data frame that it has read as `series`.
#' @param series A `latentts_series`.
#' @noRd
whole_frame <- function(model, y, series) {
  stacked <- seq_len(nrow(series$values))
  rows <- frame_rows(y, match(stacked, series$places %||% stacked))
  formulas <- c(model$formula, model[["covariates"]])
  frames <- lapply(formulas, function(formula) {
    frame <- formula_frame(formula, rows)
    for (name in names(attr(formula, "xlevels"))) {
      frame[[name]] <- as_trained(frame[[name]], name, formula)
    }
    frame
  })
  whole <- frames[[1]]
  for (frame in frames[-1]) whole[names(frame)] <- frame
  for (name in unlist(attributes(formulas[[1]])[c("id", "known")])) {
    whole[[name]] <- rows[[name]]
  }
  whole
}
