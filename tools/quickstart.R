# Installs latentts, fits a real series and saves its plot.
# Run from the top of the checkout: Rscript tools/quickstart.R
source("tools/dependencies.R")
install_latentts()

library(latentts)
fit <- fit_hmm(discoveries, states = 2, family = "poisson")
print(fit)

png("quickstart.png", width = 1000, height = 1000, res = 120)
plot(fit)
invisible(dev.off())
cat("\nThe plot is in quickstart.png\n")
