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
      emission <- with_emission_parameters(model$emission, parameters)
      chain <- Map(
        `[<-`, kind_of(model)$chain(model), TRUE,
        value = parameters[names(kind_of(model)$chain(model))]
      )
      kind_of(model)$with_chain(model, chain, emission)
    },
    df = discrete_df,
    read = read_discrete,
    check_data = function(model, series) {
      check_cells(nrow(series$values), n_states(model$emission), "states")
      logits <- if (has_covariates(model)) kind_of(model)$chain(model)[[1]]
      if (!identical(utils::tail(dim(logits), 1), ncol(series$extra$chain))) {
        abort("The chain's coefficients don't match the columns of its design.")
      }
      check_emission_data(model$emission, series)
    },
    nobs = function(model, series) {
      if (ncol(series$values) == 1) {
        series$observed
      } else {
        sum(rowSums(!is.na(series$values)) > 0)
      }
    },
    simulate = simulate_discrete,
    label_draws = labelled_draws,
    roles = function(model) {
      chain <- if (has_covariates(model)) "real" else "simplex"
      c(
        emission_roles(model$emission),
        transition = chain,
        initial = "simplex", weights = chain
      )
    },
    estimation = discrete_estimation,
    regressions = discrete_regressions,
    forecast = forecast_discrete,
    stream = discrete_stream,
    details = discrete_details,
    panels = discrete_panels_for,
    degeneracy = function(state) {
      paste(
        noun, state, "collapsed onto a few values, where its variance vanishes",
        "and the likelihood means nothing. Look for ties or outliers, use",
        paste0("fewer ", noun, "s, or hold its spread with `fixed`.")
      )
    },
    loglik = function(model, series) {
      if (has_covariates(model)) {
        return(varying_chain(model, series, strict = FALSE)$loglik)
      }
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
      if (has_covariates(model)) {
        return(varying_chain(model, series, draws)$paths)
      }
      cpp_hmm_sample(hmm_query(model, series), draws) %||%
        refuse_impossible(model, series)
    },
    expected_stats = discrete_statistics,
    fitted = discrete_fitted,
    residuals = discrete_residuals
  )
}

#' A model and its data as the C++ entry points take them
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series` that suits it.
#' @param hmm List of `transition`, `initial` and `emission`.
#' @noRd
hmm_query <- function(model, series, hmm = kind_of(model)$as_hmm(model)) {
  emission <- hmm$emission
  own <- if (emission$family != "custom") flatten(emission_parameters(emission))
  list(
    emission = emission_spec(emission, series = series),
    parameters = c(own, hmm$transition, hmm$initial),
    series = with_tables(emission, series), options = engine_options()
  )
}

#' @inheritParams hmm_query
#' @noRd
discrete_movable <- function(model) {
  chain <- lapply(kind_of(model)$chain(model), function(x) unname(!is.na(x)))
  if (has_covariates(model)) {
    chain[[1]][] <- logit_references(chain[[1]]) != seq_along(chain[[1]])
  }
  c(emission_movable(model$emission), chain)
}

#' @inheritParams hmm_query
#' @param free Named list of logical masks.
#' @noRd
discrete_df <- function(model, free) {
  distinct <- emission_movable(model$emission, distinct = TRUE)
  free[names(distinct)] <- Map(`&`, free[names(distinct)], distinct)
  counts <- Map(function(mask, role) {
    switch(role,
      simplex = simplex_df(mask),
      covariance = sum(mask[slice.index(mask, 1) >= slice.index(mask, 2)]),
      sum(mask)
    )
  }, free, kind_of(model)$roles(model)[names(free)])
  sum(unlist(counts))
}

#' @inheritParams hmm_query
#' @param want String: "filtered", "smoothed", "statistics" or "forward".
#' @noRd
hmm_pass <- function(model, series, want) {
  if (has_covariates(model)) {
    return(varying_pass(model, series, want))
  }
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
  if (has_covariates(model)) {
    want <- if (use_future) "others" else "predicted"
    return(varying_chain(model, series, want = want)$log_weights)
  }
  cpp_hmm_log_weights(hmm_query(model, series), use_future) %||%
    refuse_impossible(model, series)
}

#' @inheritParams hmm_query
#' @param method String: "viterbi" or "local".
#' @noRd
decode_discrete <- function(model, series, method) {
  if (method == "local") {
    return(max.col(hmm_pass(model, series, "smoothed")$probs, "first"))
  }
  if (has_covariates(model)) {
    return(c(varying_chain(model, series)$paths))
  }
  cpp_hmm_viterbi(hmm_query(model, series)) %||%
    refuse_impossible(model, series)
}
