#' Plots for ggplot2
#'
#' With ggplot2 installed, `autoplot()` shows a fit's data by decoded state, or
#' with their one-step predictions; and a forecast with its limits, after the
#' recent data.
#'
#' @param object A fit or a forecast.
#' @param ... Not used.
#' @return A ggplot.
#' @examples
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   ggplot2::autoplot(fit_hmm(Nile, states = 2))
#' }
#' @name autoplot.latentts_fit
#' @exportS3Method ggplot2::autoplot
autoplot.latentts_fit <- function(object, ...) { # nolint: object_name_linter.
  subject <- subject_of(object, NULL, "object")
  series <- subject$series
  data <- long_values(series, time_axis(series)$at)
  data$sequence <- rep(seq_along(series$ends), sequence_lengths(series))
  line <- columns_as(x = "time", y = "y", group = "sequence")
  plot <- series_ggplot(data)
  if (is.null(state_noun(subject$model))) {
    data$y <- c(ask(subject, "fitted"))
    return(plot + ggplot2::geom_point(size = 1, na.rm = TRUE) +
      ggplot2::geom_line(line, data, colour = state_colours(1), na.rm = TRUE))
  }
  if (shades_states(subject$model)) {
    return(shaded_ggplot(plot, subject) +
      ggplot2::geom_line(line, data, na.rm = TRUE))
  }
  data$state <- factor(ask(subject, "decode", method = "viterbi"))
  colours <- state_colours(max(as.integer(levels(data$state))))
  plot + ggplot2::geom_line(line, data, colour = "grey75", na.rm = TRUE) +
    ggplot2::geom_point(columns_as(colour = "state"), data, na.rm = TRUE) +
    ggplot2::scale_colour_manual(
      capitalise(state_noun(subject$model)),
      values = stats::setNames(colours, seq_along(colours))
    )
}

#' @rdname autoplot.latentts_fit
#' @exportS3Method ggplot2::autoplot
autoplot.latentts_forecast <- # nolint: object_name_linter.
  function(object, ...) {
    fan <- attr(object, "fan")
    ahead <- utils::tail(object[], length(fan$laws))
    ahead$y <- ahead$mean
    labels <- vapply(seq_len(ncol(fan$values)), series_label, "", series = fan)
    ahead$series <- factor(
      rep(labels, each = length(fan$ahead)), unique(labels)
    )
    rows <- utils::tail(seq_along(fan$time), max(100, 4 * length(fan$ahead)))
    past <- long_values(
      list(values = fan$values[rows, , drop = FALSE]), fan$time[rows]
    )
    series_ggplot(ahead) +
      ggplot2::geom_ribbon(
        columns_as(ymin = "lower", ymax = "upper"),
        fill = band_colour
      ) +
      ggplot2::geom_line(colour = state_colours(1)) +
      if (length(rows) > 0) ggplot2::geom_line(data = past, na.rm = TRUE)
  }

#' @param series List with `values`, a matrix.
#' @param time Vector with an entry for each of its rows.
#' @noRd
long_values <- function(series, time) {
  labels <- vapply(
    seq_len(ncol(series$values)), series_label, "",
    series = series
  )
  data.frame(
    time = time[rep(seq_along(time), length(labels))], y = c(series$values),
    series = factor(rep(labels, each = length(time)), unique(labels))
  )
}

#' @param data Data frame with `time`, `y` and `series`.
#' @noRd
series_ggplot <- function(data) {
  several <- nlevels(data$series) > 1
  ggplot2::ggplot(data, columns_as(x = "time", y = "y")) +
    ggplot2::labs(x = "Time", y = if (!several) levels(data$series)) +
    if (several) ggplot2::facet_wrap("series", ncol = 1, scales = "free_y")
}

#' @param ... Strings: the column for each aesthetic.
#' @noRd
columns_as <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

#' A plot with the decoded states shaded
#' @param plot A `ggplot`.
#' @param subject List from `subject_of()`.
#' @noRd
shaded_ggplot <- function(plot, subject) {
  subject$shared <- new.env()
  spells <- decoded_spells(subject)
  colours <- state_colours(max(spells$state))
  spells$state <- factor(spells$state)
  like <- attributes(time_axis(subject$series)$at)
  for (name in c("from", "to")) attributes(spells[[name]]) <- like
  plot +
    ggplot2::geom_rect(
      columns_as(xmin = "from", xmax = "to", fill = "state"), spells,
      ymin = -Inf, ymax = Inf, alpha = 0.3, inherit.aes = FALSE
    ) +
    ggplot2::scale_fill_manual(
      capitalise(state_noun(subject$model)),
      values = stats::setNames(colours, seq_along(colours))
    )
}
