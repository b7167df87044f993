# How often a default fit holds a needle, how well it predicts, and the maxima
# of hard inputs. From the top of the checkout: Rscript bench/maxima.R
source("tools/dependencies.R")
source("bench/harness.R")
install_missing(c(mclust = "0.0", flexmix = "0.0", astsa = "0.0"))
suppressPackageStartupMessages(library(mclust))
library(latentts)

overlapping <- emit_normal(c(0, 2.5, 5), 1)
mixture <- mixture_model(c(0.5, 0.3, 0.2), overlapping)

#' A row for each seed: the least sd, whether the fit warned, and any `more`
#' @param truth A model.
#' @param n,seeds Integers: the length of each series, and their seeds.
#' @param fitter Function of a series.
#' @param more Function of a fit and its series.
study <- function(truth, n, seeds, fitter, more = function(fit, y) NULL) {
  for_seeds(seeds, function(seed) {
    y <- simulate(truth, n_obs = n, seed = seed)$y
    run <- noting_warnings(fitter(y))
    sd <- min(run$value$model$emission$sd, run$value$model[["sd"]])
    c(sd = sd, warned = run$warned, more(run$value, y))
  })
}

#' The expected held-out loss of a normal mixture beside the truth, by
#' quadrature
#' @param weights,mean,sd Numeric vectors.
divergence <- function(weights, mean, sd) {
  grid <- seq(-6, 11, 0.005)
  density <- function(weights, mean, sd) {
    colSums(weights * dnorm(outer(-mean, grid, `+`) / sd) / sd)
  }
  truth <- density(mixture$weights, overlapping$mean, 1)
  0.005 * sum(truth * log(truth / pmax(density(weights, mean, sd), 1e-300)))
}

losses <- function(fit, y) {
  own <- function(m) divergence(m$weights, m$emission$mean, m$emission$sd)
  penalised <- fit_mixture(y, 3, control = em_control(penalty = TRUE))
  peer <- Mclust(y, G = 3, modelNames = "V", verbose = FALSE)$parameters
  c(
    plain = own(fit$model), penalised = own(penalised$model),
    peer = if (is.null(peer)) NA else
      divergence(peer$pro, peer$mean, sqrt(peer$variance$sigmasq))
  )
}

needle_row <- function(work, results) {
  ratio <- function(name) {
    if (!name %in% colnames(results)) {
      return("")
    }
    kept <- !is.na(results[, "peer"])
    sprintf("%.2f", sum(results[kept, name]) / sum(results[kept, "peer"]))
  }
  data.frame(
    model = work, "needles, %" = percent(results[, "sd"] < 0.1),
    "warned, %" = percent(results[, "warned"]), loss = ratio("plain"),
    "with the penalty" = ratio("penalised"), check.names = FALSE
  )
}

seeds <- 5000 + 1:400
three <- function(y) fit_mixture(y, 3)
hmm <- hmm_model(diag(0.7, 3) + 0.1, overlapping)
mar <- mar_model(c(0.6, 0.4), 0:1, rbind(c(0.5, 0.1), c(-0.3, 0.2)), 1)
show_table(rbind(
  needle_row("mixture, 100 points", study(mixture, 100, seeds, three, losses)),
  needle_row("mixture, 500 points", study(mixture, 500, seeds, three, losses)),
  needle_row("HMM, 100", study(hmm, 100, seeds, function(y) fit_hmm(y, 3))),
  needle_row("MAR, 100", study(mar, 100, seeds, function(y) fit_mar(y, 2, 2)))
))

for (mean in c(0, 2)) {
  narrow <- emit_normal(c(0, 4, mean), c(1, 1, 0.03))
  results <- study(mixture_model(c(0.5, 0.4, 0.1), narrow), 300, seeds, three)
  cat("narrow at", mean, "found in", percent(results[, "sd"] < 0.06), "%\n")
}

set.seed(2)
group <- rep(c(-6, 0, 6), each = 200)
rotated <- cbind(group + rnorm(600), matrix(rnorm(5400, 0, 30), 600)) %*%
  qr.Q(qr(matrix(rnorm(100), 10)))
data(whiskey, package = "flexmix")
brands <- whiskey$Incidence[rep(seq_along(whiskey$Freq), whiskey$Freq), ]
brands <- data.frame(lapply(data.frame(brands), factor))
items <- lapply(names(brands), reformulate, termlabels = "1")
tumours <- wdbc[c("Texture_mean", "Area_extreme", "Smoothness_extreme")]
calls <- alist(
  fit_mixture(rotated, 3), fit_mixture(MASS::geyser, 8),
  fit_mixture(tumours, 2), fit_mixture(items, 4, "categorical", data = brands),
  fit_marma(Nile, 2, c(1, 1)), fit_marma(Nile, 2, c(2, 1)),
  fit_marma(astsa::nyse, 2, c(1, 1))
)
show_table(do.call(rbind, lapply(calls, function(call) {
  run <- noting_warnings(eval(call))
  data.frame(
    call = paste0("`", deparse1(call), "`"),
    "log-likelihood" = sprintf("%.2f", run$value$loglik),
    status = run$value$status, warned = run$warned, check.names = FALSE
  )
})))
