#' Regressions, and several responses
#'
#' * `emit_regression()`: in each state, the location of a family follows a
#'   linear predictor through a link, as in [glm()]. The model's `formula` gives
#'   the design.
#' * `emit_joint()`: several responses, of any families, that are independent
#'   given the state. The data have their columns side by side. Parameters are
#'   named like `rt.mean`.
#'
#' [fit_hmm()] and [fit_mixture()] build these from formulas, so you need them
#' only for a `start`, or to simulate.
#'
#' With link \eqn{g}, a regression's location in state \eqn{k} is
#' \eqn{g^{-1}(x_t' \beta_k + offset_t)}{g^-1(x[t]' beta[k] + offset[t])}.
#'
#' @param family `"normal"`, `"poisson"`, or one from [emit_negbin()]; or a
#'   family object, such as `binomial("probit")`.
#' @param coefficients Numeric matrix of states by columns of the design, at
#'   most 200.
#' @param ... For `emit_regression()`, the family's other parameters, such as
#'   `sd`. For `emit_joint()`, a named emission for each response.
#' @inheritParams emit_negbin
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' lines <- emit_regression("normal", rbind(c(0, 1), c(5, -1)), sd = 0.5)
#' model <- mixture_model(c(0.5, 0.5), lines, formula = y ~ x)
#' plot(simulate(model, newdata = data.frame(x = 1:100 / 20), seed = 1)$y)
#' @export
emit_regression <- function(family, coefficients, ..., tied = NULL) {
  check_required(c("family", "coefficients"))
  family <- check_family(family)
  new_emission(c(family), list(
    coefficients = coefficients, ..., link = attr(family, "link"), tied = tied
  ))
}

#' @rdname emit_regression
#' @export
emit_joint <- function(...) new_emission("joint", list(responses = list(...)))

#' @param family String: a family's name, "joint" or "custom".
#' @param fields Named list, not yet checked.
#' @noRd
new_emission <- function(family, fields) {
  checked <- if (family == "joint") {
    validate_joint(fields[["responses"]])
  } else if (is_regression(fields)) {
    validate_regression(families()[[family]], fields)
  } else {
    family_of(c(fields, family = family))$validate(fields)
  }
  if (family == "binomial") {
    checked$size <- check_count(fields[["size"]] %||% 1, "size")
  }
  emission <- structure(
    c(checked, family = family),
    class = c(paste0("emit_", family), "latentts_emission")
  )
  check_count(n_states(emission), "states", highest = limits$states)
  if (length(fields[["tied"]]) > 0) {
    emission$tied <- check_tied(fields$tied, emission)
  }
  emission
}

validate_joint <- function(responses) {
  if (!is.list(responses) || length(responses) < 2) {
    abort(
      "`emit_joint()` needs an emission for each of at least two responses."
    )
  }
  responses <- lapply(responses, validate_emission)
  if (any(vapply(responses, `[[`, "", "family") %in% c("joint", "custom"))) {
    abort("A joint or custom emission can't be one of several responses.")
  }
  if (!is_constant(vapply(responses, n_states, 0))) {
    abort("The responses must all have the same number of states.")
  }
  labels <- names(responses) %||% character(length(responses))
  labels[labels == ""] <- paste0("y", which(labels == ""))
  list(responses = stats::setNames(responses, make.unique(labels)))
}

#' @param family A family, or NULL.
#' @param fields Named list, not yet checked.
#' @noRd
validate_regression <- function(family, fields) {
  if (is.null(family$links)) {
    abort(
      "The ", family$label %||% "custom",
      " family takes no covariates in its mean. Use `~ 1`."
    )
  }
  x <- fields$coefficients
  # A formula such as `y ~ 0` has none.
  none <- is.double(x) && is.matrix(x) && nrow(x) > 0 && ncol(x) == 0
  if (!none) x <- check_finite(x, "coefficients")
  if (!is.matrix(x)) {
    abort("`coefficients` must be a matrix of states by regressors.")
  }
  check_count(ncol(x), "ncol(coefficients)", 0, limits$regressors)
  colnames(x) <- colnames(fields$coefficients)
  others <- stats::setNames(family$ranges, family$parameters)[-1]
  c(
    list(coefficients = x), validate_scalars(fields, others, nrow(x)),
    link = check_choice(
      fields[["link"]] %||% family$links, family$links, "link"
    )
  )
}

#' @param emission A `latentts_emission` of one response.
#' @noRd
check_tied <- function(tied, emission) {
  family <- family_of(emission)
  if (is.null(family$links)) {
    abort("The ", family$label, " family can't have `tied` parameters.")
  }
  columns <- parameter_columns(emission)
  for (name in tied) {
    check_choice(name, unique(c(colnames(columns), "")), "tied")
    if (!name %in% colnames(columns) || !is_constant(columns[, name])) {
      abort("`", name, "` is tied, so it must be the same in every state.")
    }
  }
  unique(tied)
}

validate_emission <- function(emission) {
  known <- c(names(families()), "joint", "custom")
  if (!is.list(emission) || !inherits(emission, "latentts_emission") ||
    !is.character(emission$family) || !isTRUE(emission$family %in% known)) {
    abort(
      "`emission` must come from `emit_poisson()`, `emit_normal()` or the ",
      "like, not be ", describe(emission), "."
    )
  }
  fields <- unclass(emission)
  new_emission(as.character(fields$family), fields[names(fields) != "family"])
}

#' @export
print.latentts_emission <- function(x, digits = 4, ...) {
  x <- validate_emission(x)
  cat(capitalise(emission_label(x)), "emissions\n")
  print(state_table(emission_columns(x), "state"), digits = digits)
  invisible(x)
}
