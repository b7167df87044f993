#' Plots for ggplot2
#'
#' With ggplot2 installed, `autoplot()` shows a fit's data by decoded state, or
#' with their one-step predictions; and a forecast with its limits, after the
#' recent data. A long series is thinned as for [plot()][plot.latentts_fit], and
#' a forecast has the limits of its highest `level`.
#'
#' @param object A fit or a forecast.
#' @param ... Not used.
#' @param columns The names or numbers of the series to draw; by default, all.
#' @return A ggplot.
#' @examples
#' if (requireNamespace("ggplot2", quietly = TRUE)) {
#'   ggplot2::autoplot(fit_hmm(Nile, states = 2))
#' }
#' @name autoplot.latentts_fit
#' @exportS3Method ggplot2::autoplot
autoplot.latentts_fit <- function(object, ..., # nolint: object_name_linter.
                                  columns = NULL) {
  subject <- drawn_subject(object, NULL, arg = "object")
  series <- subject$series
  axis <- time_axis(series)
  levels <- column_levels(subject$model)
  data <- long_values(series, axis$at, chosen_columns(columns, series)) |>
    with_categories(levels)
  data$sequence <- rep(
    seq_along(series$ends), sequence_lengths(series)
  )[data$row]
  line <- columns_as(x = "time", y = "y", group = "sequence")
  plot <- series_ggplot(data, axis$label)
  size <- if (nrow(series$values) > 1000) 0.6 else 1.5
  if (is.null(state_noun(subject$model))) {
    fitted <- as.matrix(ask(subject, "fitted"))
    data$y <- fitted[cbind(data$row, data$column)]
    return(plot + ggplot2::geom_point(size = size, na.rm = TRUE) +
      ggplot2::geom_line(line, data, colour = state_colours(1), na.rm = TRUE))
  }
  if (shades_states(subject$model)) {
    return(shaded_ggplot(plot, subject) +
      ggplot2::geom_line(line, data, na.rm = TRUE))
  }
  data$state <- factor(ask(subject, "decode", method = "viterbi")[data$row])
  if (nrow(series$values) <= 1000 && all(lengths(levels) == 0)) {
    plot <- plot + ggplot2::geom_line(
      line, data, colour = "grey75", na.rm = TRUE
    )
  }
  colours <- state_colours(max(as.integer(levels(data$state))))
  plot +
    ggplot2::geom_point(
      columns_as(colour = "state"), data, size = size, na.rm = TRUE
    ) +
    ggplot2::guides(
      colour = ggplot2::guide_legend(override.aes = list(size = 2))
    ) +
    ggplot2::scale_colour_manual(
      capitalise(state_noun(subject$model)),
      values = stats::setNames(colours, seq_along(colours))
    )
}

#' @rdname autoplot.latentts_fit
#' @exportS3Method ggplot2::autoplot
autoplot.latentts_forecast <- # nolint: object_name_linter.
  function(object, ..., columns = NULL) {
    fan <- attr(object, "fan")
    ahead <- utils::tail(object[], length(fan$laws))
    means <- matrix(ahead$mean, length(fan$ahead))
    columns <- intersect(
      chosen_columns(columns, fan), which(!is.na(means[1, ]))
    )
    if (length(columns) == 0) {
      abort("This forecast has no mean to draw. Use `plot()` for categories.")
    }
    ahead$y <- ahead$mean
    for (side in c("lower", "upper")) {
      ahead[[side]] <- rev(ahead[grep(paste0("^", side), names(ahead))])[[1]]
    }
    labels <- series_labels(fan)
    turns <- flatten(lapply(seq_along(labels), function(j) {
      rep_len(fan_turns(fan, j), length(fan$ahead))
    }))
    ahead[c("y", "lower", "upper")] <- ahead[c("y", "lower", "upper")] + turns
    ahead$series <- factor(
      rep(labels, each = length(fan$ahead)), unique(labels)
    )
    ahead <- droplevels(ahead[c(col(means)) %in% columns, ])
    limits <- columns_as(ymin = "lower", ymax = "upper")
    layers <- if (length(fan$ahead) == 1) {
      ggplot2::geom_pointrange(limits, colour = state_colours(1), na.rm = TRUE)
    } else {
      list(
        ggplot2::geom_ribbon(limits, fill = band_colour, na.rm = TRUE),
        ggplot2::geom_line(colour = state_colours(1), na.rm = TRUE)
      )
    }
    series_ggplot(ahead, time_label(fan)) + layers + past_layers(fan, columns)
  }

#' The recent data before a forecast: lines, and points where there is no line
#' or it has gaps
#' @inheritParams fan_panel
#' @inheritParams long_values
#' @noRd
past_layers <- function(fan, columns) {
  rows <- recent_rows(fan)
  if (length(rows) == 0) {
    return(NULL)
  }
  fan$values <- fan_past(fan, rows)
  past <- long_values(fan, fan$time[rows], columns)
  joined <- past$column %in% Filter(function(j) is_joined(fan, j), columns)
  dotted <- !joined | past$column %in% past$column[is.na(past$y)]
  list(
    if (any(joined)) ggplot2::geom_line(data = past[joined, ], na.rm = TRUE),
    if (any(dotted)) {
      ggplot2::geom_point(data = past[dotted, ], size = 0.8, na.rm = TRUE)
    }
  )
}

#' The values that are worth drawing, each with its `row` and `column`
#' @param series List with `values`, a matrix.
#' @param time Vector with an entry for each of its rows.
#' @param columns Integer vector: those to take.
#' @noRd
long_values <- function(series, time, columns) {
  labels <- series_labels(series)
  rows <- lapply(columns, function(j) rows_to_draw(series$values[, j]))
  row <- flatten(rows)
  column <- rep(columns, lengths(rows))
  data.frame(
    time = time[row], y = series$values[cbind(row, column)],
    series = factor(labels[column], unique(labels[columns])), row = row,
    column = column
  )
}

#' @param data Data frame with `time`, `y` and `series`.
#' @param label String: that of the time axis.
#' @noRd
series_ggplot <- function(data, label) {
  several <- nlevels(data$series) > 1
  plain <- function(x) format(x, scientific = FALSE, trim = TRUE)
  long <- !is.object(data$time) && max(data$time) >= 1e5
  ggplot2::ggplot(data, columns_as(x = "time", y = "y")) +
    ggplot2::labs(x = label, y = if (!several) levels(data$series)) +
    list(
      if (long) ggplot2::scale_x_continuous(labels = plain),
      if (several) ggplot2::facet_wrap("series", ncol = 1, scales = "free_y")
    )
}

#' Such values with their categories' names. Beside numbers these can't be on
#' the axis, so they go in the title
#' @param data Data frame from `long_values()`.
#' @param levels List from `column_levels()`.
#' @noRd
with_categories <- function(data, levels) {
  own <- levels[unique(data$column)]
  if (length(own) > 0 && all(lengths(own) > 0)) {
    before <- cumsum(c(0, lengths(levels)))[data$column]
    data$y <- factor(unlist(levels)[before + data$y], unique(unlist(own)))
    return(data[!is.na(data$y), ])
  }
  for (i in which(lengths(own) > 0)) {
    key <- toString(paste(seq_along(own[[i]]), "=", own[[i]]))
    levels(data$series)[i] <- paste0(levels(data$series)[i], " (", key, ")")
  }
  data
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
