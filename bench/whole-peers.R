# The calls on which peers have been the faster, and others with a target, for
# whole.R.

three_normals <- emit_normal(c(0, 3, 7), c(1, 1.5, 1))
three_states <- hmm_model(diag(0.85, 3) + 0.05, three_normals)
draw <- function(model, n, seed = 1) simulate(model, n_obs = n, seed = seed)$y

seasonal <- function(name, y) {
  compare(
    paste0("`", name, " ~ trend() + season()`; `StructTS()`"),
    fit_structural(y ~ trend() + season()), StructTS(y, "BSM"),
    struct_ts_score(y)
  )
}

state_space <- function() {
  air <- log(AirPassengers)
  gas <- log(UKgas)
  level <- local_level(1469.1, 15099)
  kfas_level <- SSModel(Nile ~ SSMtrend(1, Q = 1469.1), H = 15099)
  rbind(
    seasonal("log(AirPassengers)", air),
    compare(
      "the same for `log(AirPassengers)`; KFAS",
      fit_structural(air ~ trend() + season()), kfas_fit(air, 2), logLik
    ),
    seasonal("log(UKgas)", gas),
    compare(
      "`fit_lgssm(log(UKgas), local_trend(period = 4))`; `StructTS()`",
      fit_lgssm(gas, local_trend(period = 4)), StructTS(gas, "BSM"),
      struct_ts_score(gas)
    ),
    compare(
      "`astsa::cmort ~ level() + season()`; KFAS",
      fit_structural(astsa::cmort ~ level() + season()),
      kfas_fit(astsa::cmort, 1)
    ),
    compare(
      "`fit_marma(LakeHuron, 1, c(1, 1))`; `arima()`",
      fit_marma(LakeHuron, 1, c(1, 1)), arima(LakeHuron, c(1, 0, 1))
    ),
    compare(
      "`LakeHuron ~ arima(c(1, 0, 1)) + noise(0)`; `arima()`",
      fit_structural(LakeHuron ~ arima(c(1, 0, 1)) + noise(0)),
      arima(LakeHuron, c(1, 0, 1))
    ),
    compare(
      "`logLik()` of a local level on `Nile`; KFAS",
      logLik(level, y = Nile), logLik(kfas_level)
    )
  )
}

mixtures <- function() {
  truth <- mixture_model(c(0.3, 0.4, 0.3), three_normals)
  against_mclust <- function(name, y, size) {
    compare(
      paste0(name, "; mclust"), fit_mixture(y, size), mclust_fit(y, size),
      own_loglik
    )
  }
  rbind(
    do.call(rbind, lapply(c(1e3, 1e4, 1e5), function(n) {
      y <- draw(truth, n)
      against_mclust(paste("3 normal components,", figure(n), "points"), y, 3)
    })),
    against_mclust("`iris[1:4]`, 3 components", iris[1:4], 3),
    against_mclust("`wdbc`, 30 columns, 2 components", mclust::wdbc[-(1:2)], 2)
  )
}

hidden_markov <- function() {
  y <- draw(three_states, 100)
  peer <- with(three_states, HiddenMarkov::dthmm(
    y, transition, initial, "norm", unclass(emission)[c("mean", "sd")]
  ))
  stream <- update(em_stream(three_states), draw(three_states, 10000))
  model <- three_states
  edited <- function() {
    model$emission$mean[1] <<- model$emission$mean[1] + 1e-9
    model
  }
  two_states <- hmm_model(diag(0.8, 2) + 0.1, emit_normal(c(0, 3), 1))
  delayedAssign("many", lapply(1:1000, draw, model = two_states, n = 100))
  depmix_fit <- function(y) {
    model <- depmixS4::depmix(y ~ 1, data.frame(y = y), 2)
    capture.output(fit <- try(depmixS4::fit(model, verbose = FALSE), TRUE))
    fit
  }
  rbind(
    do.call(rbind, lapply(c(100, 1000), function(n) {
      y <- draw(three_states, n)
      compare(
        paste0("3-state HMM, ", figure(n), " points; HiddenMarkov"),
        fit_hmm(y, 3), hidden_markov_fit(y, 3), own_loglik
      )
    })),
    compare(
      "`logLik()` of an HMM on 100 points; HiddenMarkov's",
      logLik(three_states, y = y), logLik(peer)
    ),
    compare(
      "the same, with the model edited before each call",
      logLik(edited(), y = y), logLik(peer)
    ),
    compare(
      "`decode()` of them; that `logLik()`",
      decode(three_states, y), logLik(peer)
    ),
    compare(
      "a stream's `update()` by one value; that `logLik()`",
      stream <<- update(stream, y[1]), logLik(peer)
    ),
    compare(
      "1,000 fits of 2 states to 100 points; depmixS4",
      lapply(many, fit_hmm, 2), lapply(many, depmix_fit)
    )
  )
}

#' Ten plain EM iterations from one start, against each peer's ten
#' @param name String: a case of run.R.
ten_iterations <- function(name) {
  work <- paste0("ten times: ", name, "; ")
  if (!grepl(pattern, work)) {
    return(NULL)
  }
  case <- all_cases()[[name]]
  jobs <- lapply(case$tools, do.call, list(case$data()))
  seconds <- sapply(jobs[-1], function(job) system.time(job$run(10))[[3]])
  peer <- names(which.min(seconds))
  compare(paste0(work, peer), jobs$latentts$run(10), jobs[[peer]]$run(10))
}

rbind(
  state_space(), mixtures(), hidden_markov(),
  ten_iterations("Poisson HMM EM iteration, K = 3"),
  ten_iterations("normal HMM EM iteration, K = 4"),
  ten_iterations("MAR EM iteration, 2 components, order 2")
)
