//! The expected squared difference of slopes (Frazier and Notz, equations 16 to 18 and appendix A).
//!
//! A candidate `x1` and each of its nearest results `x3` make a triple with the candidate `x2` that is
//! nearest to halfway between them. It is `x2` that gets the triple's score.

use rayon::prelude::*;

use super::{Criterion, Field, Scorer, balance};
use crate::belief::Belief;

pub(super) struct Slope<'a> {
    field: Field<'a>,
    /// The results and stand-ins: each one's place, and each output there.
    known: Vec<(&'a [f64], Vec<f64>)>,
    /// For each candidate as `x1`, the nearest first.
    triples: Vec<Vec<Triple>>,
    is_picked: Vec<bool>,
    scores: Vec<f64>,
}

#[derive(Clone, Copy)]
struct Triple {
    /// An index of `known`.
    result: usize,
    /// Its squared distance from `x1`.
    reach: f64,
    midpoint: Midpoint,
}

#[derive(Clone, Copy, PartialEq)]
enum Midpoint {
    Unsought,
    /// No candidate lies between the two.
    None,
    /// A candidate, and its distances from `x1` and `x3`.
    At(usize, [f64; 2]),
}

impl<'a> Slope<'a> {
    pub(super) fn new(field: Field<'a>) -> Self {
        let mut this = Self {
            field,
            known: Vec::new(),
            triples: vec![Vec::new(); field.candidates],
            is_picked: vec![false; field.candidates],
            scores: Vec::new(),
        };
        for (index, place) in field.surface.fitted_at().iter().enumerate() {
            this.know(place, field.surface.deciding().map(|fit| fit.values[index]).collect());
        }
        this
    }

    fn know(&mut self, place: &'a [f64], values: Vec<f64>) {
        let space = self.field.surface.space();
        for (triples, first) in self.triples.iter_mut().zip(self.field.places) {
            let reach = space.distance_squared(first, place);
            let rank = triples.partition_point(|triple| triple.reach <= reach);
            triples.insert(
                rank,
                Triple { result: self.known.len(), reach, midpoint: Midpoint::Unsought },
            );
            triples.truncate(2 * space.dims());
        }
        self.known.push((place, values));
    }

    fn midpoint(&self, first: usize, Triple { result, reach, .. }: Triple) -> Midpoint {
        let (space, places) = (self.field.surface.space(), self.field.places);
        let gaps = |at: usize| {
            [&places[first][..], self.known[result].0]
                .map(|end| space.distance_squared(&places[at], end))
        };
        // The sum of the squared distances to two ends grows with the distance from halfway.
        let free = (0..self.field.candidates).filter(|&at| at != first && !self.is_picked[at]);
        let nearest = free
            .map(|at| (at, gaps(at)))
            .min_by(|(_, a), (_, b)| (a[0] + a[1]).total_cmp(&(b[0] + b[1])));
        match nearest {
            Some((at, gaps)) if gaps.iter().all(|&gap| 0.0 < gap && gap < reach) => {
                Midpoint::At(at, gaps.map(f64::sqrt))
            }
            _ => Midpoint::None,
        }
    }
}

impl Scorer for Slope<'_> {
    fn ln_score(&self, _: &[Belief], at: usize) -> f64 {
        self.scores[at].ln()
    }

    fn stand_in(&mut self, beliefs: &[Belief], at: usize) {
        self.know(&self.field.places[at], beliefs.iter().map(|belief| belief.mean[at]).collect());
        if at < self.field.candidates {
            self.is_picked[at] = true;
        }
    }

    fn prepare(&mut self, beliefs: &[Belief]) {
        let mut all = std::mem::take(&mut self.triples);
        all.par_iter_mut().enumerate().for_each(|(first, triples)| {
            for triple in triples {
                match triple.midpoint {
                    _ if self.is_picked[first] => triple.midpoint = Midpoint::None,
                    Midpoint::At(at, _) if !self.is_picked[at] => {}
                    Midpoint::None => {}
                    _ => triple.midpoint = self.midpoint(first, *triple),
                }
            }
        });
        let settings = &self.field.surface.settings;
        self.scores = vec![0.0; self.field.candidates];
        for (first, triples) in all.iter().enumerate() {
            for triple in triples {
                let Midpoint::At(middle, gaps) = triple.midpoint else { continue };
                let of = |(belief, &result): (&Belief, &f64)| {
                    let (local, global) = terms(belief, [first, middle], result, gaps);
                    belief.weight * balance(settings.aim.local_weight, local, global)
                };
                let sum: f64 = beliefs.iter().zip(&self.known[triple.result].1).map(of).sum();
                let coefficient = if settings.criterion == Criterion::Slope {
                    (gaps[0] * gaps[1]).powi(-2)
                } else {
                    1.0
                };
                self.scores[middle] = self.scores[middle].max(coefficient * sum);
            }
        }
        self.triples = all;
    }
}

/// The two terms in the braces of equation 17. `Δx31` is taken as `Δx21 + Δx32`, as equation 16 has
/// it: otherwise a constant added to the output would change the score of a bent triple.
fn terms(
    belief: &Belief,
    [first, middle]: [usize; 2],
    result: f64,
    [near, far]: [f64; 2],
) -> (f64, f64) {
    let whole = near + far;
    let bend = whole * belief.mean[middle] - far * belief.mean[first] - near * result;
    let variance = whole * whole * belief.variance(middle) + far * far * belief.variance(first)
        - 2.0 * whole * far * belief.covariance(first, middle);
    (bend * bend, variance.max(0.0))
}

#[cfg(test)]
mod tests {
    use emcee_surrogate::Joint;
    use nalgebra::{DMatrix, DVector};
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn equation_17_is_the_mean_square_of_equation_16() {
        let mean = DVector::from_vec(vec![1.0, 1.4]);
        let root = DMatrix::from_row_slice(2, 2, &[0.5, 0.0, 0.15, 0.2]);
        let joint = Joint {
            mean: mean.clone(),
            covariance: &root * root.transpose(),
            noise: DVector::zeros(2),
        };
        let (result, [near, far]) = (1.6, [0.1, 0.17]);
        let (local, global) = terms(&Belief::new(joint, 1.0, 2), [0, 1], result, [near, far]);

        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let square = |_| {
            let z =
                &mean + &root * DVector::from_fn(2, |_, _| rng.sample::<f64, _>(StandardNormal));
            ((result - z[1]) / far - (z[1] - z[0]) / near).powi(2)
        };
        let sampled = (0..100_000).map(square).sum::<f64>() / 100_000.0;
        assert!(((local + global) / (near * far).powi(2) / sampled - 1.0).abs() < 0.01);
        assert!(local > 0.2 * global && global > 0.2 * local, "both terms must matter");
    }
}
