#' EM with the components as missing data, as a run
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
  # One component has one path, so one draw is exact.
  sizes <- if (length(model$weights) == 1) c(1, 1, 1) else c(20, 160, 200)
  draws <- sizes[1]
  most <- sizes[2]
  while (all(
    run$status == "max_iter", run$degenerate == 0,
    length(run$trace) <= control$max_iter
  )) {
    bar$update(
      paste("EM on", count_of(draws, "path")), log(draws / 10) / log(32)
    )
    paths <- answer_sample(
      model_from_flat(run$parameters, model), series, draws, "particle",
      particles = sizes[3]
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
