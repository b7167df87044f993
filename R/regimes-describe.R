#' Is a mixture autoregression stationary?
#'
#' A MAR or MARMA model has a stationary law with second moments when the
#' spectral radius of \eqn{\sum_k w_k T_k \otimes T_k}{sum_k w[k]
#' kronecker(T[k], T[k])} is under 1, \eqn{T_k} being component \eqn{k}'s
#' companion matrix. That can hold even though some components are explosive on
#' their own.
#'
#' @param x A [mar_model()] or [marma_model()], or a fit of one.
#' @return A list with the flag `stationary`; that `radius`; and
#'   `component_radius`, the spectral radius of each \eqn{T_k}.
#' @family questions
#' @inherit mar_model references
#' @examples
#' stationarity(mar_model(c(0.5, 0.5), 0, ar = c(0.5, 1.1), sd = 1))
#' @export
stationarity <- function(x) {
  model <- model_of(x)
  check_regime_model(model, "stationarity")
  overall <- mixture_radius(model$ar, model$weights)
  own <- apply(pad_lags(model$ar, ncol(model$ar) + 1), 1, function(ar) {
    spectral_radius(companion(ar))
  })
  list(stationary = overall < 1, radius = overall, component_radius = own)
}

#' @param lags Numeric matrix of components by lags.
#' @param weights Numeric vector.
#' @noRd
mixture_radius <- function(lags, weights) {
  companions <- lapply(asplit(pad_lags(lags, max(ncol(lags), 1)), 1), companion)
  squares <- Map(function(t, w) w * kronecker(t, t), companions, weights)
  spectral_radius(Reduce(`+`, squares))
}

#' @param x Numeric vector for `companion()`, else a square matrix.
#' @noRd
companion <- function(x) cbind(x, diag(1, length(x), length(x) - 1))

spectral_radius <- function(x) {
  if (all(is.finite(x))) max(Mod(eigen(x, only.values = TRUE)$values)) else Inf
}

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

#' @param model A `mar_model` or `marma_model`.
#' @param digits Integer: significant digits.
#' @noRd
show_regimes <- function(model, digits) {
  by_lag <- function(name) {
    x <- model[[name]] %||% matrix(0, 0, 0)
    lags <- seq_len(ncol(x))
    stats::setNames(
      lapply(lags, function(j) x[, j]), sprintf("%s%d", name, lags)
    )
  }
  columns <- c(
    list(weight = model$weights, intercept = model$intercept), by_lag("ar"),
    by_lag("ma"), list(sd = model$sd)
  )
  print(state_table(columns, "component"), digits = digits)
  if (inherits(model, "marma_model")) {
    law <- if (model$stationary) "the stationary moments" else "a fixed law"
    cat("\nThe state starts from ", law, ".\n", sep = "")
  }
}

#' Tables for a summary
#' @inheritParams show_regimes
#' @param series A `latentts_series` that suits it, or NULL.
#' @noRd
regime_details <- function(model, series) {
  check <- stationarity(model)
  columns <- list(radius = check$component_radius)
  columns$explosive <- ifelse(columns$radius > 1, "yes", "no")
  if (!is.null(series)) {
    decoded <- decode_regimes(model, series, "local")
    columns$decoded <- tabulate(decoded, length(model$weights))
  }
  list(
    Components = state_table(columns, "component"),
    Stationarity = data.frame(
      radius = check$radius,
      verdict = if (check$stationary) "stationary" else "not stationary",
      row.names = "mixture"
    )
  )
}

#' A fit's model, with a MAR set to start from its data's first values
#' @inheritParams regime_details
#' @noRd
anchor_regimes <- function(model, series) {
  if (inherits(model, "mar_model")) {
    first <- which(lags_known(series, ncol(model$ar)))[1]
    model$first_values <- series$values[first - rev(seq_len(ncol(model$ar)))]
  }
  model
}

#' A MAR starts from its `first_values`, else after a burn-in from its mean,
#' else from zero
#' @inheritParams show_regimes
#' @param lengths Integer vector: the length of each sequence.
#' @param nsim Integer.
#' @param series Not used.
#' @noRd
simulate_regimes <- function(model, lengths, nsim, series = NULL) {
  lengths <- rep(lengths, nsim)
  n <- state_size(model)
  burn_in <- 0
  if (inherits(model, "marma_model")) {
    roots <- eigen(model$initial_cov, symmetric = TRUE)
    noise <- matrix(stats::rnorm(n * length(lengths)), n)
    first <- model$initial_mean + roots$vectors %*% (sqrt(
      pmax(roots$values, 0)
    ) * noise)
  } else {
    first <- model$first_values
    check <- if (length(first) == 0) stationarity(model)
    if (isTRUE(check$stationary)) {
      burn_in <- min(ceiling(log(1e-8) / log(check$radius)), 1e5) + n
      first <- sum(model$weights * model$intercept) /
        (1 - sum(model$weights * model$ar))
    }
    first <- matrix(
      c(first, 0)[seq_len(max(length(first), 1))], n, length(lengths)
    )
  }
  total <- sum(as.double(lengths) + burn_in)
  check_cells(total, n + 2, "columns")
  state <- sample.int(length(model$weights), total, TRUE, model$weights)
  draws <- cpp_regime_simulate(
    regime_system(model), lengths + burn_in, first, state, stats::rnorm(total)
  )
  check_simulated(draws$y)
  kept <- sequence(lengths + burn_in) > burn_in
  c(
    list(y = draws$y[kept], state = state[kept]),
    if (nrow(draws$x) > 0) list(x = if (n == 1) c(draws$x) else draws$x)
  )
}
