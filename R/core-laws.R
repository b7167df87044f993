#' A predictive law: a mixture over the states of an emission
#' @param weights Numeric vector of probabilities.
#' @param emission List with the `family` and its parameters.
#' @param exact Flag: FALSE if the components were simulated.
#' @noRd
new_law <- function(weights, emission, exact = TRUE) {
  kept <- weights > 0
  moments <- lapply(family_of(emission)$moments(emission), `[`, kept)
  mean <- sum(weights[kept] * moments$mean)
  variance <- sum(weights[kept] * (moments$sd^2 + (moments$mean - mean)^2))
  list(
    weights = weights, emission = emission, exact = exact, mean = mean,
    sd = sqrt(variance)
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
  stats::uniroot(excess, ends, tol = 1e-10 * diff(ends), extendInt = "upX")$root
}

#' The least whole number at which a rising function isn't negative
#' @param f Function of a number.
#' @param ends Two whole numbers: below the answer, and at or above it.
#' @noRd
first_count <- function(f, ends) {
  while (ends[2] - ends[1] > 1) {
    middle <- floor(mean(ends))
    if (middle %in% ends) break
    excess <- f(middle)
    if (is.na(excess)) {
      abort("The forecast's counts are too large to compute.", class = "limit")
    }
    ends[1 + (excess >= 0)] <- middle
  }
  ends[2]
}

#' Each kind's `forecast` question: the `laws` of the missing `rows` that end a
#' series, by series and then by row, and the `states` at those rows
#' @param model A `latentts_model`.
#' @param series A `latentts_series` of one sequence.
#' @param rows Integer vector.
#' @noRd
forecast_discrete <- function(model, series, rows) {
  probs <- hmm_pass(model, series, "filtered")$probs[rows, , drop = FALSE]
  laws <- lapply(margins_of(model$emission, series), function(margin) {
    lapply(seq_along(rows), function(i) {
      new_law(probs[i, ], margin_at(margin, ncol(probs), rows[i]))
    })
  })
  list(laws = do.call(c, laws), states = list(probs = probs))
}

forecast_lgssm <- function(model, series, rows) {
  moments <- cpp_lgssm_predictions(possible_query(model, series))
  states <- lgssm_states(model, series, FALSE)
  list(
    laws = Map(normal_law, 1, moments$mean[rows, ], moments$variance[rows, ]),
    states = list(
      mean = states$mean[rows, , drop = FALSE],
      cov = states$cov[, , rows, drop = FALSE]
    )
  )
}

forecast_regimes <- function(model, series, rows, depth = NULL) {
  if (inherits(model, "mar_model") &&
    !modelled_rows(series, ncol(model$ar))[rows[1]]) {
    abort(
      "A forecast needs ",
      count_of(ncol(model$ar), "consecutive observed value"),
      " in `y`. Give more data."
    )
  }
  query <- regime_query(model, series, depth = depth)
  states <- regime_states(query, 1)
  depth <- depth %||% default_depth(
    model, series_head(series, max(rows[1] - 1, 1))
  )
  query <- regime_query(model, series, depth = depth)
  query$series <- series_head(series, rows[1])
  check_cells(length(rows), 3 * limits$forecast_paths, "numbers for the paths")
  answer <- reproducibly(
    cpp_regime_forecast(query, length(rows), limits$forecast_paths)
  )
  as_law <- function(parts, exact) {
    parts <- matrix(parts, 3)
    weights <- proportions(exp(parts[1, ] - max(parts[1, ])))
    normal_law(weights, parts[2, ] + query$system$centre, parts[3, ], exact)
  }
  laws <- Map(
    function(law, merged) {
      replace(law, c("mean", "sd"), merged[c("mean", "sd")])
    },
    Map(as_law, answer$parts, answer$exact), Map(as_law, answer$merged, TRUE)
  )
  list(laws = laws, states = list(
    probs = states$probs[rows, , drop = FALSE],
    mean = states$mean[rows, , drop = FALSE],
    cov = states$cov[, , rows, drop = FALSE]
  ))
}
