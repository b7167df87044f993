#' Learn from a stream
#'
#' `em_stream()` opens a stream, and `update()` feeds it the next chunk of data.
#' The estimate improves with every observation, in one pass, and the stream's
#' size is bounded. How the data are cut into chunks changes nothing, and a
#' stream saved with [saveRDS()] carries on where it left off.
#'
#' Except for a structural model, a stream that is opened from a fit takes only
#' that fit's estimates. It begins a new sequence, and counts its times from 1,
#' whatever dates its chunks have.
#'
#' @section The algorithm:
#' This is online EM. At the \eqn{k}th time with an observation, the running
#' statistics take in that time's with weight \eqn{k^{-step}}{k^-step}, and the
#' M-step gives a new iterate. Iterates are noisy, so the estimate is their
#' average, with iterate \eqn{k} weighted by \eqn{k}. An update that would make
#' the model invalid is skipped, and counted. The initial distribution is held,
#' as one pass says little about it. With every parameter `fixed`, a stream is a
#' live filter. Once the weights are small, the M-step comes only every 2 to 32
#' times, so that the statistics move by under 2% in between.
#'
#' A model with a discrete state has these safeguards too:
#' * A state keeps its parameters until it holds a few observations' weight, and
#'   no free probability reaches exactly zero.
#' * Nothing is learnt while any continuous series has repeated one value over
#'   ten times in a row, as a state would collapse on it, and an `sd` stays
#'   above a millionth of the smallest one in `start`.
#' * A MAR learns only from times whose lags are all observed. It may have a
#'   Markov chain and ties, but only one series and no formula.
#'
#' @section Which emissions stream:
#' A mixture or hidden Markov model streams if each of its responses has
#' sufficient statistics. Those are the normal, multivariate normal, Poisson,
#' binomial, categorical, gamma, zero-inflated gamma and von Mises families. The
#' first two may have regressors, and the first may have ties. With a formula, a
#' chunk is a data frame. A change of `id` begins a new sequence, so keep each
#' sequence's rows together. The chain can have no covariates, and the rows no
#' case weights. A formula is applied to each chunk on its own, so a term such
#' as `I(x - mean(x))` must be worked out beforehand.
#'
#' A spread or shape on which very few observations bear, as in a rare state, is
#' biased until the weights are small. A `step` of 0.8 lessens that.
#'
#' Regressors are measured from their first values, so those far from zero need
#' no centring. A regressor that moves slowly, such as a yearly wave in hourly
#' data, barely changes within the span of the running statistics. So each
#' M-step also sees their average over the whole past, as if it were 300 more
#' observations, unless you give `forget`. The emission also keeps its values
#' for the first 1,000 times if a regressor moves slowly, and for up to 200 when
#' one that was constant begins to move. A regressor that only ever rises, such
#' as time, is learnt less well than by a batch fit, above all from a poor
#' start.
#'
#' @section Structural models:
#' A stream from a [structural fit][fit_structural()] of one sequence carries on
#' from the end of that fit's data, so feed it only what is new. It can forecast
#' at once, and its `n` and `loglik` count only what it is fed. It starts afresh
#' if opened from `fit$model`, or if its first chunk goes back over the fit's
#' data, by its times or by repeating their first values. With regressors, a
#' chunk is a data frame.
#'
#' A chunk whose times don't follow on from the last gets a warning. Such a
#' stream filters exactly, and learns the variances alone, by a short scoring
#' step at each time in place of online EM. The weight of a step is at most 1/n,
#' where n is the fit's number of observations. A variance that belongs at zero
#' stays a little above it. An [lgssm_model()] with ties, a noise loading, a
#' stationary start or over 30 states learns in the same way.
#'
#' @param start An [hmm_model()] of at most 30 states, a [mixture_model()], a
#'   [mar_model()], an [lgssm_model()] whose matrices don't vary, or a
#'   structural model; or a fit of one.
#' @inheritParams fit_lgssm
#' @param step Number above 0.5 and at most 1: how fast the weights decay. Near
#'   1, a poor start is forgotten very slowly.
#' @param burn_in Whole number of observed times before the first update.
#' @param average_from Number of observed times at which averaging begins; `Inf`
#'   for none.
#' @param forget `NULL`, or a number between 0 and 1: a constant weight, in
#'   place of the decaying one and of averaging. The estimate then tracks
#'   drifting parameters, with a memory of about `1 / forget` times.
#' @param ... For a state-space model, `diagonal`, as for [fit_lgssm()].
#' @return A plain list of class `latentts_stream`. `update()` returns a new one
#'   and leaves the old untouched, even if it fails. Its fields include:
#' * `model`: the current estimate.
#' * `n`: the times seen, missing ones included.
#' * `loglik`: the sum of their log densities, each predicted from those before.
#' * `probs`: the current state probabilities. A state-space model has
#'   `next_mean` and `next_cov`, the distribution of the state at the next time.
#' * `path`, `iterates`: data frames of the estimate and of the raw iterate over
#'   `time`, thinned to at most 500 rows.
#' * `recent`: for a MAR, the last 100 values, from which it forecasts.
#' * `skipped`: the number of updates skipped.
#' @references Yildirim, S. and Cemgil, A. T. *Forward smoothing and online
#'   expectation-maximisation in Gaussian linear state-space models* (in
#'   Turkish).
#'
#' Cappe, O. (2011). Online EM algorithm for hidden Markov models. *Journal of
#' Computational and Graphical Statistics*, 20, 728-749.
#' @family fitting functions
#' @examples
#' y <- simulate(local_level(1, 4), n_obs = 20000, seed = 1)$y
#' stream <- em_stream(local_level(10, 10))
#' for (chunk in split(y, rep(1:20, each = 1000))) {
#'   stream <- update(stream, chunk)
#' }
#' stream
#' plot(stream)
#' @export
em_stream <- function(start, fixed = NULL, step = 0.6, burn_in = 50,
                      average_from = 1000, forget = NULL, ...) {
  columns <- if (!missing(start)) known_layout(start)$columns
  held <- apply_fixed(model_of(start, "start"), fixed)
  stream <- new_stream(
    handed_out(held$model), by_block(stream_table(held$model, held$table, ...)),
    stream_schedule(step, burn_in, average_from, forget)
  )
  stream$columns <- columns
  stream_onward(held$model, stream, start)
}

