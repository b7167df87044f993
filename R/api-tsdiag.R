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
    rows <- unique(flatten(apply(scores, 2, rows_to_draw, simplify = FALSE)))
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
  smoothed <- ask(subject, "smooth", ...)
  with_time(smoothed$probs %||% smoothed$mean, subject$series)
}
