# Calls that have no peer, beside a plainer call or an earlier release, for
# whole.R.

after_the_fit <- function(name, fit) {
  do.call(rbind, lapply(c("residuals", "fitted", "augment"), function(verb) {
    ask <- if (verb == "augment") generics::augment else get(verb)
    compare(
      paste0("`", verb, "()` of ", name, "; `smooth_states()`"),
      ask(fit), smooth_states(fit)
    )
  }))
}

#' A model's default fit to its own data, beside that of a plain model
#' @param name String.
#' @param emission,plain Emissions of three states.
family_fit <- function(name, emission, plain) {
  y <- lapply(list(emission, plain), function(x) {
    draw(hmm_model(three_states$transition, x), 10000)
  })
  compare(
    paste0(name, " HMM; the plain ", plain$family, " one"),
    fit_hmm(y[[1]], 3, emission$family), fit_hmm(y[[2]], 3, plain$family)
  )
}

covariate_fit <- function() {
  data <- data.frame(y = draw(three_states, 10000), x = sin(1:10000 / 50))
  model <- fit_hmm(y ~ 1, 3, data = data[1:1000, ], transition = ~x)$model
  model$transition[, 2:3, "x"] <- c(0.5, -0.5)
  plain <- data$y
  data$y <- simulate(model, newdata = data["x"], seed = 1)$y
  compare(
    "a covariate in the transitions; the plain normal HMM",
    fit_hmm(y ~ 1, 3, data = data, transition = ~x), fit_hmm(plain, 3)
  )
}

#' The seconds for one repetition of a case of run.R, without its fixed costs
#' @param library String or NULL: where to find latentts.
#' @param name String.
kernel_seconds <- function(library, name) {
  library(latentts, lib.loc = library)
  case <- all_cases()[[name]]
  seconds_each(case$tools$latentts(case$data())$run)
}

against_release <- function(name) {
  work <- paste0(name, "; commit 043c608")
  if (length(arguments) > 1 && grepl(pattern, work)) {
    seconds <- replicate(5, c(
      in_own_process(kernel_seconds, NULL, name),
      in_own_process(kernel_seconds, arguments[2], name)
    ))
    bench_row(work, seconds, c(NA, NA))
  }
}

counts <- emit_poisson(c(3, 12, 30))
long_fit <- function(emission) {
  model <- hmm_model(three_states$transition, emission)
  fit_hmm(draw(model, 1e5), start = model)
}

rbind(
  after_the_fit("a normal HMM", long_fit(three_normals)),
  after_the_fit("a Poisson HMM", long_fit(counts)),
  family_fit("a t", emit_t(c(0, 3, 7), c(1, 1.5, 1), 5), three_normals),
  family_fit("a gamma", emit_gamma(c(2, 5, 12), c(6, 10, 20)), three_normals),
  family_fit("a negative binomial", emit_negbin(c(3, 12, 30), 10), counts),
  family_fit("a zero-inflated", emit_zip(c(3, 12, 30), 0.2), counts),
  covariate_fit(),
  against_release("normal HMM EM iteration, K = 4"),
  against_release("normal HMM EM iteration, K = 16"),
  against_release("Viterbi, normal, K = 4")
)
