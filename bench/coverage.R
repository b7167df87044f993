# How often forecast limits and confidence intervals hold the truth. Too long
# for the tests. From the top of the checkout: Rscript bench/coverage.R
library(latentts)

truths <- list(
  hmm = hmm_model(
    rbind(c(0.9, 0.1), c(0.2, 0.8)), emit_normal(c(0, 3), 1:2 / 1.5)
  ),
  mixture = mixture_model(c(0.6, 0.4), emit_normal(c(0, 4), 1:2 / 1.5)),
  lgssm = lgssm_model(
    0.8, 1, 1, 1, 0, 1 / 0.36,
    fixed = c("observation", "initial")
  ),
  mar = mar_model(c(0.6, 0.4), c(0, 2), c(0.8, -0.4), 1:2),
  marma = marma_model(c(0.6, 0.4), c(0, 6), c(0.5, -0.4), c(0.2, 0.3), 1:2)
)

forecast_coverage <- function(truth, runs = 2000) {
  rowMeans(replicate(runs, {
    y <- simulate(truth, n_obs = 60)$y
    # A shallow filter keeps the MARMA's ten-step mixture small.
    depth <- if (inherits(truth, "marma_model")) list(depth = 2)
    past <- list(truth, n.ahead = 10, level = 0.9, y = y[1:50])
    limits <- do.call(predict, c(past, depth))[c(1, 10), ]
    limits$lower <= y[c(51, 60)] & y[c(51, 60)] <= limits$upper
  }))
}

interval_coverage <- function(truth, name, runs = 500) {
  fitter <- get(paste0("fit_", name))
  options <- if (name == "hmm") list(stationary = TRUE)
  hits <- replicate(runs, {
    y <- simulate(truth, n_obs = 1000)$y
    limits <- confint(do.call(fitter, c(list(y, start = truth), options)))
    covered <- limits[, 1] <= coef(truth) & coef(truth) <= limits[, 2]
    replace(covered %in% TRUE, limits[, 1] == limits[, 2], NA)
  })
  shares <- rowMeans(hits)
  c(range(shares, na.rm = TRUE), mean(shares, na.rm = TRUE))
}

study <- function(name) {
  set.seed(1)
  c(forecast_coverage(truths[[name]]), interval_coverage(truths[[name]], name))
}
rows <- parallel::mclapply(
  rev(names(truths)), study,
  mc.cores = 2, mc.preschedule = FALSE
)
table <- round(100 * do.call(rbind, rows), 1)
dimnames(table) <- list(rev(names(truths)), c(
  "90% limits, 1 step", "10 steps", "95% intervals, least", "most", "mean"
))
print(table)
