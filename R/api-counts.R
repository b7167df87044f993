#' Counts with a moving rate
#'
#' With `family = "poisson"`, `"negbin"` or `"binomial"`, the terms of
#' [fit_structural()] add up to a signal: the logarithm of the mean count, or
#' the log-odds of a success. Given the signal, the counts are independent.
#'
#' A negative binomial count with mean \eqn{\mu} has the variance
#' \eqn{\mu + \mu^2 / size}. An estimated `size` that is huge means that the
#' Poisson family will do. A binomial response is written as in [glm()], and
#' `offset(log(exposure))` turns counts into rates. There is no `noise()` unless
#' you add it, and it is then an independent normal term in the signal. A
#' formula with no component is a generalised linear model, and gives what
#' [glm()] does.
#'
#' @section The likelihood:
#' The likelihood is an integral over all paths of the signal. The fit finds the
#' most probable path by Newton's method, and maximises Laplace's approximation
#' about it. That is accurate for large counts, and for a signal that moves
#' slowly. It is worst for binary data or sparse counts with a signal that moves
#' fast, where it can lie far above the likelihood and have a false maximum. So
#' the fit estimates that excess, by integrating over each time's signal on its
#' own, and by a small importance sample. Both err on the high side. It ranks
#' the maxima that it finds with the excess taken off, and marks a higher one
#' that loses as `"spurious"` in its `maxima`. It warns if its own excess is
#' above both 2 and one for every 200 observations.
#'
#' To check and correct it, call `logLik(fit, draws = 1000)`. This weighs so
#' many simulated paths by importance sampling. The result has the attributes
#' `laplace`, the uncorrected value; `std_error`, its own error from simulation;
#' and `ess`, the effective sample size. A warning says if that is under 5% of
#' the draws. The estimates themselves stay those of Laplace's approximation.
#'
#' If some part of the diffuse start bears only on zeros, as when one month of
#' the year never has a count, then the signal has no finite estimate. The error
#' names a time at which that is so. If regressors tell some zeros apart without
#' fail, their coefficients have no finite maximum, and the fit warns.
#'
#' @section Questions:
#' * [components()][components.latentts_fit] and [smooth_states()] give the most
#'   probable path on the signal's scale, with the standard deviations of the
#'   normal approximation there.
#' * [predict()][predict.latentts_fit] gives the distribution of the counts
#'   themselves, which allows for the uncertainty in the signal. A binomial
#'   forecast takes its trials from `newdata`. If they are not there, it has
#'   those of the last observation.
#' * Given `draws`, both `components()` and `predict()` use importance sampling
#'   in place of the approximation. [sample_states()] always does. So does a
#'   forecast after zeros that leave the log mean very uncertain, with a fixed
#'   seed, because the approximation would give far too high a mean.
#' * [filter_states()], `fitted()` and the forecast residuals use only the
#'   counts up to each time. They come from a filter that takes the signal as
#'   normal, and matches its mean and variance after each count. It begins again
#'   from the most probable path wherever it has strayed from that, as it can
#'   after a run of zeros. Within such a run, a fitted mean that it can't give
#'   is `NA`.
#'
#' These models can't [stream][em_stream()].
#'
#' @references Durbin, J. and Koopman, S. J. (1997). Monte Carlo maximum
#'   likelihood estimation for non-Gaussian state space models. *Biometrika*,
#'   84, 669-684.
#' @examples
#' vans <- fit_structural(
#'   VanKilled ~ level() + season(12, var = 0) + law,
#'   data = Seatbelts, family = "poisson"
#' )
#' vans
#' plot(vans, which = c("series", "states"))
#' logLik(vans, draws = 500)
#' predict(vans, newdata = data.frame(law = rep(1, 3)))
#' @name latentts-counts
NULL
