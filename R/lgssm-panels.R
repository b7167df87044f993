# At most three series and three states.
#' @export
model_panels.lgssm_model <- function(model) {
  each <- function(name, count, panel) {
    panels <- lapply(seq_len(min(count, 3)), function(i) {
      function(subject) panel(subject, i)
    })
    stats::setNames(panels, rep(name, length(panels)))
  }
  c(
    each("series", nrow(model$observation), signal_panel),
    each("states", nrow(model$transition), state_panel),
    diagnostic_panels()
  )
}

#' @param subject List from `subject_of()`.
#' @param i Integer: a series.
#' @noRd
signal_panel <- function(subject, i) {
  smoothed <- shared_answer(subject, "smooth")
  y <- subject$series$values[, i]
  rows <- rows_to_draw(y)
  observation <- subject$model$observation
  n <- ncol(observation)
  loadings <- if (varies(observation)) {
    lengths <- sequence_lengths(subject$series)
    stacked <- check_slices(subject$model, lengths)
    matrix(observation[i, , if (stacked) rows else sequence(lengths)[rows]], n)
  } else {
    matrix(observation[i, ], n, length(rows))
  }
  pairs <- loadings[rep(1:n, n), , drop = FALSE] *
    loadings[rep(1:n, each = n), , drop = FALSE]
  terms <- ifelse(pairs == 0, 0, pairs * c(smoothed$cov[, , rows]))
  known <- with_regressors_of(subject$series, subject$model)$extra$observation
  effects <- do.call(cbind, subject$model[c("obs_intercept", "obs_input")])
  shift <- 0
  if (!is.null(effects)) {
    shift <- c(known[rows, , drop = FALSE] %*% effects[i, ])
    shift[subject$series$extra[["unknown"]][rows, i] == 1] <- NA
  }
  band_panel(subject, rows,
    mean = shift + colSums(loadings * t(smoothed$mean[rows, , drop = FALSE])),
    variance = colSums(terms), points = y[rows],
    main = "Data and smoothed signal, with a 95% band",
    ylab = series_label(subject$series, i)
  )
}

#' @param subject List from `subject_of()`.
#' @param i Integer: a state.
#' @noRd
state_panel <- function(subject, i) {
  smoothed <- shared_answer(subject, "smooth")
  rows <- rows_to_draw(smoothed$mean[, i])
  band_panel(subject, rows,
    mean = smoothed$mean[rows, i], variance = smoothed$cov[i, i, rows],
    main = paste0("Smoothed state ", i, ", with a 95% band"),
    ylab = paste("State", i)
  )
}

#' A mean and its band over time, left blank where the variance is infinite
#' @param subject List from `subject_of()`.
#' @param rows Integer vector of stacked rows.
#' @param mean,variance,points Numeric vectors with an entry for each of those.
#' @param ... Named arguments of [plot.default()].
#' @noRd
band_panel <- function(subject, rows, mean, variance, points = NULL, ...) {
  series <- subject$series
  axis <- time_axis(series)
  known <- is.finite(variance) & !is.na(mean)
  half <- stats::qnorm(0.975) * sqrt(pmax(variance, 0))
  open_panel(subject, axis$at[range(rows)],
    range(
      mean, (mean - half)[known], (mean + half)[known], points,
      na.rm = TRUE
    ),
    xlab = axis$label, ...
  )
  at <- as.double(axis$at[rows])
  dense <- length(rows) > 1000
  if (dense && !is.null(points)) {
    graphics::points(at, points, pch = ".", col = "grey45")
  }
  stretch <- findInterval(rows - 1, series$ends) + cumsum(!known)
  for (run in split(which(known), stretch[known])) {
    graphics::polygon(
      c(at[run], rev(at[run])), c((mean - half)[run], rev((mean + half)[run])),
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
