# The rows of a formula's data, in the order of its sequences and times.

#' A formula's data as its `rows` in order, and their `layout`
#' @param terms Trained terms, whose attributes name any `id`.
#' @param y Data frame.
#' @param observed Flag: FALSE for the covariates of times to come.
#' @param ordered,linked Flags: whether the order of the rows matters to the
#'   model, and whether their sequences do.
#' @noRd
arranged_table <- function(terms, y, observed, ordered = TRUE, linked = TRUE) {
  check_frame(y)
  id <- attr(terms, "id")
  y <- with_computed_id(y, terms)
  lost <- identical(id, "(id)") && is.null(y[[id]])
  if (observed && linked && lost) warn_of_lost_id()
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
#' @inheritParams arranged_table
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

#' The model frames of some formulas, side by side
#' @param formulas List of trained terms.
#' @param y Data frame that they have read as `series`.
#' @param series A `latentts_series`.
#' @noRd
whole_frame <- function(formulas, y, series) {
  stacked <- seq_len(nrow(series$values))
  rows <- frame_rows(y, match(stacked, series$places %||% stacked))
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
