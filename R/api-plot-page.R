# Which panels go on a page, and where. A list of panels may have the attribute
# `notes`, which say at the foot of the page what was left off. The attribute
# `page` says that even a single panel is to fill the page.

wide_panels <- c("series", "states", "profiles", "regression")

# With less room than this for a panel, in inches, its text would be too small.
least_panel <- c(width = 2.2, height = 1.6)

#' Each panel's kind, unless it has a `name` of its own
#' @inheritParams of_columns
#' @noRd
panel_names <- function(panels) {
  own <- lapply(panels, attr, "name", exact = TRUE)
  flatten(Map(`%||%`, own, names(panels)))
}

#' The panels of the chosen columns, and those that belong to no one column
#' @param panels Named list of functions, some from `column_panels()`.
#' @param columns The user's argument.
#' @param series List with `values`, a matrix.
#' @param most Integer: how many series to draw if the user chose none.
#' @noRd
of_columns <- function(panels, columns, series, most = 4) {
  width <- ncol(series$values)
  own <- vapply(panels, function(x) attr(x, "column") %||% NA_integer_, 0L)
  if (!is.null(columns)) {
    return(panels[own %in% c(NA, chosen_columns(columns, series))])
  }
  kept <- is.na(own) | own <= ifelse(names(panels) == "marginal", 9, most)
  structure(panels[kept], notes = if (!all(kept)) {
    paste0("The data have ", width, " columns: choose them with `columns`.")
  })
}

#' The numbers of the columns that the user chose; by default all
#' @inheritParams of_columns
#' @noRd
chosen_columns <- function(columns, series) {
  known <- seq_len(ncol(series$values))
  columns <- unlist(columns %||% known)
  at <- match(
    columns, if (is.numeric(columns)) known else series_labels(series)
  )
  if (length(at) == 0 || anyNA(at)) {
    abort(
      "`columns` must be names or numbers of the data's columns, which are ",
      enumerate(utils::head(series_labels(series), 20), "\""), "."
    )
  }
  at
}

#' The panels that the device has room for, taken in order of importance
#' @inheritParams of_columns
#' @param argument String: the one that asks for the others.
#' @noRd
fitted_to_device <- function(panels, columns = NULL, argument = "which") {
  kinds <- names(panels)
  wide <- kinds %in% wide_panels
  room <- max(graphics::par("din")[2] %/% least_panel[["height"]], 1)
  kept <- logical(length(kinds))
  # Series after the first give way, unless the user chose them.
  later <- replace(
    kinds, kinds == "series" & !(duplicated(kinds) & is.null(columns)), ""
  )
  later[vapply(panels, function(x) isTRUE(attr(x, "minor")), NA)] <- "minor"
  ranks <- match(later, c("minor", "series", "qq", "acf", "trace"), 0)
  for (i in order(ranks, !wide)) {
    kept[i] <- TRUE
    kept[i] <- nrow(panel_cells(sort(wide[kept], TRUE))) <= room
  }
  own <- panel_names(panels)
  left <- unique(own[!kept])
  left <- paste0(ifelse(left %in% own[kept], "more ", ""), left)
  note <- paste0(
    "No room for: ", toString(left), ". Ask for them with `", argument, "`."
  )
  structure(
    panels[kept],
    notes = c(note[!all(kept)], attr(panels, "notes")), page = length(kept) > 1
  )
}

#' A matrix for [layout()]: wide panels a row each, then the others side by side
#' @param wide Logical vector, with the wide panels first.
#' @noRd
panel_cells <- function(wide) {
  most <- clamp(graphics::par("din")[1] %/% least_panel[["width"]], 1, 3)
  # Three side by side would be too tall, if they had the page to themselves.
  paired <- sum(!wide) %in% c(0, 2, 4, if (!any(wide)) 3)
  across <- if (paired) 2 else sum(!wide)
  across <- min(across, most)
  cells <- rep(seq_along(wide), ifelse(wide, across, 1))
  cells <- c(cells, integer(-length(cells) %% across))
  matrix(cells, ncol = across, byrow = TRUE)
}

#' @param subject List that the panels take.
#' @inheritParams of_columns
#' @param overrides Named list of arguments of [plot.default()].
#' @noRd
draw_panels <- function(subject, panels, overrides) {
  subject$shared <- new.env()
  # An axis would otherwise read 0e+00, 2e+04 and so on.
  before <- options(scipen = max(getOption("scipen"), 3))
  on.exit(options(before))
  wide <- names(panels) %in% wide_panels
  notes <- attr(panels, "notes")
  page <- length(panels) > 1 || isTRUE(attr(panels, "page"))
  if (page) {
    saved <- graphics::par(no.readonly = TRUE)
    on.exit(restore_par(saved), add = TRUE)
    arrange_panels(panel_cells(sort(wide, TRUE)), length(notes))
  }
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush(), add = TRUE)
  for (i in order(!wide)) {
    subject$overrides <- suited_overrides(overrides, names(panels), i)
    panels[[i]](subject)
  }
  if (length(notes) > 0) {
    lines <- seq_along(notes) - if (page) 1.1 else 0.9
    room <- 0.97 * graphics::par("din")[1] / graphics::strwidth(notes, "inches")
    graphics::mtext(notes, if (page) 1 else 3, lines,
      outer = page, adj = 0.01, col = "grey35",
      cex = graphics::par("cex") * min(room, if (page) 1 else 0.8)
    )
  }
}

#' The user's arguments, less any that describe the data and not this panel
#' @inheritParams draw_panels
#' @param kinds Character vector: those of the page's panels.
#' @param i Integer: one of them.
#' @noRd
suited_overrides <- function(overrides, kinds, i) {
  if (kinds[i] == "series" || !"series" %in% kinds) {
    return(overrides)
  }
  foreign <- c("main", "ylab", "ylim", c("xlab", "xlim")[kinds[i] != "states"])
  overrides[!names(overrides) %in% foreign]
}

#' @param cells Matrix from `panel_cells()`.
#' @param notes Integer: the lines to leave at the foot.
#' @noRd
arrange_panels <- function(cells, notes) {
  graphics::layout(cells)
  # If more panels are asked for than fit, text shrinks so that the margins do.
  wanted <- rev(dim(cells)) * c(2.4, 1.95) + c(0, 0.2 * notes)
  room <- graphics::par("din") / wanted
  graphics::par(
    mar = c(3, 3.4, 1.8, 1.2), mgp = c(1.9, 0.55, 0), tcl = -0.3,
    cex.main = 1.1,
    oma = c(notes, 0, 0, 0), cex = min(0.9, room)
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
