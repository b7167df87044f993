#' Panels for the path of a fit or stream: one, or for Elliott's algorithm one
#' for each kind of quantity
#' @param x A fit or stream with a `path`.
#' @noRd
path_panels <- function(x) {
  path <- x[["path"]]
  iterates <- x[["iterates"]] %||% path
  is_path <- function(x) {
    is.data.frame(x) && identical(names(x)[1], "time") &&
      isTRUE(all(vapply(x, is.numeric, NA), is.finite(x$time)))
  }
  if (!is_path(path) || !is_path(iterates) ||
    !identical(lengths(path), lengths(iterates))) {
    abort("The `path` or `iterates` has been altered, and can't be plotted.")
  }
  # A covariance's two triangles would hide each other.
  columns <- names(path)[!duplicated(as.list(path))][-1]
  kind <- sub("\\[.*", "", columns)
  stays <- kind != "transition" | grepl("\\[([0-9]+),\\1\\]", columns)
  if (!is.null(state_noun(model_of(x)))) columns <- columns[stays]
  kind <- sub("\\[.*", "", columns)
  groups <- split(columns, factor(kind, unique(kind)))
  panels <- lapply(groups, function(group) {
    shown <- utils::head(group, 7)
    function(subject) path_panel(subject, path, iterates, shown)
  })
  stats::setNames(panels, rep("path", length(panels)))
}

#' @param subject List with `overrides`.
#' @param path,iterates Data frames of `time` and estimates.
#' @param shown Character vector of their columns.
#' @noRd
path_panel <- function(subject, path, iterates, shown) {
  time <- path$time
  colours <- state_colours(length(shown))
  # The first wild swings would flatten the rest.
  settled <- c(
    as.matrix(iterates[shown])[time >= max(time) / 20, ],
    as.matrix(path[shown])[length(time), ]
  )
  kind <- sub("\\[.*", "", shown[1])
  open_panel(subject, range(time), with_headroom(settled),
    main = switch(kind,
      probs = "Filtered state probabilities",
      initial = "Stationary distribution",
      paste("Path of", kind)
    ),
    xlab = "Times seen", ylab = "Estimate"
  )
  pale <- grDevices::adjustcolor(colours,
    offset = c(0.65, 0.65, 0.65, 0), transform = diag(c(0.35, 0.35, 0.35, 1))
  )
  graphics::matlines(time, iterates[shown], lty = 1, col = pale)
  width <- if (kind == "probs") 1 else 2
  graphics::matlines(time, path[shown], lty = 1, lwd = width, col = colours)
  top_legend(sub("^[a-z_]*", "", shown), col = colours, lwd = 2, seg.len = 1)
}
