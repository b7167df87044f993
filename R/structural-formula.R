# A structural formula, split into its components and its regression.

#' A list of the components' `calls`, and of the `regression`, a formula with
#' the response, the other terms, and the variables whose coefficients drift
#' @param formula The user's, with no `| id`.
#' @param data Data frame or NULL.
#' @noRd
split_structural <- function(formula, data) {
  terms <- attempt(stats::terms(formula, data = data))
  if (inherits(terms, "error")) {
    abort("The formula is not understood: ", conditionMessage(terms), ".")
  }
  variables <- as.list(attr(terms, "variables"))[-1]
  factors <- attr(terms, "factors")
  used <- lapply(seq_along(attr(terms, "term.labels")), function(j) {
    variables[factors[, j] > 0]
  })
  special <- vapply(used, function(own) any(vapply(own, is_component, NA)), NA)
  if (any(lengths(used[special]) > 1)) {
    abort(
      "The term `", colnames(factors)[special & lengths(used) > 1][1], "` ",
      "multiplies a component. Components only add; for a coefficient that ",
      "drifts, use `varying()`."
    )
  }
  calls <- lapply(used[special], `[[`, 1)
  # R keeps one of each term, but two cycles may well be written alike.
  cycles <- Filter(
    function(x) is_component(x) && x[[1]] == "cycle", summands(formula[[3]])
  )
  calls <- c(calls, cycles[duplicated(cycles) & cycles %in% calls])
  parts <- c(
    lapply(used[!special], Reduce, f = function(a, b) call(":", a, b)),
    lapply(Filter(function(x) x[[1]] == "varying", calls), drifting_variable),
    variables[attr(terms, "offset")]
  )
  regression <- formula
  regression[[3]] <- Reduce(function(a, b) call("+", a, b), parts, 1)
  list(
    calls = calls, regression = regression, has_regressors = length(parts) > 0,
    intercept = attr(terms, "intercept") == 1,
    plain = lapply(Filter(function(x) length(x) == 1, used[!special]), `[[`, 1)
  )
}

#' A list of what an expression adds up
#' @param x A formula's side.
#' @noRd
summands <- function(x) {
  if (!is.call(x) || !identical(x[[1]], quote(`+`))) {
    return(list(x))
  }
  do.call(c, lapply(as.list(x)[-1], summands), quote = TRUE)
}

#' @param x A formula's variable.
#' @noRd
is_component <- function(x) {
  is.call(x) && is.name(x[[1]]) &&
    as.character(x[[1]]) %in% names(structural_terms(NULL))
}

#' The variable of a call to `varying()`, as a formula must write it
#' @param call The call.
#' @noRd
drifting_variable <- function(call) {
  x <- attempt(match.call(structural_terms(NULL)$varying, call)$x)
  if (!is.language(x)) {
    abort(
      "`", deparse1(call), "` is not understood. Write `varying(x)` or ",
      "`varying(x, var = 0)`, where `x` is a regressor."
    )
  }
  operators <- c("+", "-", "*", "/", "^", ":", "(", "%in%", "|")
  if (is.call(x) && deparse1(x[[1]]) %in% operators) call("I", x) else x
}

#' Each component's `new_term()`, with the noise and dispersion last
#' @param calls List of the formula's calls.
#' @param home Its environment.
#' @param frequency Function, as for `structural_terms()`.
#' @param implied Character vector: the terms that the family always has.
#' @noRd
evaluate_terms <- function(calls, home, frequency, implied) {
  makers <- structural_terms(frequency)
  kinds <- vapply(calls, function(call) as.character(call[[1]]), "")
  if ("dispersion" %in% setdiff(kinds, implied)) {
    abort("`dispersion()` is for `family = \"negbin\"`. Drop it, or use that.")
  }
  calls <- c(calls, lapply(setdiff(implied, kinds), function(x) call(x)))
  groups <- replace(kinds, kinds == "trend", "level")
  twice <- intersect(
    groups[duplicated(groups)], c("level", "arima", "noise", "dispersion")
  )
  if (length(twice) > 0) {
    abort(
      "The formula has more than one ", twice[1], ". Keep one",
      if (twice[1] == "level") ": `trend()` has a level of its own", "."
    )
  }
  last <- vapply(
    calls, function(call) deparse(call[[1]]) %in% c("noise", "dispersion"), NA
  )
  terms <- lapply(c(calls[!last], calls[last]), function(call) {
    maker <- makers[[as.character(call[[1]])]]
    term <- attempt(eval(as.call(c(maker, as.list(call)[-1])), home))
    if (inherits(term, "error")) refuse_term(call, term)
    if (!is.null(term)) c(term, list(call = call))
  })
  Filter(Negate(is.null), terms)
}

