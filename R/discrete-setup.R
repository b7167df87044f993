#' The model and series that a call to `fit_hmm()` or `fit_mixture()` describes
#' @param class String: the model's.
#' @param y The user's data or formula.
#' @param start A checked model, or NULL.
#' @param request Named list of the user's `size`, `family`, `data`,
#'   `covariates`, `id`, `known`, `tied`, `covariance`, `trials` and
#'   `stationary`.
#' @return A list of `model`, the start or just its shape, and `y`.
#' @noRd
discrete_setup <- function(class, y, start, request) {
  is_formula <- holds_formulas(y)
  if (!is_formula && !is.null(start$formula) && is.data.frame(y)) {
    request$data <- y
    y <- start$formula
    is_formula <- TRUE
  }
  fields <- list(formula = NULL, covariates = NULL)
  if (is_formula) {
    fields <- formula_fields(y, request, start)
    y <- fields$data
  } else if (any(lengths(request[c("data", "covariates", "id")]) > 0)) {
    abort(
      "`data`, `id` and covariates need a formula as `y`, such as `count ~ 1`."
    )
  }
  emission <- setup_emission(y, fields, start, request)
  model <- setup_chain(class, emission, start, fields, request$stationary)
  if (!is_formula && !is.null(request$known)) {
    y <- with_known(read_discrete(model, y), request$known, n_states(emission))
  }
  list(model = model, y = y)
}

#' The `request` in a call to `fit_hmm()` or `fit_mixture()`
#' @param frame,caller Environments: that call's own, and its caller's.
#' @param size_arg,covariates_arg Strings: what it calls those arguments.
#' @noRd
discrete_request <- function(frame, caller, size_arg, covariates_arg) {
  given <- function(arg) !eval(call("missing", as.name(arg)), frame)
  list(
    size = if (given(size_arg)) frame[[size_arg]], size_arg = size_arg,
    family = if (given("family") || is.null(frame$start)) frame$family,
    stationary = isTRUE(frame$stationary), data = frame$data,
    covariates = frame[[covariates_arg]],
    id = column_argument(substitute(id, frame), frame$data, caller),
    known = column_argument(substitute(known, frame), frame$data, caller),
    tied = frame$tied, covariance = frame$covariance, trials = frame$trials
  )
}

#' The trained `formula` and `covariates`, and the `data` with `id` and `known`
#' @param formulas A formula or a list of them.
#' @inheritParams discrete_setup
#' @noRd
formula_fields <- function(formulas, request, start) {
  if (!is.list(formulas)) formulas <- list(formulas)
  data <- request$data
  if (is.null(data)) {
    data <- attempt(stats::get_all_vars(formulas[[1]]))
    if (!is.data.frame(data)) abort("Give the formula's variables in `data`.")
  }
  if (is.matrix(data)) data <- as.data.frame(data)
  terms <- lapply(formulas, trained_terms, without_blank_tail(data))
  for (name in c("id", "known")) {
    value <- request[[name]]
    if (is.null(value)) next
    if (length(value) != nrow(data)) {
      abort(
        "`", name, "` must have an entry for each of the ", nrow(data),
        " rows of `data`."
      )
    }
    column <- attr(value, "column") %||% paste0("(", name, ")")
    attr(terms[[1]], name) <- column
    data[[column]] <- value
  }
  data <- without_blank_tail(data)
  list(
    formula = terms, data = data,
    covariates = covariate_terms(request$covariates %||% start$covariates, data)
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
#' @param stationary Flag.
#' @inheritParams setup_emission
#' @noRd
setup_chain <- function(class, emission, start, fields, stationary) {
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
    x <- frame_matrix(
      fields$covariates, formula_frame(fields$covariates, fields$data)
    )
    check_rank(x)
    if (!has_covariates(start)) {
      check_entries(
        chain, chain > 0, "start", "have no zero probabilities, with covariates"
      )
      chain <- constant_logits(chain, x)
    }
  }
  if (!hmm) {
    return(mixture_model(chain, emission, fields$formula, fields$covariates))
  }
  if (stationary) stationary_law(chain, "Use `stationary = FALSE`.")
  initial <- if (!stationary) start$initial %||% even
  hmm_model(chain, emission, initial, fields$formula, fields$covariates)
}
