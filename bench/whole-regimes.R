# Models whose regimes last, on each peer's own examples, for whole.R.

peer_data <- function(name, package) {
  get(data(list = name, package = package, envir = environment()))
}

against_mswm <- function(name, formula, lags) {
  data <- peer_data(name, "MSwM")
  peer_fit <- function() {
    set.seed(1)
    line <- do.call(lm, list(formula, data))
    switches <- rep(TRUE, length(coef(line)) + lags + 1)
    MSwM::msmFit(line, 2, switches, lags, control = list(parallel = FALSE))
  }
  compare(
    paste0("Markov switching: `", name, "`; MSwM"),
    fit_mar(formula, 2, lags, data = data, chain = "markov"), peer_fit(),
    function(fit) -fit@Fit@logLikel
  )
}

#' The model that `?fit_mixVAR` simulates from, and starts at
mixar_example <- function() {
  lags <- list(
    c(0.5, -0.3, -0.6, 0, 0, 0.5, 0.4, 0.5, -0.3),
    c(-0.5, 0.3, 0, 1, 0, -0.5, -0.4, -0.2, 0.5)
  )
  noises <- c(
    1, 0.5, -0.4, 0.5, 2, 0.8, -0.4, 0.8, 4,
    1, 0.2, 0, 0.2, 2, -0.15, 0, -0.15, 4
  )
  methods::new(methods::getClass(
    "MixVARGaussian", where = asNamespace("mixAR")
  ),
    prob = c(0.75, 0.25), vcov = array(noises, c(3, 3, 2)),
    arcoef = lapply(lags, array, c(3, 3, 1)), shift = matrix(0, 3, 2)
  )
}

against_mixar <- function(name, y, start, ...) {
  # Its estimates are scored by our filter.
  score <- function(fit) {
    own <- fit$model
    logLik(y = y, mvar_model(own@prob, t(own@shift), own@arcoef@a, own@vcov))
  }
  compare(
    paste0("mixture VAR: ", name, "; mixAR"), fit_mar(y, 2, 1),
    mixAR::fit_mixVAR(y, start, ...), score
  )
}

mixture_vars <- function() {
  model <- mixar_example()
  set.seed(1234)
  y <- mixAR::mixVAR_sim(model, 100, matrix(0, 1, 3), 50, flag = FALSE)
  returns <- diff(log(as.matrix(peer_data("PortfolioData1", "mixAR"))))
  start <- methods::new(class(model),
    prob = c(0.7, 0.3), vcov = cov(returns) %o% c(0.5, 2),
    arcoef = rep(list(array(0, c(4, 4, 1))), 2), shift = matrix(0, 4, 2)
  )
  rbind(
    against_mixar("its example of 100 rows", y, model, tol = 1e-3),
    against_mixar("`PortfolioData1`", returns, start)
  )
}

against_mhsmm <- function() {
  specification <- function(first, moves, emission, lambda, shift) {
    mhsmm::hsmmspec(first, matrix(moves, 3), emission,
      list(lambda = lambda, shift = shift, type = "poisson"), mhsmm::dnorm.hsmm
    )
  }
  truth <- specification(
    c(0, 0, 1), c(0, 0.1, 0.4, 0.5, 0, 0.6, 0.5, 0.9, 0),
    list(mu = c(10, 15, 20), sigma = c(2, 1, 1.5)), c(10, 30, 60),
    c(10, 100, 30)
  )
  start <- specification(
    rep(1 / 3, 3), (1 - diag(3)) / 2,
    list(mu = c(4, 12, 23), sigma = rep(1, 3)),
    c(9, 25, 40), c(5, 95, 45)
  )
  train <- simulate(truth, 100, 123456, rand.emission = mhsmm::rnorm.hsmm)
  compare(
    "semi-Markov: its Poisson example; mhsmm",
    fit_hmm(train$x, 3, dwell = "poisson"),
    mhsmm::hsmmfit(train, start, mhsmm::mstep.norm, M = 500),
    function(fit) tail(fit$loglik, 1)
  )
}

rbind(
  against_mswm("example", y ~ x, 1),
  against_mswm(
    "energy", Price ~ Oil + Gas + Coal + EurDol + Ibex35 + Demand, 0
  ),
  mixture_vars(), against_mhsmm()
)
