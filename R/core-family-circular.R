# Families of angles, whose density is symmetric about a mean direction.

#' @inheritParams scalar_family
#' @param spread Named string: the transform of the concentration.
#' @param d Function of angles less the mean, and concentrations: log densities.
#' @param log_tail The same for the log probability between a turn, from 0 to
#'   pi, and the point opposite the mean.
#' @param r Function of a number and concentrations: draws less the mean.
#' @param resultant,concentration Functions from concentrations to mean
#'   resultant lengths, and roughly back.
#' @noRd
circular_family <- function(label, spread, d, log_tail, r, resultant,
                            concentration, ...) {
  name <- names(spread)
  scalar_family(
    label, c(mean = "real", spread), "continuous",
    links = "identity", space = circle_space, settings = "centre",
    locate = fit_directions_to, blocks = direction_blocks,
    prior = direction_prior, units = function(...) NULL,
    check_data = check_angles, review = warn_of_degrees,
    cost = lane_cost(6, regression = 40),
    d = function(y, p) d(y - p$mean, p[[name]]),
    p = function(y, p, lower) {
      centre <- p[["centre"]] %||% 0
      turn <- clamp(y - centre, -pi, pi)
      from <- centre - p$mean + if (lower) -pi else turn
      length <- pi + if (lower) turn else -turn
      log_arc(from, length, function(x) log_tail(x, p[[name]]))
    },
    q = function(level, p) (p[["centre"]] %||% 0) + c(-pi, pi),
    r = function(n, p) wrapped(p$mean + r(n, p[[name]])),
    moments = function(p) {
      list(mean = wrapped(p$mean), sd = circular_sd(resultant(p[[name]])))
    },
    guess = function(y, mu, average) {
      list(concentration(clamp(average(cos(y - mu)), 0.1, 0.999)))
    }, ...
  )
}

#' A huge angle has no digits left to say where on the circle it lies
#' @param series A `latentts_series` with one column.
#' @param ... Not used.
#' @noRd
check_angles <- function(series, ...) {
  refuse_values(
    series, abs(series$values) > 1e10, "be at most 1e10 in size",
    "Give angles in radians."
  )
  series
}

#' Radians may have any range, but seldom span many turns in whole numbers, or
#' just the range of degrees
#' @inheritParams scalar_prior
#' @noRd
warn_of_degrees <- function(emission, places, data, task) {
  y <- data$y[!is.na(data$y)]
  if (length(y) < 5 || any(y < -180 | y > 360)) {
    return(invisible())
  }
  span <- max(y) - min(y)
  if (span > 300 || span > 4 * pi && all(y == round(y))) {
    warn(
      "The angles run from ", format(min(y)), " to ", format(max(y)), ", and ",
      "were read as radians. If they are degrees, multiply them by pi / 180; ",
      "or if hours, by pi / 12.",
      class = "data"
    )
  }
}

#' The log probability of some arcs, which keeps its digits far from the mean
#' @param from,length Numeric vectors: where each begins, less the mean, and how
#'   far it goes.
#' @param log_tail Function of a turn, as in `circular_family()`.
#' @noRd
log_arc <- function(from, length, log_tail) {
  size <- max(length(from), length(length))
  first <- rep_len(wrapped(from), size)
  end <- first + length
  last <- ifelse(end > pi, end - 2 * pi, end)
  a <- log_tail(pmin(abs(first), pi))
  b <- log_tail(pmin(abs(last), pi))
  top <- pmax(a, b)
  top[top == -Inf] <- 0
  # Each tail counts onward from the point opposite the mean, or back from it.
  side <- function(x) ifelse(x < 0, 1, -1)
  gap <- side(last) * exp(b - top) - side(first) * exp(a - top)
  holds_mean <- first < 0 & end >= 0 | end >= 2 * pi
  ifelse(holds_mean, log1p(pmax(gap * exp(top), -1)), top + log(pmax(gap, 0)))
}

#' @inheritParams column_blocks
#' @noRd
direction_blocks <- function(emission) {
  blocks <- column_blocks(emission)
  x <- blocks[[1]]$value
  intercept <- match("(Intercept)", colnames(x), 0)
  blocks[[1]]$angle <- if (is.matrix(x)) c(col(x)) == intercept else TRUE
  blocks
}

#' A normal so wide that, wrapped round the circle, it is all but uniform
#' @inheritParams scalar_prior
#' @noRd
direction_prior <- function(emission, places, data, task) {
  units <- prior_rules$width
  if (is_regression(emission)) {
    x <- data$design[, -(1:2), drop = FALSE]
    spreads <- ifelse(apply(x, 2, is_constant), 1, apply(x, 2, spread_of))
    units <- rep(units / spreads, each = nrow(places[[1]]))
  }
  bounded <- family_of(emission)$parameters[[2]] == "probability"
  c(
    list(normal_piece(places[[1]], units, task)),
    if (!bounded) {
      list(spread_piece(places[[2]], 1, 1, task, task$shares, shape = 2))
    }
  )
}

#' As `fit_means_to()`, for angles
#' @inheritParams fit_means_to
#' @noRd
fit_directions_to <- function(emission, rate, design) {
  angles <- rate - design[, 1]
  regression <- is_regression(emission)
  x <- if (regression) design[, -(1:2), drop = FALSE] else cbind(1 + 0 * rate)
  fit <- function(weights, ...) {
    if (!regression) {
      sums <- crossprod(weights, cbind(sin(angles), cos(angles)))
      return(cbind(atan2(sums[, 1], sums[, 2])))
    }
    do.call(rbind, lapply(asplit(weights, 2), turning_line, x, angles))
  }
  means <- function(beta) tcrossprod(x, beta) + design[, 1]
  mu <- c(means(fit(cbind(1 + 0 * rate))))
  features <- cbind(sin(rate - mu), cos(rate - mu))
  list(features = features, mu = mu, fit = fit, means = means)
}

#' Rough coefficients for a mean direction that turns with some regressors
#' @param weights,angles Numeric vectors.
#' @param x Numeric matrix of those regressors.
#' @noRd
turning_line <- function(weights, x, angles) {
  root <- sqrt(c(weights) + 1e-8)
  design <- qr(x * root, tol = 1e-12)
  regress <- function(y) {
    beta <- qr.coef(design, y * root)
    replace(beta, is.na(beta), 0)
  }
  overall <- atan2(sum(root^2 * sin(angles)), sum(root^2 * cos(angles)))
  # The points' own regression shows a turn even of half the circle.
  points <- x %*% regress(cbind(sin(angles - overall), cos(angles - overall)))
  beta <- regress(overall + atan2(points[, 1], points[, 2]))
  for (step in 1:3) beta <- beta + regress(wrapped(angles - c(x %*% beta)))
  beta
}
