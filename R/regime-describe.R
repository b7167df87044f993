#' @export
summary_tables.regime_model <- function(model, series) {
  noun <- state_noun(model)
  chain <- chain_of(model)
  columns <- list(radius = vapply(regime_dynamics(model), spectral_radius, 0))
  # A unit root may round to just over one.
  columns$explosive <- ifelse(columns$radius > 1 + 1e-7, "yes", "no")
  if (!is.null(series)) {
    method <- if (noun == "regime") "viterbi" else "local"
    decoded <- answer_decode(model, series, method)
    columns$decoded <- tabulate(decoded, n_regimes(model))
  }
  columns <- c(columns, chain_summary(chain))
  if (!is.null(chain[["covariates"]])) {
    if (!is.null(series)) columns$dwell <- mean_stays(model, series)
    return(list(Regimes = state_table(columns, noun)))
  }
  check <- stationarity(model)
  tables <- list(state_table(columns, noun), Stationarity = data.frame(
    radius = check$radius,
    verdict = if (check$stationary) "stationary" else "not stationary",
    row.names = if (noun == "regime") "model" else "mixture"
  ))
  names(tables)[1] <- paste0(capitalise(noun), "s")
  tables
}

#' How long each regime lasted on average, given the data
#' @inheritParams regime_system
#' @noRd
mean_stays <- function(model, series) {
  jumps <- answer_stats(model, series, "smoother")$jumps
  stays <- rowSums(jumps) / rowSums(jumps * (1 - diag(nrow(jumps))))
  replace(stays, is.nan(stays), NA)
}
