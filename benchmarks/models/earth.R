# One tuned fit by earth. Usage: Rscript earth.R RESULTS TARGETS
# A row of RESULTS is an output and then its point. Prints the CPU seconds, then each prediction.

arguments <- commandArgs(trailingOnly = TRUE)
results <- as.matrix(read.table(arguments[1]))
targets <- as.matrix(read.table(arguments[2]))
points <- results[, -1, drop = FALSE]
colnames(targets) <- colnames(points)
suppressPackageStartupMessages(library(earth))

# It gets the choices that `mars` has. Its defaults, 21 terms and a gain of 0.001, stop far sooner.
fit <- function(degree, span = 0) {
  earth(
    points, results[, 1],
    degree = degree, minspan = span, endspan = span, thresh = 1e-12,
    nk = min(100, floor(3 * sqrt(nrow(points)))) + 1
  )
}
tuned <- function() {
  degree <- 1
  best <- fit(1)
  while (degree < min(3, ncol(points))) {
    higher <- fit(degree + 1)
    if (higher$gcv >= best$gcv) break
    degree <- degree + 1
    best <- higher
  }
  free <- fit(degree, span = 1)
  predict(if (free$gcv < best$gcv / 2) free else best, targets)
}

# The first call loads code, and one call is too short for the clock.
means <- tuned()
repeats <- 5
time <- system.time(for (i in seq_len(repeats)) tuned())
seconds <- (time[["user.self"]] + time[["sys.self"]]) / repeats
writeLines(format(c(seconds, means), digits = 17))
