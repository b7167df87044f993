# Random small problems, many of them awkward. tools/random-fits.R runs more.

pick <- function(...) sample(c(...), 1)

random_emission_of <- function(family, size) {
  means <- 5 * rexp(size) + 0.1
  switch(family,
    negbin = emit_negbin(means, rexp(size) + 0.5),
    zip = emit_zip(means, runif(size)),
    binomial = emit_binomial(runif(size)),
    gamma = emit_gamma(means, 3 * rexp(size) + 0.5),
    lognormal = emit_lognormal(log(means), rexp(size) + 0.1),
    beta = emit_beta(runif(size, 0.05, 0.95), 10 * rexp(size) + 2),
    zigamma = emit_zigamma(means, 3 * rexp(size) + 0.5, runif(size, 0, 0.6)),
    vonmises = emit_vonmises(means, 5 * rexp(size)),
    wrapped_cauchy = emit_wrapped_cauchy(means, runif(size, 0, 0.95)),
    t = emit_t(means, 1, 2 + 5 * rexp(size)),
    categorical = emit_categorical(
      proportions(matrix(rexp(3 * size), size), 1)
    ),
    mvnormal = emit_mvnormal(
      matrix(3 * rnorm(2 * size), size), replicate(size, random_covariance(2))
    ),
    random_emission(size, family)
  )
}

all_families <- c(
  "normal", "poisson", "negbin", "zip", "binomial", "gamma", "t",
  "lognormal", "beta", "categorical", "mvnormal", "zigamma", "vonmises",
  "wrapped_cauchy"
)
all_kinds <- c("mixture", "hmm", "lgssm", "mar", "marma")

# A model, its fitting function, and the arguments that give its shape.
random_case <- function(kind, family = "normal", size = pick(1:3)) {
  p <- pick(1:2)
  case <- switch(kind,
    mixture = list(
      mixture_model(proportions(rexp(size)), random_emission_of(family, size)),
      list(components = size, family = family), c("em", "online")
    ),
    hmm = {
      model <- random_hmm(size, "normal", zeros = runif(1) < 0.2)
      model$emission <- random_emission_of(family, size)
      list(
        model, list(states = size, family = family),
        c("em", "viterbi", "forward", "elliott", "online")
      )
    },
    lgssm = list(
      random_lgssm(size, p, rank = pick(1, 5, 5), diffuse = pick(0, 0, 0, 1)),
      pick(
        list(list(states = size), list(states = size), list(factors = size))
      )[[1]],
      c("em", "forward", "online", "ml")
    ),
    mar = list(
      random_regimes(size, p), list(components = size, order = p),
      c("em", "online")
    ),
    marma = list(
      random_regimes(min(size, 2), 1, p - 1),
      list(components = min(size, 2), order = c(1, p - 1)), c("ml", "em")
    )
  )
  c(setNames(case, c("model", "shape", "methods")), fit = paste0("fit_", kind))
}

# One of the faults that real data have, or none.
with_fault <- function(y) {
  at <- sample(NROW(y), 1)
  fault <- pick(1:12)
  if (fault == 1) y[runif(NROW(y)) < 0.3] <- NA
  if (is.factor(y)) {
    return(y)
  }
  if (fault == 2) y[at] <- 1000 * (1 + y[at])
  if (fault == 3) y[seq_len(at)] <- y[1]
  if (fault == 4) y <- round(y)
  if (fault == 5) y <- y + 1e9
  if (fault == 6) y <- y * pick(1e-8, 1e8, 1e-100, 1e100)
  y
}

random_structural_fit <- function() {
  data <- structural_frame(pick(3, 10, 30, 30, 80, 80), 0)
  data$y <- with_fault(data$y + rnorm(nrow(data)))
  data$x <- with_fault(data$x)
  data$id <- sort(sample(pick(1, 1, 2, 3), nrow(data), TRUE))
  control <- em_control(max_iter = 60, starts = pick(1, 3), threads = pick(1:2))
  fit_structural(
    pick(structural_formulas)[[1]], data, id = "id", control = control
  )
}

random_count_fit <- function() {
  data <- structural_frame(pick(3, 10, 30, 30, 80, 80), 0)
  family <- pick(count_families)
  signal <- pick(-3, 0, 2, 2, 14) + cumsum(
    rnorm(nrow(data), 0, pick(0, 0.1, 1))
  )
  trials <- pick(1, 1, 20, 1e6)
  data$y <- with_fault(switch(family,
    poisson = rpois(nrow(data), exp(signal)),
    negbin = rnbinom(nrow(data), pick(0.3, 5), mu = exp(signal)),
    binomial = rbinom(nrow(data), trials, plogis(signal))
  ))
  data$x <- with_fault(data$x)
  data$id <- sort(sample(pick(1, 1, 2, 3), nrow(data), TRUE))
  control <- em_control(max_iter = 60, starts = pick(1, 3), threads = pick(1:2))
  do.call(fit_structural, c(
    list(pick(structural_formulas, y ~ x)[[1]], data, family, "id"),
    list(control = control), if (family == "binomial") list(trials = trials)
  ))
}

