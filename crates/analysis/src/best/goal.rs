//! What makes one design better than another.

use emcee_space::Scale;
use emcee_surface::Named;

/// Which way an objective is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Less is better.
    Minimize,
    /// More is better.
    Maximize,
}

impl Named for Sense {
    const NAMES: &'static [(&'static str, Self)] =
        &[("minimize", Self::Minimize), ("maximize", Self::Maximize)];
}

impl Sense {
    /// Times this, an objective is a loss: less is better.
    pub fn sign(self) -> f64 {
        if self == Self::Maximize { -1.0 } else { 1.0 }
    }
}

/// The values that an output of a feasible design may have.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The index of the output.
    pub output: usize,
    /// The least, in the user's units. It may be infinite.
    pub min: f64,
    /// The greatest.
    pub max: f64,
}

impl Limit {
    /// From `min` to `max`, with both.
    pub fn new(output: usize, min: f64, max: f64) -> Self {
        Self { output, min, max }
    }

    /// Whether a value keeps to it. NaN does not.
    pub fn admits(&self, value: f64) -> bool {
        (self.min..=self.max).contains(&value)
    }

    /// The same limit, for values on a scale.
    #[must_use]
    pub fn on(self, scale: Scale) -> Self {
        let [min, max] = [self.min, self.max].map(|end| scale.apply(end).max(f64::NEG_INFINITY));
        Self { min, max, ..self }
    }
}

/// Objectives, and the limits within which they count.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Goal {
    /// Each one's output, by its index.
    pub objectives: Vec<(usize, Sense)>,
    /// At most one for each output.
    pub limits: Vec<Limit>,
}

impl Goal {
    /// Limits on the same output become one.
    pub fn new(objectives: Vec<(usize, Sense)>, limits: &[Limit]) -> Self {
        let mut merged: Vec<Limit> = Vec::new();
        for limit in limits {
            match merged.iter_mut().find(|earlier| earlier.output == limit.output) {
                Some(both) => {
                    (both.min, both.max) = (both.min.max(limit.min), both.max.min(limit.max))
                }
                None => merged.push(*limit),
            }
        }
        Self { objectives, limits: merged }
    }

    /// The indices of the outputs that it names, in order.
    pub fn outputs(&self) -> Vec<usize> {
        let objectives = self.objectives.iter().map(|&(output, _)| output);
        let mut all: Vec<_> = objectives.chain(self.limits.iter().map(|of| of.output)).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// Whether a design with these outputs has every objective, and keeps to every limit.
    pub fn admits(&self, outputs: &[f64]) -> bool {
        self.objectives.iter().all(|&(output, _)| !outputs[output].is_nan())
            && self.limits.iter().all(|limit| limit.admits(outputs[limit.output]))
    }

    /// The objectives of a design with these outputs, each turned so that less is better.
    pub fn losses(&self, outputs: &[f64]) -> Vec<f64> {
        self.objectives.iter().map(|&(output, sense)| sense.sign() * outputs[output]).collect()
    }

    /// The indices of the feasible designs that no other is as good as in every objective, best first by
    /// the first objective. Of equal ones, the first counts.
    pub fn front(&self, designs: &[Vec<f64>]) -> Vec<usize> {
        let feasible = designs.iter().enumerate().filter(|(_, outputs)| self.admits(outputs));
        let mut ranked: Vec<_> = feasible.map(|(at, outputs)| (self.losses(outputs), at)).collect();
        ranked.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let mut front: Vec<(Vec<f64>, usize)> = Vec::new();
        for (losses, at) in ranked {
            let beats =
                |(earlier, _): &(Vec<f64>, _)| earlier.iter().zip(&losses).all(|(a, b)| a <= b);
            if !front.iter().any(beats) {
                front.push((losses, at));
            }
        }
        front.into_iter().map(|(_, at)| at).collect()
    }
}
