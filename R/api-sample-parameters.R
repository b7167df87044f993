#' Posterior draws of the parameters
#'
#' Draws the parameters of any fit from their posterior under weak priors. On a
#' short series this shows what standard errors can't: skewness, and the
#' uncertainty of an estimate at the edge of its range, such as a variance or a
#' probability of zero. [predict()][predict.latentts_fit] and
#' [confint()][confint.latentts_fit] can use the draws.
#'
#' @section Priors:
#' The priors are proper, so that a state with no observations still has a
#' posterior. They take their units from the fit, so that results don't depend
#' on those of the data.
#'
#' * A standard deviation is half normal, with a scale 2.5 times its estimate,
#'   pooled over the states. So is the square root of a rate. In a discrete
#'   state the density is also multiplied by \eqn{\exp(-c^2 /
#'   2\sigma^2)}{exp(-c^2 / (2 sd^2))}, where \eqn{c} is a third of the least
#'   estimate. That keeps the state from collapsing, unless many values are
#'   equal, when a warning says so.
#' * In a state-space model that scale is at least 2.5 times the value that
#'   would explain all the variation of the differenced data. The density is
#'   also divided by the square root of the standard deviation, since zero is a
#'   likely value there.
#' * The inverse square root of a negative binomial `size`, or of the degrees of
#'   freedom of a t distribution, is half normal on the scale of its estimate,
#'   or at least 0.5. The inverse square root of a gamma `shape` is treated as a
#'   standard deviation.
#' * Correlations are uniform. So are lone probabilities, a cycle's frequency,
#'   and the partial autocorrelations of a single ARMA part.
#' * A vector of \eqn{m} probabilities is Dirichlet, with each count
#'   \eqn{\min(1, 3/m)}{min(1, 3/m)}.
#' * A state's mean, or its regression line, is normal about the average of the
#'   states' estimates. The standard deviation is 2.5 times the spread of the
#'   data about that average; for a line this holds for the fitted values, as in
#'   Zellner's g-prior. Log-odds are normal about zero in the same way, with a
#'   standard deviation of 2.5.
#'   With a log link, a state's mean also has an exponential tail.
#' * A custom family's parameters are treated as means. Their units are unknown,
#'   so the spread is at least 1, and at least the data's.
#' * Other coefficients are normal about their estimates. The standard deviation
#'   is 1 for the coefficient of a lag, and otherwise so wide as to be flat.
#'
#' @section The sampler:
#' Four chains of the no-U-turn sampler follow the exact score, with the hidden
#' states summed out. They start at random points around the fit, and draw from
#' R's generator, so [set.seed()] repeats them. They explore the fit's own mode
#' and any that it runs into, but not modes that lie far apart.
#'
#' For a MARMA the chains follow a shallow filter, and their draws are then
#' resampled to suit the deeper filter that the fit used. Each draw's states are
#' relabelled to match the fit's. Whatever the fit held stays held. So do enough
#' loadings to fix the basis of a state-space model whose states could take any.
#'
#' A warning says if the chains disagree, which is when R-hat exceeds 1.1 for
#' some parameter, or if one has fewer than 50 effective draws. More `draws` may
#' cure that, as the warm-up grows with them. So may a smaller model.
#'
#' @param fit A fit with at most 1,000 free parameters. If it is degenerate, its
#'   [penalised][latentts-maxima] estimate takes its place, with a warning.
#' @param draws Whole number of draws, in all.
#' @param y For a fit to a [data_source()], all its data, in memory.
#' @param x A result of `sample_parameters()`.
#' @inheritParams print.latentts_fit
#' @return A matrix with a row for each draw and a column for each of
#'   [coef()][coef.latentts_fit]. Successive rows come from each chain in turn.
#'   Its attributes `rhat` and `ess` give each column's rank-normalised split
#'   R-hat and its effective number of draws, or `NA` if it is constant. It
#'   prints as a summary; `x[, ]` is the plain matrix.
#' @references Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler:
#'   adaptively setting path lengths in Hamiltonian Monte Carlo. *Journal of
#'   Machine Learning Research* 15, 1593-1623.
#'
#'   Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Buerkner, P.-C.
#'   (2021). Rank-normalization, folding, and localization: an improved R-hat
#'   for assessing convergence of MCMC. *Bayesian Analysis* 16, 667-718.
#' @family questions
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' set.seed(1)
#' draws <- sample_parameters(fit)
#' draws
#' mean(draws[, "lambda[2]"] > 2 * draws[, "lambda[1]"])
#' predict(fit, n.ahead = 3, parameters = draws)
#' @export
sample_parameters <- function(fit, draws = 1000, y = NULL) {
  check_required("fit")
  count <- check_count(draws, "draws", highest = 1e7)
  warm_up <- as.integer(clamp(count %/% 5, 200, 2000))
  drawn <- posterior_draws(fit, y, count, warm_up, "fit")
  estimates <- as_estimates(drawn$values, drawn$task$table)
  checks <- chain_checks(t(estimates))
  labels <- coefficient_labels(drawn$task$model, fit)
  warn_of_poor_chains(checks, labels)
  structure(
    estimates,
    rhat = stats::setNames(checks["rhat", ], names(labels)),
    ess = stats::setNames(checks["ess", ], names(labels)), labels = labels,
    class = c("latentts_draws", "matrix", "array")
  )
}

#' @rdname sample_parameters
#' @export
print.latentts_draws <- function(x, digits = 4, ...) {
  labels <- attr(x, "labels")
  values <- array(x, dim(x), dimnames(x))
  # Operations such as `t()` keep the class, but not a column for each label.
  if (!identical(colnames(x), names(labels)) || anyNA(values)) {
    print(values, digits = digits)
    return(invisible(x))
  }
  writeLines(count_of(nrow(x), "posterior draw"))
  moving <- !apply(values, 2, function(x) all(x == x[1]))
  cells <- t(apply(values, 2, stats::quantile, c(0.5, 0.025, 0.975)))
  cells[] <- vapply(cells, format, "", digits = digits)
  colnames(cells)[1] <- "median"
  cells <- cbind(
    cells, "R-hat" = sprintf("%.2f", attr(x, "rhat")),
    ESS = sprintf("%.0f", attr(x, "ess"))
  )
  if (any(moving)) show_labelled(cells[moving, , drop = FALSE], labels)
  invisible(x)
}

#' @exportS3Method tibble::as_tibble
as_tibble.latentts_draws <- function(x, ...) {
  as_tibble.latentts_intervals(x, ...)
}
