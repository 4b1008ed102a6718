# One refit by tgp, with ALC. Usage: Rscript refit.R RESULTS CANDIDATES SEED
# Each file has the output in its first column and the point in the rest.

arguments <- commandArgs(trailingOnly = TRUE)
results <- read.csv(arguments[1], header = FALSE)
candidates <- read.csv(arguments[2], header = FALSE)
suppressPackageStartupMessages(library(tgp))

# tgp keeps scratch files in the working directory.
setwd(tempdir())
set.seed(as.integer(arguments[3]))

# By default tgp also predicts at every result, which a ranking does not need.
time <- system.time(
  fit <- btgpllm(
    results[-1], results[[1]], candidates[-1],
    BTE = c(2000, 7000, 2), Ds2x = TRUE, pred.n = FALSE, verb = 0
  )
)
peak <- grep("^VmHWM:", readLines("/proc/self/status"), value = TRUE)

write.csv(row.names = FALSE, data.frame(
  mean = fit$ZZ.km, q05 = fit$ZZ.q1, q95 = fit$ZZ.q2, alc = fit$Ds2x,
  seconds = time[["user.self"]] + time[["sys.self"]],
  megabytes = as.numeric(gsub("\\D", "", peak)) / 1024
))
