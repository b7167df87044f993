#' @export
model_panels.discrete_model <- function(model) {
  scored <- vapply(marginals_of(model$emission, NULL), function(marginal) {
    !is.null(family_of(marginal$emission)$log_cdf)
  }, NA)
  diagnostics <- diagnostic_panels()[c(TRUE, any(scored), any(scored))]
  c(
    state_panels(model, length(scored)),
    column_panels("marginal", length(scored), marginal_panel), diagnostics,
    if (length(scored) >= 5) list(profiles = profile_panel),
    regression_panels(model)
  )
}

#' Each state's weight at each row where a column is observed, summing to one
#' @param subject List from `subject_of()`.
#' @param j Integer: that column.
#' @noRd
row_shares_of <- function(subject, j) {
  series <- subject$series
  counts <- c(series$extra[["cases"]] %||% 1) * !is.na(series$values[, j])
  weights <- known_probabilities(subject) * counts
  weights / max(sum(weights), 1e-300)
}

#' Each state's part of a column's density, as a matrix of values by states
#' @param marginal One of `marginals_of()`.
#' @param weights Matrix from `row_shares_of()`.
#' @param grid Numeric vector of values.
#' @noRd
state_densities <- function(marginal, weights, grid) {
  family <- family_of(marginal$emission)
  shares <- colSums(weights)
  matrix(vapply(seq_along(shares), function(k) {
    # With covariates, average over the rows that this state holds.
    held <- cumsum(weights[, k]) / shares[k]
    rows <- if (shares[k] > 0) {
      findInterval(stats::ppoints(100), held) + 1
    } else {
      1
    }
    at <- marginal$index(k, rows)
    if (is_constant(at)) at <- at[1]
    densities <- exp(family$log_density(
      marginal$emission, rep(at, each = length(grid)), rep(grid, length(at))
    ))
    shares[k] * rowMeans(matrix(densities, length(grid)))
  }, 1 * grid), length(grid))
}

#' @inheritParams row_shares_of
#' @noRd
marginal_panel <- function(subject, j) {
  marginal <- marginals_of(subject$model$emission, subject$series)[[j]]
  family <- family_of(marginal$emission)
  weights <- row_shares_of(subject, j)
  y <- subject$series$values[, j]
  levels <- column_levels(subject$model)[[j]]
  bars <- data_histogram(y, rowSums(weights), family, levels)
  grid <- marginal_grid(
    family, marginal$emission, range(bars$breaks), ncol(weights)
  )
  curves <- state_densities(marginal, weights, grid)
  tallest <- max(bars$density, 1e-300)
  top <- clamp(max(rowSums(curves)), tallest, 2 * tallest)
  first <- is_first_panel(subject, "by state") && ncol(weights) > 1
  heights <- c(0, top)
  if (first || !is.na(family$atom)) heights <- with_headroom(heights)
  own_axis <- family$space$circular || !is.null(levels)
  open_panel(subject, range(bars$breaks), heights,
    main = paste("Fit by", state_noun(subject$model)),
    xlab = series_label(subject$series, j),
    ylab = if (family$discrete) "Probability" else "Density",
    xaxt = if (own_axis) "n" else "s"
  )
  if (family$space$circular) angle_axis(1)
  if (!is.null(levels)) level_axis(1, levels)
  graphics::rect(utils::head(bars$breaks, -1), 0, bars$breaks[-1], bars$density,
    col = "grey88", border = "white"
  )
  type <- if (family$discrete && length(grid) <= 30) "o" else "l"
  graphics::lines(grid, rowSums(curves), type = type, pch = 20, lwd = 2.5)
  graphics::matlines(grid, curves,
    type = type, pch = 20, lty = 1, lwd = 1.5, cex = 0.7,
    col = state_colours(ncol(weights))
  )
  if (first) {
    top_legend(c(seq_len(ncol(weights)), "all"),
      col = c(state_colours(ncol(weights)), "black"), lwd = 2, seg.len = 1
    )
  }
  if (!is.na(family$atom)) {
    below <- c(0, first * legend_share())
    graphics::legend("topright", inset = below, bty = "n", cex = 0.9, sprintf(
      "Zeros:\n%.2g%% seen\n%.2g%% fitted",
      100 * sum(weights[y %in% family$atom, ]),
      100 * sum(state_densities(marginal, weights, family$atom))
    ))
  }
}

