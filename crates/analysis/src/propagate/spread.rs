//! The bulk of an output's distribution.

use std::f64::consts::PI;

use emcee_space::Point;
use emcee_surface::Surface;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::exceedance::failure_caveat;
use super::{DRAWN_PLACES, DRAWS, Estimate, REPLICATES};
use crate::draws;
use crate::statistics::{INTERVAL, quantiles};

const SAMPLE: usize = 1 << 15;
const QUANTILES: [f64; 5] = [0.01, 0.05, 0.5, 0.95, 0.99];
const STATISTICS: [&str; 7] = ["mean", "sd", "q01", "q05", "q50", "q95", "q99"];
const BINS: usize = 40;

/// The distribution of an output, without the simulator's noise.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Propagation {
    /// `mean`, `sd`, `q01`, `q05`, `q50`, `q95` and `q99`, in the user's units.
    pub statistics: Vec<(&'static str, Estimate)>,
    /// The edges of a histogram's bins, evenly spaced on the output's scale.
    pub edges: Vec<f64>,
    /// The probability of each bin.
    pub bins: Vec<Estimate>,
    /// What a user must know before trusting it, each as a clause.
    pub caveats: Vec<String>,
}

/// A value in the user's units, and its probability.
type Weighted = (f64, f64);

/// The distribution that the inputs give an output. `None` unless that is a number, and fitted.
pub fn propagate(surface: &Surface, output: usize) -> Option<Propagation> {
    let response = surface.response(output)?;
    let (space, scale, posterior) =
        (response.space(), response.output().scale, response.posterior());
    let rng = &mut ChaCha8Rng::seed_from_u64(surface.definition().seed);
    let mut points: Vec<Point> = Vec::new();
    (0..REPLICATES).for_each(|_| points.extend(space.spread(rng).take(SAMPLE / REPLICATES)));
    let places = surface.definition().places(&points);
    let means = posterior.means(&places);
    let evenly = |means: &[f64]| {
        Vec::from_iter(means.iter().map(|&mean| (scale.invert(mean), 1.0 / means.len() as f64)))
    };

    let (rows, masses): (Vec<_>, Vec<_>) = strata(&means).unzip();
    let chosen: Vec<_> = rows.iter().map(|&row| places[row].clone()).collect();
    let weighted = |values: &mut dyn Iterator<Item = f64>| {
        Vec::from_iter(values.map(|value| scale.invert(value)).zip(masses.iter().copied()))
    };
    let undisturbed = weighted(&mut rows.iter().map(|&row| means[row]));
    let drawn = draws::scaled(&**posterior, &chosen, DRAWS, rng);
    let drawn: Vec<_> = drawn.column_iter().map(|of| weighted(&mut of.iter().copied())).collect();

    let (whole, base) = (statistics(evenly(&means)), statistics(undisturbed));
    let replicates: Vec<_> =
        means.chunks(SAMPLE / REPLICATES).map(evenly).map(statistics).collect();
    let of_draws: Vec<_> = drawn.iter().cloned().map(statistics).collect();
    let statistic = |(at, name): (usize, &'static str)| {
        let replicates: Vec<_> = replicates.iter().map(|of| of[at]).collect();
        let shifts: Vec<_> = of_draws.iter().map(|of| of[at] - base[at]).collect();
        let estimate = Estimate::new(whole[at], &replicates, &shifts, rng);
        (name, if name == "sd" { estimate.clamped(0.0, f64::MAX) } else { estimate })
    };
    let statistics: Vec<_> = STATISTICS.into_iter().enumerate().map(statistic).collect();

    let [first, last] = quantiles(means.clone(), [5e-4, 1.0 - 5e-4]);
    let edge = |at: usize| scale.invert(first + (last - first) * at as f64 / BINS as f64);
    let edges: Vec<_> = (0..=BINS).map(edge).collect();
    let of_draws: Vec<_> = drawn.iter().map(|of| histogram(of, &edges)).collect();
    let bin = |(at, value): (usize, f64)| {
        let [low, high] = quantiles(of_draws.iter().map(|of| of[at]).collect(), INTERVAL);
        Estimate { value, low: low.min(value), high: high.max(value) }
    };
    let bins = histogram(&evenly(&means), &edges).into_iter().enumerate().map(bin).collect();

    let name = &response.output().name;
    let noises = posterior.marginals(&chosen).into_iter().zip(&masses);
    let noise = noises.map(|(at, mass)| at.noise * mass).sum::<f64>();
    let of_noise = (noise > 0.02 * emcee_surface::variance(&means)).then(|| {
        format!("`{name}` also scatters from run to run, which its distribution here leaves out")
    });
    let of_failures = failure_caveat(surface, &chosen, &masses, "the inputs' probability");
    let caveats = of_noise.into_iter().chain(of_failures).collect();
    Some(Propagation { statistics, edges, bins, caveats })
}

/// Rows that stand for the whole sample, each with its probability. They are evenly spaced in the
/// arcsine of their rank, so that the tails are not left to a handful.
fn strata(means: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let (count, mut order) = (means.len() as f64, Vec::from_iter(0..means.len()));
    order.sort_by(|&a, &b| means[a].total_cmp(&means[b]));
    let border = move |at: usize| {
        (count * (1.0 - (PI * at as f64 / DRAWN_PLACES as f64).cos()) / 2.0).round() as usize
    };
    let ranks = (0..DRAWN_PLACES).map(move |at| border(at)..border(at + 1));
    let filled = ranks.filter(|ranks| !ranks.is_empty());
    filled.map(move |ranks| (order[ranks.start + ranks.len() / 2], ranks.len() as f64 / count))
}

/// The [`STATISTICS`] of a sample whose probabilities add up to 1.
fn statistics(mut sample: Vec<Weighted>) -> Vec<f64> {
    sample.sort_by(|a, b| a.0.total_cmp(&b.0));
    let origin = sample[0].0;
    let centre = origin + sample.iter().map(|(value, mass)| (value - origin) * mass).sum::<f64>();
    let variance: f64 = sample.iter().map(|(value, mass)| (value - centre).powi(2) * mass).sum();
    let middle = |below: &mut f64, &(_, mass): &Weighted| {
        *below += mass;
        Some(*below - mass / 2.0)
    };
    let shares: Vec<_> = sample.iter().scan(0.0, middle).collect();
    let quantile = |share: f64| {
        let above = shares.partition_point(|&own| own < share).clamp(1, sample.len() - 1);
        let along = (share - shares[above - 1]) / (shares[above] - shares[above - 1]);
        sample[above - 1].0 + along * (sample[above].0 - sample[above - 1].0)
    };
    [centre, variance.sqrt()].into_iter().chain(QUANTILES.map(quantile)).collect()
}

fn histogram(sample: &[Weighted], edges: &[f64]) -> Vec<f64> {
    let mut bins = vec![0.0; edges.len() + 1];
    sample.iter().for_each(|(value, mass)| bins[edges.partition_point(|at| at < value)] += mass);
    bins[1..edges.len()].to_vec()
}
