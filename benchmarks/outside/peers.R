# Fits `results` (the output, then the inputs), and writes the mean and the 90% interval at `points`.
# usage: Rscript peers.R MODEL SEED IS_NOISY, where MODEL is tgp or one of DiceKriging's kernels
arguments <- commandArgs(trailingOnly = TRUE)
set.seed(as.integer(arguments[2]))
results <- read.table("results")
x <- results[-1]
y <- results[[1]]
points <- setNames(read.table("points"), names(x))

if (arguments[1] == "tgp") {
  fit <- tgp::btgpllm(x, y, points, BTE = c(2000, 7000, 50), pred.n = FALSE, verb = 0)
  predictions <- cbind(fit$ZZ.km, fit$ZZ.q1, fit$ZZ.q2)
} else {
  is_noisy <- as.logical(arguments[3])
  # Its default bound on the length-scales, twice the range, is too low for a smooth response.
  attempt <- function(start) {
    tryCatch(DiceKriging::km(
      design = x, response = y, covtype = arguments[1], upper = rep(50, ncol(x)),
      parinit = runif(ncol(x), 0.1, 0.5) * start * sqrt(ncol(x)),
      nugget = if (!is_noisy) 1e-8, nugget.estim = is_noisy, control = list(trace = FALSE, pop.size = 1)
    ), error = function(error) NULL)
  }
  fits <- Filter(Negate(is.null), lapply(c(0.5, 1, 2), attempt))
  fit <- fits[[which.max(sapply(fits, function(fit) fit@logLik))]]
  at <- DiceKriging::predict(fit, points, type = "UK", light.return = TRUE)
  predictions <- cbind(at$mean, at$mean - 1.645 * at$sd, at$mean + 1.645 * at$sd)
}
write.table(predictions, "predictions", row.names = FALSE, col.names = FALSE)
