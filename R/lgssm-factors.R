# The dynamic factor model of `fit_lgssm(factors = )`.

#' Unit shocks and a triangle of loadings leave the factors no change of basis
#' but their signs
#' @param factors The user's argument.
#' @param series A `latentts_series`.
#' @noRd
factor_model <- function(factors, series) {
  k <- check_count(factors, "factors", 1, limits$dimension)
  r <- check_count(ncol(series$values), "ncol(y)", 1, limits$dimension)
  if (k > r) {
    abort(
      "`factors` is ", k, ", but `y` has only ", count_of(r, "column"),
      ". Ask for fewer factors."
    )
  }
  warn_of_counters(series)
  names <- paste("factor", seq_len(k))
  upper <- outer(seq_len(r), seq_len(k), `<`)
  lgssm_model(
    matrix(0, k, k, dimnames = list(names, names)),
    `rownames<-`(1 - upper, colnames(series$values)), diag(k), diag(r),
    initial_cov = "stationary",
    fixed = list(observation = upper, state_cov = TRUE, obs_cov = diag(r) == 0)
  )
}

#' @param model An `lgssm_model`.
#' @noRd
is_factor_model <- function(model) {
  k <- nrow(model$transition)
  is_stationary_start(model) &&
    identical(state_names(model), paste("factor", seq_len(k)))
}

#' Starts from principal components: the leading ones, then with the last
#' swapped for later ones, and then mixtures of all those
#' @inheritParams free_starts
#' @noRd
factor_starts <- function(model, series, count) {
  k <- nrow(model$transition)
  y <- filled_values(series_head(series, 5000))
  means <- model[["obs_input"]]
  if (!is.null(means)) {
    inputs <- series$extra$inputs[seq_len(nrow(y)), , drop = FALSE]
    explained <- stats::lm.fit(inputs, y)
    model$obs_input[] <- t(explained$coefficients)
    y <- as.matrix(explained$residuals)
  }
  spare <- min(ncol(y), k + 2)
  scores <- lagged_components(y, 1, spare)
  lapply(seq_len(count), function(i) {
    x <- if (k + i - 1 <= spare) {
      scores[, c(seq_len(k - 1), k + i - 1), drop = FALSE]
    } else {
      # A factor may be all but one series, whose noise is then near zero.
      own <- y[, sample.int(ncol(y), k), drop = FALSE]
      scores %*% matrix(stats::rnorm(spare * k), spare) / 3 +
        t(t(own) / sqrt(colMeans(own^2)))
    }
    with_factor_basis(model, x, y)
  })
}

#' A factor model, as if `x` were its factors in some other basis
#' @inheritParams is_factor_model
#' @inheritParams regress_on_states
#' @noRd
with_factor_basis <- function(model, x, y) {
  k <- ncol(x)
  start <- regress_on_states(x, y, 0.02)
  radius <- spectral_radius(start$transition)
  transition <- start$transition * min(1, 0.98 / radius)
  shocks <- x[-1, , drop = FALSE] - x[-nrow(x), , drop = FALSE] %*% t(
    transition
  )
  root <- t(chol(crossprod(shocks) / nrow(x) + 1e-6 * diag(k)))
  leading <- (start$observation %*% root)[seq_len(k), , drop = FALSE]
  basis <- root %*% qr.Q(qr(t(leading), tol = 0))
  model$transition[] <- solve(basis, transition %*% basis)
  model$observation[] <- start$observation %*% basis
  model$obs_cov[] <- start$obs_cov
  model
}

#' A function that turns each factor of some flat parameters so that its first
#' loading is positive, if that keeps what is held and tied
#' @param table The model's list from `parameter_table()`.
#' @noRd
factor_signs <- function(table) {
  places <- table$places
  held <- which(!table$free)
  leader <- table$leader
  table <- NULL
  function(values) {
    signs <- ifelse(values[diag(places$observation)] < 0, -1, 1)
    turned <- values
    turned[c(places$transition)] <- values[c(places$transition)] *
      outer(signs, signs)
    turned[c(places$observation)] <- values[c(places$observation)] *
      signs[col(places$observation)]
    kept <- all(turned[held] == values[held], turned == turned[leader])
    if (kept && is.null(c(places$state_input, places$state_intercept))) {
      turned
    } else {
      values
    }
  }
}

#' @param series A `latentts_series`, with no inputs.
#' @noRd
warn_of_uncentred <- function(series) {
  means <- colMeans(series$values, na.rm = TRUE)
  far <- which(2 * means^2 > colMeans(series$values^2, na.rm = TRUE))[1]
  if (!is.na(far) && series$observed > 5 * ncol(series$values)) {
    warn(
      "Column ", far, " of `y` is far from centred, but a factor model has ",
      "mean zero. Centre the data with `scale()`, or give a column of ones as ",
      "`inputs`.",
      class = "data"
    )
  }
}
