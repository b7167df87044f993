# The prior and the penalty of a family of one number.

#' A family's `prior`
#' @param emission A fitted `latentts_emission` of one response.
#' @param places List of each parameter's places.
#' @param data List of its `y` and its `design`, which may be NULL.
#' @param task List as for `prior_pieces()`.
#' @noRd
scalar_prior <- function(emission, places, data, task) {
  family <- family_of(emission)
  pieces <- lapply(seq_along(places), function(j) {
    at <- places[[j]]
    range <- family$parameters[[j]]
    if (range == "real") {
      x <- if (is_regression(emission)) data$design[, -(1:2), drop = FALSE]
      line_piece(at, x, link_spread(emission, data$y, task$shares), task)
    } else if (range == "probability") {
      NULL
    } else if (j == 1) {
      # One count in all the data is the least that a rate's prior allows for.
      spread_piece(at, 1, family$discrete / sqrt(task$n), task, task$shares)
    } else if (j == 2 && !is.null(family$noise)) {
      noise_piece(at, family$noise, task)
    } else {
      spread_piece(at, -1, 0.5, task, task$shares, width = 1)
    }
  })
  if (identical(emission[["link"]], "log") && is_regression(emission)) {
    x <- data$design[, -(1:2), drop = FALSE]
    pieces <- c(pieces, list(log_line_piece(places[[1]], x, task)))
  }
  Filter(length, pieces)
}

#' The data's spread about a state's location, on the scale of the link; NULL if
#' that is the scale of log-odds
#' @inheritParams scalar_prior
#' @param y Numeric vector.
#' @param shares Numeric vector: each state's share of the data.
#' @noRd
link_spread <- function(emission, y, shares) {
  family <- family_named(emission$family)
  link <- emission[["link"]] %||% family$links[1]
  if (family$parameters[[1]] == "probability") {
    return(NULL)
  }
  if (link == "log") {
    return(1)
  }
  if (identical(family$noise, 2)) {
    return(vector_norm(sqrt(shares) * emission[[names(family$parameters)[2]]]))
  }
  line <- stats::make.link(link)$linkfun(y[!is.na(y)])
  max(spread_of(line), 1e-3 * abs(line), 1e-100)
}
