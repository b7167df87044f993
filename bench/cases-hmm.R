# Hidden Markov models and mixtures. The check is the log-likelihood after three
# updates from the same start.
n <- 1e5

sticky_normal <- function(size) {
  hmm_model(diag(0.8, size) + 0.2 / size, emit_normal(2 * seq_len(size), 1))
}

hmm_data <- function(truth) {
  size <- length(truth$initial)
  start <- truth
  start$transition <- 0.8 * truth$transition + 0.2 / size
  start$initial <- rep(1 / size, size)
  start$emission[[1]] <- truth$emission[[1]] + 0.3
  list(
    y = simulate(truth, n_obs = n, seed = 1)$y, start = start, size = size,
    poisson = truth$emission$family == "poisson"
  )
}

hidden_markov_em <- function(data) {
  start <- data$start
  model <- HiddenMarkov::dthmm(
    data$y, start$transition, start$initial,
    if (data$poisson) "pois" else "norm",
    start$emission[if (data$poisson) "lambda" else c("mean", "sd")]
  )
  suppressPackageStartupMessages(library(HiddenMarkov))
  run <- function(k) {
    BaumWelch(model, bwcontrol(k, prt = FALSE, converge = expression(FALSE)))
  }
  list(run = run, check = function() logLik(run(3)))
}

mhsmm_model <- function(data) {
  start <- data$start
  emission <- start$emission
  if (data$poisson) {
    mhsmm::hmmspec(
      start$initial, start$transition, emission["lambda"], mhsmm::dpois.hsmm
    )
  } else {
    mhsmm::hmmspec(
      start$initial, start$transition,
      list(mu = emission$mean, sigma = emission$sd^2), mhsmm::dnorm.hsmm
    )
  }
}

mhsmm_em <- function(data) {
  model <- mhsmm_model(data)
  # mhsmm's own normal M-step takes the unbiased variance, which isn't EM.
  normal_mstep <- function(x, wt) {
    mu <- colSums(wt * x) / colSums(wt)
    list(mu = mu, sigma = colSums(wt * x^2) / colSums(wt) - mu^2)
  }
  mstep <- if (data$poisson) mhsmm::mstep.pois else normal_mstep
  run <- function(k) {
    mhsmm::hmmfit(list(x = data$y, N = n), model, mstep, tol = -Inf, maxit = k)
  }
  list(run = run, check = function() run(4)$loglik[4])
}

depmix_em <- function(data) {
  suppressPackageStartupMessages(library(depmixS4))
  emission <- data$start$emission
  model <- depmix(
    y ~ 1, data.frame(y = data$y), data$size,
    family = if (data$poisson) poisson() else gaussian(),
    respstart = if (data$poisson) {
      log(emission$lambda)
    } else {
      c(rbind(emission$mean, emission$sd))
    },
    trstart = c(t(data$start$transition)), instart = data$start$initial
  )
  run <- function(k) {
    control <- em.control(maxit = k - 1, tol = 0, random.start = FALSE)
    capture.output(result <- fit(model, emcontrol = control, verbose = FALSE))
    stopifnot(grepl("maxit", result@message))
    result
  }
  list(run = run, check = function() depmixS4::logLik(run(3)))
}

em_case <- function(truth) {
  list(n = n, data = function() hmm_data(truth()), tools = list(
    latentts = function(data) latentts_em(fit_hmm, data$y, data$start),
    HiddenMarkov = hidden_markov_em, mhsmm = mhsmm_em, depmixS4 = depmix_em
  ))
}

viterbi_case <- list(
  n = n, data = function() hmm_data(sticky_normal(4)), tools = list(
    latentts = function(data) {
      repeated(function() decode(data$start, data$y), sum)
    },
    mhsmm = function(data) {
      model <- mhsmm_model(data)
      repeated(function() predict(model, list(x = data$y, N = n))$s, sum)
    }
  )
)

mixture_case <- list(
  n = n,
  data = function() {
    start <- mixture_model(c(0.2, 0.5, 0.3), emit_normal(c(0, 2, 4), 1))
    list(y = simulate(start, n_obs = n, seed = 1)$y, start = start)
  },
  tools = list(
    latentts = function(data) latentts_em(fit_mixture, data$y, data$start),
    mclust = function(data) {
      z <- smooth_states(data$start, data$y)$probs
      run <- function(k) {
        control <- mclust::emControl(tol = 0, itmax = k)
        result <- mclust::meV(data$y, z, control = control, warn = FALSE)
        stopifnot(abs(attr(result, "info")[["iterations"]]) == k)
        result
      }
      list(run = run, check = function() run(3)$loglik)
    }
  )
)

bootstrap_case <- list(
  n = 107, data = function() list(y = c(astsa::EQcount)), tools = list(
    latentts = function(data) {
      fit <- fit_hmm(data$y, 3, "poisson")
      repeated(
        function() bootstrap_fit(fit, 1000), function(x) round(fit$loglik, 1)
      )
    },
    depmixS4 = function(data) {
      suppressPackageStartupMessages(library(depmixS4))
      model <- depmix(y ~ 1, data.frame(y = data$y), 3, family = poisson())
      ten <- function() {
        set.seed(1)
        capture.output(fits <- replicate(10, fit(model, verbose = FALSE)))
        round(max(vapply(fits, function(x) c(depmixS4::logLik(x)), 0)), 1)
      }
      repeated(ten)
    }
  )
)

katsianos <- function() {
  transition <- rbind(c(0.5, 0.3, 0.2), c(0.3, 0.6, 0.1), c(0.2, 0.1, 0.7))
  hmm_model(transition, emit_poisson(c(5, 15, 25)))
}

online_case <- function(truth) {
  case <- em_case(truth)
  # The batch case shows which peer is fastest.
  case$tools[c("mhsmm", "depmixS4")] <- NULL
  case$tools$latentts <- function(data) {
    # Each repetition is one more chunk of the same stream.
    run <- function(k) {
      Reduce(update, rep(list(data$y), k), em_stream(data$start))
    }
    list(run = run, check = latentts_em(fit_hmm, data$y, data$start)$check)
  }
  case
}

list(
  "Poisson HMM EM iteration, K = 3" = em_case(katsianos),
  "Poisson HMM stream, against an EM iteration" = online_case(katsianos),
  "normal HMM EM iteration, K = 4" = em_case(function() sticky_normal(4)),
  "normal HMM EM iteration, K = 16" = em_case(function() sticky_normal(16)),
  "1,000 bootstrap refits, against 10 fits" = bootstrap_case,
  "Viterbi, normal, K = 4" = viterbi_case,
  "normal mixture EM iteration, K = 3" = mixture_case
)
