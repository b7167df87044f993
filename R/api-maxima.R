#' Which maximum a fit returns
#'
#' The likelihood of a model with a hidden state often has several maxima, and
#' the highest may be an accident of the data. A default fit is the best regular
#' maximum that its search finds, and `fit$maxima` lists those that it met.
#'
#' @section Regular, spurious and degenerate maxima:
#' Any data hold a few values that lie close together by chance. A narrow state
#' on those values can raise the likelihood, but it forecasts badly. So the
#' search compares maxima by their log-likelihood less a charge for each state
#' that is both small and narrow. The fit itself is still a true local maximum
#' of the plain likelihood.
#'
#' Take a state with \eqn{m} observations whose standard deviation is \eqn{r}
#' times smaller than the typical one. If \eqn{r} exceeds 1.25, its charge is
#' \deqn{\min(8 \log(r / 1.25),\; 3 + 100 / m).}{min(8 log(r / 1.25), 3 +
#' 100/m).} The charge fades from 50 observations, and is zero from 100. A state
#' that is really narrow gains far more than its charge, and survives. For a
#' covariance matrix, \eqn{r} is measured in the narrowest direction. When a
#' state's mean has \eqn{p} coefficients, or a full covariance has \eqn{p} rows,
#' \eqn{m} is divided by \eqn{(p + 2) / 3}, and the charge is multiplied by the
#' square root of that. Nothing depends on the data's units. Counts, categories,
#' custom families and state-space models have no charge.
#'
#' * A maximum is `"spurious"` if it is higher than the fit only by virtue of
#'   such a state, or if it has a very narrow one that the fit does without.
#' * It is `"degenerate"` if a variance has collapsed: see [emit_normal()].
#' * Otherwise it is `"regular"`.
#'
#' The rule is a judgement, and close calls happen: a real group that is small,
#' narrow and adds little to the likelihood is called spurious too. So a printed
#' fit says when it has passed over a higher maximum.
#'
#' If every maximum that needs the whole model is spurious, the fit warns, and
#' is that of a smaller model: two of its states are alike, or its `status` is
#' `"nested"`. Where no smaller model applies, as with a `start`, a fit with a
#' spurious state has the `status` `"spurious"`.
#'
#' For the highest maximum that isn't degenerate, spurious or not, use
#' `em_control(regular = FALSE)`. Lower maxima with a much narrower state are
#' then still called spurious. A fit to a large [data_source()] chooses on a
#' sample of the data, and lists only the maximum that it then reaches.
#'
#' @section What the search promises:
#' More `starts` never give a worse fit, as a longer search repeats all of a
#' shorter one. The log-likelihood can fall only where a maximum with a charge
#' of 4 or more gives way to a sounder one, which is common on small
#' multivariate data. On a long series the starts are compared on sampled
#' stretches, and the rule holds for those, not for the whole series.
#'
#' A fit doesn't end below the default fit of a model nested in it. Those are
#' the models with a state, component or factor fewer, up to 12; a MAR or MARMA
#' of a lower order; and a shared or diagonal covariance. Each gets a quick
#' look, and then a full search unless it is far behind; after 40 such searches,
#' the still smaller models are left out. A lower-order MAR is compared on the
#' same observations. A state-space model with everything free may end
#' slightly lower, since its initial variance must be held above zero. Models
#' with held values, known states or arrays of labels in `tied` are not
#' compared, and nor is a single ARMA with at most two coefficients, whose
#' starts cover the smaller ones. A semi-Markov chain isn't compared with one
#' that has a state fewer, since doubling a state would change its stays.
#'
#' A mixture's fit doesn't depend on the order of its rows.
#'
#' @section The penalty:
#' `em_control(penalty = TRUE)` maximises the log-likelihood plus a weak
#' penalty, which keeps estimates off the edges of their ranges. On short series
#' it usually forecasts better. With \eqn{n} observations, it adds these terms.
#'
#' * For the variance \eqn{v} of each discrete state,
#'   \eqn{-(s^2 / v + \log v) / \sqrt{n}}{-(s^2 / v + log v) / sqrt(n)}, after
#'   Chen, Tan and Zhang, with the trace and determinant for a matrix. Here
#'   \eqn{s^2} is five times the pooled variance of the plain fit's states. This
#'   widens a state that is really narrow, too.
#' * For any other variance, rate or inverse shape \eqn{x}, the term
#'   \eqn{\log(x) / 2}{log(x) / 2}, which keeps it from zero. Large values are
#'   held back as they are by its [prior][sample_parameters].
#' * For each probability, half its logarithm, or less in a vector of more than
#'   three.
#' * For log-odds, the logarithm of their [prior][sample_parameters].
#'
#' The penalised likelihood is climbed from the best maxima of the plain search.
#' The fit's `trace` is of that climb, and `maxima` has the column `penalised`.
#' Its `loglik` is the plain log-likelihood at the estimate.
#'
#' @references Chen, J., Tan, X. and Zhang, R. (2008). Inference for normal
#'   mixtures in mean and variance. *Statistica Sinica* 18, 443-465.
#' @seealso [em_control()] for the search itself.
#' @examples
#' fit <- fit_mixture(precip, components = 3)
#' fit$maxima
#' fit_mixture(precip, 3, control = em_control(regular = FALSE))
#' fit_mixture(precip, 3, control = em_control(penalty = TRUE))
#' @name latentts-maxima
NULL
