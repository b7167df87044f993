#' @importFrom generics components
#' @export
generics::components

#' Split a series into its components
#'
#' `components()` gives each component of a state-space model at each time,
#' given all the data. `seasonally_adjusted()` takes the seasonal ones off the
#' data.
#'
#' The components of a [structural model][fit_structural()] are named `level`,
#' `slope`, `season`, `cycle` and `arima`, or after their regressor. For a
#' regressor in `varying()`, the component is its drifting coefficient. For any
#' other, it is the term's effect on the response: the regressor times its
#' coefficient. A [local_level()] or [local_trend()] has the components `level`,
#' `slope` and `season`, and any other model has its states.
#'
#' For [counts][latentts-counts], the components are on the scale of the log
#' mean or the log-odds, and `seasonally_adjusted()` divides by the seasonal
#' factor.
#'
#' The standard deviations take the parameters as known, so that of a
#' regressor's effect is zero; [confint()][confint.latentts_fit] gives its
#' coefficient's uncertainty. Where the data leave a component undetermined, its
#' mean is `NA` and its standard deviation is `Inf`.
#'
#' @inheritParams logLik.latentts_fit
#' @param object A state-space model or fit.
#' @param effects Flag. If `TRUE`, a drifting coefficient is multiplied by its
#'   regressor, and any intercept and offset are given too. The components other
#'   than `slope` then add up to the response less its noise.
#' @param ... For a model written as matrices, the `inputs` that go with `y`.
#'   For a model of counts, a number of `draws`, to give posterior means in
#'   place of modes.
#' @return `components()` gives a data frame with the columns `time`,
#'   `component`, `mean` and `sd`, and `sequence` and any ids if there are
#'   several. `seasonally_adjusted()` gives a number for each time, with the
#'   data's time index.
#' @family questions
#' @examples
#' fit <- fit_structural(log(UKgas) ~ trend() + season())
#' subset(components(fit), time == 1980)
#' plot(exp(seasonally_adjusted(fit)))
#' @export
components.latentts_fit <- function(object, y = NULL, effects = FALSE, ...) {
  subject <- subject_of(object, y, "object")
  series <- subject$series
  parts <- decomposed(subject, check_flag(effects, "effects"), ...)
  lengths <- sequence_lengths(series)
  rows <- rep(seq_len(sum(lengths)), ncol(parts$mean))
  columns <- list(
    time = series_time(series)[rows],
    component = rep(colnames(parts$mean), each = sum(lengths)),
    mean = c(parts$mean), sd = sqrt(c(parts$variance))
  )
  sequence <- rep(seq_along(lengths), lengths)[rows]
  list2DF(c(
    columns,
    sequence_columns(series$ids, sequence, length(lengths), names(columns))
  ))
}

#' @rdname components.latentts_fit
#' @export
components.latentts_model <- components.latentts_fit

#' @rdname components.latentts_fit
#' @export
seasonally_adjusted <- function(object, y = NULL, ...) {
  subject <- subject_of(object, y, "object")
  parts <- decomposed(subject, FALSE, ...)
  seasons <- seasonal_names(subject$model)
  if (length(seasons) == 0) {
    abort(
      "The model has no seasonal component. Fit one with `season()` in ",
      "`fit_structural()`."
    )
  }
  without_season(subject$model, c(subject$series$values), parts$seasonal) |>
    with_time(subject$series)
}

#' The list from `decomposition()`, with NA for what is undetermined, and with
#' the sum of the `seasonal` components
#' @param subject List from `subject_of()`.
#' @param effects Flag.
#' @param ... The user's further arguments.
#' @noRd
decomposed <- function(subject, effects, ...) {
  smoothed <- ask(subject, "components", ...)
  parts <- decomposition(subject$model, subject$series, smoothed, effects)
  parts$mean[!is.finite(parts$variance)] <- NA
  seasonal <- smoothed$seasonal_mean
  c(
    parts,
    list(seasonal = replace(seasonal, smoothed$seasonal_variance == Inf, NA))
  )
}
