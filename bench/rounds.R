# Whole calls timed beside a peer's, in alternating rounds in one process.

#' A row of a table: the medians of alternating rounds, and both maxima
#' @param work String.
#' @param ours,peer Functions that do the whole work, and return the
#'   log-likelihood that it reached, or NA.
#' @param rounds Integer, or NULL for 11, or 3 where a call takes seconds.
side_by_side <- function(work, ours, peer, rounds = NULL) {
  tools <- list(ours, peer)
  clock <- function(i, repeats) {
    began <- Sys.time()
    for (k in seq_len(repeats)) reached[i] <<- tools[[i]]()
    as.double(Sys.time() - began, "secs") / repeats
  }
  reached <- numeric(2)
  # A quick call is repeated for a quarter of a second. The first may load code.
  once <- vapply(1:2, function(i) {
    first <- clock(i, 1)
    if (first > 1) first else clock(i, ceiling(0.02 / first))
  }, 0)
  if (is.null(rounds)) rounds <- if (max(once) > 2) 3 else 11
  seconds <- replicate(rounds, vapply(1:2, function(i) {
    gc()
    clock(i, ceiling(0.25 / once[i]))
  }, 0))
  bench_row(work, seconds, reached)
}

#' @param seconds Numeric matrix: ours and the peer's, a column for each round.
#' @param reached Numeric vector: our log-likelihood and the peer's.
#' @inheritParams side_by_side
bench_row <- function(work, seconds, reached) {
  ms <- 1000 * apply(seconds, 1, stats::median)
  gain <- round(reached[1] - reached[2], 3)
  row <- data.frame(
    work = work, "peer, ms" = figure(ms[2]), "latentts, ms" = figure(ms[1]),
    ratio = paste0(figure(stats::median(seconds[2, ] / seconds[1, ])), "x"),
    "gain in log-likelihood" = if (is.na(gain)) "" else figure(gain),
    check.names = FALSE
  )
  message(paste(row, collapse = "  "))
  row
}

#' KFAS from one start, which shares the variance of the differences evenly
#' @param y A `ts`.
#' @param degree Integer: 1 for a level, or 2 for a trend.
kfas_fit <- function(y, degree) {
  model <- SSModel(
    y ~ SSMtrend(degree, Q = rep(list(NA), degree)) +
      SSMseasonal(frequency(y), Q = NA),
    H = NA
  )
  inits <- rep(log(var(diff(y)) / (degree + 2)), degree + 2)
  fitSSM(model, inits, method = "BFGS")$model
}
