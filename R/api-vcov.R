#' Standard errors and confidence intervals
#'
#' `vcov()` inverts the observed information, which it finds by differencing the
#' exact score. `confint()` gives Wald intervals from it, on the logit scale for
#' a probability and the log scale for a rate, standard deviation or variance,
#' so that they stay in range; or percentile intervals from [bootstrap_fit()] or
#' [sample_parameters()]. Wald and bootstrap intervals warn if the fit has not
#' converged.
#'
#' The three agree on a long series, and can differ much on a short one. Wald
#' intervals take the log-likelihood to be quadratic, which fails when a state
#' holds few observations. The bootstrap takes the estimates to be the truth, so
#' it can't show the uncertainty of one that lies at the edge of its range.
#' Posterior intervals assume neither, and so suit a short series best, but they
#' lean a little on their priors.
#'
#' A fixed parameter has variance 0. Where the usual theory fails, the answer is
#' `NA`, and the attribute `reason` says why:
#' * `"boundary"`: the estimate is at the edge of its range, such as a
#'   probability of 0. An initial distribution estimated from one sequence
#'   always is. The other errors treat it as known.
#' * `"unidentified"`: the likelihood is flat, or not at a maximum, in some
#'   direction that involves it.
#' * `"whole number"`: it is the shift of a semi-Markov chain's stays. The other
#'   errors treat it as known.
#' * `"not a maximum"`: the fit is degenerate, or came from Viterbi training.
#'
#' @param object A fit.
#' @param y For a fit to a [data_source()], that source or all its data. The
#'   bootstrap and the posterior need them in memory.
#' @param complete Flag, taken as for [lm()]. No coefficient is ever aliased, so
#'   it changes nothing.
#' @param parm The parameters, by their names in `coef()`, their labels or their
#'   numbers; all by default.
#' @param level Number between 0 and 1.
#' @param method String: `"wald"`, `"bootstrap"` or `"posterior"`.
#' @param ... For `method = "bootstrap"`, arguments of [bootstrap_fit()]. For
#'   `"posterior"`, `draws`.
#' @return A matrix with a row for each of [coef()][coef.latentts_fit], and the
#'   attribute `reason`, a named character vector. Bootstrap intervals have
#'   `failed` too, the number of refits left out. Intervals also have the
#'   attribute `labels`, with which they are printed. Unless you name them in
#'   `parm`, the printout leaves out fixed values and repeated covariances.
#' @family questions
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' sqrt(diag(vcov(fit)))
#' confint(fit, c("lambda[1]", "state 1 to 2"))
#' confint(fit, 1:2, method = "bootstrap", times = 200, seed = 1)
#' @export
vcov.latentts_fit <- function(object, y = NULL, ..., complete = TRUE) {
  check_dots(list(...))
  check_flag(complete, "complete")
  size <- length(coef(object))
  check_cells(size, size, "parameters")
  errors <- standard_errors(object, y)
  names <- names(errors$error)
  covariance <- matrix(0, size, size, dimnames = list(names, names))
  at <- match(rownames(errors$root), names)
  covariance[at, at] <- tcrossprod(errors$root)
  covariance[names(errors$reason), ] <- covariance[, names(errors$reason)] <- NA
  structure(covariance, reason = errors$reason)
}

#' @rdname vcov.latentts_fit
#' @export
confint.latentts_fit <- function(object, parm, level = 0.95,
                                 method = c("wald", "bootstrap", "posterior"),
                                 y = NULL, ...) {
  method <- check_choice(method, c("wald", "bootstrap", "posterior"), "method")
  tails <- (1 + c(-1, 1) * check_number(level, "level", 1e-6, 1 - 1e-9)) / 2
  model <- model_of(object, "object")
  labels <- coefficient_labels(model, object)
  unshown <- if (missing(parm)) unestimated_names(object, model)
  parm <- if (missing(parm)) names(labels) else check_parm(parm, labels)
  percentiles <- function(x) {
    t(apply(x, 2, stats::quantile, tails, names = FALSE))
  }
  if (method != "posterior") warn_of_no_maximum(object)
  if (method == "bootstrap") {
    refits <- bootstrap_fit(object, y = y, ...)
    bounds <- percentiles(refits$estimates)
    extras <- list(failed = refits$failed)
  } else if (method == "posterior") {
    check_dots(list(...), "draws")
    bounds <- percentiles(sample_parameters(object, y = y, ...))
    extras <- list()
  } else {
    check_dots(list(...))
    errors <- standard_errors(object, y)
    bounds <- wald_limits(model, errors$error, tails)
    reason <- errors$reason[names(errors$reason) %in% parm]
    extras <- list(reason = if (length(reason) > 0) reason)
  }
  percents <- format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(bounds) <- list(names(labels), paste(percents, "%"))
  do.call(structure, c(list(bounds[parm, , drop = FALSE]), extras, list(
    labels = labels[parm], unshown = if (length(unshown) > 0) unshown,
    class = c("latentts_intervals", "matrix", "array")
  )))
}

