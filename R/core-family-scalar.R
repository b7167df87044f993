# Families of one number, whose first parameter is a location. They take
# regressors and ties, and C++ needs only their density and its slopes.

#' A family from functions of `p`, the list of its parameters for each value
#' @inheritParams new_family
#' @param links Character vector of the links allowed, the default first.
#' @param d,p,q,r Functions like R's own: log density, log distribution
#'   function, quantile and random draws.
#' @param moments Function that gives `mean` and `sd`.
#' @param guess Function of `y`, its locations `mu`, and `average()`, which
#'   gives each state's weighted mean: a list of the other parameters, roughly.
#' @param working Function that takes data to the scale of the location.
#' @param trials String or NULL: a constant that the design gives row by row.
#' @param settings Character vector: further fields with an entry for each
#'   state.
#' @param locate Function like `fit_means_to()`.
#' @param noise Number or NULL: if the second parameter is a spread that can
#'   collapse, the power of it that is like a variance.
#' @noRd
scalar_family <- function(label, parameters, support, links, d, p, q, r,
                          moments, guess = function(y, mu, average) list(),
                          working = identity, trials = NULL, noise = NULL,
                          settings = NULL, locate = fit_locations_to, ...) {
  fields <- c(names(parameters), trials, settings)
  at <- function(emission, k) {
    p <- unclass(emission)
    for (name in fields) {
      if (length(p[[name]]) > 1) p[[name]] <- p[[name]][k]
    }
    p
  }
  family <- new_family(
    label, parameters, support,
    links = links, moments = moments, guess = guess, working = working,
    trials = trials, can_tie = TRUE, start = scalar_start, noise = noise,
    prior = scalar_prior, locate = locate,
    least_distinct = 1 + (length(parameters) > 1),
    blank = function(family, size, y, request) {
      values <- lapply(parameters, function(x) rep(0.5, size))
      values[trials] <- list(request$trials)
      remembered(new_emission, family$name, values)
    },
    units = function(emission, series, ...) {
      if (support == "continuous" && !is.null(series)) {
        data_units(series, working)
      }
    },
    log_density = function(emission, k, y) d(y, at(emission, k)),
    log_cdf = function(emission, k, y, lower) p(y, at(emission, k), lower),
    quantile = function(emission, k, level) q(level, at(emission, k)),
    draw = function(emission, k) r(length(k), at(emission, k))
  )
  replace(family, ...names(), list(...))
}

#' Whether each state of an emission has parameters of its own, and no more
#' @param emission A `latentts_emission` of one response.
#' @noRd
is_unstructured <- function(emission) {
  !is_regression(emission) && is.null(emission[["tied"]])
}

#' The `running` of a family that has a `SufficientFamily` in C++
#' @inheritParams is_unstructured
#' @noRd
sums_kernel <- function(emission) {
  if (is_unstructured(emission)) paste0(emission$family, "_sums")
}

#' The `cost` of a family with a lane form
#' @param plain,tied,regression Numbers: for an unstructured emission, one with
#'   ties, and one with regressors.
#' @noRd
lane_cost <- function(plain, tied = max(plain, 5), regression = 12) {
  function(emission) {
    if (is_regression(emission)) {
      return(regression)
    }
    if (is_unstructured(emission)) plain else tied
  }
}

#' A family's `start`: a list of `features`, by which rows are told apart, and
#' `fit(weights, size)`. Its weights have a column for each of `size` states of
#' each start in turn, and it gives a column of flat parameters for each start,
#' which roughly fit those rows. Here that is least squares on the link's scale
#' @inheritParams is_unstructured
#' @param y Numeric matrix: its data.
#' @param design Numeric matrix of its offset, trials and regressors, or NULL.
#' @noRd
scalar_start <- function(emission, y, design) {
  # A state's other parameters lean on the pooled ones by so many rows.
  pooling <- 3
  family <- family_of(emission)
  design <- design %||% cbind(numeric(nrow(y)), 1)
  seen <- !is.na(y) & design[, 2] > 0
  rate <- family$working(y[seen] / design[seen, 2])
  locations <- family$locate(emission, rate, design[seen, , drop = FALSE])
  overall <- flatten(family$guess(rate, locations$mu, mean.default))
  fit <- function(weights, size) {
    if (!all(seen)) weights <- weights[seen, , drop = FALSE]
    counts <- column_sums(weights)
    if (any(counts == 0)) {
      weights[, counts == 0] <- 1 / length(rate)
      counts[counts == 0] <- 1
    }
    average <- function(x) column_sums(weights * x) / counts
    total <- function(x) rep(.colSums(x, size, length(x) / size), each = size)
    location <- locations$fit(weights, counts, size)
    others <- family$guess(rate, locations$means(location), average)
    for (j in seq_along(others)) {
      x <- others[[j]]
      # Rows that no state took count at the overall value.
      taken <- total(counts)
      left <- pmax.int(length(rate) - taken, 0)
      pooled <- (total(counts * x) + left * overall[j]) / (taken + left)
      x <- (counts * x + pooling * pooled) / (counts + pooling)
      x[!x > 0] <- overall[j] / size
      location <- cbind(location, pmax.int(x, 1e-280))
    }
    by_start(location, size)
  }
  features <- matrix(NA_real_, nrow(y), NCOL(locations$features))
  features[seen, ] <- locations$features
  list(features = features, fit = fit)
}

