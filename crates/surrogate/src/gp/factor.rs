//! The covariance of some results at given parameters, factorised.

use nalgebra::DVector;

use super::scaling::Scaling;
use super::structure::Structure;
use super::term::Sites;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::covariance::AMPLITUDE;
use crate::numeric::strips::{Part, Strips};

/// Each term's variance is raised by this share at the results, against rounding.
pub(super) const JITTER: f64 = 1e-12;
const LEAST_NOISE: f64 = 1e-13;

/// Points as each term of a kernel sees them.
pub(super) struct Embedded {
    pub(super) terms: Vec<Strips>,
    /// The variance of the noise that is learnt at each.
    pub(super) noise: DVector<f64>,
    /// And of that which is known.
    pub(super) doubts: DVector<f64>,
    of_constant: f64,
}

impl Embedded {
    pub(super) fn new(structure: &Structure, parameters: &[f64], sites: &Sites) -> Self {
        Self {
            terms: structure.terms.iter().map(|term| term.embed(sites, parameters)).collect(),
            noise: structure
                .noise
                .as_ref()
                .map_or_else(|| DVector::zeros(sites.count), |noise| noise.at(sites, parameters)),
            doubts: DVector::zeros(sites.count),
            of_constant: structure.of_constant,
        }
    }

    /// With the known variance of each of these `rows`, if the results have any.
    pub(super) fn doubting(
        mut self,
        doubts: Option<&[f64]>,
        rows: &[usize],
        scaling: &Scaling,
    ) -> Self {
        if let Some(doubts) = doubts {
            self.doubts =
                DVector::from_fn(rows.len(), |at, _| scaling.apply_to_variance(doubts[rows[at]]));
        }
        self
    }

    pub(super) fn len(&self) -> usize {
        self.noise.len()
    }

    /// The prior variance at a point, without noise.
    pub(super) fn variance(&self, row: usize) -> f64 {
        self.of_constant
            + self.terms.iter().map(|points| points[(row, AMPLITUDE)].powi(2)).sum::<f64>()
    }

    /// The variance of a result about the process.
    pub(super) fn whole_noise(&self, row: usize) -> f64 {
        LEAST_NOISE + self.noise[row] + self.doubts[row]
    }

    /// Sets a part of `out` to the prior covariance of these points with `others`.
    pub(super) fn covariance(
        &self,
        structure: &Structure,
        others: &Self,
        part: Part,
        out: &mut Strips,
    ) {
        out.reshape(self.len(), others.len());
        out.set(part, self.of_constant);
        for (term, (left, right)) in
            structure.terms.iter().zip(self.terms.iter().zip(&others.terms))
        {
            term.covariance().add(left, right, part, out);
        }
    }

    /// With as little jitter as it takes.
    pub(super) fn cholesky(&self, structure: &Structure) -> Cholesky {
        let mut cholesky = Cholesky::default();
        let mut jitters = (0..7).map(|step| JITTER * 100f64.powi(step));
        if !jitters.any(|jitter| self.factorise(structure, jitter, &mut cholesky)) {
            // Only numbers that are not finite get here, and they show in the predictions.
            cholesky
                .factorise(|matrix| matrix.fill(self.len(), self.len(), |a, b| f64::from(a == b)));
        }
        cholesky
    }

    /// Factorises the covariance of results at these points, and says whether it could.
    pub(super) fn factorise(
        &self,
        structure: &Structure,
        jitter: f64,
        cholesky: &mut Cholesky,
    ) -> bool {
        cholesky.factorise(|matrix| {
            self.covariance(structure, self, Part::Lower, matrix);
            for row in 0..self.len() {
                matrix[(row, row)] += self.whole_noise(row) + jitter * self.variance(row);
            }
        })
    }
}
