# The chain of a model whose regimes switch. Such a model has `weights`; or else
# a `transition`, its `initial` law, and the flag `stationary_chain`.

#' Those fields, checked, with any `covariates`
#' @param weights,transition,initial,covariates The user's arguments.
#' @param size Integer: the number of regimes, or NULL if they are to say.
#' @param tied Any ties among the transition's coefficients.
#' @noRd
regime_chain_fields <- function(weights, transition, initial, covariates,
                                size = NULL, tied = NULL) {
  if (is.null(weights) == is.null(transition)) {
    abort(
      "Give either `weights`, for regimes that are drawn afresh at each time, ",
      "or `transition`, for a Markov chain."
    )
  }
  if (!is.null(weights)) {
    if (!is.null(initial %||% covariates)) {
      abort("`initial` and `covariates` need a `transition`, not `weights`.")
    }
    size <- size %||%
      check_count(length(weights), "length(weights)", 1, limits$states)
    weights <- check_probabilities(weights, "weights", size, "the model")
    return(list(weights = weights))
  }
  size <- size %||%
    check_count(NROW(transition), "nrow(transition)", 1, limits$states)
  if (is.null(covariates)) {
    transition <- check_transition(transition, size, "the model")
  } else {
    transition <- check_logits(transition, "transition", size, covariates, tied)
    initial <- initial %||% rep(1 / size, size)
  }
  list(
    transition = transition,
    initial = if (is.null(initial)) {
      stationary_law(transition, "Give `initial`.")
    } else {
      check_probabilities(initial, "initial", size, "the model")
    },
    stationary_chain = is.null(initial)
  )
}

#' A model's `initial` as its constructor takes it
#' @param model A model whose regimes switch, perhaps edited.
#' @noRd
given_initial <- function(model) {
  model <- unclass(model)
  if (is.null(model[["weights"]]) && !is.null(model[["transition"]]) &&
    !check_flag(model[["stationary_chain"]], "stationary_chain")) {
    model[["initial"]]
  }
}

#' A model built again by a constructor whose arguments are named as its fields
#' @param constructor Function.
#' @inheritParams given_initial
#' @param ... Arguments to give in place of those fields.
#' @noRd
rebuild_with <- function(constructor, model, ...) {
  names <- names(formals(constructor))
  fields <- `names<-`(unclass(model)[names], names)
  changes <- list(initial = given_initial(model), ...)
  fields[names(changes)] <- changes
  do.call(constructor, fields, quote = TRUE)
}

#' The method of `[[<-`, after which such a model's fields are kept in step
#' @param x The edited model.
#' @param i,value The field's name, and what it was given.
#' @noRd
after_edit <- function(x, i, value) {
  if (identical(i, "initial")) x[["stationary_chain"]] <- is.null(value)
  x
}

#' The law of a regime that has none before it
#' @inheritParams given_initial
#' @noRd
first_law <- function(model) {
  .subset2(model, "weights") %||% .subset2(model, "initial")
}

n_regimes <- function(model) length(first_law(model))

is_markov <- function(model) is.null(.subset2(model, "weights"))

#' @inheritParams given_initial
#' @noRd
regime_noun <- function(model) if (is_markov(model)) "regime" else "component"

#' @export
chain_of.regime_model <- function(model) {
  fields <- unclass(model)
  if (!is_markov(model)) {
    chain <- independent_chain(fields$weights)
  } else if (is.null(fields[["covariates"]])) {
    chain <- markov_chain(
      fields$transition, fields[["initial"]], fields$stationary_chain
    )
  } else {
    tied <- chain_ties(fields[["tied"]])
    chain <- logit_chain(
      fields$transition, fields$covariates, fields[["initial"]], tied
    )
  }
  noun <- state_noun(model)
  chain[c("noun", "shaded")] <- list(noun, noun == "regime")
  chain
}

#' The weights or the transition matrix under which a state has its stationary
#' moments. They are even weights if the chain has no constant, stationary law
#' @inheritParams given_initial
#' @noRd
settled_mixing <- function(model) {
  size <- n_regimes(model)
  if (isTRUE(model[["stationary_chain"]])) {
    return(model$transition)
  }
  model[["weights"]] %||% rep(1 / size, size)
}

#' Each regime's share of the time, roughly
#' @inheritParams given_initial
#' @noRd
regime_shares <- function(model) {
  mixing <- settled_mixing(model)
  if (is.matrix(mixing)) model[["initial"]] else mixing
}

#' The flat parameters of a model's chain, for a start
#' @inheritParams given_initial
#' @param series A `latentts_series` that suits it.
#' @param stay Number: how likely a regime is to be kept, rather than drawn
#'   anew.
#' @param shares Numeric vector: the law of those draws.
#' @noRd
staying_chain <- function(model, series, stay, shares) {
  size <- length(shares)
  transition <- diag(stay, size) + (1 - stay) * rep(shares, each = size)
  chain_start(chain_of(model), transition, shares, series)
}

#' An answer whose given rows, which the filter leaves NA, are filled in from
#' the row after
#' @param x Matrix with a row for each time.
#' @inheritParams staying_chain
#' @param first Function of a number of rows, which gives them under the first
#'   law.
#' @param earlier Function of the rows after some, and of a matrix whose row j
#'   is the law of the regime before regime j.
#' @noRd
fill_given_rows <- function(x, model, series, first, earlier) {
  given <- is.na(x[, 1])
  alone <- if (is_markov(model)) series$ends[given[series$ends]] else given
  x[alone, ] <- first(nrow(x[alone, , drop = FALSE]))
  given[alone] <- FALSE
  if (!any(given)) {
    return(x)
  }
  law <- first_law(model)
  # Any other chain begins only at the first row that is modelled.
  back <- diag(length(law))
  if (model$stationary_chain) {
    back[law > 0, ] <- (t(model$transition * law) / law)[law > 0, ]
  }
  rows <- which(given & !c(given[-1], FALSE))
  while (length(rows) > 0) {
    x[rows, ] <- earlier(x[rows + 1, , drop = FALSE], back)
    given[rows] <- FALSE
    rows <- rows[rows > 1 & given[pmax(rows - 1, 1)]] - 1
  }
  x
}

#' A model with the kind of chain that a call asks for
#' @inheritParams given_initial
#' @param chain The user's argument, or NULL if left out.
#' @param fields List from `formula_fields()`, or NULL.
#' @noRd
with_asked_chain <- function(model, chain, fields = NULL) {
  covariates <- fields[["covariates"]]
  if (!is.null(chain)) check_choice(chain, c("independent", "markov"), "chain")
  if (identical(chain, "independent")) {
    if (!is.null(covariates)) {
      abort("`transition` needs `chain = \"markov\"`, not \"independent\".")
    }
    if (is_markov(model)) check_agrees(chain, "markov", "chain")
  }
  lasting <- identical(chain, "markov") || !is.null(covariates)
  if (lasting && !is_markov(model)) {
    weights <- model$weights
    model$weights <- NULL
    model$transition <- matrix(weights, length(weights), length(weights), TRUE)
    model$stationary_chain <- TRUE
    model <- validate_model(model)
  }
  if (!is.null(covariates)) {
    model$transition <- with_covariates(model$transition, fields, model)
    model[c("covariates", "stationary_chain")] <- list(covariates, FALSE)
  }
  model
}
