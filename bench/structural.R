# Whole calls on state-space models, beside KFAS and base R, in alternating
# rounds. From the top of the checkout: Rscript bench/structural.R [library]
# `library` may hold an earlier latentts, to compare the factor model with.
source("tools/dependencies.R")
source("bench/harness.R")
source("bench/rounds.R")
install_missing(c(KFAS = "0.0", astsa = "0.0"))
suppressPackageStartupMessages(library(KFAS))
library(latentts)

against_kfas <- function(name, y, degree, rounds = 11) {
  formula <- list(y ~ level() + season(), y ~ trend() + season())[[degree]]
  # KFAS's own figure is wrong where its variances fall under its tolerance.
  found <- kfas_fit(y, degree)
  own <- diag(found$Q[, , 1])
  values <- c(own[seq_len(degree)], found$H[1], frequency(y), own[degree + 1])
  model <- do.call(list(local_level, local_trend)[[degree]], as.list(values))
  reached <- c(logLik(model, y = y))
  side_by_side(
    paste0("`", name, " ~ ", deparse1(formula[[3]]), "`; `fitSSM()`"),
    function() fit_structural(formula)$loglik,
    function() 0 * kfas_fit(y, degree)$H[1] + reached, rounds
  )
}

# StructTS has its own initial law, so its estimates are scored by our filter.
against_struct_ts <- function(name, y) {
  own <- unname(StructTS(y, "BSM")$coef)
  reached <- logLik(
    local_trend(own[1], own[2], own[4], frequency(y), own[3]), y = y
  )
  side_by_side(
    paste0("`", name, " ~ trend() + season()`; `StructTS()`"),
    function() fit_structural(y ~ trend() + season())$loglik,
    function() 0 * StructTS(y, "BSM")$loglik + c(reached)
  )
}

against_arima <- function(y) {
  order <- c(0, 1, 1)
  exact <- arima(
    diff(diff(y, 12)), c(0, 0, 1), c(0, 0, 1), include.mean = FALSE
  )
  side_by_side(
    "the airline model; `arima()`",
    function() fit_structural(y ~ arima(order, order) + noise(0))$loglik,
    function() 0 * arima(y, order, order)$loglik + exact$loglik
  )
}

smoothing <- function() {
  model <- local_level(1, 1, period = 168, season_var = 0.1)
  y <- simulate(model, n_obs = 1000, seed = 1)$y
  peer <- SSModel(y ~ SSMtrend(1, Q = 1) + SSMseasonal(168, Q = 0.1), H = 1)
  side_by_side(
    "`smooth_states()` of 1,000 points at period 168; `KFS()`",
    function() smooth_states(model, y)$loglik,
    function() KFS(peer, filtering = "none", smoothing = "state")$logLik, 3
  )
}

#' The seconds and log-likelihood of a factor model's fit and summary
#' @param library String or NULL: where to find latentts.
#' @param shape List of the arguments that give the model.
factor_work <- function(library, shape) {
  loadNamespace("latentts", library)
  set.seed(1)
  factors <- sapply(
    c(0.8, 0.5, 0.3), function(ar) arima.sim(list(ar = ar), 500)
  )
  y <- factors %*% matrix(rnorm(300), 3) + rnorm(5e4)
  seconds <- system.time({
    fit <- do.call(latentts::fit_lgssm, c(list(y), shape))
    summary(fit)
  })
  c(seconds[["elapsed"]], fit$loglik)
}

against_earlier <- function(library, work, shape) {
  free <- list(states = 3, diagonal = "obs_cov")
  rounds <- replicate(5, cbind(
    in_own_process(factor_work, NULL, shape),
    in_own_process(factor_work, library, free)
  ))
  bench_row(work, rounds[1, , ], rounds[2, , 1])
}

earlier <- commandArgs(trailingOnly = TRUE)
rows <- rbind(
  against_kfas("log(AirPassengers)", log(AirPassengers), 2),
  against_kfas("log(UKDriverDeaths)", log(UKDriverDeaths), 1),
  against_kfas("co2", co2, 2),
  against_kfas("USAccDeaths", USAccDeaths, 1),
  against_kfas("astsa::cmort", astsa::cmort, 1, 3),
  against_kfas("log(astsa::oil)", log(astsa::oil), 1, 3),
  against_struct_ts("log(UKgas)", log(UKgas)),
  against_struct_ts("log(AirPassengers)", log(AirPassengers)),
  against_arima(log(AirPassengers)),
  smoothing(),
  if (length(earlier) > 0) {
    rbind(
      against_earlier(
        earlier, "`factors = 3` on 100 series, and `summary()`",
        list(factors = 3)
      ),
      against_earlier(
        earlier, "the same with `states = 3, diagonal = \"obs_cov\"`",
        list(states = 3, diagonal = "obs_cov")
      )
    )
  }
)
writeLines(markdown_table(rows))
