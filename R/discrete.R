#' What hidden Markov models and mixtures share as kinds
#'
#' Each adds `chain(model)`, its probability parameters;
#' `with_chain(model, chain, emission)`; and `as_hmm(model)`.
#' @param noun String: what the kind calls a state.
#' @noRd
discrete_kind <- function(noun) {
  list(
    noun = noun,
    parameters = function(model) {
      c(emission_parameters(model$emission), kind_of(model)$chain(model))
    },
    with_parameters = function(model, parameters) {
      emission <- new_emission(model$emission$family, parameters)
      kind_of(model)$with_chain(model, parameters, emission)
    },
    df = function(model, free) {
      emitted <- names(free) %in% family_of(model$emission)$parameters
      sum(unlist(free[emitted])) + sum(vapply(free[!emitted], simplex_df, 0))
    },
    check_data = function(model, series) {
      check_cells(nrow(series$values), n_states(model$emission), "states")
      check_family_data(family_of(model$emission), series)
    },
    simulate = simulate_discrete,
    roles = function(model) {
      family <- family_of(model$emission)
      c(
        stats::setNames(family$ranges, family$parameters),
        transition = "simplex", initial = "simplex", weights = "simplex"
      )
    },
    estimation = discrete_estimation,
    forecast = forecast_discrete,
    stream = discrete_stream,
    details = discrete_details,
    panels = function(model) discrete_panels(),
    degeneracy = function(state) {
      paste(
        noun, state, "collapsed onto a few values, where its variance vanishes",
        "and the likelihood means nothing. Look for ties or outliers, use",
        paste0("fewer ", noun, "s, or hold `sd` with `fixed`.")
      )
    },
    loglik = function(model, series) {
      cpp_hmm_pass(hmm_query(model, series), "loglik")$loglik
    },
    filter_states = function(model, series) {
      hmm_pass(model, series, "filtered")[c("loglik", "probs")]
    },
    smooth_states = function(model, series) {
      hmm_pass(model, series, "smoothed")[c("loglik", "probs")]
    },
    decode = decode_discrete,
    sample_states = function(model, series, draws) {
      check_cells(nrow(series$values), draws, "draws")
      cpp_hmm_sample(hmm_query(model, series), draws) %||%
        refuse_impossible(model, series)
    },
    expected_stats = discrete_statistics,
    fitted = function(model, series) {
      means <- family_of(model$emission)$moments(model$emission)$mean
      drop(exp(log_state_weights(model, series, FALSE)) %*% means)
    },
    residuals = discrete_residuals
  )
}

#' @param model An `hmm_model` or `mixture_model`.
#' @param what String: the kind of model.
#' @noRd
discrete_title <- function(model, what) {
  paste(
    capitalise(family_of(model$emission)$label), what, "with",
    count_of(n_states(model$emission), kind_of(model)$noun)
  )
}

#' A model and its data as the C++ entry points take them
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
hmm_query <- function(model, series) {
  hmm <- kind_of(model)$as_hmm(model)
  list(
    emission = emission_spec(hmm$emission),
    parameters = c(
      flatten(emission_parameters(hmm$emission)), hmm$transition, hmm$initial
    ),
    series = series,
    options = engine_options()
  )
}

#' @param emission A `latentts_emission`.
#' @param settings Named list: the family's constants, needed only to fit.
#' @noRd
emission_spec <- function(emission, settings = list()) {
  list(
    family = emission$family, states = n_states(emission), settings = settings
  )
}

#' @inheritParams hmm_query
#' @param want String: "filtered", "smoothed", "statistics" or "forward".
#' @noRd
hmm_pass <- function(model, series, want) {
  query <- hmm_query(model, series)
  result <- if (want == "forward") {
    cpp_hmm_forward_statistics(query)
  } else {
    cpp_hmm_pass(query, want)
  }
  if (!is.finite(result$loglik)) refuse_impossible(model, series)
  result
}

#' @inheritParams hmm_query
#' @param use_future Flag: given all other times, or given the past alone.
#' @noRd
log_state_weights <- function(model, series, use_future) {
  cpp_hmm_log_weights(hmm_query(model, series), use_future) %||%
    refuse_impossible(model, series)
}

