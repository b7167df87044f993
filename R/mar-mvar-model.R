#' Mixture and Markov-switching vector autoregressions
#'
#' A [mar_model()] of `r` series. Under component \eqn{k},
#' \deqn{y_t = c_k + \sum_j A_{kj} y_{t-j} + N(0, \Sigma_k).}{
#'   y[t] = intercept[k, ] + sum_j ar[k, , , j] y[t-j] + N(0, cov[, , k]).}
#' The likelihood is conditional on the first `p` consecutive rows of each
#' sequence that are wholly observed. Later missing values are integrated out,
#' entry by entry. The continuous state is the present row and the `p - 1`
#' before it, so [smooth_states()] fills the gaps in.
#'
#' @inheritParams mar_model
#' @param intercept Numeric matrix of components by series, or one number for
#'   all. Its column names name the series.
#' @param ar Numeric array of components by equations by lagged series by lags.
#'   Or a list with each component's `r` x `r` matrix, or `r` x `r` x `p` array.
#' @param cov Numeric `r` x `r` x components array of positive definite
#'   covariances, or one matrix for all.
#' @param coefficients `NULL`, or a numeric array of components by series by
#'   regressors.
#' @return A plain list of class `c("mvar_model", "mar_model")`, with fields as
#'   for [mar_model()].
#' @family models
#' @examples
#' model <- mvar_model(
#'   transition = rbind(c(0.95, 0.05), c(0.1, 0.9)), intercept = 0,
#'   ar = list(diag(0.5, 2), rbind(c(0.2, 0.6), c(0, 0.9))),
#'   cov = array(c(diag(2), diag(4, 2)), c(2, 2, 2))
#' )
#' model
#' head(simulate(model, n_obs = 100, seed = 1))
#' @export
mvar_model <- function(weights = NULL, intercept, ar, cov, order = NULL,
                       transition = NULL, initial = NULL, coefficients = NULL,
                       formula = NULL, covariates = NULL, tied = NULL) {
  check_required(c("intercept", "ar", "cov"))
  chain <- check_lag_chain(as.list(environment()))
  size <- n_regimes(chain)
  r <- check_count(NROW(cov), "nrow(cov)", 2, limits$switching)
  if (is.list(ar)) order <- order %||% (lengths(ar) %/% r^2)
  ar <- check_lag_matrices(ar, size, r)
  check_count(dim(ar)[4] * r, "the order times the series", 0, limits$switching)
  names <- colnames(intercept)
  if (is_number(intercept)) intercept <- matrix(intercept, size, r)
  intercept <- check_matrix(rbind(intercept), "intercept", size, r)
  colnames(intercept) <- names
  model <- new_model(c("mvar_model", "mar_model"), c(chain, list(
    intercept = intercept, ar = ar, cov = check_noise_matrices(cov, size, r),
    order = check_own_orders(order, ar)
  )))
  with_checked_ties(with_effects(model, coefficients), tied)
}

#' @param x The user's argument.
#' @param size,r Integers: the numbers of components and of series.
#' @noRd
check_lag_matrices <- function(x, size, r) {
  values <- x
  if (is.list(x) && length(x) == size && all(lengths(x) %% r^2 == 0)) {
    values <- check_lags(lapply(x, c), "ar", size, Inf)
    dim(values) <- c(size, r, r, ncol(values) / r^2)
  }
  shape <- dim(values)
  if (length(shape) == 3) shape <- c(shape, 1)
  if (length(shape) != 4 || any(shape[1:3] != c(size, r, r))) {
    abort(
      "`ar` must be a ", size, " x ", r, " x ", r, " x lags array, or a list ",
      "with each component's matrices, not ", describe(x), "."
    )
  }
  array(if (length(values) > 0) check_finite(values, "ar") else 0, shape)
}

#' @inheritParams check_lag_matrices
#' @noRd
check_noise_matrices <- function(x, size, r) {
  cov <- check_covariance(x, "cov", r)
  if (varies(cov) && dim(cov)[3] != size) {
    abort("`cov` must have a matrix for each of the ", size, " components.")
  }
  cov <- array(cov, c(r, r, size))
  for (k in seq_len(size)) {
    if (any(diag(cov[, , k]) == 0) || is_singular(cov[, , k], 1e-15)) {
      abort("`cov[, , ", k, "]` must be positive definite, but is singular.")
    }
  }
  cov
}

#' A model of the size that a search fits
#' @param weights Numeric vector.
#' @param order Integer vector.
#' @param names Character vector with a name, or "", for each series.
#' @noRd
plain_mvar <- function(weights, order, names) {
  shape <- c(length(weights), length(names))
  check_count(shape[2], "ncol(y)", 2, limits$switching)
  intercept <- array(0, shape, if (usable_names(names)) list(NULL, names))
  ar <- array(0, c(shape, shape[2], max(order)))
  mvar_model(weights, intercept, ar, diag(shape[2]), order)
}

