#' Hidden Markov models
#'
#' A hidden state \eqn{X_t} follows a Markov chain, with
#' \eqn{P(X_{t+1} = j \mid X_t = i)}{P(X[t+1] = j | X[t] = i)} equal to
#' `transition[i, j]`. Given the states, observations are independent, each
#' drawn from its state's `emission`.
#'
#' @param transition Numeric matrix, states by states, with rows that sum to 1.
#'   Probabilities typed to three digits are rescaled.
#' @param emission An emission, such as [emit_poisson()] or [emit_normal()].
#' @param initial Numeric vector: the law of the state at the first observation.
#'   `NULL` gives the chain's stationary law, which must be unique.
#' @param formula `NULL`, or a formula for each response, such as `count ~
#'   temp`, which gives an [emit_regression()] its design. The model then takes
#'   its data as a data frame.
#' @param covariates `NULL`, or a one-sided formula whose row `t` drives the
#'   move into time `t` by a multinomial logit. `transition` is then an array of
#'   coefficients, from by to by column of the design, with staying as the
#'   reference; and `initial` is even by default.
#' @return A plain list of class `hmm_model`, with the fields `transition`,
#'   `emission`, `initial`, `stationary` and `format_version`. While
#'   `stationary` is `TRUE`, the initial law follows from `transition`;
#'   assigning to `initial` turns that off.
#' @family models
#' @inherit fit_hmm references
#' @examples
#' model <- hmm_model(
#'   transition = rbind(c(0.8, 0.2), c(0.3, 0.7)),
#'   emission = emit_poisson(c(2, 9))
#' )
#' model
#' decode(model, c(3, 7, NA, 12, 0, 9))
#' @export
hmm_model <- function(transition, emission, initial = NULL, formula = NULL,
                      covariates = NULL) {
  check_required(c("transition", "emission"))
  emission <- validate_emission(emission)
  size <- n_states(emission)
  if (is.null(covariates)) {
    transition <- check_transition(transition, size)
  } else {
    transition <- check_logits(transition, "transition", size, covariates)
    initial <- initial %||% rep(1 / size, size)
  }
  stationary <- is.null(initial)
  initial <- if (stationary) {
    stationary_law(transition, "Give `initial`.")
  } else {
    check_probabilities(initial, "initial", size)
  }
  new_model("hmm_model", c(
    list(
      transition = transition, emission = emission, initial = initial,
      stationary = stationary
    ),
    design_fields(formula, covariates, emission)
  ))
}

#' @export
`[[<-.hmm_model` <- function(x, i, value) {
  x <- NextMethod()
  if (identical(i, "initial")) x[["stationary"]] <- is.null(value)
  x
}

#' @export
`$<-.hmm_model` <- assign_field

#' The fields `formula`, as a list, and `covariates`, where a model has them
#' @param formula NULL, a two-sided formula, or a list of them.
#' @param covariates NULL or a checked formula.
#' @param emission A `latentts_emission`.
#' @noRd
design_fields <- function(formula, covariates, emission) {
  if (is.null(formula) && !is.null(covariates)) {
    abort("A model with `covariates` needs a `formula` too, such as `y ~ 1`.")
  }
  if (is.null(formula)) {
    return(list())
  }
  if (!is.list(formula)) formula <- list(formula)
  two_sided <- function(f) inherits(f, "formula") && length(f) == 3
  count <- length(responses_of(emission))
  if (!all(vapply(formula, two_sided, NA)) || length(formula) != count) {
    abort(
      "`formula` must have one two-sided formula, such as `y ~ x`, ",
      "for each response."
    )
  }
  fields <- list(formula = formula)
  fields$covariates <- covariates
  fields
}

#' @export
model_traits.hmm_model <- function(model) {
  list(kind = "hmm", noun = "state", ordered = TRUE)
}

#' @export
rebuild.hmm_model <- function(model) {
  model <- unclass(model)
  stationary <- check_flag(model[["stationary"]], "stationary")
  hmm_model(
    model[["transition"]], model[["emission"]],
    if (!stationary) model[["initial"]], model[["formula"]],
    model[["covariates"]]
  )
}

#' @export
chain_of.hmm_model <- function(model) {
  model <- unclass(model)
  if (is.null(model[["covariates"]])) {
    return(markov_chain(model$transition, model$initial, model$stationary))
  }
  logit_chain(model$transition, model$covariates, model$initial)
}

#' @export
parameter_blocks.discrete_model <- function(x) {
  c(emission_blocks(x$emission), parameter_blocks(chain_of(x)))
}
