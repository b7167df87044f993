# The probabilities of a chain with covariates, as those change.

#' A model's chain of moves if they have covariates, or else NULL
#' @inheritParams chain_of
#' @noRd
moving_chain <- function(model) {
  if (is.null(model[["covariates"]])) {
    return(NULL)
  }
  chain <- chain_of(model)
  chain[["later"]] %||% chain
}

#' A matrix with a row for each of a design's, and a column for each probability
#' @param logits Array of coefficients, as for `logit_chain()`.
#' @param x Numeric matrix: that design.
#' @param stationary Flag: whether to give the states' long-run shares in place
#'   of the moves, which go by origin within destination.
#' @noRd
chances_at <- function(logits, x, stationary) {
  size <- nrow(logits)
  lines <- tcrossprod(x, matrix(logits, ncol = ncol(x)))
  lines <- matrix(lines, ncol = size)
  chances <- matrix(exp(lines - row_log_sum_exp(lines)), nrow(x))
  if (!stationary || !varies(logits)) {
    return(chances)
  }
  laws <- apply(chances, 1, function(moves) {
    cpp_stationary_law(matrix(moves, size)) %||% rep(NA_real_, size)
  })
  matrix(laws, ncol = size, byrow = TRUE)
}

#' A root of the covariance of a fit's log-odds; NULL if it has none
#' @param fit A `latentts_fit`, or NULL.
#' @param y Its data, or NULL.
#' @param chain List from `moving_chain()`.
#' @noRd
logit_root <- function(fit, y, chain) {
  if (!inherits(fit, "latentts_fit") || is_source_fit(fit) && is.null(y)) {
    return(NULL)
  }
  table <- parameter_table(fit$model)
  names <- parameter_names(table)[table$places[[chain$field]]]
  errors <- standard_errors(fit, y)
  if (any(names %in% names(errors$reason))) {
    return(NULL)
  }
  root <- errors$root[match(names, rownames(errors$root)), , drop = FALSE]
  roots <- eigen(tcrossprod(replace(root, is.na(root), 0)), symmetric = TRUE)
  kept <- roots$values > 1e-300
  t(t(roots$vectors[, kept, drop = FALSE]) * sqrt(roots$values[kept]))
}

#' The `estimate`, `lower` and `upper` of each probability, as matrices from
#' `chances_at()`. The limits are by the delta method on the log-odds
#' @inheritParams logit_root
#' @inheritParams chances_at
#' @param data Data frame of covariates.
#' @param root Matrix from `logit_root()`, or NULL.
#' @param level Number.
#' @noRd
chance_curves <- function(chain, data, stationary, root, level = 0.95) {
  frame <- formula_frame(chain$covariates, data)
  x <- read_design(chain$covariates, frame, TRUE)$x
  if (ncol(x) != count_regressors(chain$logits)) refuse_chain_design()
  odds <- function(move) {
    p <- chances_at(chain$logits + move, x, stationary)
    stats::qlogis(clamp(p, 1e-300, 1 - 1e-13))
  }
  variance <- if (is.null(root)) NA_real_ else 0
  for (j in seq_len(sum(ncol(root)))) {
    step <- 1e-4 * root[, j]
    variance <- variance + ((odds(step) - odds(-step)) / 2e-4)^2
  }
  half <- stats::qnorm((1 + level) / 2) * sqrt(variance)
  estimate <- chances_at(chain$logits, x, stationary)
  limit <- function(side) {
    array(stats::plogis(odds(0) + side * half), dim(estimate))
  }
  list(
    estimate = estimate, lower = pmin(limit(-1), estimate),
    upper = pmax(limit(1), estimate)
  )
}

#' Rows over which one covariate runs, while the others stay at their means or
#' commonest values
#' @param data Data frame of covariates.
#' @param name String.
#' @param terms The covariates' terms.
#' @noRd
covariate_grid <- function(data, name, terms) {
  frame <- formula_frame(terms, data)
  calls <- as.list(attr(attr(frame, "terms"), "variables"))[-1]
  coded <- flatten(lapply(calls[vapply(frame, is.factor, NA)], all.vars))
  measured <- vapply(
    data, function(x) !is.factor(x) && is.numeric(unclass(x)), NA
  ) &
    !names(data) %in% coded
  own <- sort(unique(data[[name]]))
  if (measured[[name]] && length(own) > 6) {
    own <- own[1] + (own[length(own)] - own[1]) * seq(0, 1, length.out = 101)
  }
  grid <- Map(function(x, measured) {
    x <- x[!is.na(x)]
    typical <- if (measured) mean(x) else x[which.max(tabulate(match(x, x)))]
    rep(typical, length(own))
  }, data, measured)
  list2DF(replace(grid, name, list(own)))
}

