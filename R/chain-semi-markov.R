# A semi-Markov chain. A stay in a state lasts its `shift` plus a draw, and an
# inner chain that never stays then gives the next state.

# Each family's parameters after the shift: the draw's mean, and any shape.
dwell_families <- list(
  poisson = "lambda", negbin = c("mu", "size"), gamma = c("mean", "shape")
)

#' @param inner The Markov chain of the stays' states.
#' @param dwell List from `check_dwell()`.
#' @noRd
semi_markov_chain <- function(inner, dwell) {
  new_chain(paste0("semi_markov_", dwell$family), "time",
    inner = inner, dwell = dwell, first = inner[["first"]],
    stationary = isTRUE(inner[["stationary"]]), shaded = TRUE,
    obstacle = "a semi-Markov chain", methods = "em", cost = 60,
    class = "semi_markov"
  )
}

#' A list of the `family`, the `shift` and that family's parameters
#' @param dwell The user's argument.
#' @param transition The checked transition matrix.
#' @noRd
check_dwell <- function(dwell, transition) {
  if (!is.list(dwell) || is.null(names(dwell))) {
    abort(
      "`dwell` must be a list such as `list(family = \"poisson\", lambda = ",
      "c(4, 9))`, not ", describe(dwell), "."
    )
  }
  check_entries(
    transition, transition == 0 | row(transition) != col(transition),
    "transition",
    "be zero on its diagonal, as `dwell` says how long states last"
  )
  family <- check_choice(
    dwell[["family"]], names(dwell_families), "dwell$family"
  )
  own <- dwell_families[[family]]
  check_dots(dwell, c("family", "shift", own))
  dwell$shift <- dwell[["shift"]] %||% 1
  lowest <- c(1, 0, 1e-6)
  highest <- c(limits$dwell, limits$dwell, limits$dwell_shape)
  values <- Map(function(name, lowest, highest) {
    arg <- paste0("dwell$", name)
    x <- check_each(dwell[[name]], arg, nrow(transition))
    rule <- paste("lie between", lowest, "and", big_number(highest))
    check_entries(x, x >= lowest & x <= highest, arg, rule)
    x
  }, c("shift", own), lowest[0:length(own) + 1], highest[0:length(own) + 1])
  shift <- values$shift
  check_entries(shift, shift == round(shift), "dwell$shift", "be whole numbers")
  c(list(family = family), values)
}

#' Stays of some family with about these moments
#' @param family String.
#' @param shift Numeric vector.
#' @param mean,variance Numeric vectors: those of the whole stays.
#' @noRd
matched_dwell <- function(family, shift, mean, variance) {
  excess <- clamp(mean - shift, 0.05, limits$dwell / 2)
  values <- switch(family,
    poisson = list(excess),
    negbin = list(excess, excess^2 / pmax(variance - excess, excess / 20)),
    # Taking the whole part loses about a half.
    gamma = list(excess + 0.5, (excess + 0.5)^2 / pmax(variance, 0.1))
  )
  values[-1] <- lapply(values[-1], clamp, 0.01, 1e4)
  names(values) <- dwell_families[[family]]
  c(list(family = family, shift = shift + 0 * mean), values)
}

#' Stays as like a Markov chain's as a family allows. All but the Poisson's are
#' then geometric
#' @inheritParams matched_dwell
#' @param transition That chain's transition matrix.
#' @noRd
geometric_dwell <- function(family, transition) {
  stay <- clamp(diag(transition), 0.01, 1 - 1e-6)
  excess <- if (family == "gamma") -1 / log(stay) else stay / (1 - stay)
  values <- list(excess, 1 + 0 * stay)[seq_along(dwell_families[[family]])]
  names(values) <- dwell_families[[family]]
  c(list(family = family, shift = 1 + 0 * stay), values)
}

#' Where a Markov chain goes when it leaves each state
#' @inheritParams geometric_dwell
#' @noRd
leaving_chances <- function(transition) {
  away <- 1 - diag(nrow(transition))
  moves <- transition * away
  stuck <- rowSums(moves) == 0
  moves[stuck, ] <- away[stuck, ]
  proportions(moves, 1)
}