#' @export
rebuild.mvar_model <- function(model) rebuild_with(mvar_model, model)

#' @export
series_width.mvar_model <- function(model) ncol(model$intercept)

#' @export
state_size.mvar_model <- function(model) {
  series_width(model) * max(given_lags(model), 1)
}

#' @param model An `mvar_model`.
#' @noRd
mvar_names <- function(model) {
  colnames(model$intercept) %||% paste("series", seq_len(series_width(model)))
}

#' @export
parameter_blocks.mvar_model <- function(x) {
  names <- mvar_names(x)
  block <- function(value, term, short = term, ...) {
    force(term)
    own <- function(index) paste0(names[index[, 2]], ": ", term(index))
    c(new_block(value, term = own, ...), short = short)
  }
  effects <- x[["coefficients"]]
  blocks <- list(
    intercept = block(
      x$intercept, function(index) "intercept", free = has_intercept(x)
    ),
    ar = block(
      x$ar, function(index) paste(names[index[, 3]], "lag", index[, 4]),
      function(index) paste0("ar", index[, 4]),
      free = within_order(x$ar, x$order)
    ),
    coefficients = if (!is.null(effects)) {
      block(effects, function(index) regressor_names(effects)[index[, 3]])
    },
    cov = new_block(x$cov, "covariance", 3, term = function(index) {
      covariance_terms(index, names)
    })
  )
  with_regime_ties(Filter(Negate(is.null), blocks), x)
}

#' One component's companion matrix
#' @param ar Array like the model's.
#' @param k Integer.
#' @param one Number: the value of a constant one.
#' @noRd
block_companion <- function(ar, k, one = 1) {
  r <- dim(ar)[2]
  n <- r * max(dim(ar)[4], 1)
  rbind(pad_lags(matrix(ar[k, , , ], r), n), diag(one, n - r, n))
}

#' @export
regime_dynamics.mvar_model <- function(model) {
  lapply(seq_len(n_regimes(model)), block_companion, ar = model$ar)
}

#' @export
regime_system.mvar_model <- function(model, series) {
  r <- series_width(model)
  n <- state_size(model)
  inputs <- dim(model[["coefficients"]])[3] %||% 0
  on_top <- function(x) rbind(x, matrix(0, n - r, ncol(x)))
  arrays <- function(blocks, k, one) {
    effects <- c(blocks$intercept[k, ], blocks[["coefficients"]][k, , ])
    list(
      block_companion(blocks$ar, k, one), on_top(matrix(effects, r)),
      on_top(pad_lags(blocks$cov[, , k], n)), diag(one, r, n),
      numeric(r * (1 + inputs + r))
    )
  }
  matrix_system(model, arrays, c(n, r, 0, inputs), lags = given_lags(model))
}

#' @export
default_depth.mvar_model <- function(model, series) {
  histories <- clamp(2^14 / state_size(model)^3, 1, 64)
  min(NextMethod(), depth_within(histories, n_regimes(model)))
}

#' @export
widest_cloud.mvar_model <- function(model) 64

#' @export
anchor.mvar_model <- function(model, series) {
  model <- NextMethod()
  rows <- matrix(model$first_values, ncol = series_width(model))
  model$first_values <- c(t(rows[rev(seq_len(nrow(rows))), , drop = FALSE]))
  model
}

#' @export
shown_draws.mvar_model <- function(model, draws) {
  list(y = `colnames<-`(draws$y, colnames(model$intercept)))
}

#' @export
model_panels.mvar_model <- function(model) {
  regime_panels(model, series_width(model))
}

#' @export
show_parameters.mvar_model <- function(model, digits) {
  names <- mvar_names(model)
  r <- length(names)
  noun <- capitalise(state_noun(model))
  effects <- model[["coefficients"]]
  for (k in seq_len(n_regimes(model))) {
    lags <- seq_len(model$order[k])
    lines <- c(model$intercept[k, ], model$ar[k, , , lags], effects[k, , ])
    cat(noun, " ", k, ", with a row for each equation:\n", sep = "")
    print(matrix(lines, r, dimnames = list(names, c(
      "intercept", sprintf("%s lag %d", names, rep(lags, each = r)),
      if (!is.null(effects)) regressor_names(effects)
    ))), digits = digits)
    cat("Covariance of the noise:\n")
    print(array(model$cov[, , k], c(r, r), list(names, names)), digits = digits)
    cat("\n")
  }
  show_chain(chain_of(model), list(order = model$order), digits)
}
