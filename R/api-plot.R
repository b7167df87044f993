#' Plot a fit
#'
#' Draws the fit and its diagnostics on one page, in colours that readers with
#' colour-blindness can tell apart. A small device gets only the panels that
#' matter most, and a line at the foot names the others. A series of over 10,000
#' times is thinned for drawing, but each short stretch keeps its highest and
#' lowest values.
#'
#' @inheritParams filter_states
#' @param which Character vector of panels, or their numbers. These are all
#'   drawn, however small the device.
#' * `"series"`: the data on their own time axis. They are coloured by decoded
#'   state, or drawn over shaded spells if the model has regimes that last. A
#'   state-space model adds its smoothed signal, unless its regimes see the
#'   state differently. Asked for alone, a plot of coloured points shows only
#'   the first column unless you give `columns`.
#' * `"states"`: the smoothed probability of each state; or up to three smoothed
#'   states with their bands; or up to six components of a structural model.
#'   The name of one of those, such as `"season"`, draws it alone.
#' * `"marginal"`, for a mixture or hidden Markov model: the fitted distribution
#'   in black, and each state's part of it in colour, over a histogram of the
#'   data.
#' * `"regression"`, if such a model has one response, and its only covariate is
#'   a number that is itself a term, as in `y ~ x + I(x^2)`: the data against
#'   it, with each state's mean.
#' * `"profiles"`, for five responses or more: each state's mean in each.
#' * `"stationary"` and `"transition"`, or a mixture's `"weights"`:
#'   [those probabilities][chain_probabilities] against each of up to three
#'   covariates, with 95% bands. The others stay at their means or commonest
#'   values.
#' * `"density"`, for a MAR, MARMA or switching model of one series: that of the
#'   next value.
#' * `"trace"`: the log-likelihood at each iteration of a fit.
#' * `"path"`, for an online or Elliott fit: the estimates over time, with raw
#'   iterates paler. Such a fit shows this and `"series"` by default.
#' * `"qq"`, `"acf"`: the forecast pseudo-residuals, which should look normal
#'   and uncorrelated.
#'
#' A single panel is drawn like any base plot, so you can add to it or place it
#' with `par(mfrow = )`. Several fill a page, and [par()] is then restored.
#' @param columns For data with several columns, the names or numbers of those
#'   to draw. By default the first four are drawn over time, and the first nine
#'   as distributions. The QQ plot pools the residuals of the chosen columns.
#' @param ... Arguments of [plot.default()] for each panel, such as `main`,
#'   `ylab` or `xlim`. On a page that shows the data, the labels and `ylim`
#'   apply only to those panels, and `xlim` only to panels over time.
#' @return `x`, invisibly.
#' @family questions
#' @examples
#' fit <- fit_hmm(Nile, states = 2)
#' plot(fit)
#' plot(fit_hmm(log(Seatbelts[, 1:4]), 2), which = "series", columns = "rear")
#' plot(fit, which = "series", main = "The Nile at Aswan", ylab = "Flow")
#' @export
plot.latentts_fit <- function(x, y = NULL, which = NULL, ..., columns = NULL) {
  subject <- drawn_subject(x, y, substitute(y))
  panels <- c(model_panels(subject$model), covariate_panels(
    subject$model, y %||% subject$fit[["covariates"]] %||%
      subject$fit[["frame"]]
  ))
  has_path <- is.data.frame(x[["path"]]) && ncol(x$path) > 1
  if (has_path || !inherits(x, "latentts_fit")) {
    panels$trace <- NULL
  } else {
    subject$trace <- check_finite(x$trace, "trace")
  }
  if (has_path) panels <- c(panels, path_panels(x))
  chosen <- if (length(which) == 0) {
    usual_panels(names(panels), subject, columns)
  } else {
    choose_panels(which, panels)
  }
  if (!is.null(columns)) {
    subject$columns <- chosen_columns(columns, subject$series)
  }
  panels <- of_columns(
    panels[names(panels) %in% chosen | panel_names(panels) %in% chosen],
    columns, subject$series, if (is_lone_series(chosen, subject$model)) 1 else 4
  )
  if (length(which) == 0) panels <- fitted_to_device(panels, columns)
  draw_panels(subject, panels, list(...))
  invisible(x)
}

#' @rdname plot.latentts_fit
#' @export
plot.latentts_model <- plot.latentts_fit

#' The subject of a plot: with its `fit`, angles wrapped, and its data named
#' @inheritParams subject_of
#' @param given The expression that gave `y`.
#' @noRd
drawn_subject <- function(x, y, given = NULL, arg = "x") {
  subject <- subject_of(x, y, arg)
  if (subject$series$observed == 0) {
    abort("`y` has no observed values to plot: all are NA.")
  }
  subject$series$values <- with_wrapped(subject$series$values, subject$model)
  subject$series$name <- data_name(x, y, given)
  subject$fit <- if (inherits(x, "latentts_fit")) x
  subject
}

#' Whether the user asked for a plot of points, which stays one panel so that
#' they can add to it
#' @param chosen Character vector of kinds of panel.
#' @param model A `latentts_model`.
#' @noRd
is_lone_series <- function(chosen, model) {
  all(chosen == "series") && !is.null(state_noun(model)) &&
    !shades_states(model)
}

#' The kinds of panel that a page shows unasked
#' @param names Character vector: each panel's kind.
#' @param subject List from `subject_of()`.
#' @inheritParams of_columns
#' @noRd
usual_panels <- function(names, subject, columns) {
  if (!is.null(columns)) names <- names[names != "profiles"]
  # The paths take the place of the diagnostics.
  if ("path" %in% names) {
    return(c("series", "path"))
  }
  several <- sum(names %in% c("marginal", "stationary", "weights")) > 1
  profiled <- "profiles" %in% names
  unordered <- !model_traits(subject$model)$ordered
  tabular <- profiled || is_frequency_table(subject$model, subject$series)
  setdiff(names, c(
    "transition", "trace"[several || "regression" %in% names],
    "marginal"[profiled && (!unordered || sum(names == "marginal") > 6)],
    "states"[unordered || has_one_state(subject$model)],
    "series"[unordered && "regression" %in% names],
    if (unordered && tabular) c("series", "acf", "qq"[profiled])
  ))
}

#' @param model A `latentts_model`.
#' @noRd
has_one_state <- function(model) {
  !is.null(state_noun(model)) &&
    max(state_owners(parameter_table(model), chain_of(model))) == 1
}

#' @param which Vector of names or numbers.
#' @inheritParams of_columns
#' @noRd
choose_panels <- function(which, panels) {
  kinds <- unique(names(panels))
  if (length(which) == 0) {
    return(kinds)
  }
  known <- union(kinds, panel_names(panels))
  if (is.numeric(which) && all(which %in% seq_along(kinds))) {
    which <- kinds[which]
  }
  vapply(which, function(x) {
    of_kind <- is.character(x) && !x %in% known && !is.na(pmatch(x, kinds))
    check_choice(x, if (of_kind) kinds else known, "which")
  }, "")
}
