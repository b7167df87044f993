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
  model$obs_cov[] <- start$obs_cov
  identified(
    model, transition, start$observation,
    crossprod(shocks) / nrow(x) + 1e-6 * diag(k)
  )
}

#' A factor model that is the same as one with these matrices in another basis
#' @inheritParams is_factor_model
#' @param transition,loadings,cov Numeric matrices; `cov` may be singular.
#' @noRd
identified <- function(model, transition, loadings, cov) {
  k <- nrow(cov)
  # A shock that belongs at zero keeps a trace, to be the unit of its factor.
  spread <- stationary_state(transition, cov)$cov
  root <- t(chol(cov + 1e-11 * spread))
  leading <- (loadings %*% root)[seq_len(k), , drop = FALSE]
  turn <- qr.Q(qr(t(leading), tol = 0))
  signs <- ifelse(diag(leading %*% turn) < 0, -1, 1)
  turn <- turn * rep(signs, each = k)
  model$transition[] <- crossprod(
    turn, forwardsolve(root, transition %*% root)
  ) %*% turn
  model$observation[] <- loadings %*% root %*% turn
  model$observation[upper.tri(loadings)] <- 0
  model$state_cov[] <- diag(k)
  model
}

#' Whether a task holds and ties nothing of its factors but their basis
#' @param task List from `new_task()`.
#' @noRd
has_open_factors <- function(task) {
  model <- task$model
  if (!is_factor_model(model)) {
    return(FALSE)
  }
  free <- by_block(task$table)
  upper <- upper.tri(free$observation)
  others <- c(lgssm_effects[1:2], "noise_loading", "scales")
  !any(
    others %in% names(model), lgssm_fields[1:2] %in% names(model[["tied"]])
  ) &&
    isTRUE(all(
      length(upper) > 0, length(free$transition) > 0, free$transition,
      free$observation != upper, !free$state_cov,
      model$observation[upper] == 0, model$state_cov == diag(ncol(upper))
    ))
}

#' The best run of such a task. With unit shocks, a maximum at which the factors
#' share fewer shocks lies at infinity. So it climbs with the basis free, and
#' identifies the factors afterwards
#' @inheritParams has_open_factors
#' @noRd
best_factor_run <- function(task) {
  open <- task
  places <- task$table$places
  open$table$free[c(places$observation, places$state_cov)] <- TRUE
  run <- best_run(em_problem(open$model, open), open)
  identify <- function(run) {
    if (is.finite(run$loglik)) {
      found <- model_from_flat(run$parameters, task$model)
      run$parameters <- flat_parameters(identified(
        found, found$transition, found$observation, found$state_cov
      ))
    }
    run
  }
  others <- lapply(run[["others"]], identify)
  replace(identify(run), c("task", "others"), list(task, others))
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
  others <- places[c("state_input", "state_intercept", "noise_loading")]
  if (any(lengths(others) > 0)) {
    return(identity)
  }
  function(values) {
    signs <- ifelse(values[diag(places$observation)] < 0, -1, 1)
    turned <- values
    for (at in places[c("transition", "state_cov")]) {
      turned[c(at)] <- values[c(at)] * c(outer(signs, signs))
    }
    turned[c(places$observation)] <- values[c(places$observation)] *
      signs[col(places$observation)]
    kept <- all(turned[held] == values[held], turned == turned[leader])
    if (kept) turned else values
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
