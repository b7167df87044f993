# Each family of one number as base R has it. `at` is a location, and `more`
# holds the other parameters of one state.
base_families <- list(
  normal = list(
    at = c(-1, 2), more = list(sd = c(0.7, 2)),
    d = function(y, at, more) dnorm(y, at, more[1], TRUE),
    p = function(y, at, more, lower) pnorm(y, at, more[1], lower, TRUE),
    outlier = 60
  ),
  lognormal = list(
    at = c(-1, 2), more = list(sdlog = c(0.7, 1.2)),
    d = function(y, at, more) dlnorm(y, at, more[1], TRUE),
    p = function(y, at, more, lower) plnorm(y, at, more[1], lower, TRUE),
    outlier = 1e-30
  ),
  t = list(
    at = c(-1, 2),
    more = list(scale = c(0.7, 2), df = c(1.5, 2000)),
    d = function(y, at, more) {
      dt((y - at) / more[1], more[2], log = TRUE) - log(more[1])
    },
    p = function(y, at, more, lower) {
      pt((y - at) / more[1], more[2], lower.tail = lower, log.p = TRUE)
    },
    outlier = 1e40
  ),
  gamma = list(
    at = c(1, 6), more = list(shape = c(0.6, 300)),
    link = "log",
    d = function(y, at, more) dgamma(y, more[1], more[1] / at, log = TRUE),
    p = function(y, at, more, lower) {
      pgamma(y, more[1], more[1] / at, lower.tail = lower, log.p = TRUE)
    },
    outlier = 500
  ),
  beta = list(
    at = c(0.2, 0.7), more = list(precision = c(4, 90)),
    link = "logit",
    d = function(y, at, more) {
      dbeta(y, at * more[1], (1 - at) * more[1], log = TRUE)
    },
    p = function(y, at, more, lower) {
      a <- at * more[1]
      pbeta(y, a, more[1] - a, lower.tail = lower, log.p = TRUE)
    },
    outlier = 1e-80
  ),
  poisson = list(
    at = c(1, 400), more = list(), link = "log",
    d = function(y, at, more) dpois(y, at, TRUE),
    p = function(y, at, more, lower) ppois(y, at, lower, TRUE),
    outlier = 3000
  ),
  negbin = list(
    at = c(2, 30), more = list(size = c(0.8, 5000)),
    link = "log",
    d = function(y, at, more) dnbinom(y, more[1], mu = at, log = TRUE),
    p = function(y, at, more, lower) {
      pnbinom(y, more[1], mu = at, lower.tail = lower, log.p = TRUE)
    },
    outlier = 20000
  ),
  zip = list(
    at = c(2, 12), more = list(zero = c(0.3, 0.01)),
    link = "log",
    d = function(y, at, more) {
      ifelse(
        y == 0, log(more[1] + (1 - more[1]) * exp(-at)),
        log1p(-more[1]) + dpois(y, at, TRUE)
      )
    },
    outlier = 900
  ),
  zigamma = list(
    at = c(1, 6), more = list(shape = c(0.6, 300), zero = c(0.3, 0.05)),
    link = "log",
    d = function(y, at, more) {
      rest <- log1p(-more[2]) + dgamma(y, more[1], more[1] / at, log = TRUE)
      ifelse(y == 0, log(more[2]), rest)
    },
    outlier = 500
  ),
  vonmises = list(
    at = c(-3, 1), more = list(kappa = c(0.4, 60)),
    d = function(y, at, more) {
      more[1] * cos(y - at) - log(2 * pi * besselI(more[1], 0))
    },
    outlier = 1000
  ),
  wrapped_cauchy = list(
    at = c(-3, 1), more = list(rho = c(0.2, 0.95)),
    d = function(y, at, more) {
      log(
        (1 - more[1]^2) / (2 * pi * (1 + more[1]^2 - 2 * more[1] * cos(y - at)))
      )
    },
    outlier = 1000
  ),
  binomial = list(
    at = c(0.1, 0.6), more = list(), link = "logit",
    constants = list(size = 40),
    d = function(y, at, more) dbinom(y, 40, at, TRUE),
    p = function(y, at, more, lower) pbinom(y, 40, at, lower, TRUE),
    outlier = 40
  )
)

# A two-state mixture with data that have gaps and an outlier. `by_state()`
# calls one of the family's functions in each state, at the flat parameters.
family_case <- function(name, regression, n) {
  family <- base_families[[name]]
  link <- make.link(if (is.null(family$link)) "identity" else family$link)
  data <- data.frame(x = rnorm(n), z = runif(n))
  lines <- cbind(link$linkfun(family$at), c(0.2, -0.1), c(-0.3, 0.15))
  others <- c(family$more, family$constants)
  emission <- if (regression) {
    do.call(emit_regression, c(list(name, lines), others))
  } else {
    do.call(paste0("emit_", name), c(list(family$at), others))
  }
  formula <- if (regression) y ~ x + z else y ~ 1
  model <- mixture_model(c(0.4, 0.6), emission, formula = formula)
  data$y <- c(simulate(model, newdata = data)$y)
  data$y[c(2, 7, n)] <- c(family$outlier, NA, NA)
  flat <- c(if (regression) lines else family$at, unlist(family$more))
  by_state <- function(f, y = data$y, ..., theta = flat) {
    theta <- matrix(theta, 2)
    own <- seq_len(if (regression) 3 else 1)
    vapply(1:2, function(k) {
      at <- theta[k, own]
      if (regression) at <- link$linkinv(cbind(1, data$x, data$z) %*% at)
      family[[f]](y, c(at), theta[k, -own], ...)
    }, data$y)
  }
  list(model = model, data = data, flat = unname(flat), by_state = by_state)
}

# The log-likelihood, and the statistics as C++ keeps them.
e_step <- function(model, y) {
  subject <- subject_of(model, y)
  query <- discrete_query(subject$model, subject$series)
  cpp_hmm_pass(query, "statistics")
}

row_log_sums <- function(x) apply(x, 1, log_sum)
