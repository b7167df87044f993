# The calibration of the posterior sampler, and the coverage and cost of
# forecasts from it. From the top of the checkout:
# Rscript bench/posterior.R [library]
# `library` may hold an earlier latentts, whose default fits set the cost.
source("bench/harness.R")
library(latentts)
inner <- asNamespace("latentts")

# Simulation-based calibration needs a prior that the data don't set. So each
# case takes that of a `reference` model, and `draw()` writes the same prior out
# from its help page.
half_normal <- function(n) abs(rnorm(n, 0, 2.5))
cut_off <- function(draw, chance) {
  repeat {
    x <- draw()
    if (runif(1) < chance(x)) {
      return(x)
    }
  }
}
noise_sd <- function() {
  cut_off(function() half_normal(1), function(sd) exp(-1 / (18 * sd^2)))
}
shares <- function() proportions(rexp(2))
faint <- 1e-3 * sin(1:40)

calibrations <- list(
  "Poisson HMM" = list(
    reference = hmm_model(
      matrix(0.5, 2, 2), emit_poisson(c(8, 8)), c(0.5, 0.5)
    ),
    data = rep(8, 40), fitter = fit_hmm, shape = list(2, "poisson"),
    draw = function() {
      rates <- emit_poisson(8 * half_normal(2)^2)
      hmm_model(rbind(shares(), shares()), rates, shares())
    },
    summary = function(x) c(range(x[1:2]), x[3] + x[6])
  ),
  "normal mixture" = list(
    reference = mixture_model(c(0.5, 0.5), emit_normal(c(0, 0), 1)),
    data = faint, fitter = fit_mixture, shape = list(2), series = 1600,
    draw = function() {
      noise <- c(noise_sd(), noise_sd())
      mixture_model(shares(), emit_normal(rnorm(2, 0, 2.5), noise))
    },
    summary = function(x) c(range(x[1:2]), range(x[3:4]), max(x[5:6]))
  ),
  "bivariate normal" = list(
    reference = mixture_model(1, emit_mvnormal(cbind(0, 0), diag(2))),
    data = cbind(faint, rev(faint)), fitter = fit_mixture, shape = list(1),
    draw = function() {
      cov <- cut_off(function() {
        tcrossprod(half_normal(2)) * toeplitz(c(1, runif(1, -1, 1)))
      }, function(x) exp(-sum(diag(solve(x))) / 18))
      mixture_model(1, emit_mvnormal(rbind(rnorm(2, 0, 2.5)), cov))
    },
    summary = function(x) x[c(1:4, 6)]
  ),
  "local level" = list(
    reference = local_level(1, 1), data = faint, fitter = fit_lgssm,
    shape = list(local_level()),
    draw = function() {
      variances <- 2.5^2 * rgamma(2, 1 / 4, 1 / 2)
      local_level(variances[1], variances[2])
    },
    summary = function(x) x[c("state_cov[1,1]", "obs_cov[1,1]")]
  ),
  "ARMA(1, 1)" = list(
    reference = marma_model(1, 0, 0, 0, 1), data = faint, fitter = fit_marma,
    shape = list(1, c(1, 1)),
    draw = function() {
      lags <- runif(2, -1, 1)
      marma_model(1, rnorm(1, 0, 2.5), lags[1], lags[2], noise_sd())
    },
    summary = function(x) x[1:4]
  )
)

#' The ranks of the true summaries among 39 draws, or NA with no fit to start at
#' @param case One of `calibrations`.
#' @param pieces Its prior.
#' @param seed Integer.
truth_ranks <- function(case, pieces, seed) {
  set.seed(seed)
  truth <- case$draw()
  wanted <- case$summary(coef(truth))
  y <- simulate(truth, n_obs = 40)$y
  fit <- tryCatch(
    suppressWarnings(do.call(case$fitter, c(list(y), case$shape))),
    latentts_error = function(error) NULL
  )
  if (is.null(fit) || fit$status == "degenerate") {
    return(NA * wanted)
  }
  task <- inner$with_prior(inner$own_task(fit, NULL, "fit"))
  task$pieces <- pieces
  draws <- inner$draw_chains(task, 975L, 200L)$values[, 25 * 1:39]
  summaries <- apply(inner$as_estimates(draws, task$table), 1, case$summary)
  rowSums(summaries < wanted)
}

