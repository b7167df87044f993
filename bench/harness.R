# A case is a list of its `data()`, its length `n`, and `tools`: for each
# package, a function of the data that returns a job. A job is a list of
# `run(k)`, which does the work k times, and `check()`, a number (as a rule the
# log-likelihood) that every package must agree on.

peers <- c(
  "depmixS4", "HiddenMarkov", "mhsmm", "mclust", "KFAS", "FKF", "MARSS",
  "mixAR", "future", "astsa"
)

# The least ratio to the fastest peer that we aim to keep.
targets <- c(
  "Poisson HMM EM iteration, K = 3" = 250,
  "Poisson HMM stream, against an EM iteration" = 10,
  "normal HMM EM iteration, K = 4" = 120,
  "normal HMM EM iteration, K = 16" = 70,
  "Viterbi, normal, K = 4" = 10,
  "normal mixture EM iteration, K = 3" = 6,
  "Kalman likelihood, n = r = 2" = 25,
  "Kalman likelihood, n = r = 10" = 15,
  "state-space EM iteration, n = r = 2, against a state smoother" = 15,
  "whole online EM fit, n = r = 2, against one likelihood" = 1,
  "MAR EM iteration, 2 components, order 2" = 300
)

all_cases <- function() {
  cases <- list()
  for (file in Sys.glob("bench/cases-*.R")) {
    cases <- c(cases, source(file, local = new.env())$value)
  }
  cases
}

#' Seconds for one repetition of a job, less its fixed costs
#' @param run Function of a number of repetitions.
seconds_each <- function(run) {
  elapsed <- function(k) system.time(run(k))[["elapsed"]]
  short <- elapsed(1)
  extra <- 3
  # The repetitions must stand well clear of the noise in the fixed costs.
  while ((long <- elapsed(1 + extra)) < max(0.3, 1.5 * short)) {
    extra <- extra * 2
  }
  # The fastest of several runs is the one that other work disturbed least.
  for (round in seq_len(min(8, max(1, 6 %/% long - 1)))) {
    short <- min(short, elapsed(1))
    long <- min(long, elapsed(1 + extra))
  }
  (long - short) / extra
}

#' Call a function in a fresh R process
#' @param name A function, or the name of one in this file.
#' @param ... Its arguments.
in_own_process <- function(name, ...) {
  worker <- parallel::makeCluster(1)
  on.exit(parallel::stopCluster(worker))
  parallel::clusterCall(worker, setwd, getwd())
  parallel::clusterEvalQ(worker, source("bench/harness.R"))
  parallel::clusterCall(worker, do.call, name, list(...))[[1]]
}

#' @param name,tool Strings: a case, and a package or "portable".
measure <- function(name, tool) {
  library(latentts)
  options(latentts.portable = tool == "portable")
  case <- all_cases()[[name]]
  job <- case$tools[[sub("portable", "latentts", tool)]](case$data())
  data.frame(
    case = name, tool = tool, check = as.double(job$check()),
    ns = 1e9 * seconds_each(job$run) / case$n
  )
}

#' @param name String: a case.
compare_on_case <- function(name) {
  tools <- append(names(all_cases()[[name]]$tools), "portable", after = 1)
  rows <- do.call(rbind, lapply(tools, function(tool) {
    in_own_process("measure", name, tool)
  }))
  print(format(rows, digits = 10), row.names = FALSE)
  wrong <- !(abs(rows$check / rows$check[1] - 1) < 1e-7)
  if (any(wrong)) stop(toString(rows$tool[wrong]), " disagrees on ", name)
  rows
}

#' Each case against its fastest peer
#' @param results Data frame of rows from `measure()`.
speed_ratios <- function(results) {
  cases <- split(results, factor(results$case, unique(results$case)))
  do.call(rbind, lapply(cases, function(rows) {
    peer <- rows[-(1:2), ][which.min(rows$ns[-(1:2)]), ]
    data.frame(
      work = rows$case[1], peer = peer$tool, peer_ns = peer$ns, ns = rows$ns[1],
      ratio = peer$ns / rows$ns[1], portable = peer$ns / rows$ns[2],
      target = unname(targets[rows$case[1]])
    )
  }))
}

#' @param speeds Data frame from `speed_ratios()`.
speed_table <- function(speeds) {
  times <- function(x) ifelse(is.na(x), "", paste0(figure(x), "x"))
  data.frame(
    work = speeds$work, "fastest peer" = speeds$peer,
    "peer, ns" = figure(speeds$peer_ns), "latentts, ns" = figure(speeds$ns),
    ratio = times(speeds$ratio), target = times(speeds$target),
    "portable ratio" = times(speeds$portable), check.names = FALSE
  )
}

#' @param x Numeric vector.
figure <- function(x) {
  vapply(signif(x, 3), format, "", big.mark = ",", scientific = FALSE)
}

#' A field of Linux's account of this process's memory
#' @param field String.
process_megabytes <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.double(gsub("[^0-9]", "", line)) / 1024
}

#' How far an expression raises the resident size
#' @param code An expression.
peak_megabytes <- function(code) {
  gc()
  writeLines("5", "/proc/self/clear_refs") # Resets the high-water mark.
  before <- process_megabytes("VmRSS")
  force(code)
  process_megabytes("VmHWM") - before
}

#' @param table Data frame.
markdown_table <- function(table) {
  rows <- rbind(names(table), "---", as.matrix(table))
  paste("|", apply(rows, 1, paste, collapse = " | "), "|")
}

#' A job of textbook EM iterations in latentts
#' @param fit,y,start A fitting function, its data and its start.
#' @param ... Its other arguments.
latentts_em <- function(fit, y, start, ...) {
  run <- function(k) {
    control <- em_control(tol = 0, max_iter = k, accelerate = FALSE)
    suppressWarnings(fit(y, start = start, control = control, ...))
  }
  list(run = run, check = function() run(3)$loglik)
}

#' A job that repeats one call
#' @param once Function of no arguments.
#' @param check Function that turns its result into a number.
repeated <- function(once, check = identity) {
  list(
    run = function(k) for (i in seq_len(k)) once(),
    check = function() check(once())
  )
}

#' A matrix with a row of results for each seed, worked out on two cores
#' @param seeds Integer vector.
#' @param f Function of one seed.
for_seeds <- function(seeds, f) {
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  rows <- parallel::mclapply(seeds, f, mc.cores = cores)
  failed <- Find(function(x) inherits(x, "try-error"), rows)
  if (!is.null(failed)) stop(failed)
  do.call(rbind, rows)
}

#' A list of some code's `value`, and of whether it `warned`
#' @param code An expression.
noting_warnings <- function(code) {
  warned <- FALSE
  value <- withCallingHandlers(code, warning = function(warning) {
    warned <<- TRUE
    invokeRestart("muffleWarning")
  })
  list(value = value, warned = warned)
}

#' @param x Numeric or logical vector of shares.
percent <- function(x) sprintf("%.1f", 100 * mean(x))

#' @param table Data frame.
show_table <- function(table) writeLines(c(markdown_table(table), ""))
