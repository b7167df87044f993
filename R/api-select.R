#' Compare numbers of states, orders and formulas
#'
#' Fits every combination of the `states`, `components` and `order` given, and
#' scores them all on the same observations: a MAR or conditional MARMA of any
#' order conditions on as many first values as the highest order does. With
#' maximised likelihood
#' \eqn{L},
#' \deqn{AIC = -2 \log L + 2 \, df, \qquad BIC = -2 \log L + df \log(nobs).}{
#'   AIC = -2 log(L) + 2 df,    BIC = -2 log(L) + df log(nobs).}
#'
#' For [fit_structural()], `y` is a list of formulas with the same response.
#' Their diffuse starts may differ, so `loglik` and `nobs` here leave out every
#' observation that any candidate uses to determine its first state.
#'
#' @inheritParams fit_hmm
#' @param fitter A fitting function, such as [fit_hmm()].
#' @param ... Named arguments of `fitter`. `states`, `components`, `regimes`,
#'   `factors` and `order` may each be a vector or a list of candidates. For
#'   [fit_marma()], `order` is one pair or a list of pairs.
#' @param holdout Number from 0 to 0.9: the share at the end of each sequence
#'   that `log_score` holds out. If all are too short for that, it holds out
#'   the last observation of each; and if each has only one, the last sequences.
#'   0 saves the second fit that this takes.
#' @param x A result of `select_model()`.
#' @param which Character vector of the panels to plot: `"criteria"` and
#'   `"log_score"`. By default both are drawn, but only the first if you have
#'   divided the page with `par(mfrow = )`. If two arguments vary, the first is
#'   on the axis, the second has a line for each value, and the criterion is
#'   BIC. The best scores are ringed, and long formulas are shown by their row
#'   in the table.
#' @return A data frame of class `latentts_selection`, with a row for each
#'   candidate and the columns:
#' * the arguments that vary, `loglik`, `df` and `nobs`;
#' * `AIC`, `BIC` and `ICL`, for which less is better. ICL adds to BIC twice the
#'   negative log probability of the decoded path, and so favours states that
#'   are well separated. It doesn't apply to plain state-space models, or to a
#'   MARMA with independent components;
#' * `log_score`, for which more is better: the mean log density of the held-out
#'   values, each predicted from those before it by a fit to the rest;
#' * `status` and `reason`. A candidate that failed or is degenerate has no
#'   scores;
#' * `fits`, a list of the fits, with `NULL` for one that failed.
#'
#' Its attribute `best` is the fit of least BIC.
#' @order 1
#' @examples
#' choice <- select_model(discoveries, fit_hmm, states = 1:3, family = poisson)
#' choice
#' plot(choice)
#' choice$fits[[2]]
#'
#' y <- log(UKgas)
#' formulas <- list(y ~ level() + season(), y ~ trend() + season())
#' select_model(formulas, fit_structural)
#' @export
select_model <- function(y, fitter, ..., holdout = 0.2) {
  check_required("y")
  if (missing(fitter)) {
    abort(
      "The argument `fitter` is missing. Give the data and then a fitting ",
      "function, as in `select_model(y, fit_hmm, states = 1:3)`."
    )
  }
  name <- fitter_name(fitter)
  holdout <- check_number(holdout, "holdout", 0, 0.9)
  arguments <- as.list(match.call(expand.dots = FALSE)$...)
  # These may name columns of the data, which the fitter looks up.
  columns <- match(c("id", "known", "case_weights"), names(arguments))
  plain <- !seq_along(arguments) %in% columns
  frame <- parent.frame()
  arguments[plain] <- lapply(which(plain), function(i) ...elt(i))
  check_dots(
    arguments, c(names(formals(fitter)), names(formals(stream_schedule)))
  )
  data_name <- substitute(y)
  kind <- `class<-`(list(), sub("fit_(.*)", "\\1_specification", name))
  rules <- comparison(kind, y, arguments[["order"]])
  if (!is.null(rules$orders)) arguments$order <- rules$orders
  grid <- candidate_grid(c(arguments, rules$varied))
  rows <- lapply(seq_len(nrow(grid)), function(i) {
    candidate <- lapply(grid, `[[`, i)
    sizes <- setdiff(names(grid), "formula")
    arguments[sizes] <- candidate[sizes]
    first <- list(candidate[["formula"]] %||% data_name)
    names(first) <- names(formals(fitter))[1]
    fit_to <- function(data) {
      given <- arguments
      # A fit's own series already carries its inputs.
      if (inherits(data, "latentts_series")) given$inputs <- NULL
      fit <- do.call(fitter, c(list(data), given), envir = frame)
      fit$call <- as.call(c(as.name(name), first, arguments))
      fit
    }
    own <- candidate[["formula"]] %||% arguments$order
    score_candidate(fit_to, function() rules$data(own), holdout)
  })
  if (!is.null(rules$common)) rows <- on_common_values(rows, rules$common)
  fits <- lapply(rows, `[[`, "fit")
  if (all(lengths(fits) == 0)) stop(rows[[1]]$error)
  grid[] <- lapply(grid, function(x) {
    if (holds_formulas(x)) {
      x <- names(x) %||% lapply(x, function(f) deparse1(f[[length(f)]]))
    }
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

fitter_name <- function(fitter) {
  names <- sort(grep("^fit_", getNamespaceExports(topenv()), value = TRUE))
  found <- vapply(names, function(name) identical(fitter, get(name)), NA)
  if (!any(found)) {
    abort(
      "`fitter` must be ", enumerate(names, "`", "or"), ", not ",
      describe(fitter), "."
    )
  }
  names[found]
}

size_arguments <- c(
  "states", "components", "regimes", "order", "factors", "formula"
)

#' A data frame of list columns, with a row for each candidate
#' @param arguments Named list.
#' @noRd
candidate_grid <- function(arguments) {
  varied <- arguments[intersect(size_arguments, names(arguments))]
  if (length(varied) == 0 || any(lengths(varied) == 0)) {
    abort(
      "Give the candidates as `states`, `components` or `order`, such as `1:4`."
    )
  }
  check_count(prod(lengths(varied)), "the number of candidates", highest = 1000)
  expand.grid(lapply(varied, as.list), KEEP.OUT.ATTRS = FALSE)
}
