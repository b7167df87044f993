#' @export
print.latentts_forecast <- function(x, digits = 4, ...) {
  # Categories have no mean, and no limits.
  table <- Filter(function(column) !all(is.na(column)), x[])
  limits <- paste0(100 * attr(x, "level"), "%", collapse = " and ")
  cat("Forecast")
  if (any(startsWith(names(table), "lower"))) cat(" with", limits, "limits")
  draws <- attr(x, "draws")
  if (!is.null(draws)) cat(", from", count_of(draws, "posterior draw"))
  cat("\n")
  table$time <- format(table$time)
  print(table, digits = digits, row.names = FALSE)
  simulated <- which(!attr(x, "exact"))
  if (length(simulated) > 0) {
    cat("From row ", simulated[1], " the limits are simulated.\n", sep = "")
  }
  if (!is.null(attr(x, "few"))) {
    writeLines(c(
      paste0(
        "This takes the estimates as known, from about ",
        count_of(round(attr(x, "few")), "observation"), " per parameter."
      ),
      "To allow for their error, use `parameters = \"estimated\"`."
    ))
  }
  invisible(x)
}

#' @rdname predict.latentts_fit
#' @order 2
#' @export
plot.latentts_forecast <- function(x, history = NULL, ..., columns = NULL) {
  fan <- attr(x, "fan")
  rows <- recent_rows(fan, history)
  panels <- column_panels("series", ncol(fan$values), function(subject, j) {
    if (is.null(fan_levels(fan, j))) {
      fan_panel(subject, fan, j, rows, attr(x, "level"))
    } else {
      category_panel(subject, fan, j)
    }
  })
  drawable <- vapply(seq_along(panels), function(j) {
    !is.null(fan_levels(fan, j)) || !is.na(fan_limits(fan, j, 0.5)[1])
  }, NA)
  panels <- of_columns(panels[drawable], columns, fan)
  if (length(panels) == 0) {
    abort("This forecast has no limits to plot. Print it instead.")
  }
  if (is.null(columns)) panels <- fitted_to_device(panels, NULL, "columns")
  draw_panels(list(), panels, list(...))
  invisible(x)
}

#' The past times that are drawn before a forecast
#' @inheritParams fan_panel
#' @param history The user's argument.
#' @noRd
recent_rows <- function(fan, history = NULL) {
  history <- history %||% max(50, 5 * length(fan$ahead))
  utils::tail(seq_along(fan$time), check_count(history, "history", 0))
}

#' One series' distributions, its categories, and its quantiles at `p`
#' @inheritParams fan_panel
#' @noRd
fan_laws <- function(fan, j) {
  fan$laws[(j - 1) * length(fan$ahead) + seq_along(fan$ahead)]
}
fan_levels <- function(fan, j) {
  emission <- fan_laws(fan, j)[[1]]$emission
  family_of(emission)$levels(emission)
}
fan_limits <- function(fan, j, p) {
  vapply(fan_laws(fan, j), law_quantile, 0, p) + fan_turns(fan, j)
}

#' An older forecast has no label
#' @inheritParams fan_panel
#' @noRd
time_label <- function(fan) fan[["label"]] %||% "Time"

#' @inheritParams fan_panel
#' @noRd
is_angle <- function(fan, j) {
  family_of(fan_laws(fan, j)[[1]]$emission)$space$circular
}

#' Angles are drawn about the first mean of their forecast. These give the whole
#' turns that bring each step there, and the past values of all the series
#' @inheritParams fan_panel
#' @noRd
fan_turns <- function(fan, j) {
  means <- vapply(fan_laws(fan, j), `[[`, 0, "mean")
  if (is_angle(fan, j)) turned_near(means, means[1]) - means else 0
}
fan_past <- function(fan, rows) {
  past <- fan$values[rows, , drop = FALSE]
  for (j in Filter(function(j) is_angle(fan, j), seq_len(ncol(past)))) {
    past[, j] <- turned_near(past[, j], fan_laws(fan, j)[[1]]$mean)
  }
  past
}

