//! Whether chains have converged, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
//!
//! The walkers of an ensemble are not independent, so a whole ensemble counts as one chain.

use emcee_space::normal_score;

use crate::statistics::{mean, quantiles, variance};

/// The rank-normalised split `R̂`, which is the greater of that of the draws and that of their distances
/// from the median; and the bulk effective sample size. Each ensemble has all its walkers' draws, step
/// after step.
pub(super) fn diagnose(ensembles: &[Vec<f64>], walkers: usize) -> (f64, f64) {
    let half = ensembles[0].len() / walkers / 2 * walkers;
    let draws: Vec<_> =
        ensembles.iter().flat_map(|of| &of[of.len() - 2 * half..]).copied().collect();
    let [median] = quantiles(draws.clone(), [0.5]);
    let folded: Vec<_> = draws.iter().map(|draw| (draw - median).abs()).collect();
    let [bulk, tails] = [draws, folded].map(|of| rank_scores(&of));
    (r_hat(&bulk, half).max(r_hat(&tails, half)), effective_size(&bulk, half, walkers))
}

fn rank_scores(draws: &[f64]) -> Vec<f64> {
    let mut order = Vec::from_iter(0..draws.len());
    order.sort_by(|&a, &b| draws[a].total_cmp(&draws[b]));
    let (mut scores, mut below) = (vec![0.0; draws.len()], 0.0);
    for equal in order.chunk_by(|&a, &b| draws[a] == draws[b]) {
        let rank = below + (equal.len() as f64 + 1.0) / 2.0;
        let score = normal_score((rank - 0.375) / (draws.len() as f64 + 0.25));
        equal.iter().for_each(|&at| scores[at] = score);
        below += equal.len() as f64;
    }
    scores
}

fn r_hat(draws: &[f64], chain: usize) -> f64 {
    let means: Vec<_> = draws.chunks(chain).map(|of| mean(of.iter().copied())).collect();
    (1.0 + variance(&means) / mean(draws.chunks(chain).map(variance))).sqrt()
}

/// From the autocovariance of each ensemble's mean (Goodman and Weare 2010), summed by Geyer's initial
/// monotone sequence. It is taken about the mean of all, so chains that disagree are worth little.
fn effective_size(draws: &[f64], chain: usize, walkers: usize) -> f64 {
    let (centre, steps) = (mean(draws.iter().copied()), chain / walkers);
    let means: Vec<_> = draws.chunks(walkers).map(|of| mean(of.iter().copied()) - centre).collect();
    let autocovariance = |lag: usize| {
        mean(means.chunks(steps).flat_map(|of| of.iter().zip(&of[lag..]).map(|(a, b)| a * b)))
    };
    let pairs = (0..steps / 2).map(|pair| autocovariance(2 * pair) + autocovariance(2 * pair + 1));
    let falling = |least: &mut f64, pair: f64| {
        *least = pair.min(*least);
        Some(*least).filter(|&least| least > 0.0)
    };
    let spectrum = 2.0 * pairs.scan(f64::MAX, falling).sum::<f64>() - autocovariance(0);
    (variance(draws) * means.len() as f64 / spectrum).abs().min(draws.len() as f64)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    const WALKERS: usize = 10;

    /// Autoregressions whose integrated autocorrelation time is 9.
    fn ensembles() -> Vec<Vec<f64>> {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let ensemble = |_| {
            let mut draws: Vec<f64> = (0..WALKERS).map(|_| rng.sample(StandardNormal)).collect();
            for at in 0..2000 * WALKERS {
                draws.push(0.8 * draws[at] + 0.6 * rng.sample::<f64, _>(StandardNormal));
            }
            draws
        };
        (0..4).map(ensemble).collect()
    }

    #[test]
    fn chains_that_agree_are_worth_their_length_over_the_autocorrelation_time() {
        let (r_hat, ess) = diagnose(&ensembles(), WALKERS);
        assert!(r_hat < 1.005 && (ess / (80_000.0 / 9.0) - 1.0).abs() < 0.2, "{r_hat} {ess}");
    }

    #[test]
    fn a_chain_that_is_shifted_or_wider_shows() {
        for change in [|draw| draw + 1.0, |draw| draw * 3.0] as [fn(f64) -> f64; 2] {
            let mut ensembles = ensembles();
            ensembles[0].iter_mut().for_each(|draw| *draw = change(*draw));
            assert!(diagnose(&ensembles, WALKERS).0 > 1.05);
        }
    }
}
