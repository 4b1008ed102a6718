//! One refit with ALC, on results that tgp is given too.

use emcee_surrogate::{Mcmc, Surrogate, TreedGp, TreedGpSettings};

use crate::clock::cpu_seconds;
use crate::trial::{BATCH, Trial};
use crate::{Outcome, print_row};

const CANDIDATES: usize = 100;

/// Seeds 1 and 2 share their results, as do 3 and 4 and so on, which shows how far two chains of
/// one program differ.
fn paired(trial: Trial) -> Trial {
    Trial { seed: trial.seed.div_ceil(2), ..trial }
}

fn points(trial: Trial) -> Vec<Vec<f64>> {
    paired(trial).design(trial.runs, 0)
}

fn candidates(trial: Trial) -> Vec<Vec<f64>> {
    paired(trial).design(CANDIDATES, 1)
}

/// Prints each result, then its point.
pub(crate) fn print_results(trial: Trial) {
    let points = points(trial);
    for (value, point) in paired(trial).observe(&points).iter().zip(&points) {
        print_row([value].into_iter().chain(point));
    }
}

/// Prints the truth at each candidate, then its point.
pub(crate) fn print_candidates(trial: Trial) {
    for point in candidates(trial) {
        print_row([trial.truth(&point)].into_iter().chain(point));
    }
}

/// A first fit, with the chain of Gramacy and Lee (2009), section 3.5.
pub(crate) fn cold(trial: Trial) -> Outcome {
    let mut settings = TreedGpSettings::default();
    settings.mcmc = Some(Mcmc { burn: 2000, total: 7000, thin: 2 });
    measure(trial, &mut TreedGp::new(settings))
}

/// A fit with the default settings, after one that lacked the last few results.
pub(crate) fn warm(trial: Trial) -> Outcome {
    let mut surrogate = TreedGp::new(TreedGpSettings::default());
    let earlier = &points(trial)[..trial.runs.saturating_sub(BATCH)];
    paired(trial).fit(&mut surrogate, earlier, !trial.seed)?;
    measure(trial, &mut surrogate)
}

fn measure(trial: Trial, surrogate: &mut impl Surrogate) -> Outcome {
    const Z95: f64 = 1.644_853_627;

    let (points, candidates) = (points(trial), candidates(trial));
    let start = cpu_seconds();
    let posterior = paired(trial).fit(surrogate, &points, trial.seed)?;
    let predictions = posterior.predict(&candidates);
    let reductions = posterior.variance_reduction(&candidates, &candidates);
    let (seconds, megabytes) = (cpu_seconds() - start, peak_megabytes()?);

    let noise = posterior.joint(&candidates).noise;
    println!("mean,q05,q95,alc,seconds,megabytes");
    for ((at, alc), noise) in predictions.iter().zip(reductions).zip(&noise) {
        // The intervals of tgp are those of a result, noise and all.
        let reach = |quantile: f64| (quantile - at.mean).hypot(Z95 * noise.sqrt());
        let (q05, q95) = (at.mean - reach(at.q05), at.mean + reach(at.q95));
        print_row([at.mean, q05, q95, alc, seconds, megabytes]);
    }
    Ok(())
}

fn peak_megabytes() -> Outcome<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.ok_or("the kernel reports no peak memory")?.trim_end_matches("kB");
    Ok(kilobytes.trim().parse::<f64>()? / 1024.0)
}