#' @param call A component's call.
#' @param error The error that it gave.
#' @noRd
refuse_term <- function(call, error) {
  message <- sub("[.]?$", ".", conditionMessage(error))
  abort(
    "In the term `", deparse1(call), "`: ", message,
    class = if (inherits(error, "latentts_error_limit")) "limit" else "input"
  )
}

#' The model of a formula, with NA for the parameters that it doesn't give
#' @param formula The user's.
#' @param terms List from `evaluate_terms()`.
#' @param regression As for `new_structural()`.
#' @noRd
model_of_terms <- function(formula, terms, regression) {
  components <- lapply(terms, function(term) {
    if (term$component$kind != "varying") {
      return(term$component)
    }
    name <- deparse1(drifting_variable(term$call), backtick = TRUE)
    columns <- attr(regression, "columns")[attr(regression, "owners") == name]
    name <- deparse1(drifting_variable(term$call))
    c(term$component, list(name = name, columns = columns))
  })
  model <- new_structural(
    list(formula), regression, components, list(), character()
  )
  if (all(vapply(components, `[[`, "", "kind") == "noise")) {
    refuse_no_component()
  }
  roles <- attempt(outline(model)$parameters)
  if (inherits(roles, "error")) find_faulty_term(terms, components, roles)
  check_distinct(c(names(roles)), component_labels(model))
  values <- rep(list(NA_real_), length(roles))
  given <- do.call(c, lapply(terms, `[[`, "values"))
  owners <- rep(terms, lengths(lapply(terms, `[[`, "values")))
  for (i in which(!vapply(given, is_left_out, NA))) {
    value <- attempt(check_parameter(given[[i]], roles[[i]], names(given)[i]))
    if (inherits(value, "error")) refuse_term(owners[[i]]$call, value)
    values[[i]] <- value
  }
  model$parameters <- stats::setNames(values, names(roles))
  model$fixed <- names(roles)[!is.na(values)]
  check_dynamics(model)
  model
}

#' @param x A term's argument.
#' @noRd
is_left_out <- function(x) {
  is.null(x) || is.atomic(x) && length(x) == 1 && is.na(x) && !is.nan(x)
}

#' Fail with the first term whose settings are wrong, or else as a whole
#' @inheritParams model_of_terms
#' @param components List of each term's settings.
#' @param error The error of the whole.
#' @noRd
find_faulty_term <- function(terms, components, error) {
  for (i in seq_along(terms)) {
    own <- attempt(placed_components(components[i]))
    if (inherits(own, "error")) refuse_term(terms[[i]]$call, own)
  }
  stop(error)
}

#' @param parameters,components Character vectors of names.
#' @noRd
check_distinct <- function(parameters, components) {
  twice <- c(
    components[duplicated(components)], parameters[duplicated(parameters)]
  )
  if (length(twice) > 0) {
    abort(
      "Two of the formula's terms both have the name `", twice[1], "`. Drop ",
      "one, or rename the regressor."
    )
  }
}

refuse_no_component <- function() {
  abort(
    "The formula has no component: `level()`, `trend()`, `season()`, ",
    "`cycle()`, `arima()` or `varying()`, each with its brackets. For a plain ",
    "regression, use `lm()`."
  )
}
