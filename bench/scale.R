# Streams, threads and workers. Linux only, and needs the future package.
# From the top of the checkout: Rscript bench/scale.R
source("bench/harness.R")
library(latentts)

truth <- hmm_model(diag(0.7, 3) + 0.1, emit_poisson(c(5, 15, 25)))

# The peak memory of a whole process that streams so many millions
stream_peak <- function(millions, truth) {
  stream <- latentts::em_stream(truth)
  for (i in seq_len(10 * millions)) {
    stream <- update(stream, simulate(truth, n_obs = 1e5)$y)
  }
  process_megabytes("VmHWM")
}
for (millions in c(10, 100)) {
  peak <- in_own_process(stream_peak, millions, truth)
  cat(sprintf("stream of %d million: peak %.0f MB\n", millions, peak))
}

y <- simulate(truth, n_obs = 1e6, seed = 1)$y
seconds <- vapply(1:2, function(threads) {
  options(latentts.threads = threads)
  seconds_each(latentts_em(fit_hmm, y, truth)$run)
}, 0)
options(latentts.threads = 1)
cat(sprintf("two threads, one sequence: %.2fx\n", seconds[1] / seconds[2]))

paths <- file.path(tempdir(), paste0("part-", 1:4, ".rds"))
for (path in paths) saveRDS(simulate(truth, n_obs = 1e7)$y, path)
job <- latentts_em(fit_hmm, data_source(paths, readRDS), truth)
workers <- parallel::makeCluster(2)
seconds_under <- function(...) {
  future::plan(...)
  system.time(job$run(2))[["elapsed"]]
}
# The two take turns, as the machine's speed drifts. The first round warms up.
ratios <- replicate(6, {
  seconds_under(future::sequential) /
    seconds_under(future::cluster, workers = workers)
})[-1]
parallel::stopCluster(workers)
cat(sprintf(
  "two workers, 40 million in 4 files: %.2fx, from %.2f to %.2f\n",
  median(ratios), min(ratios), max(ratios)
))
