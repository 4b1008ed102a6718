//! Indices of independent inputs, by Saltelli's and Jansen's estimators on a pair of samples.

use emcee_space::design::sobol;
use emcee_space::{Space, Value};
use emcee_surface::Posterior;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Influence, STOPS_OF_AN_EFFECT, mean, moments, total_index};

const SAMPLES_OF_AN_EFFECT: usize = 64;

pub(super) fn influences(space: &Space, posterior: &dyn Posterior, count: usize) -> Vec<Influence> {
    let samples = Samples::draw(space, posterior, count);
    let influence = |input: usize| {
        let (first_order, total) = samples.indices(input).unwrap_or_default();
        let stops = space.inputs()[input].stops(STOPS_OF_AN_EFFECT);
        let means = samples.main_effect(space, input, &stops);
        Influence { first_order, total, main_effect: stops.into_iter().zip(means).collect() }
    };
    (0..space.dims()).map(influence).collect()
}

/// Two independent samples of the space, with the mean at each place.
struct Samples<'a> {
    posterior: &'a dyn Posterior,
    places: [Vec<Vec<f64>>; 2],
    means: [Vec<f64>; 2],
}

impl<'a> Samples<'a> {
    fn draw(space: &Space, posterior: &'a dyn Posterior, count: usize) -> Self {
        let dims = space.dims();
        let snap = |shares: &[f64]| {
            space.coordinates(&space.point_at(&space.place_at_shares(shares.to_vec())))
        };
        let pairs = sobol(2 * dims, &mut ChaCha8Rng::seed_from_u64(0)).take(count);
        let pairs = pairs.map(|pair| (snap(&pair[..dims]), snap(&pair[dims..])));
        let places: [Vec<_>; 2] = pairs.unzip().into();
        Self { posterior, means: places.each_ref().map(|places| posterior.means(places)), places }
    }

    /// The first-order and the total index.
    fn indices(&self, input: usize) -> Option<(f64, f64)> {
        let (centre, variance) = moments(self.means.iter().flatten())?;
        let ([base, donor], [at_base, at_donor]) = (&self.places, &self.means);
        let mut crossed = base.clone();
        crossed.iter_mut().zip(donor).for_each(|(place, donor)| place[input] = donor[input]);
        let at_crossed = self.posterior.means(&crossed);
        let changes = at_crossed.iter().zip(at_base).map(|(crossed, base)| crossed - base);
        let alone = mean(changes.zip(at_donor).map(|(change, donor)| change * (donor - centre)));
        let total = total_index(at_base, &at_crossed, variance);
        Some(((alone / variance).max(0.0).min(total), total))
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
