# Laying a call to `fit_structural()` out on its data.

#' @export
lay_out.structural_specification <- function(specification, data) {
  lay_out_terms(specification, data, "noise", function(terms, parts) {
    if (length(parts$calls) == 0) refuse_no_component()
    terms
  })
}

#' @inheritParams lay_out
#' @inheritParams evaluate_terms
#' @param finish Function of the lists from `evaluate_terms()` and
#'   `split_structural()`, which gives the first as the family needs it.
#' @noRd
lay_out_terms <- function(specification, data, implied, finish) {
  sides <- split_bar(data$y)
  formula <- sides$formula
  table <- as_table(data$data)
  id <- structural_id(data, sides$id, table)
  parts <- split_structural(formula, table)
  parts$trials <- specification[["trials"]]
  bare <- is.null(table) && is.null(id) && is.null(parts$trials)
  read <- if (bare && !parts$has_regressors) {
    list(series = read_response_alone(formula))
  } else {
    read_with_table(parts, table, id)
  }
  terms <- evaluate_terms(parts$calls, environment(formula), function() {
    natural_period(read$series)
  }, implied) |>
    finish(parts)
  if (!parts$intercept && !has_level_term(terms)) {
    parts$regression[[3]] <- call("-", parts$regression[[3]], 1)
    read <- read_with_table(parts, table, id)
  }
  check_not_both(parts)
  attr(formula, "id_call") <- sides$id
  model <- model_of_terms(formula, terms, read$regression)
  list(
    model = with_start(model, specification$guess), series = read$series,
    frame = read$frame %||% as.data.frame(read$series$values)
  )
}

#' @param terms List from `evaluate_terms()`.
#' @noRd
has_level_term <- function(terms) {
  any(vapply(terms, function(term) {
    own <- term$component
    own$kind %in% c("level", "trend") || sum(own$order[2], own$seasonal[2]) > 0
  }, NA))
}

#' @param parts List from `split_structural()`.
#' @noRd
check_not_both <- function(parts) {
  for (call in Filter(function(x) x[[1]] == "varying", parts$calls)) {
    variable <- drifting_variable(call)
    if (any(vapply(parts$plain, identical, NA, variable))) {
      abort(
        "`", deparse1(variable), "` is both a regressor and in `varying()`, ",
        "whose coefficient has a level of its own. Drop the first."
      )
    }
  }
}

#' The `value` of the id and the `call` that gave it, or NULL
#' @param data List of the user's arguments.
#' @param bar The expression after the formula's `|`, or NULL.
#' @param table Data frame or NULL.
#' @noRd
structural_id <- function(data, bar, table) {
  if (!is.null(bar) && !is.null(data$id)) {
    abort("Give one `id`, after the formula's `|` or as the argument.")
  }
  call <- bar %||% data$id
  home <- if (is.null(bar)) data$caller else environment(data$y)
  value <- column_argument(call, table, home)
  if (!is.null(value)) list(value = value, call = if (is.language(call)) call)
}

#' @param formula A formula whose response lies in its environment.
#' @param successes Flag: whether to read only the times of a binomial one.
#' @noRd
read_response_alone <- function(formula, successes = FALSE) {
  y <- attempt(eval(formula[[2]], environment(formula)))
  if (inherits(y, "error")) {
    abort(
      "The response can't be found: ", conditionMessage(y), ". Give the ",
      "formula's variables in `data`."
    )
  }
  if (successes && is.factor(y)) y <- as.integer(y)
  if (successes && NCOL(y) == 2) y <- y[, 1]
  series <- prepare_series(y)
  series$values <- one_response(series$values, formula[[2]])
  series
}

#' A list of the `series`, the trained `regression`, and the model `frame`
#' @inheritParams check_not_both
#' @inheritParams structural_id
#' @param id List from `structural_id()`, or NULL.
#' @noRd
read_with_table <- function(parts, table, id) {
  if (is.null(table)) {
    alone <- read_response_alone(parts$regression, !is.null(parts$trials))
    table <- structure(
      list2DF(nrow = nrow(alone$values)), index = alone$index[[1]]
    )
  }
  column <- NULL
  if (!is.null(id)) {
    table <- with_column(table, id$value, "id", "`data`")
    column <- attr(table, "added")
    attr(table, "index") <- NULL
  }
  table <- structure(
    without_empty_columns(table, c(column, all.vars(parts$regression))),
    index = attr(table, "index")
  )
  filled <- frame_rows(table, filled_rows(table, column))
  terms <- trained_terms(parts$regression, filled)
  x <- read_design(terms, formula_frame(terms, filled))$x
  own <- attr(x, "assign") > 0
  attributes(terms)[c("columns", "owners", "id", "id_call")] <- list(
    colnames(x)[own], attr(terms, "term.labels")[attr(x, "assign")], column,
    id$call
  )
  attr(terms, "trials") <- parts$trials
  series <- read_regression(terms, table, TRUE)
  # Rows that don't state their trials have those of the last observation.
  last <- series$extra$design1[max(which(!is.na(series$values)), 0), 2]
  if (length(last) == 1 && last != parts$trials) {
    if (parts$trials != 1) {
      abort("The response states its own trials, so leave out `trials`.")
    }
    attr(terms, "trials") <- last
    # The first reading gave any warnings.
    series <- suppressWarnings(read_regression(terms, table, TRUE))
  }
  list(
    series = series, regression = terms,
    frame = whole_frame(list(terms), table, series)
  )
}

#' A model with the values that a start gives for its free parameters
#' @param model A `structural_model`, with NA for those.
#' @param start NULL, a `structural_model` or a fit of one, or named numbers.
#' @noRd
with_start <- function(model, start) {
  roles <- outline(model)$parameters
  if (inherits(start, c("latentts_model", "latentts_fit", "latentts_stream"))) {
    start <- model_of(start, "start", "structural_model")$parameters
    start <- start[names(start) %in% names(roles)]
  } else if (!is.null(start) &&
    !(usable_names(names(start)) && all(names(start) %in% names(roles)))) {
    abort(
      "`start` must be a structural fit, or values named after this model's ",
      "parameters, which are ", enumerate(names(roles), "\""), "."
    )
  }
  for (name in setdiff(names(start), model$fixed)) {
    model$parameters[[name]] <- check_parameter(
      start[[name]], roles[[name]], name
    )
  }
  if (length(start) > 0) check_dynamics(model)
  model
}
