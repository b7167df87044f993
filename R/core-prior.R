# The weak prior of `sample_parameters()`, and the penalty of a fit. A model
# class describes its parameters in pieces, each of which gives the terms of
# both that src/posterior/prior.h adds up. Probabilities need no piece.

prior_rules <- list(
  # A prior's standard deviation, in units of the fit's own spread.
  width = 2.5,
  # A state's sd is cut off below this share of the least estimate.
  cut = 1 / 3,
  # The variance that the penalty favours, over the states' pooled one.
  favoured = 5
)

#' A list of pieces
#' @param model A fitted `latentts_model`, or its chain.
#' @param task Its list from `new_task()`. That also has the number of
#'   observations, `n`; each discrete state's `shares` of them; and the
#'   `problem`.
#' @noRd
prior_pieces <- function(model, task) UseMethod("prior_pieces")

#' @export
prior_pieces.default <- function(model, task) NULL

#' The task, holding whatever the likelihood can't tell, with the method whose
#' score is the quickest
#' @inheritParams prior_pieces
#' @noRd
identified_task <- function(model, task) UseMethod("identified_task")

#' @export
identified_task.default <- function(model, task) {
  if (task$method != "ml") task$method <- "em"
  task
}

#' @param places Integer vector.
#' @param units Numeric, recycled: a change in each that is not small.
#' @param prior,penalty Lists of `powers`, `normals` and `covariances`.
#' @param least Numeric, recycled: the lowest value at which to start a climb.
#' @param most The same for the highest.
#' @param groups List of further `open_group()`s.
#' @noRd
new_piece <- function(places, units = 1, prior = list(), penalty = list(),
                      least = -Inf, most = Inf, groups = list()) {
  list(
    limits = cbind(c(places), units, least, most)[seq_along(places), ],
    prior = prior, penalty = penalty, groups = groups
  )
}

#' Rows of terms weight z^power, or weight log z, with z = (x - origin) / unit
#' @inheritParams new_piece
#' @param unit,power,weight,origin Numeric, recycled.
#' @noRd
power_terms <- function(places, unit, power, weight, origin = 0) {
  if (length(places) > 0) cbind(c(places), origin, unit, power, weight)
}

#' Independent normals about the estimates
#' @inheritParams new_piece
#' @inheritParams prior_pieces
#' @noRd
normal_piece <- function(places, units, task) {
  terms <- power_terms(places, units, 2, -0.5, task$table$value[c(places)])
  new_piece(places, c(units), list(powers = terms))
}

#' Each state's regression line is normal about the states' mean line, in the
#' distance between their fitted values. Log-odds are normal about zero, and
#' that is their penalty too
#' @param places Integer matrix of equations by regressors.
#' @param x Numeric matrix of those regressors, or NULL for a constant.
#' @param within Number: the spread of the data about a line; NULL for log-odds.
#' @inheritParams prior_pieces
#' @noRd
line_piece <- function(places, x, within, task) {
  root <- if (is.null(x)) diag(1) else design_root(x)
  lines <- matrix(task$table$value[c(places)], ncol = ncol(root))
  places <- array(places, dim(lines))
  centre <- 0 * lines[1, ]
  unit <- prior_rules$width
  if (!is.null(within)) {
    centre <- c(task$shares %*% lines)
    distances <- apply(root %*% (t(lines) - centre), 2, vector_norm)
    spread <- vector_norm(c(within, sqrt(task$shares) * distances))
    unit <- max(unit * spread, distances / 2)
  }
  terms <- list(normals = lapply(seq_len(nrow(lines)), function(k) {
    list(places = places[k, ], root = root / unit, centre = centre, tail = 0)
  }))
  units <- unit * apply(backsolve(root, diag(ncol(root))), 1, vector_norm)
  new_piece(places, units[col(places)], terms, if (is.null(within)) terms)
}

#' On a log scale, a state with no data could have any mean at all. This keeps
#' its average over the data within a few times that of the states' mean line
#' @inheritParams line_piece
#' @noRd
log_line_piece <- function(places, x, task) {
  x <- x[is.finite(rowSums(x)), , drop = FALSE]
  ends <- c(apply(x, 2, which.min), apply(x, 2, which.max))
  x <- x[unique(c(ends, utils::head(scattered(nrow(x)), 10))), , drop = FALSE]
  lines <- array(task$table$value[c(places)], dim(places))
  centre <- c(task$shares %*% lines)
  most <- max(prior_rules$width^2, colMeans(exp(x %*% (t(lines) - centre))))
  terms <- lapply(asplit(places, 1), function(at) {
    list(places = c(at), root = x, centre = centre, tail = 1 / (most * nrow(x)))
  })
  new_piece(integer(), 1, list(normals = if (is.finite(most)) terms))
}

