#' Print and summarise models and fits
#'
#' A summary adds [standard errors][vcov.latentts_fit] for up to 200 free
#' parameters (1,000 after `method = "ml"`), information criteria, the
#' parameters that were held fixed, and a table of the states: their `mean` and
#' `sd`; their expected `share` of the data and the times `decoded` to them;
#' and, for a hidden Markov model, the `stationary` distribution and the mean
#' `dwell` time of a visit. For a state-space model it shows the transition's
#' eigenvalues, or for a structural model the components at the last time, and
#' checks of the residuals.
#'
#' For MAR, MARMA and switching models, each regime has the `radius` of its own
#' dynamics: the largest modulus of an eigenvalue, which for an AR(1) is the
#' size of its coefficient. Above 1, the regime is `explosive`. The `radius` of
#' the whole model, from [stationarity()], is that of its second moments, and so
#' is on the scale of the squares of those. A model with a level or a trend is
#' never stationary, which is no fault. A Markov chain also has its `stationary`
#' distribution and `dwell` times. With covariates in that chain, `dwell` is the
#' mean stay in the data.
#'
#' An estimate that differs from zero only by rounding is printed as 0. `coef()`
#' gives it exactly.
#'
#' @param x,object A model or a fit.
#' @param digits Whole number of significant digits.
#' @param ... Not used.
#' @return `print()` returns `x`, invisibly. `summary()` returns a list with the
#'   `model`, its `coefficients`, their `labels` and `details`, and for a fit
#'   `loglik`, `df`, `nobs`, `aic`, `bic` and the names of the `fixed`
#'   parameters.
#' @examples
#' summary(fit_hmm(discoveries, states = 2, family = "poisson"))
#' @export
print.latentts_fit <- function(x, digits = 4, ...) {
  model <- model_of(x)
  lines <- fit_lines(x)
  show_model(without_dust(x, model), lines, digits)
  invisible(x)
}

#' @rdname print.latentts_fit
#' @export
print.latentts_model <- function(x, digits = 4, ...) {
  show_model(model_of(x), NULL, digits)
  invisible(x)
}

#' @rdname print.latentts_fit
#' @export
summary.latentts_fit <- function(object, ...) {
  model <- model_of(object, "object")
  series <- if (!is_source_fit(object)) subject_of(object, NULL)$series
  shown <- without_dust(object, model)
  result <- summarise_model(model, series, object, shown)
  table <- parameter_table(model)
  order <- as_coefficients(table)
  free <- stats::setNames(fit_table(object, model)$free[order], names(order))
  movable <- table$free[order]
  loglik <- logLik(object)
  result$fixed <- names(free)[!free & movable]
  result$lines <- fit_lines(object)
  result$shown <- shown
  if (!is.null(model[["emission"]]) && NCOL(series$values) > 1) {
    result$first <- series_label(series)
  }
  most <- if (object$method == "ml") 1000 else 200
  if (!is.null(series) && object$df <= most) {
    errors <- standard_errors(object)
    result$coefficients <- cbind(result$coefficients, std.error = errors$error)
    result$reason <- errors$reason
    result$estimated <- names(free)[free]
  }
  result[c("loglik", "df", "nobs", "aic", "bic")] <- list(
    c(loglik), object$df, object$nobs, stats::AIC(loglik), stats::BIC(loglik)
  )
  result
}

#' @rdname print.latentts_fit
#' @export
summary.latentts_model <- function(object, ...) {
  summarise_model(model_of(object, "object"), NULL)
}

#' @param model A `latentts_model`.
#' @param series A `latentts_series` that suits it, or NULL.
#' @param holder Its fit, or NULL.
#' @param shown The model as it is printed.
#' @noRd
summarise_model <- function(model, series, holder = NULL, shown = model) {
  structure(
    list(
      model = model, coefficients = cbind(estimate = coef(model)),
      details = summary_tables(shown, series),
      labels = coefficient_labels(model, holder)
    ),
    class = "latentts_summary"
  )
}

#' @export
print.latentts_summary <- function(x, digits = 4, ...) {
  x$labels <- x[["labels"]] %||% coefficient_labels(x$model)
  criteria <- sprintf("AIC %.2f, BIC %.2f.", x$aic, x$bic)
  if (length(x$estimated) == 0) {
    show_model(x[["shown"]] %||% x$model, c(x$lines, criteria), digits)
  } else {
    writeLines(c(model_title(x$model), x$lines, criteria, ""))
    show_errors(x, digits)
    emission <- x$model[["emission"]]
    if (!is.null(emission)) {
      show_correlations(emission, state_noun(x$model), digits)
    }
  }
  if (length(x$fixed) > 0) {
    cat("\n")
    held <- x$labels[x$fixed]
    zero <- endsWith(held, " covariance") & x$coefficients[x$fixed, 1] %in% 0
    if (sum(zero) > 2) held <- c(held[!zero], "covariances of zero")
    if (length(held) > 40) {
      held <- c(held[1:30], paste("and", big_number(length(held) - 30), "more"))
    }
    held <- paste(held, collapse = "; ")
    writeLines(strwrap(paste("Held fixed:", held), exdent = 2))
  }
  for (name in names(x$details)) {
    about <- if (!is.null(x[["first"]]) && "sd" %in% names(x$details[[name]])) {
      paste(", with the mean and sd of", x$first)
    }
    cat("\n", name, about, ":\n", sep = "")
    print(x$details[[name]], digits = digits)
  }
  invisible(x)
}

