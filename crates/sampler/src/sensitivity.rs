//! Which inputs matter: Sobol indices and main effects of a fitted surface's mean.
//!
//! Inputs are independent, and uniform on their scales. The first-order index is Saltelli's
//! estimator and the total one Jansen's, on a pair of quasi-random samples.

use emcee_space::design::sobol;
use emcee_space::{Space, Value};
use emcee_surrogate::Posterior;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::Surface;

/// The indices take about this many predictions.
const PREDICTIONS: usize = 1 << 16;
const LEAST_SAMPLES: usize = 1 << 10;
const STOPS_OF_AN_EFFECT: usize = 49;
const SAMPLES_OF_AN_EFFECT: usize = 64;

/// How one output depends on the inputs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// One for each input.
    pub influences: Vec<Influence>,
}

/// One input's influence. Of an output with a log scale, the indices are those of its logarithm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Influence {
    /// The share of the output's variance that the input explains by itself.
    pub first_order: f64,
    /// The share in which it has any part.
    pub total: f64,
    /// The output at some values of the input, averaged over all other inputs.
    pub main_effect: Vec<(Value, f64)>,
}

impl Surface {
    /// The sensitivity of one output. A constant output has indices of zero.
    pub fn sensitivity(&self, output: usize) -> Sensitivity {
        let fit = &self.fits[output];
        let samples = Samples::draw(&self.space, &*fit.posterior);
        let influence = |input: usize| {
            let (first_order, total) = samples.indices(input);
            let stops = self.space.inputs()[input].stops(STOPS_OF_AN_EFFECT);
            let means = samples.main_effect(&self.space, input, &stops);
            let means = means.into_iter().map(|mean| fit.scale.invert(mean));
            Influence { first_order, total, main_effect: stops.into_iter().zip(means).collect() }
        };
        Sensitivity { influences: (0..self.space.dims()).map(influence).collect() }
    }
}

/// Two independent samples of the space, with the mean at each place.
struct Samples<'a> {
    posterior: &'a dyn Posterior,
    places: [Vec<Vec<f64>>; 2],
    means: [Vec<f64>; 2],
}

impl<'a> Samples<'a> {
    fn draw(space: &Space, posterior: &'a dyn Posterior) -> Self {
        let dims = space.dims();
        let count = (PREDICTIONS / (dims + 2).next_power_of_two()).max(LEAST_SAMPLES);
        let snap = |place: &[f64]| space.coordinates(&space.point_at(place));
        let pairs = sobol(2 * dims, &mut ChaCha8Rng::seed_from_u64(0)).take(count);
        let pairs = pairs.map(|pair| (snap(&pair[..dims]), snap(&pair[dims..])));
        let places: [Vec<_>; 2] = pairs.unzip().into();
        Self { posterior, means: places.each_ref().map(|places| posterior.means(places)), places }
    }

    /// The first-order and the total index.
    fn indices(&self, input: usize) -> (f64, f64) {
        /// A spread below this share of the mean is rounding error.
        const RESOLUTION: f64 = 1e-12;

        let ([base, donor], [at_base, at_donor]) = (&self.places, &self.means);
        let mut crossed = base.clone();
        crossed.iter_mut().zip(donor).for_each(|(place, donor)| place[input] = donor[input]);
        let at_crossed = self.posterior.means(&crossed);
        let changes = || at_crossed.iter().zip(at_base).map(|(crossed, base)| crossed - base);

        let centre = mean(self.means.iter().flatten().copied());
        let variance = mean(self.means.iter().flatten().map(|value| (value - centre).powi(2)));
        if variance.sqrt() <= RESOLUTION * centre.abs().max(f64::MIN_POSITIVE) {
            return (0.0, 0.0);
        }
        let alone = mean(changes().zip(at_donor).map(|(change, donor)| change * (donor - centre)));
        let total = (mean(changes().map(|change| change * change)) / 2.0 / variance).min(1.0);
        ((alone / variance).max(0.0).min(total), total)
    }

    fn main_effect(&self, space: &Space, input: usize, stops: &[Value]) -> Vec<f64> {
        let others = &self.places[0][..SAMPLES_OF_AN_EFFECT];
        let mut point = space.point_at(&others[0]).to_vec();
        let mut places = Vec::new();
        for stop in stops {
            point[input] = stop.clone();
            let coordinate = space.coordinates(&point)[input];
            places.extend(others.iter().cloned().map(|mut place| {
                place[input] = coordinate;
                place
            }));
        }
        let means = self.posterior.means(&places);
        means.chunks(others.len()).map(|at_stop| mean(at_stop.iter().copied())).collect()
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