#' The triangular R for which |R b| is the root mean square of x b
#' @inheritParams line_piece
#' @noRd
design_root <- function(x) {
  x <- x[is.finite(rowSums(x)), , drop = FALSE]
  sizes <- apply(x, 2, vector_norm)
  ridge <- diag(1e-12 * ifelse(sizes > 0, sizes, 1), ncol(x))
  qr.R(qr(rbind(x, ridge), tol = 0)) / sqrt(max(nrow(x), 1))
}

#' Euclidean length, which doesn't overflow
#' @param x Numeric vector.
#' @noRd
vector_norm <- function(x) norm(cbind(x), "F")

#' Positive parameters x for which x^(power / 2) is like a standard deviation
#' that may be zero. That is half normal, and its logarithm is the penalty
#' @inheritParams normal_piece
#' @param power Number: 2 for an sd, 1 for a variance or rate, -1 for a shape.
#' @param units Numeric, recycled: the least scale of each half normal.
#' @param shares Numeric vector by which states pool their estimates, or NULL.
#' @param shape Number: near zero, the sd's density is its power `shape` - 1.
#' @param width Number: the scale over the pooled estimate.
#' @noRd
spread_piece <- function(places, power, units, task, shares = NULL,
                         shape = 1, width = prior_rules$width) {
  own <- task$table$value[c(places)]^(power / 2)
  pooled <- if (is.null(shares)) own else vector_norm(sqrt(shares) * own)
  scale <- pmax(width * pooled, own / 2, units)^(2 / power)
  tail <- power_terms(places, scale, power, -0.5)
  logs <- function(weight) {
    list(powers = rbind(tail, power_terms(places, scale, 0, weight)))
  }
  edge <- scale * 1e-4^(2 / power)
  new_piece(
    places, 1, logs(shape * power / 2 - 1), logs(power / 2),
    least = if (power > 0) edge else -Inf, most = if (power < 0) edge else Inf
  )
}

#' The same for the noise in each state, at whose zero the likelihood is
#' infinite. The prior is cut off there, and the penalty is that of Chen, Tan
#' and Zhang
#' @inheritParams spread_piece
#' @noRd
noise_piece <- function(places, power, task) {
  piece <- spread_piece(places, power, 0, task, task$shares)
  own <- task$table$value[c(places)]^(power / 2)
  pooled <- vector_norm(sqrt(task$shares) * own)
  cut <- (prior_rules$cut * min(own))^(2 / power)
  favoured <- (sqrt(prior_rules$favoured) * pooled)^(2 / power)
  weight <- -1 / sqrt(task$n)
  piece$prior$powers <- rbind(
    piece$prior$powers, power_terms(places, cut, -power, -0.5)
  )
  piece$penalty$powers <- rbind(
    power_terms(places, favoured, -power, weight),
    power_terms(places, favoured, 0, weight * power)
  )
  piece
}

#' Pieces for the covariance of the noise in each state, likewise
#' @param places List of each matrix's places.
#' @inheritParams spread_piece
#' @noRd
noise_matrix_pieces <- function(places, task) {
  shares <- if (length(places) == 1) 1 else task$shares
  own <- lapply(places, function(at) array(task$table$value[c(at)], dim(at)))
  pooled <- Reduce(`+`, Map(`*`, own, shares))
  sd <- sqrt(diag(pooled))
  root <- chol(pooled / outer(sd, sd) + diag(1e-14, length(sd)))
  whitener <- backsolve(root, diag(length(sd))) / sd
  narrowest <- min(vapply(own, function(x) {
    min(eigen(crossprod(whitener, x %*% whitener), TRUE, TRUE)$values)
  }, 0))
  terms <- function(scale, weight) {
    list(covariances = lapply(places, function(at) {
      list(places = c(at), scale = scale * pooled, weight = weight)
    }))
  }
  weight <- 1 / sqrt(task$n)
  variances <- do.call(rbind, lapply(places, diag))
  c(
    lapply(asplit(variances, 2), function(at) {
      piece <- spread_piece(at, 1, 0, task, shares)
      replace(piece, "penalty", list(list()))
    }),
    list(new_piece(
      integer(), 1, terms(prior_rules$cut^2 * max(narrowest, 0), 0),
      terms(2 * weight * prior_rules$favoured, -weight)
    ))
  )
}

#' Probability vectors are Dirichlet, with at most three counts in all, and lone
#' probabilities are uniform. The penalty adds half of those counts
#' @param table List from `parameter_table()`.
#' @noRd
probability_piece <- function(table) {
  at <- which(table$free & parameter_ranges(table) == "probability")
  lone <- at[table$simplex[at] == 0]
  sizes <- c(1, tabulate(table$simplex[at], length(table$free)))
  counts <- pmin(3 / sizes[table$simplex[at] + 1], 1)
  both_ways <- rbind(
    power_terms(at, 1, 0, counts / 2), power_terms(lone, -1, 0, 0.5, 1)
  )
  new_piece(
    at, 1, list(powers = power_terms(at, 1, 0, counts - 1)),
    list(powers = both_ways),
    least = 1e-6, most = 1 - 1e-6
  )
}
