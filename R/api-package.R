#' latentts: models for time series with a hidden state
#'
#' Build or fit a model, then ask it questions.
#'
#' * Build: [hmm_model()], [mixture_model()], [lgssm_model()], [local_level()],
#'   [mar_model()], [mvar_model()], [marma_model()], [switching_model()].
#' * Fit: [fit_hmm()], [fit_mixture()], [fit_structural()], [fit_lgssm()],
#'   [fit_mar()], [fit_marma()], [fit_switching()], tuned by [em_control()]; or
#'   learn chunk by chunk with [em_stream()].
#' * Ask: [filter_states()], [smooth_states()], [decode()], [sample_states()],
#'   [components()][components.latentts_fit],
#'   [expected_stats()], [logLik()][logLik.latentts_fit],
#'   [residuals()][residuals.latentts_fit],
#'   [simulate()][simulate.latentts_fit], [plot()][plot.latentts_fit],
#'   [predict()][predict.latentts_fit], [confint()][confint.latentts_fit].
#' * Compare: [select_model()].
#'
#' [latentts-data] describes the data that all of these take, and
#' [latentts-departures] where the methods differ from their papers.
#'
#' @section Options:
#' * `latentts.threads`: the number of threads, 1 by default. Results never
#'   depend on it. A forked process, as under [parallel::mclapply()], uses one.
#' * `latentts.lanes`: the most numbers that a kernel works on at once: 8
#'   (AVX-512, the default), 4 (AVX2) or 2 (portable). A processor that lacks a
#'   width uses the next. Results agree to rounding.
#' * `latentts.portable`: `TRUE` forces two lanes, whatever `latentts.lanes` is.
#'
#' @section Limits:
#' A request past these is refused before any memory is taken.
#' * 500 states or components.
#' * In a state-space model, 800 states, 200 series and 199 inputs; 30 states
#'   for forward estimation; and 2,000 free entries in a partly fixed matrix. A
#'   season without harmonics takes a state for each time in its period but one.
#' * In a MAR or MARMA model, 30 lags and 20,345 steps ahead. A filter holds
#'   about a million Gaussians with one lag, falling to 9,010 with 30. A MAR
#'   fit takes 30 lags and regressors together. In a Markov-switching MARMA, the
#'   regimes times the squared order are at most 2,000.
#' * In a switching state-space model, 100 states and 100 series. In a vector
#'   autoregression, 100 for the order times the series.
#' * In a semi-Markov chain, 100 million for the times by the states; a billion
#'   for a stay's shift or mean, and a million for its shape.
#' * In an emission, 200 regressors, 10,000 coefficients, 200 multivariate
#'   normal series, and 10,000 categories.
#' * In a hidden Markov model, 30 states for forward-only estimation, and 20,000
#'   times for Elliott's algorithm.
#' * One billion cells in a result, such as times by states or times by draws.
#' * Observations up to `1e150` in size, and counts up to `2^53`. A structural
#'   fit, or one by `method = "ml"` of [fit_lgssm()], needs sizes from `1e-35`
#'   to `1e35`.
#' * Standard errors for 2,000 free parameters, and 1,000 candidates in a
#'   comparison or lags in [tsdiag()][tsdiag.latentts_fit].
#' * Posterior draws for 1,000 free parameters.
#' * 100,000 starts, refits or steps ahead, and 100 million iterations.
#'
#' @section Conditions:
#' Errors inherit from `latentts_error`, and from one of `latentts_error_input`,
#' `latentts_error_limit`, `latentts_error_source` and
#' `latentts_error_impossible` (data that the model can't produce). Warnings
#' inherit from `latentts_warning`, and from one of
#' `latentts_warning_convergence`, `latentts_warning_degenerate`,
#' `latentts_warning_spurious`, `latentts_warning_separation`,
#' `latentts_warning_unused_state`, `latentts_warning_stuck`,
#' `latentts_warning_approximation`, `latentts_warning_time` and
#' `latentts_warning_data`.
#'
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' fit
#' decode(fit)
#' @useDynLib latentts, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom stats coef confint fitted logLik nobs predict residuals simulate
#' @importFrom stats formula model.frame tsdiag tsSmooth update vcov
"_PACKAGE"
