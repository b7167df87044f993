#' @param fit_to Function that fits the candidate to a series.
#' @param data Function that gives the list from `same_start()`.
#' @param holdout Number.
#' @noRd
score_candidate <- function(fit_to, data, holdout) {
  reasons <- character()
  note <- function(warning) {
    reasons <<- c(reasons, conditionMessage(warning))
    invokeRestart("muffleWarning")
  }
  fit <- attempt(
    withCallingHandlers(fit_to(data()$series), latentts_warning = note)
  )
  scores <- data.frame(
    loglik = NA_real_, df = NA_integer_, nobs = NA_real_, AIC = NA_real_,
    BIC = NA_real_, ICL = NA_real_, log_score = NA_real_, status = "failed"
  )
  if (inherits(fit, "error")) {
    return(
      list(scores = cbind(scores, reason = conditionMessage(fit)), error = fit)
    )
  }
  copied <- c("loglik", "df", "nobs", "status")
  scores[copied] <- fit[copied]
  if (fit$status != "degenerate") {
    scores$AIC <- -2 * fit$loglik + 2 * fit$df
    scores$BIC <- -2 * fit$loglik + log(fit$nobs) * fit$df
    scores$ICL <- scores$BIC - 2 * log_path_probability(fit)
    held_out <- if (holdout > 0) {
      attempt(log_score(fit, fit_to, data()$given, holdout))
    }
    if (is.numeric(held_out)) scores$log_score <- held_out
    if (inherits(held_out, "error")) {
      reasons <- c(reasons, paste("No log score:", conditionMessage(held_out)))
    }
  }
  scores$reason <- NA
  if (length(reasons) > 0) scores$reason <- paste(reasons, collapse = " ")
  list(scores = scores, fit = fit)
}

#' @inheritParams score_candidate
#' @param fit The candidate's fit to all the data.
#' @param given Integer: the first values of each sequence that it conditions
#'   on.
#' @noRd
log_score <- function(fit, fit_to, given, holdout) {
  data <- list(series = fit$data, given = given)
  if (inherits(fit, c("hmm_fit", "mixture_fit")) && !is.null(fit$data$extra)) {
    shape <- fit[c("model", "method", "control")]
    fit_to <- function(y) fit_discrete(y, shape$model, TRUE, NULL, shape[-1])
  }
  early <- series_rows(data$series, training_rows(data$series, given, holdout))
  fit <- suppressWarnings(fit_to(early), classes = "latentts_warning")
  whole <- logLik(fit, y = data$series)
  count <- attr(whole, "nobs") - fit$nobs
  if (fit$status == "degenerate" || count == 0) {
    abort("the rest gave a degenerate fit, or nothing was held out.")
  }
  (c(whole) - fit$loglik) / count
}

#' A list of each sequence's rows that are not held out
#' @param series A `latentts_series`.
#' @inheritParams log_score
#' @noRd
training_rows <- function(series, given, holdout) {
  lengths <- sequence_lengths(series) - given
  kept <- ceiling((1 - holdout) * lengths)
  # Short sequences give up their last time, and single times whole sequences.
  if (all(kept == lengths)) kept <- pmax(lengths - 1, 1)
  if (all(kept == lengths)) {
    kept[-seq_len(floor((1 - holdout) * length(kept)))] <- -given
  }
  Map(utils::head, sequence_rows(series), given + kept)
}

#' The log probability of the decoded path given the data, or NA
#' @param fit A `latentts_fit`.
#' @noRd
log_path_probability <- function(fit) {
  if (inherits(fit, c("lgssm_fit", "marma_fit")) || is_source_fit(fit)) {
    return(NA_real_)
  }
  subject <- subject_of(fit, NULL)
  if (runs_as_hmm(subject$model)) {
    return(hmm_path_score(subject$model, subject$series) - fit$loglik)
  }
  rows <- rowSums(!is.na(subject$series$values)) > 0
  if (inherits(fit, "mar_fit")) rows <- !is.na(residuals(fit, "response"))
  probs <- ask(subject, "smooth_states")$probs[rows, , drop = FALSE]
  sum(log(probs[cbind(seq_len(nrow(probs)), max.col(probs, "first"))]))
}

#' The joint log density of the data and the most probable path
#' @param model A model that `runs_as_hmm()`.
#' @param series A `latentts_series` that suits it.
#' @noRd
hmm_path_score <- function(model, series) {
  path <- decode_discrete(model, series, "viterbi")
  later <- which(sequence(sequence_lengths(series)) > 1)
  emitted <- sum(
    state_log_densities(model, series)[cbind(seq_along(path), path)]
  )
  if (has_covariates(model)) {
    move <- c(1, path[-length(path)]) + length(model$initial) * (path - 1)
    return(
      emitted + sum(log_moves(model, series)[cbind(seq_along(path), move)])
    )
  }
  model <- kind_of(model)$as_hmm(model)
  emitted + sum(
    log(model$initial[path[!seq_along(path) %in% later]]),
    log(model$transition[cbind(path[later - 1], path[later])])
  )
}
