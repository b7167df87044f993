#' The hidden state, given the data
#'
#' `filter_states()` gives the distribution of each time's state given the data
#' up to that time; `smooth_states()` gives it given all the data. Both are
#' exact, except for a MARMA, a switching state-space model, or a MAR with gaps:
#' see [latentts-regimes]. Where rescaling could lose an improbable discrete
#' state, they work in logarithms. The Kalman filter and smoother work on
#' factors of their covariances, which therefore stay positive semidefinite.
#'
#' With state \eqn{x_t} and \eqn{T} times, the two distributions are
#' \deqn{p(x_t \mid y_1, \ldots, y_t), \qquad p(x_t \mid y_1, \ldots, y_T).}{
#'   p(x[t] | y[1], ..., y[t]),    p(x[t] | y[1], ..., y[T]).}
#'
#' @param x A model or a fit.
#' @param y The data, in any form of [latentts-data]; by default, a fit's own.
#' @param ... For MAR, MARMA and switching models, `method`, `depth` and
#'   `particles`: see [latentts-regimes]. For a state-space model, the `inputs`
#'   that go with `y`.
#' @return A list with `loglik` and:
#' * for a discrete state, `probs`, a matrix of times by states;
#' * for a continuous one, `mean`, a matrix of times by states, and `cov`, an
#'   array of states by states by times. Smoothing adds `lag_cov`, whose slice
#'   `t` is the covariance of the state at `t - 1` (rows) with that at `t`
#'   (columns), and is `NA` at the start of a sequence.
#'
#' MAR, MARMA and switching models have both kinds of state, and no `lag_cov`.
#'
#' Data that the model can't produce give an error that names the first
#' impossible time.
#' @family questions
#' @inherit latentts-package references
#' @examples
#' fit <- fit_hmm(Nile, states = 2)
#' round(smooth_states(fit)$probs[26:31, ], 3)
#' filter_states(fit, y = c(1150, 1020, NA, 700))
#' @export
filter_states <- function(x, y = NULL, ...) {
  ask(subject_of(x, y), "filter", ...)
}

#' @rdname filter_states
#' @export
smooth_states <- function(x, y = NULL, ...) {
  ask(subject_of(x, y), "smooth", ...)
}

#' The most probable states
#'
#' For a model with a discrete state, this says which state was in force at each
#' time. For a continuous state, use [smooth_states()]. The Viterbi path
#' maximises
#' \eqn{p(x_1, \ldots, x_T \mid y)}{p(x[1], ..., x[T] | y)}; local decoding
#' maximises each \eqn{p(x_t \mid y)}{p(x[t] | y)} on its own.
#'
#' @inheritParams filter_states
#' @param ... For MAR, MARMA and switching models, the filter's `depth`: see
#'   [latentts-regimes]. For a switching state-space model, also the `inputs`
#'   that go with `y`.
#' @param method String. `"viterbi"` gives the most probable path as a whole.
#'   `"local"` gives the most probable state at each time, which makes the
#'   fewest errors on average but may join states that can't follow each other.
#' @return An integer vector with a state for each time. Ties go to the lowest.
#' @family questions
#' @inherit latentts-package references
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' table(viterbi = decode(fit), local = decode(fit, method = "local"))
#' @export
decode <- function(x, y = NULL, method = c("viterbi", "local"), ...) {
  method <- check_choice(method, c("viterbi", "local"), "method")
  ask(subject_of(x, y), "decode", method = method, ...)
}

#' Draw paths of the hidden state, given the data
#'
#' Draws whole paths from their posterior, by filtering forward and sampling
#' backward. Use them for any question that involves several times at once.
#' \deqn{p(x_t \mid x_{t+1}, y) \propto p(x_{t+1} \mid x_t) \,
#'   p(x_t \mid y_1, \ldots, y_t).}{
#'   p(x[t] | x[t+1], y) is proportional to
#'   p(x[t+1] | x[t]) p(x[t] | y[1], ..., y[t]).}
#'
#' @inheritParams filter_states
#' @param draws Whole number of paths.
#' @return For a discrete state, an integer matrix of times by draws. For a
#'   continuous one, an array of times by states by draws.
#' @family questions
#' @inherit latentts-package references
#' @examples
#' set.seed(1)
#' paths <- sample_states(fit_hmm(Nile, states = 2), draws = 1000)
#' # The year that the river first ran low
#' table(time(Nile)[apply(paths == 1, 2, which.max)])
#' @export
sample_states <- function(x, y = NULL, draws = 1, ...) {
  draws <- check_count(draws, "draws")
  ask(subject_of(x, y), "sample", draws = draws, ...)
}

