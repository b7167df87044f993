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
