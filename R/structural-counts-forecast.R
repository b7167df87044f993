# Forecasts and simulations of a structural model of counts.

#' @export
answer_forecast.count_model <- function(model, series, rows, draws = NULL,
                                        turn = NULL, ...) {
  working <- working_subject(model, series, TRUE)
  plain <- answer_forecast(working$model, working$series, rows)
  plain$laws <- if (!is.null(draws)) {
    sampled_laws(model, series, rows, draws)
  } else if (is_cut_off(model, series, working, rows[1])) {
    laws_after_zeros(model, series, rows, turn)
  } else {
    # A row with no count has a stand-in of variance 1.
    Map(function(law, size) {
      signal <- list(mean = law$mean, variance = law$sd^2 - 1)
      new_law(1, latent_counts(model, signal, size))
    }, plain$laws, count_sizes(model, series)[rows])
  }
  plain
}

#' Whether zeros leave the signal too far from normal to forecast from
#' @inheritParams path_sampler
#' @param row Integer: the first to be forecast.
#' @noRd
is_cut_off <- function(model, series, working, row) {
  if (!after_zero(model, series)[row]) {
    return(FALSE)
  }
  smoothed <- answer_components(working$model, working$series)
  smoothed$signal_variance[row] > widest_after_zero^2
}

#' The distributions of the counts at some rows, by importance sampling
#' @inheritParams importance_sample
#' @noRd
sampled_laws <- function(model, series, rows, draws, first = 1) {
  sampled <- importance_sample(model, series, draws, rows, first = first)
  Map(function(signal, size) {
    signal <- list(mean = c(signal), variance = 0 * c(signal))
    new_law(c(sampled$weights), latent_counts(model, signal, size), FALSE)
  }, asplit(sampled$signals, 1), count_sizes(model, series)[rows])
}

#' The same from a fixed seed. Only the last run of zeros is weighed, and old
#' counts are left out, so that a long series keeps its draws effective
#' @inheritParams importance_sample
#' @param turn As for `answer_forecast()`.
#' @noRd
laws_after_zeros <- function(model, series, rows, turn) {
  last <- max(which(series$values > 0), 0)
  old <- max(last - 1000, 0)
  recent <- series_rows(series, list((old + 1):nrow(series$values)))
  # Each of many posterior draws needs only a few paths.
  draws <- if (is.null(turn)) 4000 else 40
  reproducibly(seed = turn[1] %||% 1, suppressWarnings(
    sampled_laws(model, recent, rows - old, draws, last - old + 1),
    classes = "latentts_warning_approximation"[!is.null(turn)]
  ))
}

#' @export
anchor.count_model <- function(model, series) {
  working <- working_subject(model, series)
  model$first_mean <- anchor(working$model, working$series)$first_mean
  model
}

#' @export
draw_data.count_model <- function(model, lengths, nsim, series) {
  series <- series %||% new_series(matrix(0, sum(lengths)), cumsum(lengths))
  draws <- draw_data(signal_model(model), lengths, nsim, series)
  with_counts(draws, model, count_sizes(model, series))
}

#' @export
draw_onward.count_model <- function(model, series, rows, nsim) {
  working <- working_subject(model, series, TRUE)
  working$series$extra$working[rows] <- 0
  draws <- draw_onward(working$model, working$series, rows, nsim)
  with_counts(draws, model, count_sizes(model, series)[rows])
}

#' Simulations whose `y`, the signal, is replaced by counts
#' @param draws List from `draw_data()`.
#' @inheritParams latent_counts
#' @noRd
with_counts <- function(draws, model, sizes) {
  family <- family_named(model$family)
  location <- inverse_link(count_link(model))(draws$y)
  if (any(location > 2^53)) {
    abort(
      "The simulated counts pass 2^53, as the signal wanders so far. Simulate ",
      "fewer times.",
      class = "limit"
    )
  }
  own <- list(location, size = rep_len(sizes, length(location)))
  names(own)[1] <- names(family$parameters)[1]
  replace(draws, "y", list(as.double(family$draw(own, seq_along(location)))))
}
