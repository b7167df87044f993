# Mixture autoregressions. The check is the log-likelihood after three updates.

mar_start <- function(y) {
  ar <- rbind(c(0.5, -0.2), c(-0.3, 0.3))
  mar_model(c(0.5, 0.5), mean(y) + sd(y) * c(-0.5, 0.5), ar, sd(y))
}

mixar_em <- function(data) {
  suppressPackageStartupMessages(library(mixAR))
  start <- mar_start(data$y)
  model <- new("MixARGaussian",
    prob = start$weights, shift = start$intercept, scale = start$sd,
    arcoef = list(start$ar[1, ], start$ar[2, ])
  )
  run <- function(k) {
    mixARemFixedPoint(data$y, model, minniter = k - 1, maxniter = k)
  }
  list(run = run, check = function() run(3)$vallogf)
}

mar_em <- function(data) latentts_em(fit_mar, data$y, mar_start(data$y))

list(
  "MAR EM iteration, 2 components, order 2" = list(
    n = 20000,
    data = function() {
      ar <- rbind(c(0.9, -0.4), c(-0.5, 0.2))
      truth <- mar_model(c(0.6, 0.4), c(0, 1), ar, c(1, 2))
      list(y = simulate(truth, n_obs = 20000, seed = 1)$y)
    },
    tools = list(latentts = mar_em, mixAR = mixar_em)
  ),
  "whole default MARMA(2; 1, 1) fit, against 100 MAR iterations" = list(
    n = 3000,
    data = function() {
      truth <- marma_model(
        c(0.8, 0.2), c(1, 10), c(0.1, -0.8), c(0.2, -0.3), sqrt(c(10, 1))
      )
      list(y = simulate(truth, n_obs = 3000, seed = 1)$y)
    },
    tools = list(
      latentts = function(data) {
        job <- repeated(function() fit_marma(data$y, 2, c(1, 1)))
        list(run = job$run, check = mar_em(data)$check)
      },
      mixAR = function(data) {
        job <- mixar_em(data)
        list(run = repeated(function() job$run(100))$run, check = job$check)
      }
    )
  )
)
