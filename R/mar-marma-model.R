#' Mixture and Markov-switching ARMA models
#'
#' Yeganegi and Chinipardaz's state-space form. At each time a component \eqn{k}
#' is drawn independently with probabilities `weights`, and one noise
#' \eqn{e_t \sim N(0, \sigma_k^2)}{e[t] ~ N(0, sd[k]^2)} drives both equations:
#' \deqn{y_t = c_k + x_{t,1} + e_t, \qquad x_{t+1} = T_k x_t + h_k e_t.}{
#'   y[t] = c[k] + x[t][1] + e[t],    x[t+1] = T[k] x[t] + h[k] e[t].}
#' \eqn{T_k} has `ar[k, ]` as its first column and ones above its diagonal, and
#' \eqn{h_k} is `ar[k, ] + ma[k, ]`, both padded to `max(p, q)`. With one
#' component this is the model of [arima()], whose mean is `intercept`.
#'
#' Without an MA part it is still not [mar_model()]. There the current component
#' supplies the coefficient of every lag. Here each lag carries the coefficient
#' of the component that was drawn at that lag, and acts on that observation's
#' distance from its own intercept.
#'
#' With `transition` in place of `weights`, the components follow a Markov
#' chain, as in [mar_model()]. With one AR part for all and no MA part, that is
#' Hamilton's autoregression about a switching mean. Regressors add to that
#' mean, as `xreg` does in [arima()].
#'
#' @inheritParams mar_model
#' @param ar,ma Numeric matrices with a row for each component and a column for
#'   each of the `p` and `q` lags, at most 30; `NULL` for none.
#' @param initial_mean,initial_cov The distribution of the state at the first
#'   observation: a numeric vector of length `max(p, q)` and a covariance
#'   matrix. They default to the stationary moments. A model that has none
#'   starts with the covariance that one step adds. If the chain has covariates
#'   or an `initial` of its own, the moments are those under even weights. A fit
#'   holds a distribution that is given.
#' @param depth Whole number, or `NULL` to choose it from the model's size: the
#'   default [depth of its filter][latentts-regimes]. A fit sets it if the usual
#'   one is too shallow.
#' @param conditional Flag: whether the likelihood is conditional on the first
#'   `p` consecutive observed values of each sequence. They then move the state,
#'   but say nothing of their own components.
#' @return A plain list of class `marma_model`, with those fields, `stationary`
#'   and `format_version`. While `stationary` is `TRUE`, `initial_cov` follows
#'   from the other parameters; assigning to it turns that off.
#' @references Yeganegi, M. R. and Chinipardaz, R. *State space representation
#'   of mixture autoregressive models* (in Persian).
#'
#' Hamilton, J. D. (1989). A new approach to the economic analysis of
#'   nonstationary time series and the business cycle. *Econometrica*, 57,
#'   357-384.
#' @family models
#' @seealso [latentts-regimes] for its filters.
#' @examples
#' model <- marma_model(
#'   weights = c(0.8, 0.2), intercept = c(1, 10), ar = c(0.1, -0.8),
#'   ma = c(0.2, -0.3), sd = sqrt(c(10, 1))
#' )
#' smooth_states(model, c(2.4, 10.9, -1.3, 3.8, 9.2), method = "exact")$probs
#' @export
marma_model <- function(weights = NULL, intercept, ar, ma = NULL, sd,
                        initial_mean = NULL, initial_cov = NULL, depth = NULL,
                        transition = NULL, initial = NULL, coefficients = NULL,
                        formula = NULL, covariates = NULL, tied = NULL,
                        conditional = FALSE) {
  check_required(c("intercept", "ar", "sd"))
  chain <- check_lag_chain(as.list(environment()))
  size <- n_regimes(chain)
  fields <- check_components(intercept, sd, size)
  lags <- list(ar = check_lags(ar, "ar", size), ma = check_lags(ma, "ma", size))
  n <- max(ncol(lags$ar), ncol(lags$ma), 1)
  if (is_markov(chain)) {
    check_count(size * n^2, "the regimes times the squared order", 1, 2000)
  }
  model <- new_model("marma_model", c(chain, append(fields, lags, 1), list(
    initial_mean = check_initial_mean(initial_mean %||% 0, n),
    initial_cov = diag(0, n), stationary = FALSE
  )))
  model$depth <- if (!is.null(depth)) check_count(depth, "depth", 0)
  if (check_flag(conditional %||% FALSE, "conditional")) {
    model$conditional <- TRUE
  }
  model <- with_checked_ties(with_effects(model, coefficients), tied)
  if (is.null(initial_cov)) {
    return(with_default_law(model))
  }
  model$initial_cov <- check_covariance(initial_cov, "initial_cov", n)
  if (varies(model$initial_cov)) abort("`initial_cov` must be one matrix.")
  model
}

