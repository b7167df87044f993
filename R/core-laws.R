#' A predictive law: a mixture over the states of an emission
#' @param weights Numeric vector of probabilities.
#' @param emission List with the `family` and its parameters.
#' @param exact Flag: FALSE if the components were simulated.
#' @noRd
new_law <- function(weights, emission, exact = TRUE) {
  kept <- weights > 0
  moments <- lapply(family_of(emission)$moments(emission), `[`, kept)
  pooled_law(weights, emission, exact, weights[kept], moments)
}

#' The same, from the moments of any parts that make it up
#' @inheritParams new_law
#' @param shares Numeric vector: the parts' weights.
#' @param moments List of their `mean` and `sd`.
#' @noRd
pooled_law <- function(weights, emission, exact, shares, moments) {
  space <- family_of(emission)$space
  pooled <- space$pool(shares, moments)
  emission <- space$about(emission, pooled$mean)
  c(list(weights = weights, emission = emission, exact = exact), pooled)
}

#' An even mixture of laws of one family
#' @param laws List of those.
#' @noRd
mixed_law <- function(laws) {
  weights <- lapply(laws, `[[`, "weights")
  emission <- unclass(laws[[1]]$emission)
  family <- family_of(emission)
  for (name in c(names(family$parameters), family[["trials"]])) {
    own <- lapply(laws, function(law) .subset2(law$emission, name))
    emission[[name]] <- if (is.matrix(own[[1]])) {
      do.call(rbind, own)
    } else {
      flatten(Map(rep_len, own, lengths(weights)))
    }
  }
  each <- function(name) vapply(laws, `[[`, 0, name)
  pooled_law(
    flatten(weights) / length(laws), emission,
    all(vapply(laws, `[[`, NA, "exact")), 1 / length(laws),
    list(mean = each("mean"), sd = each("sd"))
  )
}

#' @param weights,mean,variance Numeric vectors.
#' @param exact Flag.
#' @noRd
normal_law <- function(weights, mean, variance, exact = TRUE) {
  if (!all(is.finite(mean), is.finite(variance))) {
    abort(
      "The forecast is infinite: the model explodes, or `y` leaves its ",
      "diffuse start undetermined. Forecast fewer steps, or give more data."
    )
  }
  emission <- list(family = "normal", mean = mean, sd = sqrt(pmax(variance, 0)))
  new_law(weights, emission, exact)
}

#' @param law List from `new_law()`.
#' @param at Numeric vector.
#' @noRd
law_density <- function(law, at) {
  family <- family_of(law$emission)
  states <- seq_along(law$weights)
  vapply(at, function(y) {
    if (family$discrete && y != round(y)) {
      return(0)
    }
    sum(law$weights * exp(family$log_density(law$emission, states, y)))
  }, 0)
}

#' The least value with at least probability `p` at or below it
#' @inheritParams law_density
#' @param p Number strictly between 0 and 1.
#' @noRd
law_quantile <- function(law, p) {
  family <- family_of(law$emission)
  if (is.null(family$log_cdf)) {
    return(NA_real_)
  }
  states <- which(law$weights > 1e-15 * min(p, 1 - p))
  # A mixture's quantile lies among those of its components.
  ends <- range(family$quantile(law$emission, states, p))
  excess <- function(y) {
    cdf <- exp(family$log_cdf(law$emission, states, y, TRUE))
    sum(law$weights[states] * cdf) - p
  }
  if (ends[1] == ends[2] || excess(ends[1]) >= 0) {
    return(ends[1])
  }
  if (family$discrete) {
    return(first_count(excess, ends))
  }
  if (excess(ends[2]) <= 0) {
    return(ends[2])
  }
  # Cantelli's inequality narrows the search.
  near <- law$mean + law$sd * c(-sqrt((1 - p) / p), sqrt(p / (1 - p)))
  if (law$exact && all(is.finite(near))) {
    ends <- c(max(ends[1], near[1]), min(ends[2], near[2]))
  }
  rising_root(excess, clamp(ends, -1e300, 1e300))
}

#' One component with heavy tails can make a bracket far wider than the law, so
#' it is narrowed until the probability is right
#' @param excess Function that rises through zero.
#' @param ends Numeric vector: about where.
#' @noRd
rising_root <- function(excess, ends) {
  for (round in 1:40) {
    tol <- 1e-10 * diff(ends)
    found <- stats::uniroot(excess, ends, tol = tol, extendInt = "upX")
    if (abs(found$f.root) < 1e-8 || tol < 1e-14 * abs(found$root)) break
    ends <- found$root + c(-2, 2) * tol
  }
  found$root
}

#' Normal quantiles from the nearer of two tails
#' @param lower,upper Numeric vectors: the logarithms of the tail probabilities.
#' @noRd
normal_scores <- function(lower, upper) {
  tail <- pmin(lower, upper)
  z <- stats::qnorm(tail, log.p = TRUE)
  # Before R 4.3, qnorm() keeps only about five digits this far out.
  far <- which(is.finite(z) & z < -27)
  for (step in 1:3) {
    z[far] <- z[far] + (stats::pnorm(z[far], log.p = TRUE) - tail[far]) / z[far]
  }
  ifelse(lower <= upper, z, -z)
}

#' A filter's `probs`, `mean` and `cov` at some rows, as far as it has them
#' @param states List like that from [filter_states()].
#' @param rows Integer vector.
#' @noRd
states_at <- function(states, rows) {
  lapply(states[names(states) != "loglik"], function(x) {
    if (varies(x)) x[, , rows, drop = FALSE] else x[rows, , drop = FALSE]
  })
}
