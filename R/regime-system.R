# Models whose regimes switch a continuous state share their filters, and all
# that follows from those. These generics say how they differ.

#' The observation model as the C++ entry points take it
#' @param model A `mar_model`, `marma_model` or `switching_model`.
#' @param series A `latentts_series` that suits it, or NULL.
#' @noRd
regime_system <- function(model, series) UseMethod("regime_system")

#' The length of the continuous state
#' @inheritParams regime_system
#' @noRd
state_size <- function(model) UseMethod("state_size")

#' A list with the matrix that moves the state under each regime
#' @inheritParams regime_system
#' @noRd
regime_dynamics <- function(model) UseMethod("regime_dynamics")

#' The first values of each sequence that the likelihood conditions on
#' @inheritParams regime_system
#' @noRd
given_lags <- function(model) UseMethod("given_lags")

#' The most past regimes that the exact filter must tell apart
#' @inheritParams regime_system
#' @noRd
longest_memory <- function(model, series) UseMethod("longest_memory")

#' The past regimes that the collapsing filter tells apart by default
#' @inheritParams longest_memory
#' @noRd
default_depth <- function(model, series) UseMethod("default_depth")

#' Where simulations begin: a list of their `first` states, a column each, and
#' the `burn_in` that follows
#' @inheritParams regime_system
#' @param count Integer.
#' @noRd
first_states <- function(model, count) UseMethod("first_states")

#' @export
given_lags.regime_model <- function(model) 0

#' @export
longest_memory.regime_model <- function(model, series) {
  max(sequence_lengths(series))
}

#' @export
count_observed.regime_model <- function(model, series) {
  lags <- given_lags(model)
  if (!anyNA(series$values)) {
    return(sum(pmax(sequence_lengths(series) - lags, 0)))
  }
  as.double(sum(seen_rows(series) & modelled_rows(series, lags)))
}

#' A model on some data, as the C++ entry points take it
#' @inheritParams regime_system
#' @noRd
regime_subject <- function(model, series) {
  list(
    model = model, series = series, states = n_regimes(model),
    chain = chain_spec(chain_of(model)), parameters = flat_parameters(model),
    system = regime_system(model, series)
  )
}

#' The system of a model that has matrices: see src/switching/matrix_system.h
#' @inheritParams regime_system
#' @param arrays Function of a named list of the model's blocks, the number of a
#'   regime, and the value of a constant one. It gives that regime's arrays.
#' @param shape Integer vector: the states, series, loaded shocks and inputs.
#' @param ... Further fields.
#' @noRd
matrix_system <- function(model, arrays, shape, ...) {
  table <- parameter_table(model, FALSE)
  entries <- function(blocks, one) {
    as.double(flatten(lapply(seq_len(n_regimes(model)), function(k) {
      arrays(blocks, k, one)
    })))
  }
  list(
    shape = shape, values = entries(by_block(table, table$value), 1),
    places = entries(table$places, 0), ...
  )
}

#' @param model A `latentts_model`.
#' @param caller String: the function's name.
#' @noRd
check_regime_model <- function(model, caller) {
  if (!inherits(model, c("mar_model", "marma_model", "switching_model"))) {
    abort(
      "`", caller, "()` is for MAR and MARMA models and switching state-space ",
      "models, not a ", class(model)[1], "."
    )
  }
}

#' @param histories,size Integers: the most histories, and the regimes.
#' @noRd
depth_within <- function(histories, size) {
  floor(log(histories + 0.5, max(size, 2)))
}

#' For each row, whether the `lags` rows before it are in its sequence and seen
#' @param series A `latentts_series`.
#' @param lags Integer.
#' @noRd
lags_known <- function(series, lags) {
  rows <- seq_len(nrow(series$values))
  lacking <- .rowSums(is.na(series$values), length(rows), ncol(series$values))
  gaps <- c(0, cumsum(lacking))
  sequence(sequence_lengths(series)) > lags &
    gaps[rows] == gaps[pmax(rows - lags, 1L)]
}

#' For each row, whether a likelihood that is given the first `lags` covers it
#' @inheritParams lags_known
#' @noRd
modelled_rows <- function(series, lags) {
  known <- c(0L, cumsum(lags_known(series, lags)))
  lengths <- sequence_lengths(series)
  known[-1] > rep(known[series$ends - lengths + 1], lengths)
}
