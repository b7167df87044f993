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
#' @inheritParams filter_states
#' @param x A fit; for `tidy()` and `augment()`, also a model.
#' @param conf.int Flag: whether to add the limits from
#'   [confint()][confint.latentts_fit].
#' @param conf.level Number between 0 and 1.
#' @param ... Not used.
#' @return A data frame.
#' * `tidy()` has a row for each parameter: `term`, `estimate` and, for a fit,
#'   `std.error` and the `reason` where that is `NA`.
#' * `glance()` has one row: `logLik`, `AIC`, `BIC`, `df`, `nobs`, `iterations`,
#'   `converged` and `status`.
#' * `augment()` has a row for each time: `time`, the data, `.fitted` and the
#'   forecast pseudo-residual `.resid`; the decoded `.state` and its smoothed
#'   probabilities `.prob_1` and on, or the smoothed `.mean_1`, `.sd_1` and on.
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @export
tidy.latentts_fit <- function(x,
                              conf.int = FALSE, # nolint: object_name_linter.
                              conf.level = 0.95, # nolint: object_name_linter.
                              ...) {
  table <- tidy.latentts_model(x)
  covariance <- vcov(x, ...)
  table$std.error <- unname(sqrt(diag(covariance)))
  if (check_flag(conf.int, "conf.int")) {
    table[c("conf.low", "conf.high")] <- confint(
      x,
      level = conf.level, ...
    )[, 1:2]
  }
  table$reason <- unname(attr(covariance, "reason")[table$term])
  table
}

#' @rdname tidy.latentts_fit
#' @export
tidy.latentts_model <- function(x, ...) {
  estimate <- coef(x)
  data.frame(term = names(estimate), estimate = unname(estimate))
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
augment.latentts_fit <- function(x, y = NULL, ...) {
  check_dots(list(...))
  subject <- subject_of(x, y)
  series <- subject$series
  columns <- function(values, name, always = FALSE) {
    values <- unname(as.matrix(values))
    if (always || ncol(values) > 1) {
      name <- paste0(name, "_", seq_len(ncol(values)))
    }
    stats::setNames(as.data.frame(values), name)
  }
  data <- columns(series$values, "y")
  names(data) <- colnames(series$values) %||% names(data)
  smoothed <- ask(subject, "smooth_states")
  states <- if (is.null(smoothed$probs)) {
    sd <- sqrt(
      matrix(
        apply(smoothed$cov, 3, diag),
        ncol = ncol(smoothed$mean), byrow = TRUE
      )
    )
    c(columns(smoothed$mean, ".mean", TRUE), columns(sd, ".sd", TRUE))
  } else {
    path <- ask(subject, "decode", method = "viterbi")
    c(list(.state = path), columns(smoothed$probs, ".prob", TRUE))
  }
  lengths <- sequence_lengths(series)
  list2DF(c(
    if (length(lengths) > 1) list(sequence = rep(seq_along(lengths), lengths)),
    list(time = series_time(series)), data,
    columns(ask(subject, "fitted"), ".fitted"),
    columns(ask(subject, "residuals", type = "forecast"), ".resid"), states
  ))
}

#' @rdname tidy.latentts_fit
#' @export
augment.latentts_model <- augment.latentts_fit

#' Fit again, with changes
#'
#' Repeats a fit's call with the arguments given in place of its own. The fit
#' holds its data, so they need not still exist under their name.
#'
#' @param object A fit.
#' @param ... Named arguments of its fitting function; `NULL` drops one. An
#'   unnamed one is `y`.
#' @return A fit.
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' AIC(fit, update(fit, states = 3))
#' @export
update.latentts_fit <- function(object, ...) {
  model <- model_of(object, "object")
  changes <- match.call(expand.dots = FALSE)$...
  names <- names(changes) %||% character(length(changes))
  names(changes) <- replace(names, names == "", "y")
  if (!is.call(object$call)) abort("The fit has lost its `call`. Fit it again.")
  arguments <- utils::modifyList(as.list(object$call)[-1], as.list(changes))
  name <- sub("(.*)_model", "fit_\\1", class(model)[1])
  call <- as.call(c(as.name(name), arguments))
  if (!"y" %in% names(changes) && !is_source_fit(object) &&
    is.null(object$data$extra)) {
    arguments$y <- object$data
  }
  fit <- eval(as.call(c(get(name), arguments)), parent.frame())
  fit$call <- call
  fit
}

#' Time-series tools of base R
#'
#' `tsdiag()` plots the forecast pseudo-residuals, their autocorrelations, and
#' Ljung-Box p-values, which make no allowance for the parameters fitted.
#' `tsSmooth()` gives the smoothed state with the data's time index.
#'
#' @param object A fit.
#' @param gof.lag Whole number: the most lags to test.
#' @param ... Not used.
#' @return `tsdiag()` invisibly returns the p-values, a column for each series.
#'   `tsSmooth()` returns the probabilities of a discrete state, or else the
#'   mean of a continuous one.
#' @examples
#' fit <- fit_lgssm(Nile, local_level())
#' tsdiag(fit)
#' plot(tsSmooth(fit))
#' @export
tsdiag.latentts_fit <- function(object,
                                gof.lag = 10, # nolint: object_name_linter.
                                ...) {
  subject <- subject_of(object, NULL, "object")
  lags <- seq_len(check_count(gof.lag, "gof.lag", highest = 1000))
  scores <- as.matrix(ask(subject, "residuals", type = "forecast"))
  p_values <- matrix(apply(scores, 2, function(x) {
    n <- sum(is.finite(x))
    terms <- within_sequence_acf(x, subject$series, lags)^2 / pmax(n - lags, 1)
    stats::pchisq(n * (n + 2) * cumsum(terms), lags, lower.tail = FALSE)
  }), length(lags))
  colours <- state_colours(ncol(scores))
  over_time <- function(subject) {
    axis <- time_axis(subject$series)
    open_panel(subject, range(axis$at), range(scores, 0, finite = TRUE),
      main = "Forecast residuals", xlab = axis$label, ylab = "Residual"
    )
    rows <- rows_to_draw(scores[, 1])
    graphics::matlines(
      as.double(axis$at[rows]), scores[rows, ],
      type = "h", lty = 1,
      col = colours
    )
  }
  tests <- function(subject) {
    open_panel(
      subject, range(lags), 0:1,
      main = "Ljung-Box tests", xlab = "Lag",
      ylab = "p-value"
    )
    graphics::abline(h = 0.05, lty = 2, col = "grey50")
    graphics::matpoints(lags, p_values, pch = 16, col = colours)
  }
  draw_panels(
    subject, list(series = over_time, series = acf_panel, series = tests),
    list()
  )
  invisible(p_values)
}

#' @rdname tsdiag.latentts_fit
#' @export
tsSmooth.latentts_fit <- function(object, ...) {
  subject <- subject_of(object, NULL, "object")
  smoothed <- ask(subject, "smooth_states", ...)
  with_time(smoothed$probs %||% smoothed$mean, subject$series)
}