#' @param model A `marma_model`, valid but for its `initial_cov`.
#' @noRd
with_default_law <- function(model) {
  query <- regime_subject(model, NULL)
  query$series <- list(ends = 1L)
  if (!is.null(model[["covariates"]])) {
    columns <- dim(model$transition)[3]
    query$series$extra <- list(chain = matrix(0, 1, columns))
  }
  cov <- cpp_marma_stationary_cov(query)
  n <- length(model$initial_mean)
  loadings <- pad_lags(model$ar, n) + pad_lags(model$ma, n)
  model[c("initial_cov", "stationary")] <- list(
    cov %||% crossprod(loadings * sqrt(regime_shares(model)) * model$sd),
    !is.null(cov)
  )
  if (!all(is.finite(model$initial_cov))) {
    abort("`ar` or `ma` is so large that the state's variance overflows.")
  }
  model
}

#' @export
`[[<-.marma_model` <- function(x, i, value) {
  x <- NextMethod()
  if (identical(i, "initial_cov")) x[["stationary"]] <- is.null(value)
  after_edit(x, i, value)
}

#' @export
`$<-.marma_model` <- assign_field

#' @export
model_traits.marma_model <- function(model) {
  list(kind = "marma", noun = regime_noun(model), ordered = TRUE)
}

#' @export
model_title.marma_model <- function(model) {
  paste0(
    chain_adjective(model), " ARMA(", ncol(model$ar), ", ", ncol(model$ma),
    ") with ", count_of(n_regimes(model), state_noun(model))
  )
}

#' @export
rebuild.marma_model <- function(model) {
  stationary <- check_flag(model[["stationary"]], "stationary")
  law <- if (!stationary) model[["initial_cov"]]
  rebuild_with(marma_model, model, initial_cov = law)
}

# The initial law is never estimated, but `fixed` may name it.
#' @export
parameter_blocks.marma_model <- function(x) {
  groups <- list(initial = NULL, initial_mean = NULL, initial_cov = NULL)
  `attr<-`(lag_blocks(x), "groups", groups)
}

#' @export
given_lags.marma_model <- function(model) {
  if (isTRUE(model[["conditional"]])) ncol(model$ar) else 0
}

#' Whether the likelihood depends on the law of the first state
#' @param model A `marma_model`.
#' @noRd
follows_first_law <- function(model) {
  !isTRUE(model[["conditional"]]) || ncol(model$ma) > 0
}

#' @export
longest_lag.marma_model <- function(model, series) {
  complete <- series$observed == length(series$values)
  if (complete && ncol(model$ma) == 0) ncol(model$ar) else Inf
}

#' @export
widest_cloud.marma_model <- function(model) 256

#' @export
default_depth.marma_model <- function(model, series) {
  if (!is.null(model[["depth"]])) {
    return(model[["depth"]])
  }
  within <- function(histories) depth_within(histories, n_regimes(model))
  if (is.finite(longest_lag(model, series))) {
    return(min(ncol(model$ar), within(256)))
  }
  max(within(32), min(state_size(model) + 1, within(256)))
}