show_table(do.call(rbind, Map(function(case, name) {
  reference <- suppressWarnings(
    case$fitter(case$data, start = case$reference, control = list(max_iter = 0))
  )
  pieces <- inner$with_prior(inner$own_task(reference, NULL, "fit"))$pieces
  seeds <- seq_len(if (is.null(case[["series"]])) 400 else case$series)
  ranks <- for_seeds(seeds, function(seed) truth_ranks(case, pieces, seed))
  ranks <- na.omit(ranks)
  tests <- apply(ranks, 2, function(x) chisq.test(tabulate(x %/% 4 + 1, 10)))
  data.frame(
    model = name, series = nrow(ranks), summaries = ncol(ranks),
    "least p" = sprintf("%.3f", min(vapply(tests, `[[`, 0, "p.value"))),
    check.names = FALSE
  )
}, calibrations, names(calibrations))))

three <- emit_normal(c(0, 2.5, 5), 1)
trend <- lgssm_model(
  rbind(1, 0:1), cbind(1, 0), diag(c(0.5, 0.1)^2), 1, c(0, 0), diag(0, 2)
)
# Each has a truth, a length, a default call, and the number of series.
forecasts <- list(
  list(
    mixture_model(c(0.5, 0.3, 0.2), three), 60, quote(fit_mixture(y, 3)), 150
  ),
  list(hmm_model(diag(0.7, 3) + 0.1, three), 60, quote(fit_hmm(y, 3)), 150),
  list(
    hmm_model(diag(0.8, 2) + 0.1, emit_poisson(c(10, 25))), 40,
    quote(fit_hmm(y, 2, "poisson")), 150
  ),
  list(
    lgssm_model(1, 1, 0.25, 1, 0, 0), 30, quote(fit_lgssm(y, local_level())),
    150
  ),
  list(trend, 30, quote(fit_lgssm(y, local_trend())), 150),
  list(trend, 30, quote(fit_structural(y ~ trend())), 150),
  list(
    mar_model(c(0.6, 0.4), c(0, 2), c(0.5, -0.3), 1), 60,
    quote(fit_mar(y, 2, 1)), 100
  ),
  list(
    marma_model(c(0.6, 0.4), c(0, 3), c(0.5, -0.3), c(0.3, 0.2), 1), 60,
    quote(fit_marma(y, 2, c(1, 1))), 40
  )
)

#' The share of 500 true futures inside the limits at 1 and 10 steps: the
#' plug-in ones, then those from draws
#' @param case One of `forecasts`.
#' @param seed Integer.
covered <- function(case, seed) {
  y <- simulate(case[[1]], n_obs = case[[2]], seed = seed)$y
  futures <- simulate(case[[1]], 500, -seed, n.ahead = 10, y = y)$y
  fit <- suppressWarnings(eval(case[[3]]))
  share <- function(x) {
    rowMeans(matrix(futures >= x$lower & futures <= x$upper, 10))[c(1, 10)]
  }
  run <- noting_warnings(predict(fit, 10, parameters = "estimated"))
  c(share(predict(fit, 10)), share(run$value), run$warned)
}

#' The seconds that a call, or a forecast from its fit, takes on each series
#' @param library String or NULL: where to find latentts.
#' @param call A call.
#' @param series List of those.
#' @param forecasting Flag.
seconds_for <- function(library, call, series, forecasting) {
  base::library("latentts", lib.loc = library)
  vapply(series, function(y) {
    fit <- suppressWarnings(eval(call))
    work <- call
    if (forecasting) work <- quote(predict(fit, 10, parameters = "estimated"))
    times <- if (forecasting) 1 else 10
    frame <- environment()
    system.time(for (i in seq_len(times)) suppressWarnings(eval(work, frame)))[[
      "elapsed"
    ]] / times
  }, 0)
}

#' A forecast's time over an earlier default fit's: the median of three
#' alternating rounds on five series
#' @inheritParams covered
#' @param earlier String: the library.
cost <- function(case, earlier) {
  series <- lapply(1:5, function(seed) {
    simulate(case[[1]], n_obs = case[[2]], seed = seed)$y
  })
  call <- case[[3]]
  structural <- identical(call[[1]], quote(fit_structural))
  then <- if (structural) quote(fit_lgssm(y, local_trend())) else call
  median(replicate(3, {
    in_own_process(seconds_for, NULL, enquote(call), series, TRUE) /
      in_own_process(seconds_for, earlier, enquote(then), series, FALSE)
  }))
}

earlier <- commandArgs(trailingOnly = TRUE)
show_table(do.call(rbind, lapply(forecasts, function(case) {
  shares <- for_seeds(5000 + seq_len(case[[4]]), function(s) covered(case, s))
  shares <- apply(shares, 2, percent)
  data.frame(
    call = paste0("`", deparse1(case[[3]]), "`"), points = case[[2]],
    known = toString(shares[1:2]), estimated = toString(shares[3:4]),
    "warned, %" = shares[5],
    cost = if (length(earlier) > 0) paste0(
      round(cost(case, earlier)), "x"
    ) else "",
    check.names = FALSE
  )
})))
