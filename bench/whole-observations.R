# Counts in state-space models, and a frequency table, for whole.R.

#' KFAS's fit of some variances, by Laplace's approximation
#' @param model An `SSModel` with NA for those.
#' @param inits Numeric vector: their logarithms.
kfas_laplace <- function(model, inits) {
  fitSSM(model, inits, method = "BFGS", nsim = 0)
}

kfas_loglik <- function(fit) c(logLik(fit$model, nsim = 0))

local({
  data(boat, package = "KFAS", envir = environment())
  data(whiskey, package = "flexmix", envir = environment())
  polio <- astsa::polio
  set.seed(1)
  long <- rpois(5000, exp(2 + cumsum(rnorm(5000, 0, 0.02))))
  poisson_level <- function(name, y) {
    compare(
      paste0(name, ", Poisson level; KFAS"),
      fit_structural(y ~ level(), family = "poisson"),
      kfas_laplace(
        SSModel(y ~ SSMtrend(1, Q = NA), distribution = "poisson"), -3
      ),
      kfas_loglik
    )
  }
  against_flexmix <- function(starts) {
    flexmix_fit <- function() {
      set.seed(1)
      flexmix::stepFlexmix(
        Incidence ~ 1, whiskey,
        k = 4, nrep = starts, weights = ~Freq, verbose = FALSE,
        model = flexmix::FLXMCmvbinary()
      )
    }
    compare(
      paste("`whiskey` with case weights, 4 classes; flexmix, best of", starts),
      fit_mixture(
        whiskey$Incidence, 4, "binomial", case_weights = whiskey$Freq
      ),
      flexmix_fit(), function(fit) fit@logLik
    )
  }
  rbind(
    compare(
      "`VanKilled`, Poisson level, season and law; KFAS",
      fit_structural(
        VanKilled ~ level() + season(12, var = 0) + varying(law, var = 0),
        Seatbelts, "poisson"
      ),
      kfas_laplace(SSModel(
        VanKilled ~ law + SSMtrend(1, Q = NA) + SSMseasonal(12, Q = 0),
        data = Seatbelts, distribution = "poisson"
      ), -4),
      kfas_loglik
    ),
    compare(
      "`boat`, binomial level; KFAS",
      fit_structural(boat ~ level(), family = "binomial"),
      kfas_laplace(
        SSModel(boat ~ SSMtrend(1, Q = NA), distribution = "binomial"), -1
      ),
      kfas_loglik
    ),
    compare(
      "`polio`, Poisson level and moving season; KFAS",
      fit_structural(polio ~ level() + season(), family = "poisson"),
      kfas_laplace(SSModel(
        polio ~ SSMtrend(1, Q = NA) + SSMseasonal(12, Q = NA),
        distribution = "poisson"
      ), c(-3, -5)),
      kfas_loglik
    ),
    poisson_level("`discoveries`", discoveries),
    poisson_level("5,000 simulated counts", long),
    against_flexmix(1), against_flexmix(3)
  )
})
