//! What predicts in one block of the space. Nothing is factorised until it is needed.

use std::sync::{Arc, OnceLock};

use super::{Process, inducing};
use crate::gp::factor::Embedded;
use crate::numeric::cholesky::Cholesky;
use crate::numeric::product::add_product;
use crate::numeric::strips::{Part, Strips};

pub(super) struct Expert {
    /// A mean is a weighted sum of the covariances with these.
    pub(super) points: Embedded,
    pub(super) source: Source,
    /// Kept only by a sole expert: the factors of many would take gigabytes.
    factors: Option<OnceLock<Arc<Factors>>>,
    /// Those weights, as a row. With them, a mean takes no factor.
    weights: OnceLock<Strips>,
}

pub(super) enum Source {
    /// The scaled results at its points.
    Values(Vec<f64>),
    /// All results. Its points are those of these rows.
    Inducing(Vec<usize>),
}

pub(super) struct Factors {
    /// Of the covariance at an expert's points.
    pub(super) points: Cholesky,
    /// If they are inducing points, of the posterior precision of their whitened values.
    pub(super) precision: Option<Cholesky>,
}

impl Expert {
    pub(super) fn local(process: &Process, rows: &[usize], is_sole: bool) -> Self {
        let (points, values) = process.results(rows);
        let factors = is_sole.then(OnceLock::new);
        Self { points, source: Source::Values(values), factors, weights: OnceLock::new() }
    }

    pub(super) fn pooling(process: &Process, rows: Vec<usize>) -> Self {
        let (points, factors) = (inducing::points(process, &rows), Some(OnceLock::new()));
        Self { points, source: Source::Inducing(rows), factors, weights: OnceLock::new() }
    }

    pub(super) fn weights(&self, process: &Process) -> &Strips {
        if self.weights.get().is_none() {
            self.factors(process);
        }
        self.weights.wait()
    }

    /// The weights are solved for on the way.
    pub(super) fn factors(&self, process: &Process) -> Arc<Factors> {
        let factorise = || {
            let points = self.points.cholesky(&process.structure);
            let (solved, precision) = match &self.source {
                Source::Values(values) => (points.solve(values).0, None),
                Source::Inducing(_) => inducing::pool(process, &self.points, &points),
            };
            self.weights.get_or_init(|| {
                let mut weights = Strips::default();
                weights.fill(1, solved.len(), |_, column| solved[column]);
                weights
            });
            Arc::new(Factors { points, precision })
        };
        self.factors.as_ref().map_or_else(factorise, |kept| kept.get_or_init(factorise).clone())
    }
}

impl Factors {
    /// How much of each point's prior variance the results explain, given its covariances with the
    /// expert's points in `cross`, which is used up. The same is taken from any `covariance`.
    pub(super) fn explain(
        &self,
        cross: &mut Strips,
        mut covariance: Option<&mut Strips>,
    ) -> Vec<f64> {
        let mut explained = vec![0.0; cross.rows()];
        let stages = [(Some(&self.points), 1.0), (self.precision.as_ref(), -1.0)];
        for (cholesky, sign) in stages.into_iter().filter_map(|(of, sign)| Some((of?, sign))) {
            cholesky.whiten(cross);
            explained
                .iter_mut()
                .zip(cross.squared_lengths())
                .for_each(|(sum, own)| *sum += sign * own);
            if let Some(covariance) = &mut covariance {
                add_product(covariance, Part::Lower, -sign, cross, cross);
            }
        }
        explained
    }
}
