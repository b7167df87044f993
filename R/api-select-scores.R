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
  if (!fit$status %in% c("degenerate", "spurious")) {
    scores <- with_criteria(scores, fit$loglik, fit$nobs)
    if (!is_source_fit(fit)) {
      scores$ICL <- scores$BIC - 2 * log_path_probability(fit$model, fit$data)
    }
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
  series <- fit$data
  # A series alone gives the fitter no formulas, categories or known states.
  designed <- length(series$extra) > 0 && is.null(series$extra$inputs)
  if (designed || !holds_plain_data(fit, fit$model)) {
    fit_to <- function(y) search_again(fit, y)
  }
  # The rows of a frequency table are in no order of time.
  early <- if (is_frequency_table(fit$model, series)) {
    thinned_cases(series, holdout)
  } else {
    series_rows(series, training_rows(series, given, holdout))
  }
  fit <- suppressWarnings(fit_to(early), classes = "latentts_warning")
  whole <- logLik(fit, y = series)
  count <- attr(whole, "nobs") - fit$nobs
  if (fit$status == "degenerate" || count == 0) {
    abort("the rest gave a degenerate fit, or nothing was held out.")
  }
  (c(whole) - fit$loglik) / count
}

#' Candidates' scores, with the likelihoods that make them comparable
#' @param rows List of results of `score_candidate()`.
#' @param common Function from `comparison()`.
#' @noRd
on_common_values <- function(rows, common) {
  scored <- which(vapply(rows, function(row) !is.na(row$scores$BIC), NA))
  if (length(scored) == 0) {
    return(rows)
  }
  shared <- common(lapply(rows[scored], `[[`, "fit"))
  rows[scored] <- Map(function(row, loglik) {
    row$scores <- with_criteria(row$scores, loglik, shared$nobs)
    row
  }, rows[scored], shared$loglik)
  rows
}

#' @param scores Data frame of one row, with `df`.
#' @param loglik,nobs Numbers.
#' @noRd
with_criteria <- function(scores, loglik, nobs) {
  criteria <- -2 * loglik + c(2, log(nobs)) * scores$df
  scores[c("loglik", "nobs", "AIC", "BIC")] <- as.list(
    c(loglik, nobs, criteria)
  )
  scores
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