#' The statistics of the E-step
#'
#' The posterior expectations from which EM updates a model. They add over
#' independent sequences. A structural model of counts has none.
#'
#' @inheritParams filter_states
#' @param ... For a state-space model, the `inputs` that go with `y`.
#' @param method String: `"smoother"` makes a forward and a backward pass.
#'   `"forward"` gives the same from a forward pass alone, except for
#'   semi-Markov, MAR, MARMA and switching models.
#' @return A list with `loglik` and the statistics. For a state-space model they
#' are expected sums of products, with missing entries of \eqn{y} imputed: `S0`,
#' of \eqn{x_t x_t'} from the second time; `S1`, the same over all times; `S2`,
#' the same up to the last time but one; `S3`, of \eqn{x_{t-1} x_t'}; `S4`, of
#' \eqn{x_t y_t'}; and `S5`, of \eqn{y_t y_t'}.
#'
#' For MAR, MARMA and switching models there is each component's `occupation`,
#' and under a Markov chain `initial` and `jumps` too.
#'
#' For a discrete state they are, for each state:
#' * `occupation`: the expected times spent in it, and `observed`, those of them
#'   with an observation;
#' * `sum_y` and, for the normal family, `sum_y2`: the expected sums of its
#'   observations and of their squares;
#' * for a hidden Markov model, `initial`, the expected sequences that start in
#'   it, and the matrix `jumps`, the expected moves from row to column.
#' @family questions
#' @inherit latentts-package references
#' @examples
#' expected_stats(fit_hmm(discoveries, states = 2, family = "poisson"))
#' @export
expected_stats <- function(x, y = NULL, method = c("smoother", "forward"),
                           ...) {
  method <- check_choice(method, c("smoother", "forward"), "method")
  if (inherits(y, "data_source")) {
    return(
      ask_source(y, x, "stats", method = method, ...)$answer
    )
  }
  ask(subject_of(x, y), "stats", method = method, ...)
}

#' The log-likelihood
#'
#' The log-likelihood includes every constant of the density, so [AIC()] and
#' [BIC()] can compare fits of different families to the same observations, as
#' long as all are continuous or all are discrete.
#'
#' Take care where a model treats its first observations specially. An
#' autoregression conditions on them, and a state-space model with a diffuse
#' start uses them to determine its first state. Fits with different orders or
#' diffuse states then describe different observations, and their likelihoods
#' can't be compared. [select_model()] scores them all on the same ones. Other
#' packages define a diffuse likelihood in several ways. Ours is that of KFAS,
#' as [lgssm_model()] explains, and differs from that of [StructTS()].
#'
#' @param object A model or a fit.
#' @param ... For MAR, MARMA and switching models, `method`, `depth` and
#'   `particles`: see [latentts-regimes]. For a state-space model, the `inputs`
#'   that go with `y`. For a structural model of [counts][latentts-counts], a
#'   number of `draws`.
#' @inheritParams filter_states
#' @return `logLik()` gives a `logLik` with the attributes `df`, the number of
#'   free parameters, and `nobs`. It is `-Inf` for data that the model can't
#'   produce. `nobs()` gives the number of observed values; for a mixture or
#'   hidden Markov model of several series, of observed times.
#' @family questions
#' @examples
#' fit <- fit_hmm(discoveries[1:70], states = 2, family = "poisson")
#' logLik(fit)
#' logLik(fit, y = discoveries[71:100])
#' BIC(fit)
#' @export
logLik.latentts_fit <- function(object, y = NULL, ...) {
  model <- model_of(object, "object")
  df <- if (inherits(object, "latentts_fit")) {
    check_count(object[["df"]], "df", lowest = 0)
  } else {
    recall("df", model, as.double(count_free(parameter_table(model))))
  }
  result <- if (inherits(y, "data_source")) {
    ask_source(y, object, "loglik", ...)
  } else if (is.null(y) && is_source_fit(object)) {
    list(answer = check_number(object$loglik, "loglik"), nobs = nobs(object))
  } else {
    subject <- subject_of(object, y, "object", model)
    list(
      answer = ask(subject, "loglik", ...),
      nobs = count_observed(model, subject$series)
    )
  }
  loglik <- result$answer
  # A sampled likelihood says how far to trust it.
  sampled <- attributes(loglik)
  attributes(loglik) <- c(sampled, list(
    df = df, nobs = result$nobs,
    class = c(if (!is.null(sampled$ess)) "latentts_sampled", "logLik")
  ))
  loglik
}

#' @export
print.latentts_sampled <- function(x, ...) {
  NextMethod()
  writeLines(strwrap(sprintf(
    paste(
      "By importance sampling, with a standard error of %.2g and an effective",
      "sample size of %.0f. Laplace's approximation gives %.4f."
    ),
    attr(x, "std_error"), attr(x, "ess"), attr(x, "laplace")
  )))
  invisible(x)
}

#' @rdname logLik.latentts_fit
#' @export
logLik.latentts_model <- logLik.latentts_fit

#' @rdname logLik.latentts_fit
#' @export
nobs.latentts_fit <- function(object, ...) {
  check_format(object, "object")
  check_number(object[["nobs"]], "nobs", lowest = 0)
}
