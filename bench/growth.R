# What ten times the data costs each model, in time and memory. Linux only.
# From the top of the checkout: Rscript bench/growth.R
source("bench/harness.R")
library(latentts)

sticky <- diag(0.7, 3) + 0.1
cases <- list(
  mixture = list(
    "fit_mixture", 1e5, mixture_model(1:3 / 6, emit_normal(3 * 1:3, 1))
  ),
  HMM = list("fit_hmm", 1e5, hmm_model(sticky, emit_normal(2 * 1:3, 1))),
  "state-space" = list("fit_lgssm", 1e5, local_level(1, 4)),
  MAR = list("fit_mar", 1e5, mar_model(c(0.6, 0.4), 0:1, c(0.9, -0.5), 1:2)),
  MARMA = list(
    "fit_marma", 1e4,
    marma_model(c(0.8, 0.2), c(1, 10), c(0.1, -0.8), c(0.2, -0.3), c(3, 1))
  )
)

# Seconds and megabytes for reading the data, five updates and smoothing
cost_of <- function(fit, start, path) {
  library(latentts)
  work <- function(y) {
    smooth_states(latentts_em(match.fun(fit), y, start)$run(5))
  }
  work(simulate(start, n_obs = 100, seed = 1)$y)
  megabytes <- peak_megabytes(work(y <- readRDS(path)))
  c(seconds_each(repeated(function() work(y))$run), megabytes)
}

rows <- lapply(names(cases), function(name) {
  case <- stats::setNames(cases[[name]], c("fit", "n", "model"))
  costs <- vapply(c(1, 10), function(times) {
    path <- tempfile()
    saveRDS(simulate(case$model, n_obs = times * case$n, seed = 1)$y, path)
    in_own_process(cost_of, case$fit, case$model, path)
  }, numeric(2))
  growth <- paste0(figure(costs[, 2] / costs[, 1]), "x")
  data.frame(
    model = name, "shorter length" = figure(case$n), time = growth[1],
    memory = growth[2], "longer, MB" = figure(costs[2, 2]), check.names = FALSE
  )
})
writeLines(markdown_table(do.call(rbind, rows)))
