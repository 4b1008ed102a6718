# Tabulates what `run` saved. Usage: Rscript report.R CAMPAIGNS SEEDS FOLDER...

arguments <- commandArgs(trailingOnly = TRUE)
campaigns <- as.logical(arguments[1])
seeds <- seq_len(as.integer(arguments[2]))
folders <- arguments[-(1:2)]

# As in crates/problems. Any other problem gets NA for its coverage.
noise_sd <- c(sine = 0.1, exponential = 0.001, six = 0.05)

path <- function(folder, seed, kind) file.path(folder, paste(seed, kind, sep = "."))
saved <- function(folder, seed, kind, ...) read.csv(path(folder, seed, kind), ...)
rms <- function(x) sqrt(mean(x^2))

# Prints a column for each case: the median of what `measure` gives for each seed.
tabulate_medians <- function(title, seeds, measure, derive = identity) {
  medians <- function(folder) {
    derive(apply(sapply(seeds, function(seed) measure(folder, seed)), 1, median))
  }
  table <- sapply(folders, medians)
  colnames(table) <- basename(folders)
  cat("\n", title, ": medians of ", length(seeds), " seeds\n", sep = "")
  print(formatC(signif(table, 3), digits = 3, format = "fg"), quote = FALSE, right = TRUE)
}

cost <- function(folder, seed) {
  truth <- saved(folder, seed, "candidates", header = FALSE)[[1]]
  fits <- sapply(c("tgp", "cold", "warm"), saved, folder = folder, seed = seed, simplify = FALSE)
  noise <- noise_sd[sub(":.*", "", basename(folder))]
  below <- function(bound) pnorm(bound, truth, noise)
  share <- path(folder, seed, "share")
  c(
    seconds = sapply(fits, function(fit) fit$seconds[1]),
    rmse = sapply(fits, function(fit) rms(fit$mean - truth)),
    width = sapply(fits, function(fit) median(fit$q95 - fit$q05)),
    coverage_of_new_results = sapply(fits, function(fit) mean(below(fit$q95) - below(fit$q05))),
    megabytes = sapply(fits, function(fit) fit$megabytes[1]),
    percent_cholesky.cold = if (file.exists(share)) scan(share, quiet = TRUE)
  )
}

with_speedups <- function(medians) {
  ours <- c(cold = medians[["seconds.cold"]], warm = medians[["seconds.warm"]])
  c(speedup = medians[["seconds.tgp"]] / ours, medians)
}

# How far each program is from tgp under the other seed of the pair.
agreement <- function(folder, seed) {
  oracle <- saved(folder, if (seed %% 2 == 1) seed + 1 else seed - 1, "tgp")
  fits <- sapply(c("tgp", "cold"), saved, folder = folder, seed = seed, simplify = FALSE)
  width <- function(fit) fit$q95 - fit$q05
  each <- function(measure) sapply(fits, measure)
  c(
    rms_gap_of_means = each(function(fit) rms(fit$mean - oracle$mean)),
    rms_gap_of_bounds = each(function(fit) rms(c(fit$q05 - oracle$q05, fit$q95 - oracle$q95))),
    # Taken without its sign, or tgp's two seeds would cancel each other.
    factor_between_widths = each(function(fit) exp(median(abs(log(width(fit) / width(oracle)))))),
    rank_correlation_of_alc = each(function(fit) cor(fit$alc, oracle$alc, method = "spearman"))
  )
}

if (campaigns) {
  campaign <- function(folder, seed) unlist(saved(folder, seed, "campaign"))
  tabulate_medians("Adaptive campaigns", seeds, campaign)
} else {
  tabulate_medians("One refit, in processor time", seeds, cost, with_speedups)
  paired <- seq_len(2 * (length(seeds) %/% 2))
  if (length(paired) > 0) {
    tabulate_medians("Against tgp with another seed", paired, agreement)
  }
}
