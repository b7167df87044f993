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

#' The value of an argument such as `id`, looked up in the data as `glm()` does
#' weights
#' @param expression The unevaluated argument: a column, its name, or a vector.
#' @param data Data frame or NULL.
#' @param frame The caller's environment.
#' @param arg String: the argument's name.
#' @noRd
column_argument <- function(expression, data, frame, arg = "id") {
  if (is.null(expression)) {
    return(NULL)
  }
  value <- attempt(eval(expression, if (is.data.frame(data)) data, frame))
  if (inherits(value, "error")) {
    abort("`", arg, "` can't be found: ", conditionMessage(value), ".")
  }
  name <- if (is.name(expression)) as.character(expression)
  if (is.character(value) && length(value) == 1 && value %in% names(data)) {
    name <- value
    value <- data[[name]]
  }
  if (!is.null(value)) {
    same <- Find(function(x) identical(data[[x]], value), names(data))
    structure(value, column = name %||% same)
  }
}

#' A fit's data as the user gave them: `y`, `data`, and what lies beside them
#' @param y,data The user's arguments.
#' @param id,known,cases Those arguments, not evaluated.
#' @param frame The user's environment.
#' @noRd
data_arguments <- function(y, data, id, known, frame, cases = NULL) {
  cases <- case_argument(cases, y, data, frame)
  list(
    y = y, data = data, id = column_argument(id, data %||% y, frame),
    known = column_argument(known, data %||% y, frame, "known"), cases = cases,
    id_call = if (is.language(id)) id
  )
}

#' The value of `case_weights`, which says whether it is a column `in_data`
#' @inheritParams column_argument
#' @inheritParams data_arguments
#' @noRd
case_argument <- function(expression, y, data, frame) {
  cases <- column_argument(expression, data %||% y, frame, "case_weights")
  if (is.null(cases)) {
    return(NULL)
  }
  table <- if (is.data.frame(data %||% y)) data %||% y
  named <- all.vars(expression)
  if (is.name(expression) || is.character(expression)) {
    named <- attr(cases, "column")
  }
  column <- Filter(
    function(name) holds_weights(table[[name]], cases, name %in% named),
    union(intersect(named, names(table)), names(table))
  )
  # With no formula, every other column is a response.
  used <- intersect(named, if (is.data.frame(y)) names(y))
  if (length(column) == 0 && length(used) > 0) {
    abort(
      "`case_weights` are worked out from the column `", used[1], "`, which ",
      "would be fitted as a response too. Put the weights in that column; or ",
      "to fit it, work them out beforehand."
    )
  }
  structure(cases, column = column[1], in_data = length(column) > 0)
}

#' Whether a column is the weights. Constant ones may match any item by chance
#' @param x,cases Vectors.
#' @param named Flag: whether the user's expression names that column.
#' @noRd
holds_weights <- function(x, cases, named) {
  numbers <- function(x) if (is.numeric(x) || is.logical(x)) as.double(x)
  identical(numbers(x), numbers(cases)) && (named || length(unique(x)) > 1)
}

#' A data frame with `id` or `known` among its columns, under the name `added`
#' @param data Data frame.
#' @param value Vector from `column_argument()`.
#' @param arg,label Strings: the names of the argument, and of the data.
#' @noRd
with_column <- function(data, value, arg, label) {
  if (length(value) != nrow(data)) {
    abort(
      "`", arg, "` must have an entry for each of the ", nrow(data),
      " rows of ", label, "."
    )
  }
  name <- attr(value, "column") %||% paste0("(", arg, ")")
  data[[name]] <- `attr<-`(value, "column", NULL)
  structure(data, added = name)
}

#' @param y The user's data, to be split by an `id`.
#' @noRd
as_frame <- function(y) {
  if (is.data.frame(y)) {
    return(y)
  }
  if (!is.atomic(y) || is.null(y) || length(dim(y)) > 2) {
    abort("With `id`, `y` must be a formula, vector, matrix or data frame.")
  }
  if (is.matrix(y)) as.data.frame(unclass(y)) else list2DF(list(y = y))
}