#' @rdname em_stream
#' @param object A stream.
#' @param y The next chunk, in any form of [latentts-data]; it may be empty. In
#'   a list, each element after the first begins a new sequence.
#' @param new_sequence Flag: whether the chunk begins a new sequence, rather
#'   than continuing the last.
#' @param inputs For a state-space model, those that go with `y`. With a
#'   `state_input`, the stream is one row behind, as it waits for the next
#'   input; its forecasts take that row into account.
#' @export
update.latentts_stream <- function(object, y, new_sequence = FALSE,
                                   inputs = NULL, ...) {
  if (...length() > 0) check_dots(list(...))
  object <- validate_stream(object)
  if (!missing(new_sequence) && check_flag(new_sequence, "new_sequence")) {
    object$new_sequence <- TRUE
  }
  if (missing(y)) abort("Give the next chunk of data as `y`.")
  if (NROW(y) == 0) {
    return(object)
  }
  chunk <- stream_chunk(object$start, object, y, inputs)
  if (is.null(chunk$series)) {
    return(chunk$stream)
  }
  advance_stream(chunk$stream, chunk$series)
}

#' @export
print.latentts_stream <- function(x, digits = 4, ...) {
  validate_stream(x)
  lines <- c(
    paste0(
      "A stream that has seen ", count_of(x$state$rows, "time"),
      if (x$state$skipped > 0) {
        paste(", and skipped", count_of(x$state$skipped, "update"))
      }, "."
    ),
    sprintf("Predictive log-likelihood %.3f.", x$state$loglik),
    if (is.numeric(x$probs)) {
      paste0("Current state probabilities: ", toString(round(x$probs, 3)), ".")
    }
  )
  show_model(model_of(x), lines, digits)
  invisible(x)
}

#' @export
coef.latentts_stream <- function(object, ...) coef(model_of(object, "object"))

#' @export
plot.latentts_stream <- function(x, ...) {
  validate_stream(x)
  if (x$state$rows == 0 || !any(flatten(x$free))) {
    abort("The stream has no estimates to plot: it is empty, or all is fixed.")
  }
  draw_panels(list(), path_panels(x), list(...))
  invisible(x)
}
