# How deep a fit's filter must be. A shallow one merges histories that
# still differ, and a climb may profit from that error.

depth_rules <- list(
  # The changes in log-likelihood within which a filter has settled, that need
  # no further look, and that earn a warning.
  settled = 0.05, plain = 0.002, unreliable = 0.5,
  # The most histories, and the most times by histories by
  # `branch_cost()`, for a fit and for one pass that checks it.
  histories = 4096, fit = 2.5e5, check = 1e7,
  # The times on which a long series is checked.
  rows = 5000
)

#' The deepest filter that stays within some work
#' @param model A `marma_model` or `switching_model`.
#' @param series A `latentts_series` that suits it.
#' @param work Number.
#' @noRd
deepest_filter <- function(model, series, work) {
  histories <- min(depth_rules$histories, work / nrow(series$values))
  depth_within(histories / branch_cost(model), n_regimes(model))
}

#' How far the model's own filter is from a deeper one, whose `depth` is an
#' attribute
#' @inheritParams deepest_filter
#' @noRd
filter_error <- function(model, series) {
  head <- series_head(series, depth_rules$rows)
  own <- default_depth(model, series)
  deepest <- deepest_filter(model, head, depth_rules$check)
  exact <- n_regimes(model) == 1 || own >= longest_lag(model, series)
  gap <- structure(0, depth = own)
  if (exact || deepest <= own) {
    return(gap)
  }
  loglik <- answer_loglik(model, head, depth = own)
  for (depth in unique(c(min(own + 2, deepest), deepest))) {
    gap <- abs(answer_loglik(model, head, depth = depth) - loglik)
    if (isTRUE(gap < depth_rules$plain)) break
  }
  structure(if (is.na(gap)) Inf else gap, depth = depth)
}

#' A depth at which a fit should go on, or NULL
#' @inheritParams deepest_filter
#' @noRd
better_depth <- function(model, series) {
  own <- default_depth(model, series)
  deepest <- deepest_filter(model, series, depth_rules$fit)
  if (deepest > own && filter_error(model, series) > depth_rules$settled) {
    as.integer(
      min(own + max(depth_within(8, n_regimes(model)), 1), deepest)
    )
  }
}

#' @inheritParams deepest_filter
#' @noRd
warn_of_shallow_filter <- function(model, series) {
  gap <- filter_error(model, series)
  if (gap > depth_rules$unreliable) {
    warn(
      "The fit's log-likelihood is unreliable: a filter of depth ",
      attr(gap, "depth"), " differs by ", round(c(gap), 1), " from the one of ",
      "depth ", default_depth(model, series), " that was maximised, as the ",
      "state forgets slowly. Try a smaller model.",
      class = "approximation"
    )
  }
}

#' The least depth that comes near the model's own, or NULL if none is less
#' @inheritParams deepest_filter
#' @noRd
rough_depth <- function(model, series) {
  own <- default_depth(model, series)
  loglik <- function(depth) answer_loglik(model, series, depth = depth)
  exact <- loglik(own)
  Find(
    function(depth) abs(loglik(depth) - exact) < depth_rules$unreliable,
    seq_len(max(own - 1, 0) * (n_regimes(model) > 1))
  )
}

#' The depth at which the filter is exact, if there is a short one; else Inf
#' @inheritParams deepest_filter
#' @noRd
longest_lag <- function(model, series) UseMethod("longest_lag")

#' @export
longest_lag.regime_model <- function(model, series) Inf

#' The work in one Gaussian's step, where a single ARMA lag's is 1
#' @inheritParams deepest_filter
#' @noRd
branch_cost <- function(model) UseMethod("branch_cost")

#' @export
branch_cost.regime_model <- function(model) state_size(model)^2
