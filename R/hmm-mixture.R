#' Finite mixtures
#'
#' Each observation comes from a component drawn independently with
#' probabilities `weights`, so its density is \eqn{\sum_k w_k f_k(y)}. This is a
#' hidden Markov model whose transition rows all equal the weights, and it
#' answers the same questions.
#'
#' @param weights Numeric vector of probabilities, one for each component.
#' @param covariates `NULL`, or a one-sided formula for a multinomial logit.
#'   `weights` is then a matrix of coefficients, components by columns of the
#'   design, with the first component as the reference.
#' @param by_id Flag: whether each sequence draws one component for all its
#'   observations. It takes no `covariates`.
#' @inheritParams hmm_model
#' @return A plain list of class `mixture_model`, with the fields `weights`,
#'   `emission` and `format_version`, and any of the others that are set.
#' @family models
#' @inherit fit_mixture references
#' @examples
#' model <- mixture_model(c(0.35, 0.65), emit_normal(c(55, 80), 6))
#' logLik(model, y = faithful$waiting)
#' @export
mixture_model <- function(weights, emission, formula = NULL, covariates = NULL,
                          by_id = FALSE) {
  check_required(c("weights", "emission"))
  emission <- validate_emission(emission)
  weights <- if (is.null(covariates)) {
    check_probabilities(weights, "weights", n_states(emission))
  } else {
    check_logits(weights, "weights", n_states(emission), covariates)
  }
  if (check_flag(by_id, "by_id") && !is.null(covariates)) {
    abort("With `by_id = TRUE`, the weights can't have covariates. Drop them.")
  }
  new_model("mixture_model", c(
    list(weights = weights, emission = emission),
    design_fields(formula, covariates, length(responses_of(emission))),
    if (by_id) list(by_id = TRUE)
  ))
}

#' @export
model_traits.mixture_model <- function(model) {
  list(kind = "mixture", noun = "component", ordered = FALSE)
}

#' @export
rebuild.mixture_model <- function(model) {
  mixture_model(
    model[["weights"]], model[["emission"]], model[["formula"]],
    model[["covariates"]], model[["by_id"]] %||% FALSE
  )
}

#' @export
chain_of.mixture_model <- function(model) {
  if (!is.null(model[["covariates"]])) {
    return(logit_chain(model$weights, model$covariates))
  }
  by_id <- isTRUE(model[["by_id"]])
  if (by_id) sequence_chain(model$weights) else independent_chain(model$weights)
}
