# Chains driven by covariates. Their `transition` is an array of logit
# coefficients, from by to by column of the design, with staying as the
# reference; a mixture's `weights` are a matrix, with the first component as the
# reference.

#' @param model An `hmm_model` or `mixture_model`.
#' @noRd
has_covariates <- function(model) !is.null(model[["covariates"]])

#' Logit coefficients, measured from their reference
#' @param arg String: "transition" or "weights".
#' @param size Integer: the number of states.
#' @noRd
check_logits <- function(x, arg, size, covariates) {
  if (!inherits(covariates, "formula") || length(covariates) != 2) {
    abort(
      "The covariates of `", arg,
      "` must be a one-sided formula, such as `~ x`."
    )
  }
  values <- check_finite(x, arg)
  shape <- rep(size, if (arg == "transition") 2 else 1)
  if (!identical(as.integer(utils::head(dim(values), -1)), as.integer(shape))) {
    abort(
      "With covariates, `", arg, "` must be a ",
      paste(c(shape, "columns"), collapse = " x "),
      " array of coefficients, not ", describe(x), "."
    )
  }
  values <- values - values[logit_references(values)]
  structure(values, dimnames = dimnames(x))
}

#' For each coefficient, the place of its reference
#' @param x Array of coefficients.
#' @noRd
logit_references <- function(x) {
  index <- arrayInd(seq_along(x), dim(x))
  if (varies(x)) index[, 2] <- index[, 1] else index[, 1] <- 1
  array(seq_along(x), dim(x))[index]
}

#' Coefficients that give fixed probabilities, as nearly as a design can
#' @param probabilities A transition matrix, or a vector of weights.
#' @param x Numeric matrix: the design.
#' @noRd
constant_logits <- function(probabilities, x) {
  unit <- as.double(colnames(x) == "(Intercept)")
  if (!any(unit == 1)) unit <- stats::.lm.fit(x, rep(1, nrow(x)))$coefficients
  logits <- outer(log(pmax(probabilities, 1e-6)), unit)
  dimnames(logits) <- c(
    vector("list", length(dim(logits)) - 1), list(colnames(x))
  )
  logits - logits[logit_references(logits)]
}

#' The log probability of each move into each row, by origin then destination
#' @inheritParams has_covariates
#' @param series A `latentts_series` that suits it.
#' @noRd
log_moves <- function(model, series) {
  size <- n_states(model$emission)
  x <- series$extra$chain
  logits <- kind_of(model)$chain(model)[[1]]
  lines <- x %*% t(matrix(logits, ncol = ncol(x)))
  destination <- rep(seq_len(size), each = size)
  if (!varies(logits)) lines <- lines[, destination, drop = FALSE]
  for (from in split(seq_len(size^2), seq_len(size))) {
    lines[, from] <- normalise_rows(lines[, from, drop = FALSE])
  }
  if (varies(logits)) {
    first <- series$ends - sequence_lengths(series) + 1
    lines[first, ] <- rep(log(model$initial)[destination], each = length(first))
  }
  lines
}

#' Every time's log density in every state
#' @inheritParams log_moves
#' @noRd
state_log_densities <- function(model, series) {
  terms <- log_density_terms(model, series)
  terms$own + terms$shared
}

#' Those as a matrix of each state's `own` terms, and a vector `shared` by all
#' @inheritParams log_moves
#' @noRd
log_density_terms <- function(model, series) {
  size <- n_states(model$emission)
  uniform <- list(
    transition = matrix(1 / size, size, size), initial = rep(1 / size, size)
  )
  cpp_log_densities(hmm_query(model, series, c(uniform, model["emission"])))
}

#' The C++ answer for a chain with covariates
#' @inheritParams log_moves
#' @param draws Integer: paths to draw, or 0 for the most probable.
#' @param strict Flag: whether impossible data are an error.
#' @param want String: "loglik", "paths", or the `log_weights` that are
#'   "predicted", "filtered", "smoothed" or given all "others".
#' @noRd
varying_chain <- function(model, series, draws = 0, strict = TRUE,
                          want = if (strict) "paths" else "loglik") {
  check_cells(nrow(series$values), n_states(model$emission)^2, "moves")
  terms <- log_density_terms(model, series)
  answer <- cpp_varying_chain(log_moves(model, series), terms$own, draws, want)
  answer$loglik <- answer$loglik + sum(terms$shared)
  if (strict) possible(answer, series) else answer
}

#' @inheritParams log_moves
#' @param want String: "filtered" or "smoothed".
#' @noRd
varying_pass <- function(model, series, want) {
  chain <- varying_chain(model, series, want = want)
  list(loglik = chain$loglik, probs = exp(chain$log_weights))
}

#' The flat statistics and log-likelihood, as the plain E-step lays them out
#' @inheritParams log_moves
#' @noRd
varying_statistics <- function(model, series) {
  free <- kind_of(model)$movable(model)
  run <- em_runner(
    discrete_problem(model, series, free, "em"), em_control(),
    progress_bar(FALSE)
  )
  result <- run(flat_parameters(model), series, 0)[[1]]
  if (result$status == "impossible") refuse_impossible(model, series)
  list(
    loglik = result$loglik,
    statistics = without_logits(model, result$statistics)
  )
}

#' Statistics less the gradient and information of any logit coefficients
#' @inheritParams has_covariates
#' @param statistics Flat numeric vector.
#' @noRd
without_logits <- function(model, statistics) {
  if (!has_covariates(model)) {
    return(statistics)
  }
  logits <- kind_of(model)$chain(model)[[1]]
  statistics[-seq_len(length(logits) * (1 + utils::tail(dim(logits), 1)))]
}