#' @param model A `latentts_model`.
#' @param lines Character vector, printed under the title.
#' @param digits Whole number.
#' @noRd
show_model <- function(model, lines, digits) {
  digits <- check_count(digits, "digits", highest = 22)
  writeLines(c(model_title(model), lines, ""))
  show_parameters(model, digits)
}

#' @param summary A `latentts_summary` of a fit.
#' @param digits Whole number.
#' @noRd
show_errors <- function(summary, digits) {
  names <- setdiff(summary$estimated, mirror_names(summary$model))
  values <- summary$coefficients[names, , drop = FALSE]
  values[coef(summary[["shown"]] %||% summary$model)[names] == 0, 1] <- 0
  edge <- summary$reason[names] %in% "boundary"
  values[edge, 1] <- zapsmall(values[, 1])[edge]
  table <- array(
    vapply(values, format, "", digits = digits), dim(values), dimnames(values)
  )
  noted <- names[names %in% names(summary$reason)]
  table[noted, 2] <- paste0("NA (", summary$reason[noted], ")")
  show_labelled(table, summary$labels)
}

#' The names of the covariances that repeat others, across a matrix's diagonal
#' @param model A `latentts_model`.
#' @noRd
mirror_names <- function(model) {
  table <- parameter_table(model)
  places <- lapply(covariance_places(table), function(at) at[lower.tri(at)])
  parameter_names(table)[flatten(places)]
}

#' Print a row for each parameter under its label, with its name in `coef()`
#' @param cells Character matrix, with those names as its row names.
#' @param labels Character vector from `coefficient_labels()`.
#' @noRd
show_labelled <- function(cells, labels) {
  table <- cbind(term = rownames(cells), cells)
  rownames(table) <- labels[rownames(cells)]
  print(table, quote = FALSE, right = TRUE)
}

#' What was fitted, and how it went
#' @param fit A `latentts_fit`.
#' @noRd
fit_lines <- function(fit) {
  counts <- if (is_source_fit(fit)) {
    fit$data$counts
  } else {
    series_counts(validate_series(fit[["data"]]))
  }
  missing <- counts[["missing"]]
  steps <- count_of(check_count(fit$iterations, "iterations", 0), "iteration")
  outcomes <- c(
    converged = "Converged in %s",
    max_iter = "NOT CONVERGED: stopped at the cap of %s",
    likelihood_decreased = "NOT CONVERGED: the likelihood decreased after %s",
    degenerate = "DEGENERATE: a variance collapsed within %s",
    spurious = "SPURIOUS: a narrow state, perhaps by chance, after %s",
    boundary = "NOT CONVERGED: stopped at the edge of the model after %s",
    nested = "NOT CONVERGED: kept at a smaller model's maximum%.0s",
    end_of_data = "One pass, with no test of convergence%.0s"
  )
  methods <- c(
    em = "EM", viterbi = "Viterbi training", ml = "maximum likelihood",
    forward = "EM with forward smoothing", online = "online EM",
    elliott = "Elliott's recursive algorithm"
  )
  starts <- check_count(fit$starts, "starts")
  c(
    paste0(
      "Fitted to ", count_of(check_number(fit$nobs, "nobs"), "observation"),
      if (missing > 0) paste0(" (", big_number(missing), " more missing)"),
      if (counts[["sequences"]] > 1) {
        paste(" in", count_of(counts[["sequences"]], "sequence"))
      },
      " by ", methods[[check_choice(fit$method, names(methods), "method")]], "."
    ),
    paste0(
      sprintf(
        outcomes[check_choice(fit$status, names(outcomes), "status")], steps
      ),
      if (starts > 1) paste(", from the best of", count_of(starts, "start")),
      "."
    ),
    maxima_line(fit),
    sprintf(
      "Log-likelihood %.3f with %s.", check_number(fit$loglik, "loglik"),
      count_of(check_count(fit$df, "df", 0), "free parameter")
    ),
    series_line(fit)
  )
}

#' The names of the series that a fit's tables call by number, or NULL
#' @inheritParams fit_lines
#' @noRd
series_line <- function(fit) {
  names <- known_layout(fit)$columns
  numbered <- is.null(fit$model[["emission"]][["responses"]])
  if (numbered && length(names) %in% 2:12) {
    strwrap(
      paste0("Series: ", toString(paste(seq_along(names), names)), "."),
      exdent = 2
    )
  }
}

#' What the fit maximised, where that isn't just the likelihood
#' @inheritParams fit_lines
#' @noRd
maxima_line <- function(fit) {
  maxima <- if (is.data.frame(fit[["maxima"]])) fit$maxima
  if (!is.null(maxima[["penalised"]])) {
    return("The likelihood was maximised with a penalty.")
  }
  higher <- is.numeric(maxima$loglik) && any(
    maxima$loglik > fit$loglik & maxima$status %in% "spurious", na.rm = TRUE
  )
  if (higher) {
    "A higher maximum was passed over as spurious: see `?\"latentts-maxima\"`."
  }
}

#' @export
print.latentts_emission <- function(x, digits = 4, ...) {
  x <- validate_emission(x)
  cat(capitalise(emission_label(x)), "emissions\n")
  print(state_table(emission_columns(x), "state"), digits = digits)
  show_correlations(x, "state", digits)
  invisible(x)
}
