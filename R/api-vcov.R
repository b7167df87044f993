#' Standard errors and confidence intervals
#'
#' `vcov()` inverts the observed information, which it finds by differencing the
#' exact score. `confint()` gives Wald intervals from it, on the logit scale for
#' a probability and the log scale for a rate, standard deviation or variance,
#' so that they stay in range; or percentile intervals from [bootstrap_fit()].
#'
#' A fixed parameter has variance 0. Where the usual theory fails, the answer is
#' `NA`, and the attribute `reason` says why:
#' * `"boundary"`: the estimate is at the edge of its range, such as a
#'   probability of 0. An initial law estimated from one sequence always is. The
#'   other errors treat it as known.
#' * `"unidentified"`: the likelihood is flat, or not at a maximum, in some
#'   direction that involves it.
#' * `"not a maximum"`: the fit is degenerate, or came from Viterbi training.
#'
#' @param object A fit.
#' @param y For a fit to a [data_source()], that source or all its data. The
#'   bootstrap needs them in memory.
#' @param complete Flag, taken as for [lm()]. No coefficient is ever aliased, so
#'   it changes nothing.
#' @param parm Character or integer vector of the parameters; all by default.
#' @param level Number between 0 and 1.
#' @param method String: `"wald"` or `"bootstrap"`.
#' @param ... For `method = "bootstrap"`, arguments of [bootstrap_fit()].
#' @return A matrix with a row for each of [coef()][coef.latentts_fit], and the
#'   attribute `reason`, a named character vector. A bootstrap's has `failed`
#'   too, the number of refits left out.
#' @family questions
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' sqrt(diag(vcov(fit)))
#' confint(fit, c("lambda[1]", "lambda[2]"))
#' confint(fit, 1:2, method = "bootstrap", times = 200, seed = 1)
#' @export
vcov.latentts_fit <- function(object, y = NULL, ..., complete = TRUE) {
  check_dots(list(...))
  check_flag(complete, "complete")
  size <- length(coef(object))
  check_cells(size, size, "parameters")
  errors <- standard_errors(object, y)
  covariance <- tcrossprod(errors$root)
  covariance[names(errors$reason), ] <- covariance[, names(errors$reason)] <- NA
  structure(covariance, reason = errors$reason)
}

#' Each coefficient's standard `error`, the `reason` for any that is NA, and a
#' `root` of their covariance with a row for each
#' @param fit A `latentts_fit`.
#' @param y Its data, or NULL.
#' @noRd
standard_errors <- function(fit, y = NULL) {
  subject <- own_subject(fit, y, "object")
  free <- fit_free(fit, subject$model)
  shapes <- subject$kind$parameters(subject$model)
  reason <- rep(NA_character_, sum(lengths(shapes)))
  if (any(c(fit$status, fit$method) %in% c("degenerate", "viterbi"))) {
    reason[flatten(free)] <- "not a maximum"
    root <- matrix(0, length(reason), 0)
  } else {
    centred <- centre_regressors(subject$model, subject$series, free)
    subject[c("model", "series")] <- centred[c("model", "series")]
    edge <- at_boundary(subject, free)
    inside <- Map(`&`, free, unflatten(!edge, shapes))
    inverse <- invert_information(
      subject, free, free_directions(subject, inside)
    )
    root <- centred$restore(inverse$root)
    # An intercept at zero inherits the flatness of a slope.
    flat <- is.na(centred$restore(ifelse(inverse$flat, NA, 0)))
    reason[flat] <- "unidentified"
    reason[edge] <- "boundary"
  }
  order <- named_entries(flat_places(shapes))
  reason <- stats::setNames(reason[order], names(order))
  root <- `rownames<-`(root[order, , drop = FALSE], names(order))
  list(
    error = replace(sqrt(rowSums(root^2)), !is.na(reason), NA),
    reason = reason[!is.na(reason)], root = root
  )
}

