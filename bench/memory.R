# The peak memory of default fits to long series, beyond the data themselves.
# Linux only. From the top of the checkout: Rscript bench/memory.R
source("bench/harness.R")
library(latentts)

#' @param label String.
#' @param code An expression, whose data already exist.
report_peak <- function(label, code) {
  peak <- peak_megabytes(seconds <- system.time(code)[["elapsed"]])
  cat(sprintf("%s: %.0f MB, %.1f s\n", label, peak, seconds))
}

for (emission in list(emit_poisson(c(5, 15, 25)), emit_normal(2 * 1:3, 1))) {
  truth <- hmm_model(diag(0.7, 3) + 0.1, emission)
  y <- simulate(truth, n_obs = 1e7, seed = 1)$y
  report_peak(
    paste(emission$family, "HMM, K = 3, T = 1e7"),
    fit_hmm(y, 3, emission$family)
  )
}

truth <- local_level(1, 4)
y <- simulate(truth, n_obs = 1e7, seed = 1)$y
for (method in c("em", "forward", "online")) {
  report_peak(
    paste0("local level, T = 1e7, method = \"", method, "\""),
    fit_lgssm(y, truth, method = method)
  )
}
