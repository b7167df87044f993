# What MAR and MARMA models share, and the few generics in which they differ.

#' A model as the C++ entry points take it
#' @inheritParams state_size
#' @param centre Number near the data, about which the filter works.
#' @noRd
regime_system <- function(model, centre = 0) {
  list(
    shape = c(dim(model$ar), ncol(model[["ma"]]) %||% 0),
    mar = is.null(model[["ma"]]), centre = centre,
    parameters = flat_parameters(model),
    # A validated model's stationary law is already filled in.
    stationary = FALSE,
    initial = c(model[["initial_mean"]], model[["initial_cov"]])
  )
}

#' @param model A `mar_model` or `marma_model`.
#' @noRd
state_size <- function(model) max(ncol(model$ar), ncol(model[["ma"]]), 1)

#' @param model A `latentts_model`.
#' @param caller String: the function's name.
#' @noRd
check_regime_model <- function(model, caller) {
  if (!inherits(model, c("mar_model", "marma_model"))) {
    abort(
      "`", caller, "()` is for MAR and MARMA models, not a ", class(model)[1],
      "."
    )
  }
}

#' The first values of each sequence that the likelihood conditions on
#' @inheritParams state_size
#' @noRd
given_lags <- function(model) UseMethod("given_lags")

#' The most past components that the exact filter must tell apart
#' @inheritParams state_size
#' @param series A `latentts_series` that suits it.
#' @noRd
longest_memory <- function(model, series) UseMethod("longest_memory")

#' The past components that the collapsing filter tells apart by default
#' @inheritParams longest_memory
#' @noRd
default_depth <- function(model, series) UseMethod("default_depth")

#' Where simulations begin: a list of their `first` states, a column each, and
#' the `burn_in` that follows
#' @inheritParams state_size
#' @param count Integer.
#' @noRd
first_states <- function(model, count) UseMethod("first_states")

#' @export
chain_of.regime_model <- function(model) independent_chain(model$weights)

#' @inheritParams state_size
#' @param free Logical matrix, or TRUE: the AR coefficients that may be free.
#' @noRd
regime_blocks <- function(model, free = TRUE) {
  lags <- function(name, free) {
    term <- function(index) paste0(name, index[, 2])
    new_block(model[[name]], free = free, term = term)
  }
  c(
    list(intercept = new_block(model$intercept), ar = lags("ar", free)),
    if (!is.null(model[["ma"]])) list(ma = lags("ma", TRUE)),
    list(sd = new_block(model$sd, "positive")),
    parameter_blocks(chain_of(model))
  )
}

#' @export
check_series.regime_model <- function(model, series) {
  check_cells(nrow(series$values), length(model$weights), "components")
  check_width(series, 1, "normal")
  series
}

#' @param histories,size Integers: the most histories, and the components.
#' @noRd
depth_within <- function(histories, size) {
  floor(log(histories + 0.5, max(size, 2)))
}

#' @param x Numeric matrix.
#' @param n Integer: the columns wanted.
#' @noRd
pad_lags <- function(x, n) cbind(x, matrix(0, nrow(x), n - ncol(x)))

#' For each row, whether the `lags` rows before it are in its sequence and seen
#' @param series A `latentts_series` with one column.
#' @param lags Integer.
#' @noRd
lags_known <- function(series, lags) {
  rows <- seq_len(nrow(series$values))
  gaps <- c(0L, cumsum(is.na(series$values)))
  sequence(sequence_lengths(series)) > lags &
    gaps[rows] == gaps[pmax(rows - lags, 1L)]
}

#' For each row, whether a MAR's likelihood covers it
#' @inheritParams lags_known
#' @noRd
modelled_rows <- function(series, lags) {
  known <- c(0L, cumsum(lags_known(series, lags)))
  lengths <- sequence_lengths(series)
  known[-1] > rep(known[series$ends - lengths + 1], lengths)
}
