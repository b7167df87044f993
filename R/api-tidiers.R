#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' @importFrom generics forecast
#' @export
generics::forecast

#' Fits as data frames
#'
#' These give a fit's estimates, its measures of fit, and its results at each
#' time as data frames, in the forms that the broom package uses.
#'
#' @inheritParams filter_states
#' @param x A fit; for `tidy()` and `augment()`, also a model.
#' @param conf.int Flag: whether to add the limits from
#'   [confint()][confint.latentts_fit].
#' @param conf.level Number between 0 and 1.
#' @param inputs For a state-space model, those that go with `y`.
#' @param data `NULL`, or the fit's data as a data frame, to which `augment()`
#'   then adds its columns, row by row or, if both have times, by time.
#' @param ... For `tidy()` of a fit, arguments of
#'   [confint()][confint.latentts_fit], such as `method = "bootstrap"`, or
#'   `parm` to keep some rows.
#' @return A data frame.
#' * `tidy()` has a row for each parameter: `term`, its name in `coef()`;
#'   `estimate`; for a fit, `std.error` and the `reason` where that is `NA`; and
#'   its readable `label`.
#' * `glance()` has one row: `logLik`, `AIC`, `BIC`, `df`, `nobs`, `iterations`,
#'   `converged` and `status`.
#' * `augment()` has a row for each time: `time`, the data, `.fitted` and the
#'   forecast pseudo-residual `.resid`; the decoded `.state` and its smoothed
#'   probabilities `.prob_1` and on, or the smoothed `.mean_1`, `.sd_1` and on.
#'   A structural model has its components instead: `.level`, `.level_sd` and
#'   on.
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.latentts_fit <- function(x,
                              conf.int = FALSE, # nolint: object_name_linter.
                              conf.level = 0.95, # nolint: object_name_linter.
                              y = NULL, ...) {
  table <- tidy.latentts_model(x)
  errors <- standard_errors(x, y)
  table$std.error <- unname(errors$error)
  if (check_flag(conf.int, "conf.int")) {
    bounds <- confint(x, level = conf.level, y = y, ...)
    table <- table[match(rownames(bounds), table$term), ]
    rownames(table) <- NULL
    table$conf.low <- unname(bounds[, 1])
    table$conf.high <- unname(bounds[, 2])
  } else {
    check_dots(list(...))
  }
  table$reason <- unname(errors$reason[table$term])
  table[order(names(table) == "label")]
}

#' @rdname tidy.latentts_fit
#' @export
tidy.latentts_model <- function(x, ...) {
  model <- model_of(x)
  table <- parameter_table(model)
  order <- as_coefficients(table)
  labels <- parameter_labels(table, state_noun(model), known_layout(x)$columns)
  list2DF(list(
    term = names(order), estimate = table$value[order], label = labels[order]
  ))
}

#' @rdname tidy.latentts_fit
#' @export
glance.latentts_fit <- function(x, ...) {
  loglik <- logLik(x)
  data.frame(
    logLik = c(loglik), AIC = stats::AIC(loglik), BIC = stats::BIC(loglik),
    x[c("df", "nobs", "iterations", "converged", "status")]
  )
}

#' @rdname tidy.latentts_fit
#' @export
augment.latentts_fit <- function(x, y = NULL, ..., inputs = NULL, data = NULL) {
  check_dots(list(...))
  if (!inherits(x, "latentts_fit")) y <- y %||% data
  subject <- subject_of(x, y)
  table <- augmented(subject, inputs)
  if (is.null(data)) {
    return(table)
  }
  if (!is.data.frame(data)) data <- as.data.frame(data)
  added <- names(table)[startsWith(names(table), ".")]
  data[added] <- table[places_of(data, subject$series), added]
  data
}

#' @param subject List from `subject_of()`.
#' @param inputs The user's argument.
#' @noRd
augmented <- function(subject, inputs) {
  series <- subject$series <- with_inputs(subject$model, subject$series, inputs)
  data <- numbered_columns(series$values, "y")
  names(data) <- colnames(series$values) %||% names(data)
  data[] <- Map(as_labels, data, column_levels(subject$model))
  states <- state_columns(subject$model, subject)
  lengths <- sequence_lengths(series)
  forecasts <- forecast_columns(subject$model, subject)
  list2DF(c(
    sequence_columns(
      series$ids, rep(seq_along(lengths), lengths), length(lengths),
      c("time", names(data))
    ),
    list(time = series_time(series)), data,
    numbered_columns(forecasts$fitted, ".fitted"),
    numbered_columns(forecasts$residuals, ".resid"),
    states
  ))
}

#' @rdname tidy.latentts_fit
#' @export
augment.latentts_model <- augment.latentts_fit
