//! Indices of a curve or a field: at each position, and over all (Gamboa, Janon, Klein and Lagnoux 2014).
//!
//! The estimators are those for [constrained](super::constrained) inputs, which serve for any.

use emcee_surface::ArrayResponse;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::constrained::{groups, redrawn, sample};

/// A sample has this many numbers at most, and between these many points.
const MOST_NUMBERS: usize = 1 << 23;
const SAMPLES: (usize, usize) = (1 << 10, 1 << 13);

/// One input's influence on a curve or a field. The indices are those of an [`Influence`](super::Influence).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArrayInfluence {
    /// Its share of the variance summed over the positions, by itself.
    pub first_order: f64,
    /// The share of that in which it has any part.
    pub total: f64,
    /// The first-order and the total index at each position. Where nothing varies they are 0.
    pub pointwise: Vec<(f64, f64)>,
}

/// The influence of each input.
pub fn array_sensitivity(response: &ArrayResponse) -> Vec<ArrayInfluence> {
    let (space, rng) = (response.space(), &mut ChaCha8Rng::seed_from_u64(0));
    let width = response.coordinates(&[space.coordinates(&space.middle())])[0].len();
    let points = sample(space, (MOST_NUMBERS / width.max(1)).clamp(SAMPLES.0, SAMPLES.1), rng);
    let places: Vec<_> = points.iter().map(|point| space.coordinates(point)).collect();
    let outputs = response.coordinates(&places);
    let centre = centroid(width, outputs.iter());
    let variances = response
        .mean_squares(&Vec::from_iter(outputs.iter().map(|of| difference(of, &centre, 1.0))));

    let influence = |input: usize| {
        let slabs: Vec<_> = groups(space, input, &points).map(|(_, rows)| rows).collect();
        let offset = |rows: &Vec<usize>| {
            let weight = (rows.len() * slabs.len()) as f64 / points.len() as f64;
            difference(&centroid(width, rows.iter().map(|&row| &outputs[row])), &centre, weight)
        };
        let alone = response.mean_squares(&Vec::from_iter(slabs.iter().map(offset)));
        let mut with_others = vec![0.0; alone.len()];
        if !space.tied_inputs().contains(&input) {
            let moved: Vec<_> =
                places.iter().map(|place| redrawn(space, place, input, rng)).collect();
            let mut changes = response.coordinates(&moved);
            changes
                .iter_mut()
                .zip(&outputs)
                .for_each(|(after, before)| *after = difference(after, before, 0.5));
            with_others = response.mean_squares(&changes);
        }
        let indices = |[alone, with_others, variance]: [f64; 3]| {
            let [first, total] = [alone, with_others]
                .map(|part| if variance > 0.0 { (part / variance).min(1.0) } else { 0.0 });
            // Without constraints the first cannot be the greater, but for the error of sampling.
            (if space.constraints().is_empty() { first.min(total) } else { first }, total)
        };
        let (first_order, total) =
            indices([&alone, &with_others, &variances].map(|all| all.iter().sum()));
        let pointwise =
            (0..alone.len()).map(|at| indices([alone[at], with_others[at], variances[at]]));
        ArrayInfluence { first_order, total, pointwise: pointwise.collect() }
    };
    (0..space.dims()).map(influence).collect()
}

/// Taken from the first, a coordinate that never changes keeps its very value.
fn centroid<'a>(
    width: usize,
    vectors: impl ExactSizeIterator<Item = &'a Vec<f64>> + Clone,
) -> Vec<f64> {
    let first = vectors.clone().next().cloned().unwrap_or(vec![0.0; width]);
    let (count, mut offsets) = (vectors.len() as f64, vec![0.0; width]);
    for vector in vectors {
        (0..width).for_each(|at| offsets[at] += (vector[at] - first[at]) / count);
    }
    first.iter().zip(offsets).map(|(first, offset)| first + offset).collect()
}

/// Scaled so that its square counts with this `weight`.
fn difference(to: &[f64], from: &[f64], weight: f64) -> Vec<f64> {
    to.iter().zip(from).map(|(to, from)| (to - from) * weight.sqrt()).collect()
}
