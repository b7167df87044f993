# Times the installed latentts beside its peers, each in a process of its own.
# From the top of the checkout: Rscript bench/run.R [pattern of case names]
source("tools/dependencies.R")
source("bench/harness.R")
source("bench/chart.R")
install_missing(stats::setNames(rep("0.0", length(peers)), peers))

pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]
chosen <- grep(pattern, names(all_cases()), value = TRUE)
results <- do.call(rbind, lapply(chosen, compare_on_case))
speeds <- speed_ratios(results)
cat("\n")
writeLines(markdown_table(speed_table(speeds)))
if (pattern == "") draw_chart(speeds, "bench/speed.png")
