#' Compare numbers of states and orders
#'
#' Fits every combination of the `states`, `components` and `order` given, and
#' scores them all on the same observations: a MAR of any order conditions on as
#' many first values as the highest order does.
#'
#' @inheritParams fit_hmm
#' @param fitter A fitting function, such as [fit_hmm()].
#' @param ... Its named arguments. `states`, `components` and `order` may each
#'   be a vector or a list of candidates. For [fit_marma()], `order` is one pair
#'   or a list of pairs.
#' @param holdout Number from 0 to 0.9: the share at the end of each sequence
#'   that `log_score` holds out. 0 saves the second fit that this takes.
#' @param x A result of `select_model()`.
#' @return A data frame of class `latentts_selection`, with a row for each
#'   candidate and the columns:
#' * the arguments that vary, `loglik`, `df` and `nobs`;
#' * `AIC`, `BIC` and `ICL`, for which less is better. ICL adds to BIC twice the
#'   negative log probability of the decoded path, and so favours states that
#'   are well separated. It doesn't apply to state-space or MARMA models;
#' * `log_score`, for which more is better: the mean log density of the held-out
#'   values, each predicted from those before it by a fit to the rest;
#' * `status` and `reason`. A candidate that failed or is degenerate has no
#'   scores;
#' * `fits`, a list of the fits, with `NULL` for one that failed.
#'
#' Its attribute `best` is the fit of least BIC.
#' @examples
#' choice <- select_model(discoveries, fit_hmm, states = 1:3, family = poisson)
#' choice
#' plot(choice)
#' choice$fits[[2]]
#' @export
select_model <- function(y, fitter, ..., holdout = 0.2) {
  check_required(c("y", "fitter"))
  name <- fitter_name(fitter)
  holdout <- check_number(holdout, "holdout", 0, 0.9)
  arguments <- as.list(match.call(expand.dots = FALSE)$...)
  # `id` and `known` may name columns of the data, which the fitter looks up.
  plain <- !seq_along(arguments) %in% match(c("id", "known"), names(arguments))
  frame <- parent.frame()
  arguments[plain] <- lapply(which(plain), function(i) ...elt(i))
  check_dots(
    arguments, c(names(formals(fitter)), names(formals(stream_schedule)))
  )
  grid <- candidate_grid(arguments, name)
  series <- if (name == "fit_mar") prepare_series(y) else y
  lags <- if (name == "fit_mar") max(0, unlist(Filter(is.numeric, grid$order)))
  data_name <- substitute(y)
  rows <- lapply(seq_len(nrow(grid)), function(i) {
    arguments[names(grid)] <- lapply(grid, `[[`, i)
    fit_to <- function(data) {
      given <- arguments
      # A fit's own series already carries its inputs.
      if (inherits(data, "latentts_series")) given$inputs <- NULL
      fit <- do.call(fitter, c(list(data), given), envir = frame)
      fit$call <- as.call(c(as.name(name), y = data_name, arguments))
      fit
    }
    score_candidate(
      fit_to, function() same_start(series, lags, arguments$order), holdout
    )
  })
  fits <- lapply(rows, `[[`, "fit")
  if (all(lengths(fits) == 0)) stop(rows[[1]]$error)
  grid[] <- lapply(grid, function(x) {
    if (all(lengths(x) == 1)) unlist(x) else vapply(x, toString, "")
  })
  table <- cbind(grid, do.call(rbind, lapply(rows, `[[`, "scores")))
  table$fits <- fits
  structure(
    table,
    class = c("latentts_selection", "data.frame"), varied = names(grid),
    best = if (!all(is.na(table$BIC))) fits[[which.min(table$BIC)]]
  )
}

#' @param fitter Any R value.
#' @noRd
fitter_name <- function(fitter) {
  names <- paste0("fit_", c("hmm", "mixture", "lgssm", "mar", "marma"))
  found <- vapply(names, function(name) identical(fitter, get(name)), NA)
  if (!any(found)) {
    abort(
      "`fitter` must be ", enumerate(names, "`", "or"), ", not ",
      describe(fitter), "."
    )
  }
  names[found]
}

size_arguments <- c("states", "components", "order")

#' A data frame of list columns, with a row for each candidate
#' @param arguments Named list.
#' @param name String: the fitter's.
#' @noRd
candidate_grid <- function(arguments, name) {
  varied <- arguments[intersect(size_arguments, names(arguments))]
  if (length(varied) == 0 || any(lengths(varied) == 0)) {
    abort(
      "Give the candidates as `states`, `components` or `order`, such as `1:4`."
    )
  }
  if (name == "fit_marma" && is.numeric(varied$order)) {
    varied$order <- list(varied$order)
  }
  check_count(prod(lengths(varied)), "the number of candidates", highest = 1000)
  expand.grid(lapply(varied, as.list), KEEP.OUT.ATTRS = FALSE)
}

#' A series cut so that a MAR's likelihood starts where the highest order's does
#' @param series A `latentts_series`.
#' @param lags Integer: the highest order, or NULL if the model isn't a MAR.
#' @param order The candidate's own.
#' @return The `series`, and the number of `given` first values in each
#'   sequence.
#' @noRd
same_start <- function(series, lags, order) {
  if (is.null(lags)) {
    return(list(series = series, given = 0))
  }
  given <- max(check_orders(order, length(order)))
  modelled <- modelled_rows(series, lags)
  rows <- lapply(sequence_rows(series), function(rows) {
    rows <- rows[modelled[rows]]
    if (length(rows) > 0) (rows[1] - given):rows[length(rows)]
  })
  if (all(lengths(rows) == 0)) {
    abort("`y` is too short for an order of ", lags, ". Compare lower orders.")
  }
  list(series = series_rows(series, rows), given = given)
}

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
  early <- lapply(sequence_rows(data$series), function(rows) {
    kept <- ceiling((1 - holdout) * (length(rows) - data$given))
    utils::head(rows, data$given + kept)
  })
  early <- series_rows(data$series, early)
  fit <- suppressWarnings(fit_to(early), classes = "latentts_warning")
  whole <- logLik(fit, y = data$series)
  count <- attr(whole, "nobs") - fit$nobs
  if (fit$status == "degenerate" || count == 0) {
    abort("the rest gave a degenerate fit, or nothing was held out.")
  }
  (c(whole) - fit$loglik) / count
}

#' The log probability of the decoded path given the data, or NA
#' @param fit A `latentts_fit`.
#' @noRd
log_path_probability <- function(fit) {
  if (inherits(fit, c("lgssm_fit", "marma_fit")) || is_source_fit(fit)) {
    return(NA_real_)
  }
  subject <- subject_of(fit, NULL)
  if (inherits(fit, "hmm_fit")) {
    return(hmm_path_score(subject$model, subject$series) - fit$loglik)
  }
  rows <- rowSums(!is.na(subject$series$values)) > 0
  if (inherits(fit, "mar_fit")) rows <- !is.na(residuals(fit, "response"))
  probs <- ask(subject, "smooth_states")$probs[rows, , drop = FALSE]
  sum(log(probs[cbind(seq_len(nrow(probs)), max.col(probs, "first"))]))
}

#' The joint log density of the data and the most probable path
#' @param model An `hmm_model`.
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
  emitted + sum(
    log(model$initial[path[!seq_along(path) %in% later]]),
    log(model$transition[cbind(path[later - 1], path[later])])
  )
}
