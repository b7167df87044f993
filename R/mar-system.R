# What MAR and MARMA models of one series share.

#' @export
regime_system.mar_model <- function(model, series) {
  centre <- if (!is.null(series)) cpp_median(sorted_sample(series, 99))
  fields <- unclass(model)
  list(
    shape = c(
      ncol(fields$ar), ncol(fields[["ma"]]) %||% 0,
      ncol(fields[["coefficients"]]) %||% 0
    ),
    mar = is.null(fields[["ma"]]),
    centre = if (is_number(centre) && !is.na(centre)) centre else 0,
    settled_chain = !is_markov(model) || fields$stationary_chain,
    # A validated model's stationary law is already filled in.
    stationary = FALSE, conditional = isTRUE(fields[["conditional"]]),
    initial = c(fields[["initial_mean"]], fields[["initial_cov"]])
  )
}

#' @export
regime_system.marma_model <- regime_system.mar_model

#' @export
state_size.mar_model <- function(model) {
  max(ncol(model$ar), ncol(model[["ma"]]), 1)
}

#' @export
state_size.marma_model <- state_size.mar_model

#' @export
regime_dynamics.mar_model <- function(model) companions(model$ar)

#' @export
regime_dynamics.marma_model <- regime_dynamics.mar_model

#' @param model A `mar_model` or `marma_model`.
#' @param free Logical matrix, or TRUE: the AR coefficients that may be free.
#' @noRd
lag_blocks <- function(model, free = TRUE) {
  lags <- function(name, free) {
    term <- function(index) paste0(name, index[, 2])
    new_block(model[[name]], free = free, term = term)
  }
  effects <- model[["coefficients"]]
  blocks <- c(
    list(
      intercept = new_block(model$intercept, free = has_intercept(model)),
      ar = lags("ar", free)
    ),
    if (!is.null(model[["ma"]])) list(ma = lags("ma", TRUE)),
    if (!is.null(effects)) {
      term <- function(index) regressor_names(effects)[index[, 2]]
      list(coefficients = new_block(effects, term = term))
    },
    list(sd = new_block(model$sd, "positive"))
  )
  with_regime_ties(blocks, model)
}

#' A list of each row's companion matrix
#' @param lags Numeric matrix of regimes by lags.
#' @noRd
companions <- function(lags) {
  lapply(asplit(pad_lags(lags, max(ncol(lags), 1)), 1), function(x) {
    cbind(x, diag(1, length(x), length(x) - 1))
  })
}

#' The spectral radius of the second moments under some lags
#' @inheritParams companions
#' @inheritParams moment_radius
#' @noRd
mixture_radius <- function(lags, mixing) moment_radius(companions(lags), mixing)

#' @param x Numeric matrix.
#' @param n Integer: the columns wanted.
#' @noRd
pad_lags <- function(x, n) cbind(x, matrix(0, nrow(x), n - ncol(x)))
