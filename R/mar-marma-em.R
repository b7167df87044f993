#' Monte Carlo EM, as a run. The components are missing data, drawn by R's
#' generator, and each M-step is itself a run of the shared driver
#' @inheritParams ascent_problem
#' @noRd
smoother_em <- function(task, floor) {
  model <- task$model
  series <- task$series
  control <- task$control
  bar <- progress_bar(control$progress)
  on.exit(bar$close())
  ascend <- function(parameters, steps, ...) {
    run <- em_runner(ascent_problem(task, floor, ...), em_control())
    run(parameters, series, steps, 1e-3)[[1]]
  }
  run <- ascend(flat_parameters(model), 0)
  sizes <- c(first_draws = 20, most_draws = 160, particles = 200)
  # One component has one path, so one draw is exact.
  if (n_regimes(model) == 1) sizes[] <- 1
  draws <- sizes[["first_draws"]]
  most <- sizes[["most_draws"]]
  while (all(
    run$status == "max_iter", run$degenerate == 0,
    length(run$trace) <= control$max_iter
  )) {
    bar$update(
      paste("EM on", count_of(draws, "path")), log(draws / 10) / log(32)
    )
    paths <- answer_sample(
      model_from_flat(run$parameters, model), series, draws, "particle",
      particles = sizes[["particles"]]
    )
    raised <- ascend(run$parameters, 4, paths = paths - 1L)
    trial <- ascend(raised$parameters, 0)
    gain <- trial$loglik - run$loglik
    trace <- c(run$trace, max(trial$loglik, run$loglik))
    if (gain > 0) run <- trial
    run$trace <- trace
    if (gain < max(control$tol, 0.01)) {
      if (draws == most && control$tol > 0) run$status <- "converged"
      draws <- min(2 * draws, most)
    }
  }
  if (run$degenerate > 0) run$status <- "degenerate"
  run
}
