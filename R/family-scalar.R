#' More families of one number
#'
#' Each takes vectors with an entry for each state; any but the first may be one
#' number for all.
#'
#' * `emit_negbin()`: counts with mean `mu` and variance `mu + mu^2 / size`.
#' * `emit_zip()`: zero-inflated Poisson counts. With probability `zero` the
#'   count is 0; otherwise it is Poisson with rate `lambda`.
#' * `emit_binomial()`: successes in `size` trials, which is known, not
#'   estimated. In a formula, `cbind(successes, failures)` gives it row by row.
#' * `emit_gamma()`: positive values with that `mean` and `shape`.
#' * `emit_t()`: Student's t, shifted by `mean` and stretched by `scale`.
#'
#' These families are fitted by scoring steps along the exact gradient, and
#' can't stream. A fitted `size`, `shape` or `df` is at most a million.
#'
#' @section Distributions:
#' * Negative binomial: mean \eqn{\mu} and variance
#'   \eqn{\mu + \mu^2 / size}, as in [dnbinom()].
#' * Zero-inflated Poisson: 0 with probability `zero`, else Poisson with mean
#'   \eqn{\lambda}.
#' * Binomial: the successes in `size` trials, as in [dbinom()].
#' * Gamma: the given mean, and variance \eqn{mean^2 / shape}.
#' * t: \eqn{mean + scale \cdot z}{mean + scale * z}, where \eqn{z} has
#'   Student's law with `df` degrees of freedom.
#'
#' @param mu,lambda,mean,prob Numeric vector: the location in each state.
#' @param size,shape,scale,df,zero Numeric vectors, as above.
#' @param tied Character vector of the parameters that all states share, and
#'   that a fit keeps equal.
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' emit_negbin(mu = c(2, 10), size = 4, tied = "size")
#' fit_hmm(diff(log(EuStockMarkets[1:500, "DAX"])), 2, family = "t")
#' @export
emit_negbin <- function(mu, size, tied = NULL) {
  check_required(c("mu", "size"))
  new_emission("negbin", list(mu = mu, size = size, tied = tied))
}

#' @rdname emit_negbin
#' @export
emit_zip <- function(lambda, zero, tied = NULL) {
  check_required(c("lambda", "zero"))
  new_emission("zip", list(lambda = lambda, zero = zero, tied = tied))
}

#' @rdname emit_negbin
#' @export
emit_binomial <- function(prob, size = 1) {
  check_required("prob")
  new_emission("binomial", list(prob = prob, size = size))
}

#' @rdname emit_negbin
#' @export
emit_gamma <- function(mean, shape, tied = NULL) {
  check_required(c("mean", "shape"))
  new_emission("gamma", list(mean = mean, shape = shape, tied = tied))
}

#' @rdname emit_negbin
#' @export
emit_t <- function(mean, scale, df, tied = NULL) {
  check_required(c("mean", "scale", "df"))
  new_emission("t", list(mean = mean, scale = scale, df = df, tied = tied))
}

#' A family from functions of `p`, the list of its parameters for each value
#' @param name,label Strings.
#' @param ranges Named character vector: each parameter's, the location first.
#' @param links Character vector of the links allowed, the default first.
#' @param check_data Function of a series.
#' @param d,p,q,r Functions like R's own: log density, log distribution
#'   function, quantile and random draws.
#' @param moments Function that gives `mean` and `sd`.
#' @param guess Function of data and their means: the other parameters.
#' @noRd
scalar_family <- function(name, label, ranges, links, check_data, d, p, q, r,
                          moments, guess) {
  at <- function(emission, k) {
    fields <- unclass(emission)[union(names(ranges), "size")]
    lapply(fields, function(x) if (length(x) == 1) x else x[k])
  }
  list(
    name = name, label = label, parameters = names(ranges),
    ranges = unname(ranges), links = links, guess = guess,
    discrete = identical(check_data, check_counts), check_data = check_data,
    least_distinct = 1 + (length(ranges) > 1), moments = moments,
    validate = function(fields) validate_scalars(fields, ranges),
    log_density = function(emission, k, y) d(y, at(emission, k)),
    log_cdf = function(emission, k, y, lower) p(y, at(emission, k), lower),
    quantile = function(emission, k, level) q(level, at(emission, k)),
    draw = function(emission, states) r(length(states), at(emission, states))
  )
}

#' @param fields Named list, not yet checked.
#' @param ranges Named character vector.
#' @param size Integer: the number of states.
#' @noRd
validate_scalars <- function(
  fields, ranges,
  size = length(fields[[names(ranges)[1]]])
) {
  Map(function(name, range) {
    x <- check_each(fields[[name]], name, size)
    if (range == "probability") {
      check_entries(x, x >= 0 & x <= 1, name, "lie in [0, 1]")
    }
    if (range == "positive") {
      check_entries(
        x, x > 0 | x == 0 & name %in% c("mu", "lambda"), name, "be positive"
      )
    }
    x
  }, names(ranges), ranges)
}

