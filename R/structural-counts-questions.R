# Questions to a structural model of counts. Those about the past alone come
# from a filter of their own, as the mode's stand-ins have seen the later
# counts.

#' @export
answer_loglik.count_model <- function(model, series, draws = NULL, ...) {
  if (is.null(draws)) {
    return(working_subject(model, series)$loglik)
  }
  sampled <- importance_sample(model, series, draws)
  do.call(
    structure, c(sampled$loglik, sampled[c("laplace", "std_error", "ess")])
  )
}

#' @export
answer_filter.count_model <- function(model, series, ...) {
  answer <- filtered_answer(model, series, function(model, series) {
    answer_filter(model, series)[c("mean", "cov")]
  })
  # The whole series may have no mode, and its filter still exists.
  laplace <- cpp_working_series(sparse_query(model, series), FALSE)$loglik
  c(loglik = if (is.finite(laplace)) laplace else NA_real_, answer)
}

#' @export
answer_smooth.count_model <- function(model, series, ...) {
  working <- working_subject(model, series)
  replace(
    answer_smooth(working$model, working$series), "loglik", working$loglik
  )
}

#' @export
answer_components.count_model <- function(model, series, draws = NULL, ...) {
  working <- working_subject(model, series)
  answer <- answer_components(working$model, working$series)
  if (is.null(draws)) {
    answer
  } else {
    sampled_components(answer, model, series, draws)
  }
}

#' @export
answer_sample.count_model <- function(model, series, draws, ...) {
  resampled_states(model, series, draws)
}

#' The distributions of counts whose signals are normal, as an emission
#' @inheritParams count_link
#' @param signal List of their `mean` and `variance`.
#' @param sizes Numeric vector from `count_sizes()`.
#' @noRd
latent_counts <- function(model, signal, sizes) {
  known <- is.finite(c(signal$variance))
  list(
    centre = replace(c(signal$mean), !known, NA),
    spread = sqrt(pmax(c(signal$variance), 0)),
    kind = rep(match(model$family, count_families), length(known)),
    size = rep_len(sizes, length(known)), family = "latent_count"
  )
}

#' Those of each count given the past
#' @inheritParams count_sizes
#' @noRd
predicted_counts <- function(model, series) {
  signal <- filtered_answer(model, series, function(model, series) {
    own <- lgssm_predictions(model, series)
    list(mean = own$mean, variance = own$variance - series$extra$working)
  })
  latent_counts(model, signal, count_sizes(model, series))
}

#' Those of each count given all the others
#' @inheritParams count_sizes
#' @noRd
deleted_counts <- function(model, series) {
  working <- working_subject(model, series, TRUE)
  smoothed <- answer_components(working$model, working$series)
  # The share of the signal's precision that the other counts give.
  rest <- c(1 - smoothed$signal_variance / working$series$extra$working)
  values <- c(working$series$values)
  signal <- list(
    mean = values + (c(smoothed$signal_mean) - values) / rest,
    variance = ifelse(rest > 1e-9, c(smoothed$signal_variance) / rest, Inf)
  )
  latent_counts(model, signal, count_sizes(model, series))
}

#' @export
answer_fitted.count_model <- function(model, series, ...) {
  counts <- predicted_counts(model, series)
  means <- latent_count_moments(counts)$mean
  vague <- after_zero(model, series) & counts$spread > widest_after_zero
  replace(means, is.na(means) | vague, NA)
}

# A zero cuts off the signal's upper tail, on which a mean count depends. Past
# this standard deviation, a normal signal would give far too high a mean.
widest_after_zero <- 1.5

#' For each row, whether the last count before it was a zero on a log scale
#' @inheritParams count_sizes
#' @noRd
after_zero <- function(model, series) {
  y <- c(series$values)
  last <- cummax(seq_along(y) * (!is.na(y) | !later_rows(series)))
  zero <- y[last] %in% 0 & count_link(model) == "log"
  c(FALSE, utils::head(zero, -1)) & later_rows(series)
}

#' @export
answer_residuals.count_model <- function(model, series, type,
                                         randomise = FALSE, ...) {
  randomise <- check_flag(randomise, "randomise")
  if (type == "auxiliary") {
    working <- working_subject(model, series)
    residuals <- auxiliary_residuals(working$model, working$series)
    return(`colnames<-`(residuals, c("count", colnames(residuals)[-1])))
  }
  counts <- if (uses_future(type)) deleted_counts else predicted_counts
  emission <- counts(model, series)
  y <- replace(
    c(series$values), is.na(emission$centre) | emission$size == 0, NA
  )
  certain <- list(
    plain = matrix(1, length(y)), logs = function(rows) matrix(0, length(rows))
  )
  pseudo_residuals(row_marginal(emission, length(y)), y, certain, randomise)
}

#' @export
predictive_densities.count_model <- function(model, series) {
  mixed_counts(predicted_counts(model, series), TRUE, c(series$values), 0)
}

#' @export
signal_scale.count_model <- function(model, series) {
  inverse <- inverse_link(count_link(model))
  trials <- if (model$family == "binomial") count_sizes(model, series)
  shares <- !is.null(trials) && any(trials != 1)
  list(
    inverse = inverse, y = series$values / (trials %||% 1),
    name = if (is.null(trials)) "mean" else "probability",
    label = if (shares) paste("Share of", series_label(series))
  )
}

#' @export
without_season.count_model <- function(model, y, season) {
  if (count_link(model) != "log") {
    abort(
      "A binomial model's season adds to the log-odds, and can't be taken off ",
      "the counts. Use `components()`."
    )
  }
  y / exp(season)
}

#' @export
model_panels.count_model <- function(model) model_panels(signal_model(model))
