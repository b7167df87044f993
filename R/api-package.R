#' latentts: models for time series with a hidden state
#'
#' latentts fits models in which something that you can't observe drives the
#' data. You fit a model with one call, and then ask it questions: what the
#' hidden state was, what comes next, and how sure the estimates are. Only a
#' state-space model that you write as your own matrices needs starting values.
#'
#' @section Which model do I need?:
#' * The observations come from a few hidden groups, in no order. Use
#'   [fit_mixture()], for a finite mixture, or latent classes.
#' * The series stays in one of a few states for a while, and then changes. Use
#'   [fit_hmm()], for a hidden Markov or semi-Markov model.
#' * A level, trend, season or cycle drifts, perhaps beside regressors. The data
#'   are measurements or counts. Use [fit_structural()], for a structural model.
#' * Several series share hidden factors, or you have your own system matrices.
#'   Use [fit_lgssm()], for a linear Gaussian state-space model.
#' * Each value depends on the last few, by a rule that changes. Use
#'   [fit_mar()], for a mixture or Markov-switching autoregression (MAR).
#' * A hidden level or trend sometimes jumps, or is seen with outliers. Use
#'   [fit_switching()], for a switching state-space model.
#'
#' [fit_marma()] is like [fit_mar()], with moving-average terms or about a mean
#' that switches. All but `fit_lgssm()` and `fit_switching()` take regressors in
#' a formula; those two take them as `inputs`. [latentts-data] describes the
#' forms of data that they all accept.
#'
#' To work with parameters that you already know, build a model with
#' [mixture_model()], [hmm_model()], [lgssm_model()], [mar_model()],
#' [mvar_model()], [marma_model()] or [switching_model()]. It answers the same
#' questions as a fit, apart from those about estimates, once you give it data
#' as `y`.
#'
#' @section Which question can I ask?:
#' These work for every kind of fit.
#'
#' * To see it: [print()][print.latentts_fit], `summary()`,
#'   [plot()][plot.latentts_fit], [coef()][coef.latentts_fit],
#'   [tidy()][tidy.latentts_fit], `glance()` and `augment()`.
#' * To find the hidden state: [filter_states()], [smooth_states()] and
#'   [sample_states()].
#' * To look ahead: [predict()][predict.latentts_fit], `forecast()` and
#'   [simulate()][simulate.latentts_fit].
#' * To check it: [residuals()][residuals.latentts_fit], `fitted()`,
#'   [logLik()][logLik.latentts_fit] and `AIC()`. Categories have no residuals
#'   or fitted values. [select_model()] compares fits of several sizes.
#' * To measure its uncertainty: [vcov()][vcov.latentts_fit], `confint()`,
#'   [bootstrap_fit()] and [sample_parameters()].
#'
#' The others suit only some. Each column here stands for a fitting function,
#' such as `fit_hmm()`.
#'
#' |call|mixture|hmm|structural|lgssm|mar|marma|switching|
#' |---|---|---|---|---|---|---|---|
#' |`decode()`|yes|yes|no|no|yes|yes|yes|
#' |`components()`|no|no|yes|yes|no|no|no|
#' |`seasonally_adjusted()`|no|no|yes|yes|no|no|no|
#' |`mixture_density()`|no|no|no|no|yes|yes|yes|
#' |`stationarity()`|no|no|no|no|yes|yes|yes|
#' |`em_stream()`|yes|yes|yes|yes|yes|no|no|
#' |`formula()`|yes|yes|yes|no|yes|yes|no|
#'
#' A "yes" holds for the usual model of that kind. Each function's page gives
#' any exceptions: for example, structural models of counts can't stream, and
#' `seasonally_adjusted()` needs a model with a season.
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
#' * In a semi-Markov chain, 100 million for the length of the series times the
#'   number of states; a billion for a stay's shift or mean, and a million for
#'   its shape.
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
#' @references Durbin, J. and Koopman, S. J. (2012). *Time Series Analysis by
#'   State Space Methods*, second edition. Oxford University Press.
#'
#' Hamilton, J. D. (1989). A new approach to the economic analysis of
#' nonstationary time series and the business cycle. *Econometrica*, 57,
#' 357-384.
#'
#' Rabiner, L. R. (1989). A tutorial on hidden Markov models and selected
#' applications in speech recognition. *Proceedings of the IEEE*, 77, 257-286.
#'
#' Zucchini, W., MacDonald, I. L. and Langrock, R. (2016). *Hidden Markov Models
#' for Time Series: An Introduction Using R*, second edition. CRC Press.
#' @seealso `vignette("latentts")` for a first fit, and [latentts-departures]
#'   for where the methods differ from the papers that they follow.
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' fit
#' decode(fit)
#' @useDynLib latentts, .registration = TRUE
#' @importFrom Rcpp sourceCpp
#' @importFrom stats coef confint fitted logLik nobs predict residuals simulate
#' @importFrom stats formula model.frame tsdiag tsSmooth update vcov
"_PACKAGE"
