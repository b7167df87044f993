#' @export
print.latentts_forecast <- function(x, digits = 4, ...) {
  cat("Forecast with ", 100 * attr(x, "level"), "% limits", sep = "")
  draws <- attr(x, "draws")
  if (!is.null(draws)) cat(", from", count_of(draws, "posterior draw"))
  cat("\n")
  table <- x[]
  table$time <- format(table$time)
  print(table, digits = digits, row.names = FALSE)
  simulated <- which(!attr(x, "exact"))
  if (length(simulated) > 0) {
    cat("From row ", simulated[1], " the limits are simulated.\n", sep = "")
  }
  if (!is.null(attr(x, "few"))) {
    writeLines(strwrap(paste0(
      "This takes the estimates as known, from about ",
      count_of(round(attr(x, "few")), "observation"), " for each parameter. ",
      "To allow for their error, use"
    )))
    writeLines("`parameters = \"estimated\"`.")
  }
  invisible(x)
}

#' @rdname predict.latentts_fit
#' @export
plot.latentts_forecast <- function(x, history = NULL, ...) {
  fan <- attr(x, "fan")
  history <- history %||% max(100, 4 * length(fan$ahead))
  rows <- utils::tail(seq_along(fan$time), check_count(history, "history", 0))
  lasts <- fan$laws[length(fan$ahead) * seq_len(ncol(fan$values))]
  ordered <- which(!is.na(vapply(lasts, `[[`, 0, "mean")))
  if (length(ordered) == 0) {
    abort("This forecast has no mean to plot. Print it instead.")
  }
  panels <- lapply(utils::head(ordered, 4), function(j) {
    function(subject) fan_panel(subject, fan, j, rows, attr(x, "level"))
  })
  draw_panels(
    list(), stats::setNames(panels, rep("series", length(panels))), list(...)
  )
  invisible(x)
}

#' @param subject List with `overrides`.
#' @param fan List from a forecast.
#' @param j Integer: the series.
#' @param rows Integer vector: the past times to show.
#' @param level Number: the widest band's probability.
#' @noRd
fan_panel <- function(subject, fan, j, rows, level) {
  steps <- length(fan$ahead)
  laws <- fan$laws[(j - 1) * steps + seq_len(steps)]
  levels <- c(level, c(0.8, 0.5)[c(0.8, 0.5) < level])
  limit <- function(p) vapply(laws, law_quantile, 0, p)
  bands <- lapply(
    levels, function(p) c(limit((1 - p) / 2), rev(limit((1 + p) / 2)))
  )
  past <- fan$values[rows, j]
  times <- if (length(rows) > 0) c(fan$time[rows], fan$ahead) else fan$ahead
  open_panel(subject, range(times), with_headroom(c(past, bands[[1]])),
    main = "Forecast", xlab = "Time", ylab = series_label(fan, j)
  )
  at <- as.double(fan$ahead)
  shades <- c("#D5E8F4", "#A6CEE6", "#6FB0D6")[seq_along(levels)]
  for (i in seq_along(levels)) {
    graphics::polygon(c(at, rev(at)), bands[[i]],
      col = shades[i], border = shades[i], lwd = if (steps == 1) 8 else 1
    )
  }
  graphics::lines(as.double(fan$time[rows]), past,
    type = if (anyNA(past)) "o" else "l", pch = 20, cex = 0.5, col = "grey20"
  )
  graphics::lines(at, vapply(laws, `[[`, 0, "mean"),
    type = if (steps == 1) "p" else "l", pch = 16, lwd = 2, col = "#004B76"
  )
  top_legend(c("mean", paste0(100 * rev(levels), "%")),
    col = c("#004B76", rev(shades)), lwd = c(2, rep(8, length(levels))),
    seg.len = 1
  )
}
