#' Emissions with regressors, or with several responses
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
#' A categorical response follows a multinomial logit, against its first level.
#' A multivariate normal one, of the family `"mvnormal"`, has a line for each
#' series, and takes `cov` and `diagonal` as [emit_mvnormal()] does.
#'
#' @param family The name of a family, as for [fit_hmm()]; or a family object,
#'   such as `binomial("probit")`.
#' @param coefficients Numeric matrix of states by columns of the design, at
#'   most 200. For categories or several series, an array of states by levels or
#'   series by those columns.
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
  new_emission(family$name, list(
    coefficients = coefficients, ..., link = family[["link"]], tied = tied
  ))
}

#' @rdname emit_regression
#' @export
emit_joint <- function(...) {
  responses <- list(...)
  if (length(responses) < 2) {
    abort(
      "`emit_joint()` needs an emission for each of at least two responses."
    )
  }
  responses <- lapply(responses, validate_emission)
  if (any(lengths(lapply(responses, responses_of)) > 1)) {
    abort("A joint emission can't be one of several responses.")
  }
  if (!is_constant(vapply(responses, n_states, 0))) {
    abort("The responses must all have the same number of states.")
  }
  labels <- names(responses) %||% character(length(responses))
  labels[labels == ""] <- paste0("y", which(labels == ""))
  names(responses) <- make.unique(labels)
  as_emission("joint", list(responses = responses))
}

#' @param name String: a family's.
#' @param fields Named list, not yet checked.
#' @noRd
new_emission <- function(name, fields) {
  family <- family_named(name)
  checked <- if (is_regression(fields)) {
    family$validate_regression(family, fields)
  } else {
    family$validate(fields)
  }
  family$check_values(checked)
  emission <- as_emission(name, c(checked, family$constants(fields)))
  check_count(n_states(emission), "states", highest = limits$states)
  if (length(fields[["tied"]]) > 0) {
    emission$tied <- check_tied(fields$tied, emission)
  }
  emission
}

as_emission <- function(name, fields) {
  emission <- c(fields, family = name)
  `class<-`(emission, c(paste0("emit_", name), "latentts_emission"))
}

#' @param emission A `latentts_emission` of one response.
#' @noRd
check_tied <- function(tied, emission) {
  family <- family_of(emission)
  if (!family$can_tie) {
    abort("The ", family$label, " family can't have `tied` parameters.")
  }
  if (is.list(tied)) {
    return(checked_labels(tied, family$blocks(emission)))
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
  name <- if (is.list(emission)) emission[["family"]]
  if (!inherits(emission, "latentts_emission") || !is.character(name) ||
    !isTRUE(name %in% c(names(families), "joint"))) {
    abort(
      "`emission` must come from `emit_poisson()`, `emit_normal()` or the ",
      "like, not be ", describe(emission), "."
    )
  }
  if (name == "joint") {
    return(do.call(emit_joint, as.list(emission[["responses"]]), quote = TRUE))
  }
  new_emission(as.character(name), unclass(emission))
}