#' The coefficients that are held, or that repeat a covariance
#' @inheritParams fit_table
#' @noRd
unestimated_names <- function(fit, model) {
  table <- fit_table(fit, model)
  held <- !table$free & !is_derived(table)
  if (!all(held)) union(parameter_names(table)[held], mirror_names(model))
}

#' @param fit A `latentts_fit`.
#' @noRd
warn_of_no_maximum <- function(fit) {
  if (!fit$status %in% c("converged", "end_of_data")) {
    warn(
      "The fit's `status` is \"", fit$status, "\", so it is not at a regular ",
      "maximum, and these intervals may mislead. Refit it first.",
      class = "convergence"
    )
  }
}

#' @export
print.latentts_intervals <- function(x, digits = getOption("digits"), ...) {
  labels <- attr(x, "labels")
  bounds <- array(x, dim(x), dimnames(x))
  # Operations such as `t()` keep the class, but not a row for each parameter.
  if (is.null(labels) || !identical(rownames(x), names(labels))) {
    print(bounds, digits = digits)
    return(invisible(x))
  }
  bounds <- row_cells(bounds, digits)
  reason <- attr(x, "reason")[rownames(x)]
  if (!is.null(reason)) reason[is.na(reason)] <- ""
  shown <- !rownames(x) %in% attr(x, "unshown")
  show_labelled(cbind(bounds, reason)[shown, , drop = FALSE], labels)
  if (!all(shown)) {
    cat("Not shown:", count_of(sum(!shown), "fixed or repeated value"), "\n")
  }
  failed <- attr(x, "failed") %||% 0
  if (failed > 0) cat("Without", count_of(failed, "failed refit"), "\n")
  invisible(x)
}

# A tibble would copy the class to each column.
#' @exportS3Method tibble::as_tibble
as_tibble.latentts_intervals <- function(x, ...) {
  tibble::as_tibble(array(x, dim(x), dimnames(x)), ...)
}

#' The names in `coef()` that `parm` picks
#' @param parm The user's argument.
#' @param labels Character vector from `coefficient_labels()`.
#' @noRd
check_parm <- function(parm, labels) {
  known <- names(labels)
  if (is.numeric(parm)) parm <- known[parm]
  if (!is.character(parm) || !all(parm %in% c(known, labels))) {
    abort(
      "`parm` must pick from the names of `coef()` or their labels, such as ",
      describe(known[1]), " or ", describe(labels[[1]]), "."
    )
  }
  c(known, known)[match(parm, c(known, labels))]
}

#' g^-1(g(estimate) + z error g'(estimate)), where the link g, which is the
#' identity, the log or the logit, keeps each parameter in its range
#' @param model A `latentts_model`.
#' @param error Numeric vector of standard errors, in the order of `coef()`.
#' @param tails Numeric vector of two probabilities.
#' @noRd
wald_limits <- function(model, error, tails) {
  table <- parameter_table(model)
  estimate <- as_coefficients(table, table$value)
  range <- as_coefficients(table, parameter_ranges(table))
  half <- outer(error, stats::qnorm(tails))
  bounds <- estimate + half
  uncertain <- error > 0 & !is.na(error)
  at <- uncertain & range == "positive"
  bounds[at, ] <- estimate[at] * exp(half[at, ] / estimate[at])
  at <- uncertain & range == "probability"
  p <- estimate[at]
  bounds[at, ] <- stats::plogis(stats::qlogis(p) + half[at, ] / (p * (1 - p)))
  bounds
}
