//! The model's doubt about where its jumps lie.
//!
//! As runs close in on a jump, that doubt shrinks to a band which evenly spread places miss, though it
//! may hold nearly all the error. A line from one side to the other cannot miss it.

use emcee_space::Space;
use emcee_surrogate::Posterior;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use crate::weighted::{Fit, WeightedSurface};

const LINES: usize = 64;
/// A line is cut into this many parts, and so is the steepest of those.
const PARTS: usize = 8;
/// A part with this share of all the rises and falls holds a jump.
const ABRUPT: f64 = 1.0 / 3.0;
const PLACES_AT_A_JUMP: usize = 32;

/// What the bands at its jumps add to a fit's mean variance, by lines between pairs of the `places`.
pub(crate) fn variance_at_jumps(surface: &WeightedSurface, fit: &Fit, places: &[Vec<f64>]) -> f64 {
    // An array's variance is a mean over its positions, and a front that moves leaves no thin band in that.
    if fit.array.is_some() {
        return 0.0;
    }
    let space = surface.space();
    // Neighbours in an even sequence are all one distance apart, so their lines would hit a band or miss it together.
    let ends: Vec<_> = places.sample(&mut ChaCha8Rng::seed_from_u64(0), 2 * LINES).collect();
    let lines: Vec<_> =
        ends.chunks_exact(2).map(|ends| Line::towards(space, ends[0], ends[1])).collect();
    let share = ((lines.len().max(1) * PARTS * PARTS * PLACES_AT_A_JUMP) as f64).recip();

    let mut band = places_at_jumps(&*fit.posterior, &lines);
    band.retain(|place| space.allows(&space.point_at(place)));
    let band = surface.safe_among(band);
    if band.is_empty() {
        return 0.0;
    }
    share * fit.posterior.marginals(&band).iter().map(|at| at.variance).sum::<f64>()
}

fn places_at_jumps(posterior: &dyn Posterior, lines: &[Line]) -> Vec<Vec<f64>> {
    let (steepest, _): (Vec<_>, Vec<_>) = steepest_parts(posterior, lines).into_iter().unzip();
    let jumps =
        steepest_parts(posterior, &steepest).into_iter().filter(|&(_, share)| share > ABRUPT);
    let middles = (0..PLACES_AT_A_JUMP).map(|at| (at as f64 + 0.5) / PLACES_AT_A_JUMP as f64);
    jumps.flat_map(|(part, _)| middles.clone().map(move |along| part.at(along))).collect()
}

/// Of each line, the part over which the mean changes most, and its share of all the changes.
fn steepest_parts(posterior: &dyn Posterior, lines: &[Line]) -> Vec<(Line, f64)> {
    let cuts =
        lines.iter().flat_map(|line| (0..=PARTS).map(|at| line.at(at as f64 / PARTS as f64)));
    let cuts: Vec<_> = cuts.collect();
    let means = posterior.means(&cuts);
    let steepest = |(cuts, means): (&[Vec<f64>], &[f64])| {
        let changes = means.windows(2).map(|ends| (ends[1] - ends[0]).abs());
        let (at, most) = changes.clone().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let part = Line { from: cuts[at].clone(), to: cuts[at + 1].clone() };
        (most > 0.0).then(|| (part, most / changes.sum::<f64>()))
    };
    cuts.chunks(PARTS + 1).zip(means.chunks(PARTS + 1)).filter_map(steepest).collect()
}

struct Line {
    from: Vec<f64>,
    to: Vec<f64>,
}

impl Line {
    /// Only the continuous inputs change along it, since the others have nothing between their values.
    fn towards(space: &Space, from: &[f64], to: &[f64]) -> Self {
        let ends = space.inputs().iter().zip(from.iter().zip(to));
        let to = ends.map(|(input, (&from, &to))| if input.is_continuous() { to } else { from });
        Self { from: from.to_vec(), to: to.collect() }
    }

    fn at(&self, along: f64) -> Vec<f64> {
        self.from.iter().zip(&self.to).map(|(from, to)| from + along * (to - from)).collect()
    }
}

#[cfg(test)]
mod tests {
    use emcee_space::{Input, Scale};
    use emcee_surrogate::{Joint, Region};

    use super::*;

    struct Mean(fn(f64) -> f64);

    impl Posterior for Mean {
        fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
            points.iter().map(|point| self.0(point[0])).collect()
        }

        fn joint(&self, _: &[Vec<f64>]) -> Joint {
            unreachable!("the means alone find a jump")
        }

        fn regions(&self) -> Vec<Region> {
            Vec::new()
        }
    }

    fn found(mean: fn(f64) -> f64) -> Vec<Vec<f64>> {
        places_at_jumps(&Mean(mean), &[Line { from: vec![0.0], to: vec![1.0] }])
    }

    #[test]
    fn a_jump_is_found_on_a_slope_ten_times_its_size() {
        let places = found(|x| 10.0 * x + f64::from(x > 0.3));
        let below = places.iter().filter(|place| place[0] < 0.3).count();
        assert!((1..PLACES_AT_A_JUMP).contains(&below), "{below} of {}", places.len());
        assert!(places.iter().all(|place| (place[0] - 0.3).abs() < 1.0 / 64.0));
    }

    #[test]
    fn a_smooth_or_constant_mean_has_none() {
        assert!(found(|x| (9.0 * x).sin()).is_empty() && found(|_| 1.0).is_empty());
    }

    #[test]
    fn a_line_keeps_to_one_value_of_a_discrete_input() {
        let inputs = [
            Input::continuous("x", 0.0, 1.0, Scale::Linear),
            Input::listed("n", vec![1.0, 2.0, 3.0, 4.0], Scale::Linear),
        ];
        let space = Space::new(inputs.map(Result::unwrap).into()).unwrap();
        assert_eq!(Line::towards(&space, &[0.0, 0.125], &[1.0, 0.875]).at(0.5), [0.5, 0.125]);
    }
}
