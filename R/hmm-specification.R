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
  fields <- list()
  request$barred <- FALSE
  form <- request$form
  sample <- y
  if (is_formula) {
    request <- with_formulas(request, y)
    fields <- formula_fields(request, start)
    y <- fields$data
  } else if (any(lengths(request[c("data", "covariates")]) > 0)) {
    abort("`data` and covariates need a formula as `y`, such as `count ~ 1`.")
  } else if (!is.null(request$id)) {
    y <- with_column(as_frame(y), request$id, "id", "`y`")
    form$id <- attr(y, "added")
    sample <- y[names(y) != form$id]
  }
  emission <- setup_emission(sample, fields, start, request)
  if (inherits(y, "data_source")) {
    fields <- list(formula = start$formula, covariates = start$covariates)
  }
  model <- setup_chain(class, emission, start, fields, request)
  if (!is_formula && !is.null(request$known)) {
    y <- with_known(
      read_discrete(model, y, form), request$known, n_states(emission)
    )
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
    id_call = if (is.language(substitute(id, frame))) substitute(id, frame),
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

#' @inheritParams setup_emission
#' @noRd
chain_design <- function(fields) {
  frame <- formula_frame(fields$covariates, fields$filled)
  x <- read_design(fields$covariates, frame)$x
  check_rank(x)
  x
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
    x <- if (!is.null(fields$filled)) chain_design(fields)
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
