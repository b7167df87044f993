#' Plot a fit
#'
#' Draws the fit and its diagnostics on one page, in colours that readers with
#' colour-blindness can tell apart. A very long series is thinned for drawing.
#'
#' @inheritParams filter_states
#' @param which Character vector of panels, or their numbers. By default, those
#'   that matter most.
#' * `"series"`: the data on their own time axis, coloured by decoded state; or,
#'   for a state-space model, up to three series with their smoothed signal.
#'   Regimes that last, and a semi-Markov chain's states, are shaded behind the
#'   data; they show up to four series. A switching state-space model adds its
#'   smoothed signal, unless its regimes see the state differently; `"states"`
#'   then shows up to three smoothed states too.
#' * `"states"`: the smoothed probability of each state; or up to three smoothed
#'   states with their bands; or up to six components of a structural model.
#' * `"marginal"`, for a discrete state: the fitted distribution and each
#'   state's part of it, over a histogram of the data, for up to nine responses.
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
#' @param ... Arguments of [plot.default()] for each panel, such as `main`,
#'   `ylab` or `xlim`.
#' @return `x`, invisibly.
#' @family questions
#' @examples
#' fit <- fit_hmm(Nile, states = 2)
#' plot(fit)
#' plot(fit, which = "series", main = "The Nile at Aswan", ylab = "Flow")
#' @export
plot.latentts_fit <- function(x, y = NULL, which = NULL, ...) {
  subject <- subject_of(x, y)
  if (subject$series$observed == 0) {
    abort("`y` has no observed values to plot: all are NA.")
  }
  subject$series$values <- with_wrapped(subject$series$values, subject$model)
  subject$fit <- if (inherits(x, "latentts_fit")) x
  panels <- c(model_panels(subject$model), covariate_panels(
    subject$model,
    y %||% subject$fit[["covariates"]] %||% subject$fit[["frame"]]
  ))
  has_path <- is.data.frame(x[["path"]]) && ncol(x$path) > 1
  if (has_path || !inherits(x, "latentts_fit")) {
    panels$trace <- NULL
  } else {
    subject$trace <- check_finite(x$trace, "trace")
  }
  if (has_path) panels <- c(panels, path_panels(x))
  chosen <- choose_panels(which, unique(names(panels)))
  if (length(which) == 0) chosen <- usual_panels(names(panels))
  # The paths take the place of the diagnostics, unless both are asked for.
  if (has_path && length(which) == 0) chosen <- c("series", "path")
  draw_panels(subject, panels[names(panels) %in% chosen], list(...))
  invisible(x)
}

#' @rdname plot.latentts_fit
#' @export
plot.latentts_model <- plot.latentts_fit

#' @param subject List that the panels take.
#' @param panels Named list of functions.
#' @param overrides Named list of arguments of [plot.default()].
#' @noRd
draw_panels <- function(subject, panels, overrides) {
  subject$overrides <- overrides
  subject$shared <- new.env()
  if (length(panels) > 1) {
    saved <- graphics::par(no.readonly = TRUE)
    on.exit(restore_par(saved))
    arrange_panels(sort(names(panels) %in% wide_panels, TRUE))
  }
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush(), add = TRUE)
  for (panel in panels[order(!names(panels) %in% wide_panels)]) panel(subject)
}

wide_panels <- c("series", "states", "profiles")

#' The kinds of panel that a page shows unasked
#' @param names Character vector: each panel's kind.
#' @noRd
usual_panels <- function(names) {
  several <- sum(names %in% c("marginal", "stationary", "weights")) > 1
  setdiff(names, c(
    "transition", "trace"[several], "marginal"["profiles" %in% names],
    "series"["profiles" %in% names]
  ))
}

#' @param which NULL, or a vector of names or numbers.
#' @param known Character vector of the panels' names.
#' @noRd
choose_panels <- function(which, known) {
  if (length(which) == 0) {
    return(known)
  }
  if (is.numeric(which) && all(which %in% seq_along(known))) {
    which <- known[which]
  }
  vapply(which, check_choice, "", known, "which")
}

#' Lay out a page: wide panels a row each, then the others side by side
#' @param wide Logical vector, with the wide panels first.
#' @noRd
arrange_panels <- function(wide) {
  across <- if (sum(!wide) %in% c(0, 2, 4)) 2 else min(sum(!wide), 3)
  cells <- rep(seq_along(wide), ifelse(wide, across, 1))
  cells <- c(cells, integer(-length(cells) %% across))
  graphics::layout(matrix(cells, ncol = across, byrow = TRUE))
  rows <- length(cells) / across
  # Text shrinks on a small device, so that the margins always fit.
  height <- graphics::par("din")[2] / rows
  graphics::par(
    mar = c(3, 3.4, 2, 0.8), mgp = c(1.9, 0.55, 0), tcl = -0.3, cex.main = 1.1,
    cex = min(0.85, height / 2.4)
  )
}

#' @param saved List from `par(no.readonly = TRUE)`.
#' @noRd
restore_par <- function(saved) {
  # Setting `mfrow` resets the text size, and the regions follow from the rest.
  graphics::par(saved["mfrow"])
  derived <- c("mfrow", "mfcol", "mfg", "fig", "fin", "pin", "plt", "new")
  by_lines <- c("mai", "omi", "omd")
  graphics::par(saved[setdiff(names(saved), c(derived, by_lines))])
  # Margins in inches lag behind a `cex` that was set after the last plot.
  if (!isTRUE(all.equal(graphics::par("mai"), saved$mai))) {
    for (name in c("mfrow", "mar", "mex", "cex")) graphics::par(saved[name])
  }
}