#' @export
parameter_blocks.semi_markov_chain <- function(x) {
  names <- names(x$dwell)[-1]
  blocks <- Map(function(name, transform) {
    words <- paste(if (name == "shift") "stay" else "extra stay", name)
    block <- new_block(
      x$dwell[[name]], transform, term = function(index) words
    )
    c(block, list(path = c("dwell", name), whole = name == "shift"))
  }, names, c("positive", "rate", "positive")[seq_along(names)])
  names(blocks) <- paste0("dwell_", names)
  c(blocks, parameter_blocks(x$inner))
}

#' @export
chain_start.semi_markov_chain <- function(chain, transition, shares, series) {
  c(
    flatten(geometric_dwell(chain$dwell$family, transition)[-1]),
    chain_start(chain$inner, leaving_chances(transition), shares, series)
  )
}

#' @export
show_chain.semi_markov_chain <- function(chain, columns, digits) {
  show_chain(chain$inner, columns, digits)
  words <- c(
    poisson = "a Poisson count", negbin = "a negative binomial count",
    gamma = "the whole part of a gamma"
  )
  cat(
    "\nA stay lasts its shift plus ", words[[chain$dwell$family]], ":\n",
    sep = ""
  )
  columns <- c(chain$dwell[-1], list("mean stay" = mean_dwell(chain$dwell)))
  print(state_table(columns, "state"), digits = digits)
}

#' The expected length of a stay in each state
#' @inheritParams semi_markov_chain
#' @noRd
mean_dwell <- function(dwell) {
  means <- dwell[[dwell_families[[dwell$family]][1]]]
  if (dwell$family != "gamma") {
    return(dwell$shift + means)
  }
  dwell$shift + flatten(Map(function(mean, shape) {
    # Far out, the sum of the chances of each whole number is their integral.
    terms <- 10000
    above <- function(x, shape, rate) {
      stats::pgamma(x, shape, rate, lower.tail = FALSE)
    }
    rate <- shape / max(mean, 1e-300)
    edge <- terms + 0.5
    sum(above(seq_len(terms), shape, rate)) +
      mean * above(edge, shape + 1, rate) - edge * above(edge, shape, rate)
  }, means, dwell$shape))
}

#' Roughly the variance of that length
#' @inheritParams semi_markov_chain
#' @noRd
dwell_variance <- function(dwell) {
  switch(dwell$family,
    poisson = dwell$lambda,
    negbin = dwell$mu + dwell$mu^2 / dwell$size,
    gamma = dwell$mean^2 / dwell$shape
  )
}

#' @export
chain_summary.semi_markov_chain <- function(chain) {
  dwell <- mean_dwell(chain$dwell)
  visits <- chain_summary(chain$inner)[["stationary"]]
  c(
    if (!is.null(visits)) list(stationary = proportions(visits * dwell)),
    list(dwell = dwell)
  )
}

#' @export
read_chain.semi_markov_chain <- function(chain, series, y, gaps, observed) {
  read_chain(chain$inner, series, y, gaps, observed)
}

#' @export
check_chain.semi_markov_chain <- function(chain, series, fitting) {
  # A pass keeps about ten numbers for each.
  check_cells(nrow(series$values), 10 * length(chain$dwell$shift), "numbers")
  check_chain(chain$inner, series, fitting)
}

#' @export
review_chain.semi_markov_chain <- function(chain, task) {
  review_chain(chain$inner, task)
}

#' @export
regression_blocks.semi_markov_chain <- function(model, task) {
  regression_blocks(model$inner, task)
}

#' @export
prior_pieces.semi_markov_chain <- function(model, task) {
  places <- task$table$places[paste0("dwell_", names(model$dwell)[-(1:2)])]
  c(prior_pieces(model$inner, task), Map(function(at, power, units) {
    spread_piece(at, power, units, task)
  }, unname(places), c(1, -1)[seq_along(places)], 1))
}

#' @export
draw_chain.semi_markov_chain <- function(chain, series, nsim) {
  check_first_design(chain, series)
  NextMethod()
}

# The stay that is under way has an age, which only the data can tell.
#' @export
draw_later.semi_markov_chain <- function(chain, ahead, nsim, law, posterior) {
  posterior()
}

refuse_moving_stays <- function() {
  abort(
    "A semi-Markov chain doesn't support covariates in its transitions. Leave ",
    "out those, or `dwell`."
  )
}
