#' Where latentts departs from its sources
#'
#' The package follows five papers. Where a printed formula is wrong, or fails
#' in floating point, it uses a corrected one, and the tests hold that to an
#' exact calculation. Expect these differences if you compare the two.
#'
#' @section Mixtures and Poisson HMMs (Katsianos):
#' * The examples hold the initial distribution. Here it is estimated, unless
#'   you pass `fixed = "initial"`.
#' * The listed code gives `NaN` for a state that is empty or can't be reached.
#'   Here that state keeps its parameters, with a warning.
#' * Fits are accelerated. `em_control(accelerate = FALSE)` gives the text's
#'   updates, as `vignette("katsianos")` shows.
#'
#' @section Normal HMMs (Galus):
#' * The printed density lacks its factor \eqn{1 / \sigma}.
#' * Rescaling alone can lose a state that later data need. Those stretches are
#'   redone in logarithms.
#' * Pseudo-residuals come from the nearer tail, in logarithms, so an outlier's
#'   is large and finite. For counts they use the middle of the step in the
#'   distribution function at that value.
#'
#' @section Forward-only estimation (Setiawaty and Kristina):
#' * Their \eqn{A} is the transpose of `transition`, and their \eqn{Y_{k+1}} is
#'   emitted by \eqn{X_k}.
#' * Their \eqn{\sigma} is a standard deviation in the model but a variance in
#'   update (3.11). Here it is always `sd`.
#' * Their \eqn{\Gamma} should be the state's density over a reference density,
#'   which cancels. The filters underflow as printed, so all are rescaled
#'   together.
#' * Their jump count includes the move after the last observation.
#'   `method = "elliott"` keeps it. `method = "forward"` leaves it out, and so
#'   equals Baum-Welch.
#' * Section 4 needs a burn-in, as one observation gives a zero variance.
#'
#' @section Online EM for state-space models (Yildirim and Cemgil):
#' * The paper gives no M-step. Ours is the regression that the statistics
#'   imply.
#' * In recursion (9), the term \eqn{A_4} starts from the first observation, not
#'   from zero, and \eqn{S_0} needs a start of its own.
#' * The last iterate is noisy, so the estimate is a weighted average of them.
#'   `average_from = Inf` turns that off.
#' * Moments are kept about a point near the data, as raw ones lose their digits
#'   far from zero.
#' * Once steps are small, the M-step comes only every few times.
#' * The paper's speed-up of 400 is for matrices that it doesn't print.
#'   `vignette("online-em")` measures one on its own.
#'
#' @section MAR and MARMA (Yeganegi and Chinipardaz):
#' * Their model is not Wong and Li's MAR, even with no MA part: each lag
#'   carries the coefficient of the component at that lag. Theirs is
#'   [marma_model()], and Wong and Li's is [mar_model()].
#' * The predicted covariance in Theorem 1 lacks the term
#'   \eqn{\sigma_i^2 h_i h_i'}, without which variances go negative. We follow
#'   step 3 of their section 3.2.
#' * Equations (12) to (14) would count each observation twice. Our particle
#'   filter counts it once, and resamples, which theirs never does.
#' * The smoother of section 3.3 ignores the noise that both equations share,
#'   and inverts a singular matrix. Ours inverts nothing.
#' * Update (17) returns the AR coefficients unchanged, however wrong they are.
#'   `method = "em"` takes only the components as missing.
#' * Their state covariances lie within one path of components. Ours add the
#'   spread between paths.
#' * The default filter merges Gaussians instead of drawing particles. It is
#'   more accurate here, and smooth in the parameters: see [latentts-regimes].
#'
#' @references Katsianos, V. *The Expectation-Maximization algorithm and
#'   applications* (in Greek).
#'
#' Galus, S. (2013). *Normal hidden Markov models*.
#'
#' Setiawaty, B. and Kristina, L. *Pendugaan parameter model hidden Markov* (in
#' Indonesian).
#'
#' Yildirim, S. and Cemgil, A. T. *Forward smoothing and online
#' expectation-maximisation in Gaussian linear state-space models* (in Turkish).
#'
#' Yeganegi, M. R. and Chinipardaz, R. *State space representation of mixture
#' autoregressive models* (in Persian).
#' @examples
#' # Elliott's filters, less the last jump, give the smoother's statistics.
#' fit <- fit_hmm(Nile, states = 2)
#' all.equal(expected_stats(fit, method = "forward"), expected_stats(fit))
#' @name latentts-departures
NULL