#' A value well inside the range of a location that has one, or else NULL
#' @inheritParams is_unstructured
#' @param rate Numeric vector: its data, on the scale of the location.
#' @noRd
inner_value <- function(emission, rate) {
  family <- family_named(emission$family)
  # One huge value must not drag every state towards it.
  top <- function() cpp_sort(rate)[ceiling(0.95 * length(rate) - 1e-9)]
  range <- family$parameters[[1]]
  if (family$discrete && range == "probability") {
    0.5
  } else if (range != "real" || identical(emission$link, "log")) {
    mean(pmin.int(rate, top())) + family$discrete * 0.1
  }
}

#' A list of `features` for the rows that are seen; `mu`, their overall fit;
#' `fit(weights, counts, size)`, a matrix with a row of location parameters for
#' each column of weights; and `means()`, which gives the rows' `mu` under those
#' @inheritParams inner_value
#' @param design Numeric matrix, as for `scalar_start()`.
#' @noRd
fit_means_to <- function(emission, rate, design) {
  # EM can't move a rate of zero, so half a count lies inside the range.
  prior <- 0.5 * family_of(emission)$discrete
  inner <- inner_value(emission, rate) %||% 0
  list(
    features = rate, mu = mean.default(rate),
    fit = function(weights, counts, size) {
      (crossprod(weights, rate) + prior * inner) / (counts + prior)
    },
    means = function(location) {
      rep.int(location, rep.int(length(rate), length(location)))
    }
  )
}

fit_locations_to <- function(emission, rate, design) {
  locate <- if (is_regression(emission)) fit_lines_to else fit_means_to
  locate(emission, rate, design)
}

# Coefficients that aren't NA are held.
fit_lines_to <- function(emission, rate, design) {
  inner <- inner_value(emission, rate)
  if (!is.null(inner)) rate <- 0.9 * rate + 0.1 * inner
  if (emission$link == "log") rate <- pmax(rate, 0.01 * abs(inner))
  line <- stats::make.link(emission$link)$linkfun(rate) - design[, 1]
  x <- design[, -(1:2), drop = FALSE]
  regress <- function(weights, beta = rep(NA, ncol(x))) {
    free <- is.na(beta)
    if (!all(free)) {
      line <- line - x[, !free, drop = FALSE] %*% beta[!free]
      x <- x[, free, drop = FALSE]
    }
    root <- sqrt(weights + 1e-8)
    fit <- stats::.lm.fit(x * root, line * root, 1e-14)
    beta[free][fit$pivot] <- fit$coefficients
    beta
  }
  residuals <- c(line - x %*% regress(1))
  # Rows that want a steeper slope have residuals that rise with its regressor.
  varying <- !apply(x, 2, is_constant)
  slopes <- x[, varying, drop = FALSE]
  slopes <- slopes - rep(colMeans(slopes), each = nrow(x))
  features <- residuals * cbind(1, slopes)
  inverse <- inverse_link(emission$link)
  means <- function(line) inverse(line + design[, 1])
  tied <- colnames(emission$coefficients) %in% emission[["tied"]]
  fit <- function(weights, counts, size) {
    states <- rep_len(seq_len(size), length(counts))
    beta <- known <- unname(emission$coefficients)[states, , drop = FALSE]
    # Once tied coefficients are averaged, the others must make up for it.
    for (pass in 1:2) {
      for (k in seq_along(states)) {
        beta[k, ] <- regress(weights[, k], known[k, ])
      }
      if (!any(tied)) break
      known[, tied] <- rep(colMeans(matrix(beta[, tied], size)), each = size)
    }
    beta
  }
  list(
    features = features, mu = means(line - residuals), fit = fit,
    means = function(beta) means(tcrossprod(x, beta))
  )
}