#' @inheritParams hmm_query
#' @param subject String: how the message names the model.
#' @noRd
refuse_impossible <- function(model, series, subject = "The model") {
  row <- cpp_hmm_first_impossible(hmm_query(model, series))
  if (row == 0) refuse_overflow(subject)
  abort(
    subject, " can't produce `y`: the value ", describe(series$values[[row]]),
    " at ", series_place(series, row), " is impossible in every state that ",
    "can be reached then. Check that value, and the model's zeros.",
    class = "impossible", fields = list(row = row)
  )
}

#' @inheritParams hmm_query
#' @param method String: "viterbi" or "local".
#' @noRd
decode_discrete <- function(model, series, method) {
  if (method == "local") {
    return(max.col(hmm_pass(model, series, "smoothed")$probs, "first"))
  }
  cpp_hmm_viterbi(hmm_query(model, series)) %||%
    refuse_impossible(model, series)
}

#' @inheritParams hmm_query
#' @param method String: the route to the statistics.
#' @noRd
discrete_statistics <- function(model, series, method) {
  if (method == "forward") check_forward_states(model)
  result <- hmm_pass(
    model, series, if (method == "forward") method else "statistics"
  )
  sums <- matrix(result$statistics, n_states(model$emission))
  initial <- sums[, 1]
  jumps <- sums[, 1 + seq_along(initial), drop = FALSE]
  emitted <- sums[, -seq_len(1 + length(initial)), drop = FALSE]
  c(
    list(loglik = result$loglik),
    if (inherits(model, "hmm_model")) list(initial = initial, jumps = jumps),
    list(occupation = initial + colSums(jumps), observed = emitted[, 1]),
    family_of(model$emission)$statistics(model$emission, emitted)
  )
}

#' @inheritParams hmm_query
#' @param type String: "forecast" or "ordinary".
#' @param randomise Flag: for counts, whether to draw within the jump.
#' @noRd
discrete_residuals <- function(model, series, type, randomise = FALSE) {
  randomise <- check_flag(randomise, "randomise")
  family <- family_of(model$emission)
  weights <- log_state_weights(model, series, type == "ordinary")
  seen <- which(!is.na(series$values))
  y <- series$values[seen]
  log_tail <- function(y, lower) {
    terms <- weights[seen, , drop = FALSE]
    for (k in seq_len(ncol(terms))) {
      terms[, k] <- terms[, k] + family$log_cdf(model$emission, k, y, lower)
    }
    row_log_sum_exp(terms)
  }
  tails <- if (family$discrete) {
    share <- if (randomise) stats::runif(length(y)) else 0.5
    lapply(c(TRUE, FALSE), function(lower) {
      row_log_sum_exp(cbind(
        log_tail(y - 1, lower) + log1p(-share), log_tail(y, lower) + log(share)
      ))
    })
  } else {
    lapply(c(TRUE, FALSE), log_tail, y = y)
  }
  scores <- rep(NA_real_, nrow(weights))
  scores[seen] <- normal_scores(tails[[1]], tails[[2]])
  scores
}

#' @inheritParams hmm_query
#' @param lengths Integer vector: the length of each sequence.
#' @param nsim Integer.
#' @noRd
simulate_discrete <- function(model, lengths, nsim) {
  hmm <- kind_of(model)$as_hmm(model)
  state <- cpp_simulate_chain(hmm$transition, hmm$initial, rep(lengths, nsim))
  list(y = family_of(hmm$emission)$draw(hmm$emission, state), state = state)
}

#' Tables for a summary
#' @inheritParams hmm_query
#' @noRd
discrete_details <- function(model, series) {
  kind <- kind_of(model)
  size <- n_states(model$emission)
  columns <- family_of(model$emission)$moments(model$emission)
  if (!is.null(series)) {
    occupation <- discrete_statistics(model, series, "smoother")$occupation
    columns$share <- occupation / sum(occupation)
    columns$decoded <- tabulate(decode_discrete(model, series, "viterbi"), size)
  }
  if (inherits(model, "hmm_model")) {
    law <- cpp_stationary_law(model$transition)
    columns$stationary <- if (!is.null(law)) round(law, 10)
    columns$dwell <- 1 / round(rowSums(model$transition * (1 - diag(size))), 12)
  }
  tables <- list(state_table(columns, kind$noun))
  stats::setNames(tables, paste0(capitalise(kind$noun), "s"))
}
