#' @export
model_panels.discrete_model <- function(model) {
  scored <- vapply(marginals_of(model$emission, NULL), function(marginal) {
    !is.null(family_of(marginal$emission)$log_cdf)
  }, NA)
  shaded <- shades_states(model) * length(scored)
  diagnostics <- diagnostic_panels()[c(TRUE, any(scored), any(scored))]
  c(state_panels(shaded), list(marginal = marginal_panel), diagnostics)
}

#' @param subject List from `subject_of()`.
#' @noRd
marginal_panel <- function(subject) {
  marginal <- marginals_of(subject$model$emission, subject$series)[[1]]
  emission <- marginal$emission
  family <- family_of(emission)
  y <- subject$series$values[, 1]
  probs <- known_probabilities(subject)
  shares <- colMeans(probs[!is.na(y), , drop = FALSE])
  bars <- data_histogram(y[!is.na(y)], family$discrete)
  ends <- range(bars$breaks)
  moments <- family$moments(emission)
  # Points about each mean keep a narrow state from slipping through the grid.
  near_means <- if (length(moments$mean) == length(shares)) {
    moments$mean + outer(moments$sd, seq(-4, 4, 0.25))
  }
  grid <- c(seq(ends[1], ends[2], length.out = 300), near_means)
  if (family$discrete) grid <- round(grid)
  grid <- sort(unique(grid[which(grid >= ends[1] & grid <= ends[2])]))
  curves <- matrix(vapply(seq_along(shares), function(k) {
    # With covariates, average over the rows that this state holds.
    held <- cumsum(probs[, k]) / sum(probs[, k])
    rows <- if (shares[k] > 0) {
      findInterval(stats::ppoints(100), held) + 1
    } else {
      1
    }
    at <- marginal$index(k, rows)
    if (is_constant(at)) at <- at[1]
    densities <- exp(
      family$log_density(
        emission, rep(at, each = length(grid)), rep(grid, length(at))
      )
    )
    shares[k] * rowMeans(matrix(densities, length(grid)))
  }, grid), length(grid))
  tallest <- max(bars$density)
  top <- clamp(max(rowSums(curves)), tallest, 2 * tallest)
  open_panel(subject, ends, c(0, top),
    main = "Fitted distribution", xlab = series_label(subject$series),
    ylab = if (family$discrete) "Probability" else "Density"
  )
  graphics::rect(utils::head(bars$breaks, -1), 0, bars$breaks[-1], bars$density,
    col = "grey88", border = "white"
  )
  type <- if (family$discrete && length(grid) <= 30) "o" else "l"
  graphics::lines(grid, rowSums(curves), type = type, pch = 20, lwd = 2.5)
  graphics::matlines(grid, curves,
    type = type, pch = 20, lty = 1, lwd = 1.5, cex = 0.7,
    col = state_colours(length(shares))
  )
}

#' @param y Numeric vector with no NA.
#' @param discrete Flag: whether bars must hold whole numbers evenly.
#' @noRd
data_histogram <- function(y, discrete) {
  breaks <- min(60, max(10, 1.5 * sqrt(length(y))))
  if (discrete) {
    width <- ceiling((max(y) - min(y) + 1) / 60)
    breaks <- seq(min(y) - 0.5, max(y) + width - 0.25, by = width)
  }
  graphics::hist(y, breaks, plot = FALSE)
}
