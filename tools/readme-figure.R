# Draws the README's picture with the installed package.
# From the top of the checkout: Rscript tools/readme-figure.R
library(latentts)

png("man/figures/overview.png", width = 1400, height = 440, res = 120)
par(mfrow = c(1, 2))
plot(
  fit_hmm(Nile, states = 2),
  which = "series", main = "fit_hmm(Nile, states = 2)", ylab = "Flow"
)
plot(
  predict(fit_mar(log10(lynx), 2, 2), n.ahead = 15),
  history = 50, main = "predict(fit_mar(log10(lynx), 2, 2), 15)",
  ylab = "log10 lynx"
)
invisible(dev.off())
