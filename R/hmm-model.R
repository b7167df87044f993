#' Hidden Markov models
#'
#' A hidden state \eqn{X_t} follows a Markov chain, with
#' \eqn{P(X_{t+1} = j \mid X_t = i)}{P(X[t+1] = j | X[t] = i)} equal to
#' `transition[i, j]`. Given the states, the observations are independent, and
#' each is drawn from a distribution that belongs to its state. Those
#' distributions are together called the `emission`.
#'
#' @section Semi-Markov chains:
#' In a Markov chain the length of a stay is geometric. With `dwell`, a stay
#' lasts a whole number `shift`, by default 1, plus a draw. `dwell` is a list of
#' `shift`, the draw's `family`, and its parameters, each with an entry for each
#' state:
#' * `"poisson"` has `lambda`.
#' * `"negbin"` has `mu` and `size`. A `size` and `shift` of 1 give the
#'   geometric stays of a Markov chain.
#' * `"gamma"` has `mean` and `shape`, and the draw is its whole part.
#'
#' `transition` then gives the state after each stay, so its diagonal is zero.
#' One stay begins at the first time, and the last is censored. No stay is
#' capped. The work for each time grows with the length of the stays that the
#' data leave open, so it is linear in the series' length unless the stays grow
#' too. The chain takes no `covariates`.
#'
#' @param transition Numeric matrix, states by states, with rows that sum to 1.
#'   Probabilities typed to three digits are rescaled.
#' @param emission An emission, such as [emit_poisson()] or [emit_normal()].
#' @param initial Numeric vector: the distribution of the state at the first
#'   observation. `NULL` gives the chain's stationary distribution, which must
#'   be unique.
#' @param formula `NULL`, or a formula for each response, such as `count ~
#'   temp`, which gives an [emit_regression()] its design. The model then takes
#'   its data as a data frame.
#' @param covariates `NULL`, or a one-sided formula whose row `t` drives the
#'   move into time `t` by a multinomial logit. `transition` is then an array of
#'   coefficients, whose dimensions are the state left, the state entered and
#'   the column of the design, with staying as the reference; and `initial` is
#'   even by default.
#' @param initial_covariates `NULL`, or a one-sided formula that gives the state
#'   at each sequence's first row by a multinomial logit. `initial` is then a
#'   matrix of coefficients, states by columns of the design, with state 1 as
#'   the reference.
#' @param tied With `covariates`, the ties among the coefficients of
#'   `transition`: see "Ties among the transitions" in [fit_hmm()].
#' @param dwell `NULL`, or for a semi-Markov chain a list that says how long
#'   states last: see below.
#' @return A plain list of class `hmm_model`, with the fields `transition`,
#'   `emission`, `initial`, `stationary` and `format_version`. While
#'   `stationary` is `TRUE`, the initial distribution follows from `transition`;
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
#'
#' # States that last about 6 and 12 times
#' hmm_model(1 - diag(2), emit_poisson(c(2, 9)),
#'   dwell = list(family = "poisson", lambda = c(5, 8), shift = c(1, 4))
#' )
#' @export
hmm_model <- function(transition, emission, initial = NULL, formula = NULL,
                      covariates = NULL, initial_covariates = NULL,
                      tied = NULL, dwell = NULL) {
  check_required(c("transition", "emission"))
  emission <- validate_emission(emission)
  size <- n_states(emission)
  if (is.null(covariates)) {
    transition <- check_transition(transition, size)
    if (length(tied) > 0) refuse_constant_ties()
  } else {
    transition <- check_logits(transition, "transition", size, covariates, tied)
    initial <- initial %||% rep(1 / size, size)
  }
  stationary <- is.null(initial) && is.null(initial_covariates)
  initial <- if (stationary) {
    stationary_law(transition, "Give `initial`.")
  } else if (is.null(initial_covariates)) {
    check_probabilities(initial, "initial", size)
  } else {
    check_logits(initial, "initial", size, initial_covariates)
  }
  count <- length(responses_of(emission))
  if (!is.null(initial_covariates)) {
    design_fields(formula, initial_covariates, count)
  }
  fields <- c(
    list(
      transition = transition, emission = emission, initial = initial,
      stationary = stationary
    ),
    design_fields(formula, covariates, count)
  )
  fields$initial_covariates <- initial_covariates
  if (length(tied) > 0) fields$tied <- tied
  if (!is.null(dwell)) {
    if (!is.null(covariates)) refuse_moving_stays()
    fields$dwell <- check_dwell(dwell, transition)
  }
  new_model("hmm_model", fields)
}

#' @export
`[[<-.hmm_model` <- function(x, i, value) {
  x <- NextMethod()
  if (identical(i, "initial")) x[["stationary"]] <- is.null(value)
  x
}

#' @export
`$<-.hmm_model` <- assign_field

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
    model[["covariates"]], model[["initial_covariates"]], model[["tied"]],
    model[["dwell"]]
  )
}

#' @export
chain_of.hmm_model <- function(model) {
  model <- unclass(model)
  first <- model[["initial_covariates"]]
  initial <- model[["initial"]]
  if (!is.null(first)) initial <- rep(1 / nrow(initial), nrow(initial))
  chain <- if (is.null(model[["covariates"]])) {
    markov_chain(model$transition, initial, model$stationary)
  } else {
    logit_chain(model$transition, model$covariates, initial, model[["tied"]])
  }
  if (!is.null(first)) chain <- first_logit_chain(chain, model$initial, first)
  if (is.null(model[["dwell"]])) {
    chain
  } else {
    semi_markov_chain(chain, model$dwell)
  }
}

#' @export
parameter_blocks.discrete_model <- function(x) {
  c(emission_blocks(x$emission), parameter_blocks(chain_of(x)))
}
