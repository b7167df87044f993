#' Draw how many times faster than the fastest peer each case is
#' @param speeds Data frame from `speed_ratios()`.
#' @param file String: the PNG to write.
draw_chart <- function(speeds, file) {
  speeds <- speeds[rev(seq_len(nrow(speeds))), ]
  rows <- seq_len(nrow(speeds))
  png(file, width = 1300, height = 150 + 42 * nrow(speeds), res = 120)
  on.exit(dev.off())
  par(mar = c(4, 26, 2, 1), cex = 0.9, col.axis = "grey20")
  plot(
    NULL,
    xlim = c(0.7, 6000), ylim = range(rows), log = "x", axes = FALSE,
    xlab = "Times faster than the fastest peer", ylab = ""
  )
  ticks <- 10^(0:3)
  abline(h = rows, v = ticks, col = "grey90")
  axis(1, ticks, prettyNum(ticks, big.mark = ","), lwd = 0)
  axis(2, rows, speeds$work, las = 1, lwd = 0, cex.axis = 0.85)
  colours <- c("#0072B2", "#0072B2", "#D55E00")
  shapes <- c(19, 1, 124)
  marks <- speeds[c("ratio", "portable", "target")]
  matpoints(marks, matrix(rows, length(rows), 3), pch = shapes, col = colours)
  text(
    do.call(pmax, c(marks, na.rm = TRUE)), rows,
    paste0(figure(speeds$ratio), "x"),
    pos = 4, cex = 0.85
  )
  legend(
    "top", c("widest lanes", "portable", "target"),
    pch = shapes, col = colours, horiz = TRUE, bty = "n", inset = -0.07,
    xpd = TRUE
  )
}