#' The values at which a density is drawn
#' @param family List from `new_family()`.
#' @param emission A marginal's.
#' @param ends Numeric vector: the range to span.
#' @param size Integer: the number of states.
#' @noRd
marginal_grid <- function(family, emission, ends, size) {
  moments <- family$moments(emission)
  # Points about each mean keep a narrow state from slipping through the grid.
  near_means <- if (length(moments$mean) == size) {
    moments$mean + outer(moments$sd, seq(-4, 4, 0.25))
  }
  grid <- c(seq(ends[1], ends[2], length.out = 300), near_means)
  if (family$discrete) grid <- round(grid)
  grid <- sort(unique(grid[which(grid >= ends[1] & grid <= ends[2])]))
  setdiff(grid, family$atom)
}

#' A histogram's `breaks` and `density`, which leave out any atom
#' @param y,shares Numeric vectors: the data, and each one's weight.
#' @inheritParams marginal_grid
#' @param levels Character vector or NULL.
#' @noRd
data_histogram <- function(y, shares, family, levels) {
  kept <- !is.na(y) & !y %in% family$atom
  y <- if (family$space$circular) wrapped(y[kept]) else y[kept]
  ends <- range(y, seq_along(levels), if (length(y) == 0) 0:1)
  count <- clamp(1.5 * sqrt(length(y)), 10, 60)
  breaks <- if (family$space$circular) {
    seq(-pi, pi, length.out = 4 * round(count / 6) + 1)
  } else if (family$discrete) {
    width <- ceiling((diff(ends) + 1) / 60)
    seq(ends[1] - 0.5, ends[2] + width - 0.25, by = width)
  } else {
    graphics::hist(ends, count, plot = FALSE)$breaks
  }
  bins <- findInterval(y, breaks, all.inside = TRUE, left.open = TRUE)
  totals <- tapply(
    shares[kept], factor(bins, seq_along(breaks[-1])), sum, default = 0
  )
  list(breaks = breaks, density = c(totals) / diff(breaks))
}

#' Each state's mean in each response; for categories, the chance of the last.
#' Means in other units are put on one scale
#' @inheritParams row_shares_of
#' @noRd
profile_panel <- function(subject) {
  series <- subject$series
  marginals <- marginals_of(subject$model$emission, series)
  levels <- column_levels(subject$model)
  means <- do.call(rbind, lapply(seq_along(marginals), function(j) {
    own <- marginals[[j]]$emission
    weights <- row_shares_of(subject, j)
    means <- if (is.null(levels[[j]])) {
      family_of(own)$moments(own)$mean
    } else {
      own$prob[, ncol(own$prob)]
    }
    means <- means[marginals[[j]]$index(c(col(weights)), c(row(weights)))]
    colSums(weights * means) / colSums(weights)
  }))
  chances <- lengths(levels) > 0 | colSums(
    series$values != 0 & series$values != 1, TRUE
  ) == 0
  if (!all(chances)) {
    own <- series$values[, !chances, drop = FALSE]
    means[!chances, ] <- (means[!chances, ] - colMeans(own, TRUE)) / apply(
      own, 2, stats::sd, TRUE
    )
  }
  labels <- series_labels(series)
  labels <- paste0(
    labels,
    vapply(levels, function(x) paste0("", sprintf(": %s", rev(x)[1])), "")
  )
  labels <- shortened(labels, 11)
  upright <- 1.3 * length(labels) * max(graphics::strwidth(labels, "inches")) >
    graphics::par("pin")[1]
  below <- if (upright) 2 else -1
  saved <- graphics::par(mar = graphics::par("mar") + c(below, 0, 0, 0))
  on.exit(graphics::par(saved))
  noun <- state_noun(subject$model)
  open_panel(subject, c(1, nrow(means)), with_headroom(
    c(means, if (all(chances)) 0:1)
  ),
    main = paste("Profile of each", noun), xlab = "", xaxt = "n",
    yaxp = if (all(chances)) c(0, 1, 2),
    ylab = if (all(chances)) "Probability" else "Scaled mean"
  )
  graphics::axis(
    1, seq_along(labels), labels, las = 2 * upright, cex.axis = 0.8
  )
  colours <- state_colours(ncol(means))
  graphics::matlines(means, type = "o", lty = 1, pch = 16, col = colours)
  top_legend(paste(noun, seq_along(colours)), col = colours, pch = 16)
}
