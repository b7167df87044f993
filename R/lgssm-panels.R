#' @export
model_panels.lgssm_model <- function(model) {
  states <- lapply(shown_components(model), function(name) {
    panel <- function(subject) component_panel(subject, name)
    # A slope can be read from its level.
    structure(panel, name = name, minor = name == "slope")
  })
  c(
    column_panels("series", NROW(model$observation), signal_panel),
    stats::setNames(states, rep("states", length(states))), diagnostic_panels()
  )
}

#' The names of the components that a plot shows
#' @param model An `lgssm_model`.
#' @noRd
shown_components <- function(model) UseMethod("shown_components")

#' @export
shown_components.lgssm_model <- function(model) {
  utils::head(colnames(state_directions(model)$components), 3)
}

#' @param subject List from `subject_of()`.
#' @param i Integer: a series.
#' @noRd
signal_panel <- function(subject, i) {
  smoothed <- shared_answer(subject, "components")
  scale <- signal_scale(subject$model, subject$series)
  y <- scale$y[, i]
  rows <- rows_to_draw(y)
  band_panel(subject, rows,
    mean = smoothed$signal_mean[rows, i],
    variance = smoothed$signal_variance[rows, i], points = y[rows],
    inverse = scale$inverse,
    main = paste0("Data and smoothed ", scale$name, ", with a 95% band"),
    ylab = scale[["label"]] %||% series_label(subject$series, i)
  )
}

#' How the signal is drawn with the data: a list of the `inverse` link, the
#' `name` of its result, the data `y` on that scale, and any `label` for them
#' @inheritParams answer_components
#' @noRd
signal_scale <- function(model, series) UseMethod("signal_scale")

#' @export
signal_scale.lgssm_model <- function(model, series) {
  list(inverse = identity, name = "signal", y = series$values)
}

#' @param subject List from `subject_of()`.
#' @param name String: a component.
#' @noRd
component_panel <- function(subject, name) {
  smoothed <- shared_answer(subject, "components")
  parts <- decomposition(subject$model, subject$series, smoothed, FALSE)
  rows <- rows_to_draw(parts$mean[, name])
  variance <- parts$variance[rows, name]
  title <- attr(parts, "titles")[name] %||% paste("Smoothed", name)
  band_panel(subject, rows,
    mean = parts$mean[rows, name], variance = variance,
    main = paste0(title, if (any(variance > 0)) ", with a 95% band"),
    ylab = if (is.null(attr(parts, "titles"))) capitalise(name) else name
  )
}

#' A mean and its band over time, left blank where the variance is infinite
#' @param subject List from `subject_of()`.
#' @param rows Integer vector of stacked rows.
#' @param mean,variance,points Numeric vectors with an entry for each of those.
#' @param inverse Rising function, through which the mean and band are drawn.
#' @param ... Named arguments of [plot.default()].
#' @noRd
band_panel <- function(subject, rows, mean, variance, points = NULL,
                       inverse = identity, ...) {
  series <- subject$series
  axis <- time_axis(series)
  known <- is.finite(variance) & !is.na(mean)
  half <- stats::qnorm(0.975) * sqrt(pmax(variance, 0))
  lower <- inverse(mean - half)
  upper <- inverse(mean + half)
  mean <- inverse(mean)
  open_panel(subject, axis$at[range(rows)],
    range(
      mean, lower[known], upper[known], points,
      if (all(is.na(mean))) 0,
      finite = TRUE
    ),
    xlab = axis$label, ...
  )
  at <- as.double(axis$at[rows])
  dense <- length(rows) > 1000
  if (dense && !is.null(points)) {
    sizes <- point_sizes(points - mean, 0.2)
    graphics::points(at, points, pch = 16, cex = sizes, col = "grey45")
  }
  stretch <- findInterval(rows - 1, series$ends) + cumsum(!known)
  for (run in split(which(known), stretch[known])) {
    graphics::polygon(
      c(at[run], rev(at[run])), c(lower[run], rev(upper[run])),
      col = band_colour, border = NA
    )
    graphics::lines(at[run], mean[run],
      col = state_colours(1), lwd = if (dense) 1 else 2
    )
  }
  if (!dense && !is.null(points)) {
    graphics::points(at, points, pch = 16, cex = 0.6, col = "grey20")
  }
  mark_sequences(series, axis$at)
}
