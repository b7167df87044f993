# Saves small models, fits and streams in the installed package's format, with
# what they answered, for test-saved.R. Run it once for each new format version,
# and never again: Rscript tools/save-fixtures.R
library(latentts)
source("tests/testthat/helper-saved.R")

counts <- c(discoveries)
level <- c(lh)
belts <- as.data.frame(Seatbelts[1:100, ])
belts$busy <- factor(belts$kms > 13000)
deaths <- log(cbind(mdeaths, fdeaths))
chain <- rbind(c(0.8, 0.2), c(0.3, 0.7))

fits <- list(
  hmm = fit_hmm(discoveries, 2, "poisson"),
  mixture = fit_mixture(list(level[1:30], level[31:48]), 2),
  negbin = fit_hmm(counts, 2, "negbin", stationary = TRUE),
  mvnormal = fit_hmm(deaths, 2, "mvnormal"),
  categorical = fit_hmm(cut(counts, c(-1, 1, 4, 20)), 2, "categorical"),
  covariates = fit_hmm(
    VanKilled ~ busy, 2, "poisson",
    data = belts, transition = ~PetrolPrice
  ),
  online = fit_hmm(counts, 2, "poisson", method = "online"),
  level = fit_lgssm(Nile, local_level()),
  inputs = fit_lgssm(Nile, local_level(), inputs = time(Nile) > 1898),
  mar = fit_mar(log10(lynx), 2, c(2, 1)),
  marma = fit_marma(lh, 1, c(1, 1)),
  deep = fit_marma(lh, start = marma_model(
    c(0.6, 0.4), c(2, 3), c(0.5, 0.2), c(0.1, 0.3), 0.5, depth = 7
  ), fixed = c("ar", "ma")),
  penalised = fit_hmm(Nile, 2, control = em_control(penalty = TRUE)),
  by_id = fit_mixture(height ~ age | Seed, 2, data = Loblolly),
  conditional = fit_lgssm(
    level,
    lgssm_model(rbind(c(0.5, 0.1), 1:0), 1:0, diag(1:0), 0, obs_input = 0),
    fixed = list(
      transition = row(diag(2)) == 2, observation = TRUE,
      state_cov = diag(1:0) == 0, obs_cov = TRUE
    ),
    inputs = cbind(mean = rep(1, 48))
  ),
  structural = fit_structural(
    log(drivers) ~ trend() + season(12, 2) + varying(PetrolPrice) + busy, belts
  ),
  arima = fit_structural(level ~ arima(c(1, 0, 1)) + cycle(6) + noise(0)),
  factors = fit_lgssm(scale(belts[2:5]), factors = 1, tied = "obs_cov"),
  scaled = fit_lgssm(
    Nile,
    lgssm_model(
      1, 1, 1, array(1:100, c(1, 1, 100)),
      noise_loading = 2, scales = c(obs_cov = 1)
    ),
    fixed = c("transition", "observation", "noise_loading")
  ),
  hamilton = fit_marma(Nile, 2, c(1, 0),
    chain = "markov", tied = c("ar", "sd"), conditional = TRUE
  ),
  moving = fit_mar(log(drivers) ~ busy, 2, 1,
    data = belts, transition = ~PetrolPrice, tied = c("PetrolPrice", "sd")
  ),
  mvar = fit_mar(deaths, 2, 1, chain = "markov", tied = "ar"),
  switching = fit_switching(Nile, local_level(), tied = "obs_cov", regimes = 2),
  stays = fit_hmm(discoveries, 2, "poisson", dwell = "negbin"),
  first = fit_hmm(circumference ~ age, 2,
    data = Orange, id = Tree, initial = ~ as.integer(Tree),
    control = em_control(penalty = TRUE)
  ),
  rate = fit_structural(VanKilled ~ level() + busy, belts, "negbin"),
  trials = fit_structural(cbind(rear, front) ~ level(), belts, "binomial"),
  track = fit_hmm(
    list(pmax(VanKilled - 6, 0) ~ 1, kms / 1000 ~ 1), 2,
    c("zigamma", "vonmises"),
    data = belts, transition = ~PetrolPrice
  ),
  turns = fit_mixture(level * 3, 2, "wrapped_cauchy"),
  table = fit_mixture(
    as.data.frame(HairEyeColor), 2, "categorical",
    case_weights = "Freq"
  ),
  logits = fit_mixture(cut(mpg, 3) ~ qsec, 1, "categorical", data = mtcars),
  planes = fit_hmm(cbind(front, rear) ~ PetrolPrice, 2, data = belts)
)
models <- list(
  hmm = hmm_model(chain, emit_normal(c(2, 3), 0.5)),
  mixture = mixture_model(c(0.4, 0.6), emit_normal(c(2, 3), 0.5)),
  lgssm = local_trend(0.1, 0.01, 0.2),
  mar = mar_model(c(0.6, 0.4), c(1, 2), c(0.5, 0.2), 0.5),
  marma = marma_model(c(0.6, 0.4), c(2, 3), c(0.5, 0.2), c(0.1, 0.3), 0.5),
  markov = mar_model(NULL, c(1, 2), c(0.5, 0.2), 0.5, transition = chain),
  switching = switching_model(
    list(local_level(0.01, 0.2), local_level(1, 0.2)), chain
  )
)
streams <- lapply(models[-c(5, 7)], function(model) {
  update(em_stream(model, burn_in = 20), level)
})
streams$diffuse <- update(em_stream(local_trend(1, 1, 1, 4, 1)), level[1:3])
streams$onward <- em_stream(fit_structural(level ~ trend() + season(4)))
streams$structural <- update(em_stream(fits$arima$model, burn_in = 20), level)

streams$gamma <- update(
  em_stream(hmm_model(chain, emit_gamma(c(2, 3), 20)), burn_in = 20), level
)
streams$pairs <- update(
  em_stream(
    hmm_model(chain, emit_mvnormal(cbind(2:3, 2:3), diag(2))), NULL, 0.6, 20
  ),
  cbind(a = level, b = rev(level))
)
streams$lines <- update(
  em_stream(fit_hmm(y ~ x | id, 2, data = saved_frame(level)), burn_in = 20),
  saved_frame(level)
)

objects <- c(fit = fits, model = models, stream = streams)
path <- sprintf(
  "tests/testthat/fixtures/format-%d.rds", objects[[1]]$format_version
)
if (file.exists(path)) stop(path, " exists, and must never change.")
saveRDS(
  list(objects = objects, answers = lapply(objects, saved_answers)), path,
  compress = "xz"
)
