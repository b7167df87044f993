# What a user's formulas may hold.

holds_formulas <- function(y) {
  inherits(if (is.list(y) && length(y) > 0) y[[1]] else y, "formula")
}

#' A formula without a last `| id`, and as `id` the expression there, or NULL
#' @param formula A formula.
#' @noRd
split_bar <- function(formula) {
  right <- formula[[length(formula)]]
  if (!is.call(right) || !identical(right[[1]], as.name("|"))) {
    return(list(formula = formula))
  }
  id <- right[[3]]
  if (is.call(id) && deparse(id[[1]])[1] %in% c("+", "*", "/", ":", "|")) {
    abort(
      "After `|` there must be one id, not `", deparse(id)[1], "`. Join ",
      "several columns with `interaction()`."
    )
  }
  formula[[length(formula)]] <- right[[2]]
  list(formula = formula, id = id)
}

#' Refuse a term such as `(1 | id)`, which R would take for a logical OR
#' @inheritParams trained_terms
#' @noRd
check_no_grouping <- function(formula, data) {
  terms <- attempt(stats::terms(formula, data = data))
  for (term in as.list(attr(terms, "variables"))[-1]) {
    if (!is.call(term) || !deparse(term[[1]])[1] %in% c("|", "||")) next
    sides <- attempt(lapply(term[-1], eval, data, environment(formula)))
    if (!all(vapply(sides, is.logical, NA))) {
      abort(
        "The term `", deparse(term)[1], "` is not understood. Put `| id` at ",
        "the formula's end, without brackets; or write a logical OR in `I()`."
      )
    }
  }
}
