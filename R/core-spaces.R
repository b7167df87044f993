# Where a family's values lie: on a line, or round a circle. A space is a list
# of:
# * `pool(weights, moments)`: the `mean` and `sd` of one mixture.
# * `means(weights, moments)`: that mean alone, for each row of weights. The
#   `moments` have an entry for each column of those, or for each cell.
# * `about(emission, mean)`: the emission, with its distribution function set to
#   suit a mixture that has this mean.
# * `for_scores(marginal, y, weights, family)`: the `marginal` and `y` likewise,
#   by rows.
# * `keys(moments, y)`: a list of the vectors by which states are ordered.

line_space <- list(
  circular = FALSE,
  pool = function(weights, moments) {
    mean <- sum(weights * moments$mean)
    variance <- sum(weights * (moments$sd^2 + (moments$mean - mean)^2))
    list(mean = mean, sd = sqrt(variance))
  },
  means = function(weights, moments) weighted_rows(weights, moments$mean),
  about = function(emission, mean) emission,
  for_scores = function(marginal, y, ...) list(marginal = marginal, y = y),
  keys = function(moments, y) moments
)

# An `sd` here is the circular one, sqrt(-2 log R), where R is the length of the
# mean of the points on the unit circle. That is cut opposite a `centre`, which
# turns with the data, so that no result depends on where zero lies.
circle_space <- list(
  circular = TRUE,
  pool = function(weights, moments) {
    point <- sum(weights * mean_points(moments))
    list(mean = Arg(point), sd = circular_sd(Mod(point)))
  },
  means = function(weights, moments) {
    Arg(weighted_rows(weights, mean_points(moments)))
  },
  about = function(emission, mean) replace(emission, "centre", mean),
  for_scores = function(marginal, y, weights, family) {
    centre <- circle_space$means(weights, family$moments(marginal$emission))
    at <- marginal$index(c(col(weights)), c(row(weights)))
    own <- unclass(marginal$emission)[names(family$parameters)]
    own <- c(
      lapply(own, `[`, at),
      list(centre = rep(centre, ncol(weights)), family = family$name)
    )
    turn <- clamp(wrapped(y - centre), 1e-9 - pi, pi - 1e-9)
    list(marginal = row_marginal(own, length(y)), y = centre + turn)
  },
  keys = function(moments, y) {
    list(-moments$sd, wrapped(moments$mean - mean_direction(y[!is.na(y)])))
  }
)

#' @param weights Numeric matrix.
#' @param x Vector with an entry for each of its columns, or for each cell.
#' @noRd
weighted_rows <- function(weights, x) {
  if (length(x) == ncol(weights)) {
    return(drop(weights %*% x))
  }
  drop((weights * x) %*% rep(1, ncol(weights)))
}

#' Angles brought into (-pi, pi], with every digit of those that lie there
#' @param x Numeric vector or matrix.
#' @noRd
wrapped <- function(x) x - 2 * pi * ceiling(x / (2 * pi) - 0.5)

#' The same angles, within half a turn of some others
#' @param x,centre Numeric vectors.
#' @noRd
turned_near <- function(x, centre) centre + wrapped(x - centre)

#' @param y Numeric vector of angles.
#' @noRd
mean_direction <- function(y) atan2(sum(sin(y)), sum(cos(y)))

#' @param length Numeric vector: mean resultant lengths.
#' @noRd
circular_sd <- function(length) sqrt(-2 * log(pmin.int(length, 1)))

#' Each distribution's mean point in the complex plane
#' @param moments List of `mean` and circular `sd`.
#' @noRd
mean_points <- function(moments) {
  complex(modulus = exp(-moments$sd^2 / 2), argument = moments$mean)
}

#' A marginal whose emission has the first state at every row, then the next
#' @param emission List of a family's parameters.
#' @param times Integer: the number of rows.
#' @noRd
row_marginal <- function(emission, times) {
  index <- function(k, rows) (k - 1) * times + rows
  list(emission = emission, index = index, constant = FALSE)
}
