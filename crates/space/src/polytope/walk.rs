//! Hit-and-run: a random walk whose places are uniform in a polytope, on each input's own scale.
//!
//! A step picks a line through the current place, and moves to a random place on its chord. The lines
//! go along an axis of the polytope's ellipsoid, which suits a thin slab; along one input; or trade one
//! input for another, which suits a mixture.

use std::sync::Arc;

use nalgebra::DVector;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Polytope;
use crate::Scale;

/// This many places are dropped at the start, so that the walk forgets the centre.
const BURN_IN: usize = 20;
const MOST_SHRINKS: usize = 50;

pub(crate) struct Walk {
    polytope: Arc<Polytope>,
    rng: ChaCha8Rng,
    /// The axes that the equations leave free, and those that have a log scale.
    free: Vec<usize>,
    logarithmic: Vec<usize>,
    /// How far the place is from each face, and how fast that falls along the current line.
    slacks: DVector<f64>,
    line: DVector<f64>,
}

impl Walk {
    pub(crate) fn new(polytope: Arc<Polytope>, seed: u64) -> Self {
        let is_log = |&axis: &usize| polytope.axes[axis].input.scale() == Scale::Log;
        let mut walk = Self {
            rng: ChaCha8Rng::seed_from_u64(seed),
            free: polytope.equations.free().collect(),
            logarithmic: (0..polytope.axes.len()).filter(is_log).collect(),
            slacks: &polytope.limits - &polytope.faces * &polytope.centre,
            line: DVector::zeros(polytope.limits.len()),
            polytope,
        };
        (0..BURN_IN).for_each(|_| walk.stride());
        walk
    }

    /// Gives the polytope's inputs their next coordinates in `place`.
    pub(crate) fn advance(&mut self, place: &mut [f64]) {
        self.stride();
        for (axis, share) in self.polytope.axes.iter().zip(&self.slacks) {
            place[axis.index] = axis.coordinate(axis.low + share * axis.width);
        }
    }

    /// Enough steps that one place says little of the next.
    fn stride(&mut self) {
        let dims = self.free.len();
        (0..dims * dims.clamp(6, 16)).for_each(|_| self.step());
        // Rounding must not add up.
        self.slacks =
            &self.polytope.limits - &self.polytope.faces * self.slacks.select_rows(&self.free);
    }

    fn step(&mut self) {
        self.choose_line();
        let (mut back, mut forth) = (f64::NEG_INFINITY, f64::INFINITY);
        for (slack, &rate) in self.slacks.iter().zip(&self.line).filter(|(_, rate)| **rate != 0.0) {
            let reach = slack.max(0.0) / rate;
            (back, forth) =
                if rate > 0.0 { (back, forth.min(reach)) } else { (back.max(reach), forth) };
        }
        if (forth - back).is_finite() {
            let length = self.length_between(back, forth);
            self.slacks.axpy(-length, &self.line, 1.0);
        }
    }

    fn choose_line(&mut self) {
        let Polytope { faces, ellipsoid, axes, .. } = &*self.polytope;
        let [first, second] = [(); 2].map(|()| self.rng.random_range(0..self.free.len()));
        match self.rng.random_range(0..3) {
            0 => self.line.copy_from(&ellipsoid.column(first)),
            kind => {
                self.line.copy_from(&faces.column(first));
                if kind == 2 && first != second {
                    let rate = axes[self.free[first]].width / axes[self.free[second]].width;
                    self.line.axpy(-rate, &faces.column(second), 1.0);
                }
            }
        }
    }

    /// Slice sampling: a draw where the density is too low shrinks the chord towards the place.
    fn length_between(&mut self, mut back: f64, mut forth: f64) -> f64 {
        if self.logarithmic.is_empty() {
            return back + self.rng.random::<f64>() * (forth - back);
        }
        let least = self.rng.random::<f64>();
        for _ in 0..MOST_SHRINKS {
            let length = back + self.rng.random::<f64>() * (forth - back);
            if self.relative_density(length) >= least {
                return length;
            }
            *(if length < 0.0 { &mut back } else { &mut forth }) = length;
        }
        0.0
    }

    /// An input that is uniform on a log scale has the density `1 / x`.
    fn relative_density(&self, length: f64) -> f64 {
        let ratio = |&at: &usize| {
            let axis = &self.polytope.axes[at];
            let number = |share: f64| axis.low + share.max(0.0) * axis.width;
            number(self.slacks[at]) / number(self.slacks[at] - length * self.line[at])
        };
        self.logarithmic.iter().map(ratio).product()
    }
}