#' Whether a line may join the past values, as it can't for angles or a mixture
#' @inheritParams fan_panel
#' @noRd
is_joined <- function(fan, j) !isFALSE(fan[["ordered"]]) && !is_angle(fan, j)

#' The probability of each category at each step
#' @inheritParams fan_panel
#' @noRd
category_panel <- function(subject, fan, j) {
  levels <- fan_levels(fan, j)
  chances <- do.call(
    rbind, lapply(fan_laws(fan, j), law_density, seq_along(levels))
  )
  colours <- state_colours(length(levels))
  if (nrow(chances) == 1) {
    at <- seq_along(levels)
    open_panel(subject, range(at) + c(-0.5, 0.5), 0:1,
      main = "Forecast", xlab = series_label(fan, j), ylab = "Probability",
      xaxt = "n"
    )
    graphics::rect(at - 0.4, 0, at + 0.4, chances, col = colours, border = NA)
    return(level_axis(1, levels))
  }
  open_panel(subject, range(fan$ahead), with_headroom(0:1),
    main = paste("Forecast of", series_label(fan, j)), xlab = time_label(fan),
    ylab = "Probability", yaxp = c(0, 1, 2)
  )
  shapes <- rep_len(c(16, 17, 15, 18), length(levels))
  graphics::matlines(as.double(fan$ahead), chances,
    type = if (nrow(chances) > 40) "l" else "o", lty = 1, pch = shapes,
    col = colours
  )
  top_legend(levels, col = colours, pch = shapes)
}

#' @param subject List with `overrides`.
#' @param fan List from a forecast.
#' @param j Integer: the series.
#' @param rows Integer vector: the past times to show.
#' @param level Numeric vector: the forecast's. One alone gets two inner bands.
#' @noRd
fan_panel <- function(subject, fan, j, rows, level) {
  steps <- length(fan$ahead)
  laws <- fan_laws(fan, j)
  inner <- if (length(level) == 1) c(0.5, 0.8)[c(0.5, 0.8) < level]
  levels <- utils::head(rev(c(inner, level)), 3)
  bands <- lapply(levels, function(p) {
    c(fan_limits(fan, j, (1 - p) / 2), rev(fan_limits(fan, j, (1 + p) / 2)))
  })
  first <- is_first_panel(subject, "fan")
  past <- fan_past(fan, rows)[, j]
  times <- if (length(rows) > 0) c(fan$time[rows], fan$ahead) else fan$ahead
  ends <- range(past, bands[[1]], finite = TRUE)
  open_panel(subject, range(times), if (first) with_headroom(ends) else ends,
    main = if (first) "Forecast", xlab = time_label(fan),
    ylab = series_label(fan, j), yaxt = if (is_angle(fan, j)) "n" else "s"
  )
  if (is_angle(fan, j)) angle_axis(2)
  at <- as.double(fan$ahead)
  shades <- c("#D5E8F4", "#A6CEE6", "#6FB0D6")[seq_along(levels)]
  for (i in seq_along(levels)) {
    graphics::polygon(c(at, rev(at)), bands[[i]],
      col = shades[i], border = shades[i], lwd = if (steps == 1) 8 else 1
    )
  }
  draw_past(as.double(fan$time[rows]), past, is_joined(fan, j))
  graphics::lines(at, vapply(laws, `[[`, 0, "mean") + fan_turns(fan, j),
    type = if (steps == 1) "p" else "l", pch = 16, lwd = 2, col = "#004B76"
  )
  if (first) {
    top_legend(c("mean", paste0(100 * rev(levels), "%")),
      col = c("#004B76", rev(shades)), lwd = c(2, rep(8, length(levels))),
      seg.len = 1
    )
  }
}

#' @param time,values Numeric vectors.
#' @param joined Flag from `is_joined()`.
#' @noRd
draw_past <- function(time, values, joined) {
  if (joined) graphics::lines(time, values, col = "grey20")
  if (!joined || anyNA(values)) {
    graphics::points(time, values, pch = 20, cex = 0.7, col = "grey20")
  }
}
