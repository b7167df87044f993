# Three kinds of model on real data of three lengths, for whole.R.

#' HiddenMarkov's fit from one start: a state for each equal slice of the values
#' @param y Numeric vector.
#' @param size Integer: the number of states.
hidden_markov_fit <- function(y, size) {
  slices <- split(sort(y), ceiling(size * seq_along(y) / length(y)))
  start <- HiddenMarkov::dthmm(
    y, diag(0.7, size) + 0.3 / size, rep(1 / size, size), "norm",
    list(mean = sapply(slices, mean), sd = sapply(slices, sd))
  )
  HiddenMarkov::BaumWelch(start, HiddenMarkov::bwcontrol(prt = FALSE))
}

#' `Mclust()` starts from a random subset of a long series, so it has a seed
#' @param y Numeric vector, matrix or data frame.
#' @param size Integer: the number of components.
mclust_fit <- function(y, size) {
  set.seed(1)
  Mclust(y, size, if (NCOL(y) == 1) "V" else "VVV", verbose = FALSE)
}

own_loglik <- function(fit) c(fit[["loglik"]], fit[["LL"]])

#' `StructTS()` has its own initial law, so its estimates are scored by ours
#' @param y The data.
struct_ts_score <- function(y) {
  function(fit) {
    own <- unname(fit$coef)
    model <- if (length(own) == 2) {
      local_level(own[1], own[2])
    } else {
      local_trend(own[1], own[2], own[4], frequency(y), own[3])
    }
    c(logLik(model, y = y))
  }
}

on_real_data <- function(name, y, size) {
  rbind(
    compare(
      paste0(name, ": ", size, "-state HMM; HiddenMarkov"),
      fit_hmm(y, size), hidden_markov_fit(y, size), own_loglik
    ),
    compare(
      paste0(name, ": mixture of ", size, "; mclust"),
      fit_mixture(y, size), mclust_fit(y, size), own_loglik
    ),
    compare(
      paste0(name, ": local level; `StructTS()`"),
      fit_lgssm(y, local_level()), StructTS(y, "level"), struct_ts_score(y)
    )
  )
}

# Copy numbers along the genomes of tumours, as logarithms of ratios.
delayedAssign("probes", {
  data(neuroblastoma, package = "neuroblastoma", envir = environment())
  neuroblastoma$profiles$logratio[seq_len(1e6)]
})

rbind(
  on_real_data("`Nile`, 100", c(Nile), 2),
  on_real_data("`neuroblastoma`, 10,000", probes[seq_len(1e4)], 3),
  on_real_data("`neuroblastoma`, a million", probes, 3)
)
