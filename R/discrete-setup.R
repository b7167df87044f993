#' The model and series that a call to `fit_hmm()` or `fit_mixture()` describes
#' @param class String: the model's.
#' @param y The user's data or formula.
#' @param start A checked model, or NULL.
#' @param request Named list of the user's `size`, `family`, `data`,
#'   `covariates`, `id`, `by_id`, `known`, `tied`, `covariance`, `trials` and
#'   `stationary`; and the `form` of the data that `start` was fitted to.
#' @return A list of `model`, the start or just its shape; `y`; and its `form`.
#' @noRd
discrete_setup <- function(class, y, start, request) {
  is_formula <- holds_formulas(y)
  if (!is_formula && !is.null(start$formula) && is.data.frame(y)) {
    request$data <- y
    y <- start$formula
    is_formula <- TRUE
  }
  fields <- list(formula = NULL, covariates = NULL)
  request$barred <- FALSE
  form <- request$form
  if (is_formula) {
    request <- with_formulas(request, y)
    fields <- formula_fields(request, start)
    y <- fields$data
  } else if (any(lengths(request[c("data", "covariates")]) > 0)) {
    abort("`data` and covariates need a formula as `y`, such as `count ~ 1`.")
  } else if (!is.null(request$id)) {
    y <- with_column(as_frame(y), request$id, "id", "`y`")
    form$id <- attr(y, "added")
  }
  emission <- setup_emission(
    if (is_formula || is.null(request$id)) y else y[names(y) != form$id],
    fields, start, request
  )
  model <- setup_chain(class, emission, start, fields, request)
  if (!is_formula && !is.null(request$known)) {
    y <- with_known(read_discrete(model, y, form), request$known, n_states(emission))
  }
  list(model = model, y = y, form = form)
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

#' The `request` in a call to `fit_hmm()` or `fit_mixture()`
#' @param frame,caller Environments: that call's own, and its caller's.
#' @param size_arg,covariates_arg Strings: what it calls those arguments.
#' @noRd
discrete_request <- function(frame, caller, size_arg, covariates_arg) {
  given <- function(arg) !eval(call("missing", as.name(arg)), frame)
  table <- frame$data %||% frame$y
  list(
    form = known_layout(frame$start),
    by_id = if (!is.null(frame[["by_id"]]) && given("by_id")) frame$by_id,
    size = if (given(size_arg)) frame[[size_arg]], size_arg = size_arg,
    family = if (given("family") || is.null(frame$start)) frame$family,
    stationary = isTRUE(frame$stationary), data = frame$data,
    covariates = frame[[covariates_arg]],
    id = column_argument(substitute(id, frame), table, caller),
    known = column_argument(substitute(known, frame), table, caller),
    tied = frame$tied, covariance = frame$covariance, trials = frame$trials
  )
}

#' A request with a list of `formulas`, one for each response, and its `data`.
#' A formula's `| id` becomes its `id`
#' @param formulas A formula or a list of them.
#' @inheritParams discrete_setup
#' @noRd
with_formulas <- function(request, formulas) {
  if (!is.list(formulas)) formulas <- list(formulas)
  if (!all(vapply(formulas, inherits, NA, "formula"))) {
    abort("`y` must be a list of formulas alone, or of sequences alone.")
  }
  data <- request$data %||% attempt(stats::get_all_vars(formulas[[1]]))
  if (inherits(data, "error")) abort("Give the formula's variables in `data`.")
  if (is.matrix(data)) data <- as.data.frame(data)
  check_frame(data)
  parts <- lapply(formulas, split_bar)
  bars <- unique(Filter(Negate(is.null), lapply(parts, `[[`, "id")))
  if (length(bars) > 0) {
    id <- column_argument(bars[[1]], data, environment(formulas[[1]]))
    if (length(bars) > 1 || !identical(request$id %||% id, id)) {
      abort("Give one `id`, after the formula's `|` or as the argument.")
    }
    request[c("id", "barred")] <- list(id, TRUE)
  }
  formulas <- lapply(parts, `[[`, "formula")
  if (length(formulas) == 1) formulas <- one_for_each(formulas, request$family)
  variables <- unlist(lapply(c(formulas, request$covariates), all.vars))
  request$formulas <- formulas
  request$data <- without_empty_columns(data, variables)
  request
}

#' A formula for each column of a `cbind()`, unless the family takes them whole
#' @param formulas List of one formula.
#' @param family The user's argument.
#' @noRd
one_for_each <- function(formulas, family) {
  left <- formulas[[1]][[2]]
  asked <- if (!is.null(family)) unlist(asked_families(family))
  whole <- length(asked) < 2 && all(asked %in% c("normal", "mvnormal", "binomial"))
  if (whole || !is.call(left) || !identical(left[[1]], quote(cbind))) {
    return(formulas)
  }
  lapply(unname(as.list(left)[-1]), function(x) `[[<-`(formulas[[1]], 2, x))
}

#' The trained `formula` and `covariates`, and the `data` with `id` and `known`
#' @inheritParams discrete_setup
#' @noRd
formula_fields <- function(request, start) {
  data <- request$data
  columns <- list()
  for (name in c("id", "known")) {
    if (is.null(request[[name]])) next
    data <- with_column(data, request[[name]], name, "`data`")
    columns[[name]] <- attr(data, "added")
  }
  covariates <- request$covariates %||% start$covariates
  formulas <- c(request$formulas, if (inherits(covariates, "formula")) covariates)
  # A dot stands for the user's own columns alone.
  added <- setdiff(names(data), names(request$data))
  filled <- frame_rows(data, filled_rows(data, columns$id), formulas)
  filled <- filled[!names(filled) %in% added]
  terms <- lapply(request$formulas, trained_terms, filled)
  for (name in names(columns)) attr(terms[[1]], name) <- columns[[name]]
  list(
    formula = terms, data = data, filled = filled,
    covariates = covariate_terms(covariates, filled)
  )
}

#' @param covariates The user's one-sided formula, or NULL.
#' @param data Data frame.
#' @noRd
covariate_terms <- function(covariates, data) {
  if (!is.null(covariates) &&
    (!inherits(covariates, "formula") || length(covariates) != 2)) {
    abort("Covariates must be a one-sided formula, such as `~ x`.")
  }
  terms <- if (length(all.vars(covariates)) > 0) trained_terms(covariates, data)
  if (!is.null(attr(terms, "offset"))) {
    abort("Only a response's formula can have an `offset()`. Drop it here.")
  }
  terms
}

#' The value of `id` or `known`, looked up in the data as `glm()` does weights
#' @param expression The unevaluated argument: a column, its name, or a vector.
#' @param data Data frame or NULL.
#' @param frame The caller's environment.
#' @noRd
column_argument <- function(expression, data, frame) {
  value <- attempt(eval(expression, if (is.data.frame(data)) data, frame))
  if (inherits(value, "error")) {
    abort("`id` or `known` can't be found: ", conditionMessage(value), ".")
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

#' @param emission A `latentts_emission`.
#' @inheritParams discrete_setup
#' @inheritParams setup_emission
#' @noRd
setup_chain <- function(class, emission, start, fields, request) {
  stationary <- request$stationary
  size <- n_states(emission)
  even <- rep(1 / size, size)
  hmm <- class == "hmm_model"
  chain <- start$transition %||% start$weights %||%
    if (hmm) matrix(1 / size, size, size) else even
  if (!is.null(fields$covariates)) {
    if (stationary) {
      abort(
        "A chain with covariates has no stationary law. ",
        "Use `stationary = FALSE`."
      )
    }
    frame <- formula_frame(fields$covariates, fields$filled)
    x <- read_design(fields$covariates, frame)$x
    check_rank(x)
    if (!has_covariates(start)) {
      check_entries(
        chain, chain > 0, "start", "have no zero probabilities, with covariates"
      )
      chain <- constant_logits(chain, x)
    }
  }
  if (!hmm) {
    by_id <- wants_by_id(start, request)
    return(
      mixture_model(chain, emission, fields$formula, fields$covariates, by_id)
    )
  }
  if (stationary) stationary_law(chain, "Use `stationary = FALSE`.")
  initial <- if (!stationary) start$initial %||% even
  hmm_model(chain, emission, initial, fields$formula, fields$covariates)
}