random_switching_fit <- function() {
  kind <- pick(switching_kinds)
  size <- pick(1, 2, 2, 3)
  model <- random_switching(
    kind, pick("independent", "markov", "started"), size
  )
  y <- lapply(seq_len(pick(1, 1, 2)), function(i) draw(model, pick(3, 30, 60)))
  y[[1]] <- with_fault(y[[1]])
  control <- em_control(max_iter = 20, starts = 3, threads = pick(1:2))
  search <- runif(1) < 0.5
  if (inherits(model, "switching_model")) {
    model$depth <- 1
    start <- if (search) model$regimes else model
    tied <- pick(list(NULL, "obs_cov", c("transition", "observation")))[[1]]
    return(fit_switching(y, start, tied = tied, control = control))
  }
  arma <- inherits(model, "marma_model")
  order <- if (arma) c(ncol(model$ar), ncol(model$ma)) else model$order
  do.call(if (arma) fit_marma else fit_mar, c(
    list(
      y, control = control, chain = "markov", tied = pick(list(NULL, "ar"))[[1]]
    ),
    if (search) list(components = size, order = order) else list(start = model)
  ))
}

random_semi_markov_fit <- function() {
  family <- pick(all_families, "normal", "poisson")
  size <- pick(2, 2, 3)
  case <- random_case("hmm", family, size)
  y <- lapply(
    seq_len(pick(1, 1, 3)), function(i) draw(case$model, pick(3, 30, 80))
  )
  y[[1]] <- with_fault(y[[1]])
  do.call(fit_hmm, c(
    list(y, dwell = pick(names(dwell_families))),
    list(control = em_control(max_iter = 60, starts = 3, threads = pick(1:2))),
    if (runif(1) < 0.5) case$shape else list(start = case$model)
  ))
}

random_fit <- function(seed) {
  set.seed(seed)
  if (seed %% 12 == 1) {
    return(random_switching_fit())
  }
  if (seed %% 12 == 7) {
    return(random_semi_markov_fit())
  }
  if (seed %% 12 == 3) {
    return(random_count_fit())
  }
  if (seed %% 6 == 0) {
    return(random_structural_fit())
  }
  case <- random_case(pick(all_kinds), pick(all_families, "normal", "poisson"))
  y <- lapply(seq_len(pick(1, 1, 2, 3)), function(i) {
    draw(case$model, pick(1, 3, 10, 30, 30, 80, 80))
  })
  y[[1]] <- with_fault(y[[1]])
  control <- em_control(
    max_iter = 60, starts = 3, accelerate = runif(1) < 0.8, threads = pick(1:2)
  )
  method <- pick(case$methods, case$methods[1])
  weighed <- case$fit == "fit_hmm" && method == "em" && runif(1) < 0.3
  do.call(case$fit, c(
    list(y, method = method, control = control),
    if (weighed) list(case_weights = sample(c(0, 0.5, 1, 7), length(y), TRUE)),
    if (runif(1) < 0.5) case$shape else list(start = case$model)
  ))
}

# What is wrong with a fit, or nothing.
fit_flaws <- function(fit) {
  states <- smooth_states(fit)
  climbs <- fit$method %in% c("em", "ml", "forward")
  slack <- 1e-6 * (1 + abs(fit$loglik))
  sound <- c(
    loglik = is.finite(fit$loglik),
    own_loglik = abs(logLik(fit) - fit$loglik) <= slack,
    parameters = !anyNA(coef(fit)),
    trace = !anyNA(fit$trace) && (!climbs || all(diff(fit$trace) >= -slack)),
    status = fit$converged == (fit$status == "converged"),
    states = !any(is.nan(unlist(states))),
    fitted = !any(is.nan(fitted(fit)))
  )
  names(sound)[!sound %in% TRUE]
}

# "valid"; "refused", named by the reason; or else what went wrong.
random_outcome <- function(seed) {
  tryCatch(
    without_warnings({
      fit <- tryCatch(random_fit(seed), latentts_error = conditionMessage)
      if (is.character(fit)) {
        setNames("refused", fit)
      } else {
        c(fit_flaws(fit), "valid")[1]
      }
    }),
    error = conditionMessage, warning = conditionMessage
  )
}
