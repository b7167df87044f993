#' A one-line progress bar on the message stream
#' @param show TRUE, FALSE, or NULL to show it for a slow interactive call.
#' @return A list of `update(label, share)`, `close()`, and the flag `shown`.
#' @noRd
progress_bar <- function(show) {
  delay <- if (is.null(show)) (if (interactive()) 1) else if (show) 0
  if (is.null(delay)) {
    return(no_bar)
  }
  began <- proc.time()[["elapsed"]]
  width <- 0
  list(
    shown = TRUE,
    update = function(label, share) {
      elapsed <- proc.time()[["elapsed"]] - began
      if (elapsed >= delay) {
        filled <- round(20 * min(share, 1))
        line <- sprintf(
          "[%s%s] %3.0f%% %s, %.0f s", strrep("=", filled),
          strrep(" ", 20 - filled), 100 * min(share, 1), label, elapsed
        )
        width <<- max(width, nchar(line))
        message("\r", formatC(line, width = -width), appendLF = FALSE)
      }
    },
    close = function() {
      if (width > 0) message("\r", strrep(" ", width), "\r", appendLF = FALSE)
    }
  )
}

no_bar <- list(
  shown = FALSE, update = function(label, share) NULL, close = function() NULL
)
