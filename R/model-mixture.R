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
#' @inheritParams hmm_model
#' @return A plain list of class `mixture_model`, with the fields `weights`,
#'   `emission` and `format_version`.
#' @family models
#' @inherit fit_mixture references
#' @examples
#' model <- mixture_model(c(0.35, 0.65), emit_normal(c(55, 80), 6))
#' logLik(model, y = faithful$waiting)
#' @export
mixture_model <- function(
  weights, emission, formula = NULL,
  covariates = NULL
) {
  check_required(c("weights", "emission"))
  emission <- validate_emission(emission)
  weights <- if (is.null(covariates)) {
    check_probabilities(weights, "weights", n_states(emission))
  } else {
    check_logits(weights, "weights", n_states(emission), covariates)
  }
  new_model("mixture_model", c(
    list(weights = weights, emission = emission),
    design_fields(formula, covariates, emission)
  ))
}

mixture_kind <- function() {
  c(discrete_kind("component"), list(
    title = function(model) discrete_title(model, "mixture"),
    validate = function(model) {
      mixture_model(
        model[["weights"]], model[["emission"]], model[["formula"]],
        model[["covariates"]]
      )
    },
    chain = function(model) unclass(model)["weights"],
    with_chain = function(model, chain, emission) {
      mixture_model(
        chain$weights, emission, model[["formula"]], model[["covariates"]]
      )
    },
    as_hmm = function(model) {
      size <- length(model$weights)
      list(
        transition = matrix(model$weights, size, size, byrow = TRUE),
        emission = model$emission, initial = model$weights
      )
    },
    movable = discrete_movable,
    show = function(model, digits) {
      weights <- if (!has_covariates(model)) list(weight = model$weights)
      columns <- c(weights, emission_columns(model$emission))
      print(state_table(columns, "component"), digits = digits)
      if (has_covariates(model)) show_logits(model, digits)
    }
  ))
}