#' As `subject_of()`, for questions that only a fit's own data can answer
#' @inheritParams standard_errors
#' @param arg String: the name of `fit`.
#' @noRd
own_subject <- function(fit, y, arg) {
  model <- model_of(fit, arg)
  if (is.null(y) && is_source_fit(fit)) {
    abort("A fit to a data source holds no data. Pass the source as `y`.")
  }
  if (inherits(y, "data_source")) {
    subject <- list(
      model = model, kind = kind_of(model),
      series = fit_series(y, model, FALSE, known_layout(fit))
    )
    subject$kind$loglik <- function(model, series) {
      ask_source(y, replace(fit, "model", list(model)), "loglik")$answer
    }
  } else {
    subject <- subject_of(fit, y, arg, model)
  }
  count <- count_fitted(subject$model, subject$series)
  if (count != nobs(fit)) {
    abort(
      "`y` has ", count_of(count, "observation"), ", but the fit had ",
      big_number(nobs(fit)), ". Its uncertainty depends on all of them."
    )
  }
  subject
}

#' @rdname vcov.latentts_fit
#' @export
confint.latentts_fit <- function(object, parm, level = 0.95,
                                 method = c("wald", "bootstrap"), y = NULL,
                                 ...) {
  method <- check_choice(method, c("wald", "bootstrap"), "method")
  tails <- (1 + c(-1, 1) * check_number(level, "level", 1e-6, 1 - 1e-9)) / 2
  estimate <- coef(object)
  if (missing(parm)) parm <- names(estimate)
  parm <- check_parm(parm, names(estimate))
  if (method == "bootstrap") {
    refits <- bootstrap_fit(object, y = y, ...)
    bounds <- t(
      apply(refits$estimates, 2, stats::quantile, tails, names = FALSE)
    )
    extras <- list(failed = refits$failed)
  } else {
    check_dots(list(...))
    errors <- standard_errors(object, y)
    bounds <- wald_limits(model_of(object), errors$error, tails)
    reason <- errors$reason[names(errors$reason) %in% parm]
    extras <- list(reason = if (length(reason) > 0) reason)
  }
  labels <- paste(
    format(100 * tails, trim = TRUE, scientific = FALSE, digits = 3), "%"
  )
  dimnames(bounds) <- list(names(estimate), labels)
  do.call(structure, c(list(bounds[parm, , drop = FALSE]), extras))
}

#' @param known Character vector.
#' @noRd
check_parm <- function(parm, known) {
  if (is.numeric(parm)) parm <- known[parm]
  if (!is.character(parm) || !all(parm %in% known)) {
    abort(
      "`parm` must pick from the names of `coef()`, such as ",
      describe(known[1]), "."
    )
  }
  parm
}

#' @param model A `latentts_model`.
#' @param error Numeric vector of standard errors, in the order of `coef()`.
#' @param tails Numeric vector of two probabilities.
#' @noRd
wald_limits <- function(model, error, tails) {
  estimate <- coef(model)
  range <- named_entries(parameter_ranges(model))
  half <- outer(error, stats::qnorm(tails))
  bounds <- estimate + half
  moves <- error > 0 & !is.na(error)
  at <- moves & range == "positive"
  bounds[at, ] <- estimate[at] * exp(half[at, ] / estimate[at])
  at <- moves & range == "probability"
  p <- estimate[at]
  bounds[at, ] <- stats::plogis(stats::qlogis(p) + half[at, ] / (p * (1 - p)))
  bounds
}

#' A fit's masks, checked against its model
#' @param fit A `latentts_fit`.
#' @param model Its checked model.
#' @noRd
fit_free <- function(fit, model) {
  shapes <- kind_of(model)$parameters(model)
  free <- if (is.list(fit$free)) flatten(fit$free)
  size <- sum(lengths(shapes))
  if (!is.logical(free) || anyNA(free) || length(free) != size) {
    abort("The fit's `free` no longer matches its model. Fit it again.")
  }
  unflatten(free, shapes)
}

#' Each entry's range: "real", "positive" or "probability"
#' @param model A `latentts_model`.
#' @noRd
parameter_ranges <- function(model) {
  kind <- kind_of(model)
  shapes <- kind$parameters(model)
  roles <- kind$roles(model)[names(shapes)]
  Map(function(x, role) {
    range <- switch(role,
      covariance = ifelse(c(diag(NROW(x))) == 1, "positive", "real"),
      simplex = "probability",
      role
    )
    `dim<-`(rep_len(range, length(x)), dim(x))
  }, shapes, ifelse(is.na(roles), "real", roles))
}
