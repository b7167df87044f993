# State-space models. The check is the log-likelihood.
n <- 5e4

lgssm_data <- function(size, times = n) {
  model <- if (size == 2) {
    lgssm_model(
      rbind(c(0.9, 0.2), c(-0.1, 0.8)), rbind(c(1, 0), c(0.5, 1)),
      rbind(c(0.3, 0.1), c(0.1, 0.2)), rbind(c(2, 0.4), c(0.4, 1)), 0, diag(2)
    )
  } else {
    set.seed(1)
    dense <- function() matrix(rnorm(size^2), size) / sqrt(size)
    unit <- diag(size)
    lgssm_model(0.5 * unit + 0.3 * dense(), dense(), unit, unit, 0, unit)
  }
  list(model = model, y = simulate(model, n_obs = times, seed = 1)$y)
}

held <- c("transition", "observation", "initial")

kfas_model <- function(data) {
  suppressPackageStartupMessages(library(KFAS))
  m <- data$model
  y <- data$y
  SSModel(y ~ -1 + SSMcustom(
    Z = m$observation, T = m$transition, R = diag(ncol(y)), Q = m$state_cov,
    a1 = m$initial_mean, P1 = m$initial_cov
  ), H = m$obs_cov)
}

kfas_loglik <- function(data) {
  model <- kfas_model(data)
  repeated(function() logLik(model, check.model = FALSE))
}

kfas_smoother <- function(data) {
  model <- kfas_model(data)
  repeated(
    function() KFS(model, filtering = "none", smoothing = "state"),
    function(result) result$logLik
  )
}

fkf_loglik <- function(data) {
  m <- data$model
  zero <- cbind(0 * m$initial_mean)
  y <- t(data$y)
  repeated(function() {
    FKF::fkf(
      m$initial_mean, m$initial_cov, zero, zero, m$transition, m$observation,
      m$state_cov, m$obs_cov, y
    )$logLik
  })
}

marss_em <- function(data) {
  m <- data$model
  form <- list(
    B = m$transition, Z = m$observation, Q = "unconstrained",
    R = "unconstrained", U = "zero", A = "zero", x0 = cbind(m$initial_mean),
    V0 = m$initial_cov, tinitx = 1
  )
  inits <- list(Q = cbind(m$state_cov[-3]), R = cbind(m$obs_cov[-3]))
  run <- function(k) {
    control <- list(minit = k, maxit = k, allow.degen = FALSE, trace = -1)
    MARSS::MARSS(t(data$y), form, inits, control = control, silent = TRUE)
  }
  list(run = run, check = function() run(3)$logLik)
}

loglik_case <- function(size) {
  list(n = n, data = function() lgssm_data(size), tools = list(
    latentts = function(data) {
      repeated(function() logLik(data$model, y = data$y))
    },
    KFAS = kfas_loglik, FKF = fkf_loglik
  ))
}

em_job <- function(data) {
  latentts_em(fit_lgssm, data$y, data$model, fixed = held)
}

list(
  "Kalman likelihood, n = r = 2" = loglik_case(2),
  "Kalman likelihood, n = r = 10" = loglik_case(10),
  "state-space EM iteration, n = r = 2, against a state smoother" = list(
    n = n, data = function() lgssm_data(2), tools = list(
      latentts = function(data) {
        job <- em_job(data)
        list(run = job$run, check = function() job$run(1)$trace[1])
      },
      KFAS = kfas_smoother
    )
  ),
  "state-space EM iteration, n = r = 2, T = 2,000" = list(
    n = 2000, data = function() lgssm_data(2, 2000),
    tools = list(latentts = em_job, MARSS = marss_em)
  ),
  "whole online EM fit, n = r = 2, against one likelihood" = list(
    n = n, data = function() lgssm_data(2), tools = list(
      latentts = function(data) {
        repeated(
          function() {
            fit_lgssm(data$y, data$model, method = "online", fixed = held)
          },
          function(fit) fit$trace[1]
        )
      },
      KFAS = kfas_loglik
    )
  )
)
