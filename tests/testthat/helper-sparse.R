# Random structural models, and oracles for the sparse filter.

# A formula's model and data, with values drawn for what it leaves out.
structural_subject <- function(formula, data = NULL) {
  specification <- specify("structural", "ml", "ml", NULL, NULL, list())
  layout <- lay_out(specification, list(y = formula, data = data))
  roles <- outline(layout$model)$roles
  unknown <- is.na(unlist(layout$model$parameters))
  layout$model$parameters[unknown] <- lapply(roles[unknown], function(role) {
    switch(role,
      variance = runif(1, 0.05, 1),
      share = runif(1, 0.3, 0.95),
      period = runif(1, 3, 12),
      runif(1, -0.45, 0.45)
    )
  })
  layout[c("model", "series")]
}

structural_formulas <- list(
  y ~ level(),
  y ~ trend() + season(4) + x,
  y ~ trend(damped = TRUE) + season(5.5, harmonics = 2) + noise(0),
  y ~ level() + season(4, harmonics = 2) + varying(x) + varying(late, var = 0),
  y ~ cycle() + x + offset(z),
  y ~ level() + cycle(damping = 1) + cycle(period = 7),
  y ~ arima(c(2, 0, 1)) + x + noise(0),
  y ~ arima(c(1, 1, 1), c(1, 1, 1), 3) + noise(0),
  y ~ season(3) + arima(c(1, 1, 2)) + varying(late)
)

structural_frame <- function(times, gaps = 0.15) {
  data.frame(
    y = with_gaps(cumsum(rnorm(times)), gaps), x = rnorm(times),
    z = rnorm(times), late = 1 * (seq_len(times) > 0.7 * times)
  )
}

# The dense joint Gaussian of a model with any structure.
dense_subject <- function(subject) {
  plain <- plain_subject(subject$model, subject$series)
  known <- with_regressors_of(plain$series, plain$model)$extra$observation
  effects <- do.call(cbind, plain$model[c("obs_intercept", "obs_input")])
  shift <- if (is.null(effects)) 0 else tcrossprod(known, effects)
  y <- subject$series$values - shift
  c(dense_posterior(plain$model, y), list(plain = plain$model, shift = shift))
}

# The score that a fit climbs, beside differences of the square-root filter.
expect_exact_score <- function(model, series, full = TRUE) {
  task <- list(table = parameter_table(model), series = series)
  problem <- climb_problem(model, task)
  values <- flat_parameters(model)
  run <- problem$evaluate(cbind(values[problem$places]), series, full)[[1]]
  loglik <- function(values) {
    cpp_lgssm_loglik(lgssm_query(model_from_flat(values, model), series))[1]
  }
  slopes <- vapply(problem$places, function(at) {
    step <- 1e-5 * (task$table$leader == at)
    change <- function(k) loglik(values + k * step) - loglik(values - k * step)
    (8 * change(1) - change(2)) / 12e-5
  }, 0)
  expect_near(run$loglik, loglik(values))
  expect_lt(max(abs(run$statistics$score - slopes) / (1 + abs(slopes))), 1e-5)
}
