#' @rdname mixture_density
#' @export
plot.latentts_density <- function(x, ...) {
  density_panel(list(overrides = list(...)), x)
  invisible(x)
}

#' @param subject List with `overrides`.
#' @param density A `latentts_density`.
#' @noRd
density_panel <- function(subject, density) {
  components <- attr(density, "components")
  atoms <- components[components$sd == 0, ]
  only_atoms <- sum(atoms$weight) > 1 - 1e-6
  label <- if (only_atoms) {
    "Probability"
  } else if (nrow(atoms) > 0) {
    "Density, or a spike's probability"
  } else {
    "Density"
  }
  heights <- range(0, density$density * !only_atoms, atoms$weight)
  open_panel(subject, range(density$at), heights,
    main = attr(density, "title"), xlab = attr(density, "variable"),
    ylab = label
  )
  if (!only_atoms) {
    graphics::polygon(
      c(density$at, rev(range(density$at))), c(density$density, 0, 0),
      col = band_colour, border = NA
    )
    graphics::lines(
      density$at, density$density,
      col = state_colours(1), lwd = 2
    )
  }
  graphics::lines(
    atoms$mean, atoms$weight,
    type = "h", col = state_colours(1), lwd = 3,
    lend = 1
  )
}

#' @param subject List from `subject_of()`.
#' @noRd
next_density_panel <- function(subject) {
  series <- subject$series
  # A MAR can't predict from a last sequence that is too short.
  last <- max(which(modelled_rows(series, given_lags(subject$model))), 1)
  row <- last + (last == nrow(series$values) && length(series$extra) == 0)
  density <- mixture_density(subject$model, series, row)
  if (row > last) attr(density, "title") <- "The next value"
  attr(density, "variable") <- series_label(series)
  density_panel(subject, density)
}

#' @param width Integer: the number of series.
#' @inheritParams regime_system
#' @inheritParams state_panels
#' @noRd
regime_panels <- function(model, width, signal = NULL) {
  c(
    state_panels(model, width, signal),
    if (width == 1) list(density = next_density_panel), diagnostic_panels()
  )
}

#' @export
model_panels.regime_model <- function(model) regime_panels(model, 1)