negbin_family <- function() {
  scalar_family(
    "negbin", "negative binomial", c(mu = "positive", size = "positive"),
    c("log", "identity"), check_counts,
    d = function(y, p) stats::dnbinom(y, p$size, mu = p$mu, log = TRUE),
    p = function(y, p, lower) {
      stats::pnbinom(y, p$size, mu = p$mu, lower.tail = lower, log.p = TRUE)
    },
    q = function(level, p) mapply(negbin_quantile, level, p$size, p$mu),
    r = function(n, p) stats::rnbinom(n, p$size, mu = p$mu),
    moments = function(p) list(mean = p$mu, sd = sqrt(p$mu + p$mu^2 / p$size)),
    guess = function(y, mu) {
      1 / min(max(mean((y - mu)^2 - mu) / mean(mu^2), 0.1), 10)
    }
  )
}

#' By bisection under Markov's bound, as `qnbinom()` can hang on a huge mean
#' @param level,size,mu Numbers.
#' @noRd
negbin_quantile <- function(level, size, mu) {
  first_count(
    function(y) stats::pnbinom(y, size, mu = mu) - level,
    c(-1, ceiling(mu / (1 - level)))
  )
}

zip_family <- function() {
  scalar_family(
    "zip", "zero-inflated Poisson",
    c(lambda = "positive", zero = "probability"),
    c("log", "identity"), check_counts,
    d = function(y, p) {
      counted <- log1p(-p$zero) + stats::dpois(y, p$lambda, log = TRUE)
      row_log_sum_exp(cbind(counted, log(p$zero * (y == 0))))
    },
    p = function(y, p, lower) {
      counted <- log1p(-p$zero) + stats::ppois(y, p$lambda, lower, log.p = TRUE)
      row_log_sum_exp(cbind(counted, log(p$zero * ((y >= 0) == lower))))
    },
    q = function(level, p) {
      stats::qpois(pmax(level - p$zero, 0) / pmax(1 - p$zero, 1e-300), p$lambda)
    },
    r = function(n, p) stats::rpois(n, p$lambda) * (stats::runif(n) >= p$zero),
    moments = function(p) {
      mean <- (1 - p$zero) * p$lambda
      list(mean = mean, sd = sqrt(mean * (1 + p$zero * p$lambda)))
    },
    guess = function(y, mu) min(max(mean(y == 0) / 2, 0.1), 0.9)
  )
}

binomial_family <- function() {
  scalar_family(
    "binomial", "binomial", c(prob = "probability"),
    c("logit", "probit", "cloglog"),
    check_counts,
    d = function(y, p) stats::dbinom(y, p$size, p$prob, log = TRUE),
    p = function(y, p, lower) {
      stats::pbinom(y, p$size, p$prob, lower, log.p = TRUE)
    },
    q = function(level, p) stats::qbinom(level, p$size, p$prob),
    r = function(n, p) stats::rbinom(n, p$size, p$prob),
    moments = function(p) {
      list(mean = p$size * p$prob, sd = sqrt(p$size * p$prob * (1 - p$prob)))
    },
    guess = function(y, mu) NULL
  )
}

gamma_family <- function() {
  scalar_family(
    "gamma", "gamma", c(mean = "positive", shape = "positive"),
    c("log", "inverse", "identity"),
    function(series) {
      refuse_values(
        series, series$values <= 0, "be positive for the gamma family",
        "Mend the value, or use NA."
      )
      series
    },
    d = function(y, p) stats::dgamma(y, p$shape, p$shape / p$mean, log = TRUE),
    p = function(y, p, lower) {
      stats::pgamma(
        y, p$shape, p$shape / p$mean,
        lower.tail = lower, log.p = TRUE
      )
    },
    q = function(level, p) stats::qgamma(level, p$shape, p$shape / p$mean),
    r = function(n, p) stats::rgamma(n, p$shape, p$shape / p$mean),
    moments = function(p) list(mean = p$mean, sd = p$mean / sqrt(p$shape)),
    guess = function(y, mu) 1 / min(max(mean((y / mu - 1)^2), 1e-3), 10)
  )
}

t_family <- function() {
  scalar_family(
    "t", "Student t", c(mean = "real", scale = "positive", df = "positive"),
    "identity", identity,
    d = function(y, p) {
      stats::dt((y - p$mean) / p$scale, p$df, log = TRUE) - log(p$scale)
    },
    p = function(y, p, lower) {
      stats::pt((y - p$mean) / p$scale, p$df, lower.tail = lower, log.p = TRUE)
    },
    q = function(level, p) p$mean + p$scale * stats::qt(level, p$df),
    r = function(n, p) p$mean + p$scale * stats::rt(n, p$df),
    moments = function(p) {
      list(mean = p$mean, sd = p$scale * sqrt(p$df / pmax(p$df - 2, 0)))
    },
    guess = function(y, mu) c(mean(abs(y - mu)), 8)
  )
}