#' Panels of the long-run shares and of the moves, against each covariate
#' @inheritParams chain_of
#' @param data Data frame that has the covariates, or NULL.
#' @noRd
covariate_panels <- function(model, data) {
  chain <- moving_chain(model)
  data <- raw_covariates(model, data)
  if (is.null(chain) || length(data) == 0) {
    return(list())
  }
  first <- attempt(
    chance_curves(
      chain, covariate_grid(data, names(data)[1], chain$covariates), TRUE, NULL
    )
  )
  names <- if (!inherits(first, "error")) utils::head(names(data), 3)
  origins <- if (varies(chain$logits)) seq_len(min(nrow(chain$logits), 4))
  panel <- function(name, from = NULL) {
    grid <- covariate_grid(data, name, chain$covariates)
    force(from)
    function(subject) chance_panel(subject, chain, grid, name, from)
  }
  moves <- Map(panel, rep(names, each = length(origins)), origins)
  panels <- c(lapply(names, panel), moves)
  kinds <- c(if (is.null(origins)) "weights" else "stationary", "transition")
  stats::setNames(panels, rep(kinds, c(length(names), length(moves))))
}

#' @param subject List from `subject_of()`, with any `fit`.
#' @inheritParams logit_root
#' @param grid Data frame from `covariate_grid()`.
#' @param name String: the covariate that runs.
#' @param from Integer: the state that is left; NULL for the long-run shares.
#' @noRd
chance_panel <- function(subject, chain, grid, name, from) {
  shared <- subject$shared
  shared$root <- shared$root %||% list(logit_root(subject$fit, NULL, chain))
  curves <- chance_curves(chain, grid, is.null(from), shared$root[[1]])
  size <- nrow(chain$logits)
  noun <- state_noun(subject$model)
  columns <- if (is.null(from)) {
    seq_len(size)
  } else {
    from + size * (seq_len(size) - 1)
  }
  x <- grid[[name]]
  smooth <- length(x) > 6 && is.numeric(unclass(x)) && !is.factor(x)
  at <- if (smooth) as.double(x) else seq_along(x)
  ends <- if (smooth) range(x) else range(at) + c(-0.5, 0.5)
  open_panel(subject, ends, with_headroom(0:1),
    xlab = name, ylab = "Probability", yaxp = c(0, 1, 2),
    xaxt = if (smooth) "s" else "n",
    main = if (!is.null(from)) {
      paste("Moves from", noun, from)
    } else if (varies(chain$logits)) {
      "Stationary probabilities"
    } else {
      "Weights"
    }
  )
  if (!smooth) graphics::axis(1, at, format(x))
  colours <- state_colours(size)
  for (k in seq_len(size)) {
    own <- lapply(curves, function(x) x[, columns[k]])
    aside <- if (smooth) 0 else 0.3 * (k - (size + 1) / 2) / size
    draw_estimates(at + aside, own, colours[k], smooth)
  }
  top_legend(
    paste(if (is.null(from)) noun else "to", seq_len(size)),
    col = colours, lwd = 2, seg.len = 1
  )
}

#' @param at Numeric vector.
#' @param own List of vectors: the `estimate`, `lower` and `upper` there.
#' @param colour String.
#' @param smooth Flag: a line with a band, or else points with bars.
#' @noRd
draw_estimates <- function(at, own, colour, smooth) {
  if (smooth) {
    graphics::polygon(c(at, rev(at)), c(own$lower, rev(own$upper)),
      col = grDevices::adjustcolor(colour, 0.25), border = NA
    )
  } else {
    graphics::segments(at, own$lower, at, own$upper, col = colour, lwd = 2)
  }
  graphics::lines(at, own$estimate,
    type = if (smooth) "l" else "p", col = colour, lwd = 2, pch = 16
  )
}
