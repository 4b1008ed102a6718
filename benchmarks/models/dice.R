# One fit by DiceKriging. Usage: Rscript dice.R RESULTS TARGETS IS_NOISY
# A row of RESULTS is an output and then its point. Prints the CPU seconds, then each prediction.

arguments <- commandArgs(trailingOnly = TRUE)
results <- read.table(arguments[1])
points <- results[-1]
targets <- setNames(read.table(arguments[2]), names(points))
is_noisy <- as.logical(arguments[3])
set.seed(1)

# Its default bound on the length-scales, twice the range, is too low for a smooth response.
fit <- function(rows) {
  DiceKriging::km(
    design = points[rows, ], response = drop(scale(results[[1]]))[rows], covtype = "gauss",
    upper = rep(50, ncol(points)), parinit = rep(0.3 * sqrt(ncol(points)), ncol(points)),
    nugget = if (!is_noisy) 1e-8, nugget.estim = is_noisy, control = list(trace = FALSE, pop.size = 1)
  )
}

# The first call loads code.
invisible(fit(1:30))
time <- system.time(model <- fit(seq_len(nrow(points))))
scaled <- DiceKriging::predict(model, targets, type = "UK", se.compute = FALSE)$mean
means <- mean(results[[1]]) + sd(results[[1]]) * scaled
writeLines(format(c(time[["user.self"]] + time[["sys.self"]], means), digits = 17))
