//! A weighted sample of the inputs that is dense where an output passes a threshold.
//!
//! [Subset simulation](super::subsets) finds the event, however many parts it has. The sample is then drawn
//! from unit normal distributions around those parts, in normal scores. Its weights are exact, so an
//! estimate from it has no bias and a known error.

use emcee_space::design::sobol;
use emcee_space::{Point, Space, normal_score};
use emcee_surface::{Marginal, Response};
use rand::{Rng, RngExt};

use super::subsets::{self, Subset};
use super::{REPLICATES, Threshold};
use crate::statistics::mean;

/// The event is looked for on the mean, and again this many standard deviations beyond it.
const DOUBT: f64 = 2.0;
/// Each of the two is split into so many clusters, in turn. Many follow its parts, and few serve among many
/// inputs, where the centre of a small cluster is far off by chance.
const CLUSTERS: [usize; 3] = [1, 4, 12];
/// This share is drawn from the inputs' own distribution, which bounds every weight.
const DEFENSIVE: f64 = 0.1;

/// Points, each of which stands for some of the inputs' probability.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TailSample {
    /// They meet the constraints, but may be in the far tails, beyond the inputs' bounds.
    pub points: Vec<Point>,
    /// The probability that each stands for.
    pub masses: Vec<f64>,
    /// Which of the [`REPLICATES`] each is from.
    pub(super) replicates: Vec<usize>,
    /// If the event was not found, a probability that it is below.
    pub(super) ceiling: Option<f64>,
}

/// A threshold on an output's scale.
#[derive(Clone, Copy)]
pub(super) struct Event {
    level: f64,
    sign: f64,
}

impl Event {
    pub(super) fn new(response: &Response, threshold: Threshold) -> Self {
        let (level, sign) = match threshold {
            Threshold::Above(level) => (level, 1.0),
            Threshold::Below(level) => (level, -1.0),
        };
        // An output with a log scale is above any threshold that has no logarithm.
        Self { level: response.output().scale.apply(level).max(-f64::MAX), sign }
    }

    /// Above 0 within the event.
    pub(super) fn margin(self, value: f64) -> f64 {
        self.sign * (value - self.level)
    }
}

/// Where a point is in the unit cube, or as far beyond that as a model can be asked.
pub(crate) fn place(space: &Space, point: &Point) -> Vec<f64> {
    space.coordinates(point).into_iter().map(|at| at.clamp(-0.5, 1.5)).collect()
}

/// About `count` points, less those that break a constraint, of which many are near the threshold.
pub fn tail_sample(
    response: &Response,
    threshold: Threshold,
    count: usize,
    rng: &mut impl Rng,
) -> TailSample {
    let (space, each) = (response.space(), count.div_ceil(REPLICATES));
    let mut sample = TailSample {
        points: Vec::new(),
        masses: Vec::new(),
        replicates: Vec::new(),
        ceiling: None,
    };
    // Only a walk finds the points of a thin space, so it has no scores to shift.
    let mixture = (!space.is_thin()).then(|| {
        let event = Event::new(response, threshold);
        let [sure, possible] = [0.0, DOUBT].map(|doubt| find(response, event, doubt, rng));
        sample.ceiling = possible.ceiling;
        Mixture::around(space.dims(), &[sure, possible], rng)
    });
    for replicate in 0..REPLICATES {
        let drawn: Vec<_> = match &mixture {
            Some(mixture) => mixture.draw(space, each, rng),
            None => space.spread(rng).take(each).map(|point| (point, 1.0)).collect(),
        };
        for (point, weight) in drawn.into_iter().filter(|(point, _)| space.allows(point)) {
            sample.points.push(point);
            sample.masses.push(weight / (each * REPLICATES) as f64);
            sample.replicates.push(replicate);
        }
    }
    let feasible = if mixture.is_some() { feasible_share(space, rng) } else { 1.0 };
    sample.masses.iter_mut().for_each(|mass| *mass /= feasible);
    sample.ceiling = sample.ceiling.map(|ceiling| ceiling / feasible);
    sample
}

/// The probability that the constraints hold, to about a part in a thousand.
fn feasible_share(space: &Space, rng: &mut impl Rng) -> f64 {
    const MOST_TRIALS: f64 = 4e6;

    if space.constraints().is_empty() {
        return 1.0;
    }
    let trials = (3e4 / space.feasible_share()).min(MOST_TRIALS) as usize;
    let places = sobol(space.dims(), rng).take(trials).map(|shares| space.place_at_shares(shares));
    mean(places.map(|place| f64::from(space.allows(&space.point_at(&place)))))
}

