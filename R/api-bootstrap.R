#' Parametric bootstrap
#'
#' Simulates data from a fit, with the same sequences and gaps as its own, and
#' refits each from the fit's model, holding what the fit held. A refit's states
#' are relabelled to match the fit's. The work runs under the `future::plan()`
#' in force, and a seed gives the same result under any plan. Workers are sent
#' the variables that a custom family uses, and are cancelled if you interrupt
#' the call, as for a [data_source()].
#'
#' @param fit A fit. An online one is refitted by batch EM.
#' @param times Whole number of refits.
#' @param seed `NULL` to draw from the generator as it stands, or a whole
#'   number.
#' @inheritParams vcov.latentts_fit
#' @inheritParams em_control
#' @return A list of `estimates`, a matrix with a row for each refit that
#'   converged, and `failed`, the number that didn't, which a warning reports if
#'   it is over 5% of them.
#' @seealso [confint()][confint.latentts_fit] for intervals from it.
#' @examples
#' refits <- bootstrap_fit(fit_lgssm(Nile, local_level()), 100, seed = 1)
#' hist(log10(refits$estimates[, "state_cov[1,1]"]))
#' @export
bootstrap_fit <- function(fit, times = 500, seed = NULL, y = NULL,
                          progress = NULL) {
  check_required("fit")
  need <- "The bootstrap needs"
  task <- task_in_memory(fit, y, "fit", need)
  if (!is.null(task$series$extra$cases)) {
    task$series <- repeated_cases(task$series, counts_whole(task$model), need)
  }
  task <- centre_regressors(task)
  times <- check_count(times, "times", 2, limits$starts)
  control <- validate_control(fit$control)
  job <- list(
    model = anchor(task$model, task$series), series = task$series,
    start = flat_parameters(task$model), run = em_problem(task$model, task)$run,
    settings = c(engine_options(1), list(
      tol = max(control$tol, 1e-6), max_iter = max(control$max_iter, 500),
      accelerate = TRUE, report = invisible
    ))
  )
  batches <- bootstrap_batches(times, task$series, seed)
  runs <- run_batches(job, batches, progress)
  failed <- is.na(runs[1, ])
  if (all(failed)) {
    abort(
      "All ", times, " refits failed. ",
      attr(runs, "cause") %||% "The model may be too large for the data."
    )
  }
  if (mean(failed) > 0.05) {
    warn(
      sum(failed), " of ", times, " refits failed, and are left out. Those ",
      "that remain may understate the uncertainty.",
      class = "convergence"
    )
  }
  runs <- task$restore(align_labels(runs[, !failed, drop = FALSE], task))
  # A probability that belongs at zero stops just short of it.
  runs[parameter_ranges(task$table) == "probability" & runs < 1e-12] <- 0
  estimates <- as_estimates(runs, task$table)
  structure(
    list(estimates = estimates, failed = sum(failed)),
    class = c("latentts_bootstrap", "list")
  )
}

#' @export
print.latentts_bootstrap <- function(x, digits = 4, ...) {
  cat(
    "Parametric bootstrap of ", count_of(nrow(x$estimates), "refit"),
    if (x$failed > 0) paste0(", without ", x$failed, " that failed"), "\n",
    sep = ""
  )
  middle <- t(apply(x$estimates, 2, stats::quantile, c(0.025, 0.5, 0.975)))
  print(row_cells(middle, digits), quote = FALSE, right = TRUE)
  invisible(x)
}

#' The size and seed of each batch of refits, which no plan affects
#' @param times Integer.
#' @param series A `latentts_series`.
#' @param seed Whole number or NULL.
#' @noRd
bootstrap_batches <- function(times, series, seed) {
  size <- max(1, min(ceiling(times / 20), 1e6 %/% length(series$values)))
  sizes <- tabulate(ceiling(seq_len(times) / size))
  draw <- function() sample.int(.Machine$integer.max, length(sizes))
  seeds <- if (is.null(seed)) draw() else with_seed(check_seed(seed), draw())
  Map(list, size = sizes, seed = seeds)
}

#' Every batch's estimates side by side, with the first `cause` that any gave
#' @param job List of all that a refit needs.
#' @param batches List from `bootstrap_batches()`.
#' @param progress Flag or NULL.
#' @noRd
run_batches <- function(job, batches, progress) {
  bar <- progress_bar(em_control(progress = progress)$progress)
  on.exit(bar$close())
  map <- future_mapper(job$model)
  waves <- split(
    seq_along(batches), ceiling(seq_along(batches) / worker_count())
  )
  results <- lapply(waves, function(at) {
    bar$update("bootstrap", (at[1] - 1) / length(batches))
    map(refit_batch, batches[at], list(job), function(i, error) {
      abort(
        "A batch of refits failed: ", conditionMessage(error),
        class = "source", fields = list(parent = error)
      )
    })
  })
  results <- do.call(c, unname(results))
  causes <- unlist(lapply(results, attr, "cause"))
  structure(do.call(cbind, results), cause = causes[1])
}

#' Flat estimates, a column for each refit, and NA for one that failed. If no
#' data could be drawn, the attribute `cause` says why
#' @param batch List of `size` and `seed`.
#' @inheritParams run_batches
#' @noRd
refit_batch <- function(batch, job) {
  series <- job$series
  gaps <- which(is.na(series$values))
  draws <- reproducibly(
    attempt(draw_data(job$model, sequence_lengths(series), batch$size, series)),
    batch$seed
  )
  if (inherits(draws, "error")) {
    return(structure(
      matrix(NA_real_, length(job$start), batch$size),
      cause = paste("No data could be drawn:", conditionMessage(draws))
    ))
  }
  rows <- seq_len(nrow(series$values))
  start <- cbind(job$start)
  y <- as.matrix(draws$y)
  matrix(vapply(seq_len(batch$size), function(i) {
    series$values[] <- y[(i - 1) * length(rows) + rows, ]
    series$values[gaps] <- NA
    if (!is.null(series$extra$known)) {
      series$extra$known <- series$extra$known * 0 +
        draws$state[(i - 1) * length(rows) + rows]
    }
    run <- job$run(start, series, job$settings)[[1]]
    sound <- run$status == "converged" && run$degenerate == 0
    if (sound) run$parameters else NA * job$start
  }, job$start), ncol = batch$size)
}