fn find(response: &Response, event: Event, doubt: f64, rng: &mut impl Rng) -> Subset {
    let (space, posterior) = (response.space(), response.posterior());
    let margins = |scores: &[Vec<f64>]| {
        let points: Vec<_> = scores.iter().map(|scores| space.point_at_scores(scores)).collect();
        let places: Vec<_> = points.iter().map(|point| place(space, point)).collect();
        let hopeful = |at: Marginal| event.margin(at.mean) + doubt * at.variance.sqrt();
        let margins: Vec<_> = match doubt > 0.0 {
            true => posterior.marginals(&places).into_iter().map(hopeful).collect(),
            false => posterior.means(&places).into_iter().map(|mean| event.margin(mean)).collect(),
        };
        let feasible = |(margin, point): (f64, &Point)| {
            if space.allows(point) { margin } else { f64::NEG_INFINITY }
        };
        margins.into_iter().zip(&points).map(feasible).collect()
    };
    subsets::walk(space.dims(), margins, rng)
}

/// Unit normal distributions, each with its share and its centre.
struct Mixture(Vec<(f64, Vec<f64>)>);

impl Mixture {
    fn around(dims: usize, subsets: &[Subset], rng: &mut impl Rng) -> Self {
        let mut parts = vec![(DEFENSIVE, vec![0.0; dims])];
        for (subset, clusters) in subsets.iter().flat_map(|of| CLUSTERS.map(|count| (of, count))) {
            let centres = k_means(&subset.particles, clusters, rng);
            // Equal shares, since a walk's proportions are far less sure than what it has found.
            let share = (1.0 - DEFENSIVE) / (subsets.len() * CLUSTERS.len() * centres.len()) as f64;
            parts.extend(centres.into_iter().map(|centre| (share, centre)));
        }
        Self(parts)
    }

    /// Quasi-random points, each with the ratio of the inputs' density to the mixture's.
    fn draw(&self, space: &Space, count: usize, rng: &mut impl Rng) -> Vec<(Point, f64)> {
        let one = |shares: Vec<f64>| {
            let mut left = shares[0];
            let is_chosen = |(share, _): &&(f64, _)| {
                left -= share;
                left < 0.0
            };
            let (_, centre) = self.0.iter().find(is_chosen).unwrap_or(&self.0[0]);
            let scores: Vec<_> =
                shares[1..].iter().zip(centre).map(|(&of, at)| at + normal_score(of)).collect();
            let from_origin = distance(&scores, &self.0[0].1);
            let ratio = |(share, centre): &(f64, Vec<f64>)| {
                share * ((from_origin - distance(&scores, centre)) / 2.0).exp()
            };
            (space.point_at_scores(&scores), self.0.iter().map(ratio).sum::<f64>().recip())
        };
        sobol(space.dims() + 1, rng).take(count).map(one).collect()
    }
}

/// Squared.
fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// Up to `count` means of clusters. They start far apart, so that no small part of an event is lost.
fn k_means(particles: &[Vec<f64>], count: usize, rng: &mut impl Rng) -> Vec<Vec<f64>> {
    const ROUNDS: usize = 5;

    let nearest = |centres: &[Vec<f64>], to: &[f64]| {
        let gaps = centres.iter().map(|centre| distance(centre, to)).enumerate();
        gaps.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let mut centres = vec![particles[rng.random_range(0..particles.len())].clone()];
    for _ in 1..count {
        let gaps = particles.iter().map(|particle| (nearest(&centres, particle).1, particle));
        let farthest = gaps.max_by(|a, b| a.0.total_cmp(&b.0));
        centres.extend(farthest.map(|(_, particle)| particle.clone()));
    }
    for _ in 0..ROUNDS {
        let mut clusters = vec![Vec::new(); centres.len()];
        particles.iter().for_each(|of| clusters[nearest(&centres, of).0].push(of));
        let centre = |cluster: &Vec<&Vec<f64>>| {
            Vec::from_iter(
                (0..cluster[0].len()).map(|axis| mean(cluster.iter().map(|of| of[axis]))),
            )
        };
        centres = clusters.iter().filter(|cluster| !cluster.is_empty()).map(centre).collect();
    }
    centres
}
