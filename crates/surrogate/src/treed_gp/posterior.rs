//! The posterior of a fit: a mixture of the predictions of its draws.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::kept::Kept;
use super::kriging::{Kriging, Predicted};
use super::model::Model;
use super::saving;
use super::trace::{Piece, Trace};
use crate::numeric::matrix::Matrix;
use crate::numeric::mixture::{self, Normal};
use crate::numeric::product::multiply;
use crate::numeric::strips::{Part, Strips};
use crate::saved::{State, Treed};
use crate::{
    Axis, InvalidModel, Joint, Marginal, PointTable, Posterior, Prediction, Region, SavedModel,
};

/// Sums over the pieces are made in this many parts. It is fixed, so that their rounding does not
/// depend on the number of threads.
const SHARES: usize = 4;

/// Points that are predicted together: enough to repay the factorisation of every piece.
const BATCH: usize = 1024;

const DRAWS_OF_A_SKETCH: usize = 32;

/// Some pieces, and each conditioned if that is at hand.
type Pieces<'a> = (&'a [Piece], Option<&'a [Kriging]>);

#[derive(Clone, Debug)]
pub(super) struct Mixture {
    pub(super) model: Arc<Model>,
    pub(super) trace: Arc<Trace>,
    kept: Arc<Kept>,
}

impl Posterior for Mixture {
    fn predict(&self, points: &[Vec<f64>]) -> Vec<Prediction> {
        points.par_chunks(BATCH).flat_map_iter(|batch| self.predict_batch(batch)).collect()
    }

    fn marginals(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        points.par_chunks(BATCH).flat_map_iter(|batch| self.marginals_of_batch(batch)).collect()
    }

    fn means(&self, points: &[Vec<f64>]) -> Vec<f64> {
        points.par_chunks(4 * BATCH).flat_map_iter(|batch| self.means_of_batch(batch)).collect()
    }

    fn sketch(&self) -> Option<Box<dyn Posterior>> {
        Some(Box::new(self.thinned()))
    }

    fn joint(&self, points: &[Vec<f64>]) -> Joint {
        let (count, draws) = (points.len(), self.trace.draws);
        let points = self.matrix(points);
        let shares: Vec<_> = self.shares().map(|pieces| self.moments(pieces, &points)).collect();

        let mut means = DMatrix::zeros(count, draws);
        let mut within = DMatrix::zeros(count, count);
        let mut noise = DVector::zeros(count);
        for share in shares {
            for (piece, rows, values) in share.means {
                for (draw, _) in piece.draws() {
                    rows.iter().zip(&values).for_each(|(&row, &mean)| means[(row, draw)] = mean);
                }
            }
            within += share.covariance;
            noise += share.noise;
        }

        let mean = means.column_sum() / draws as f64;
        let (mut gaps, mut between) = (Strips::default(), Strips::default());
        gaps.fill(count, draws, |row, draw| means[(row, draw)] - mean[row]);
        multiply(&mut between, &gaps, &gaps);

        let unit = self.variance_unit();
        let lower = |row: usize, column: usize| {
            let entry = (row.max(column), row.min(column));
            unit * (within[entry] + between[entry])
        };
        Joint {
            mean: mean.map(|value| self.output(value)),
            covariance: DMatrix::from_fn(count, count, lower),
            noise: noise * unit,
        }
    }

    /// Equations 9 to 11, averaged over the draws.
    fn variance_reduction(&self, candidates: &[Vec<f64>], reference: &[Vec<f64>]) -> Vec<f64> {
        let unit = self.variance_unit() / reference.len().max(1) as f64;
        let reference = (reference != candidates).then(|| self.matrix(reference));
        let candidates = self.matrix(candidates);
        let shares =
            self.shares().map(|pieces| self.reductions(pieces, &candidates, reference.as_ref()));
        let shares: Vec<_> = shares.collect();
        let total = |row| unit * shares.iter().map(|share| share[row]).sum::<f64>();
        (0..candidates.rows()).map(total).collect()
    }

    fn regions(&self) -> Vec<Region> {
        let axes = &self.model.training.axes;
        self.trace.best_cells().map(|cell| cell.region(axes)).collect()
    }

    fn has_slope(&self) -> bool {
        self.model.terms.len() > 1
            || self.trace.pieces.iter().any(|piece| !piece.kernel.is_linear())
    }

    fn save(&self, table: &mut PointTable) -> Option<SavedModel> {
        Some(SavedModel(State::Treed(saving::save(&self.model, &self.trace, table))))
    }
}

pub(crate) fn restore(
    saved: Treed,
    axes: &[Axis],
    table: &PointTable,
) -> Result<Box<dyn Posterior>, InvalidModel> {
    let (model, trace) = saving::restore(saved, axes, table)?;
    Ok(Box::new(Mixture::new(model.into(), trace)))
}

/// What some of the pieces contribute to a [`Joint`].
struct Moments<'a> {
    /// Each piece, with the rows of its points and their means.
    means: Vec<(&'a Piece, Vec<usize>, Vec<f64>)>,
    /// The lower triangle, summed over draws.
    covariance: DMatrix<f64>,
    /// Summed over draws.
    noise: DVector<f64>,
}

impl Mixture {
    pub(super) fn new(model: Arc<Model>, trace: Trace) -> Self {
        Self { model, trace: trace.into(), kept: Arc::default() }
    }

    fn thinned(&self) -> Self {
        Self::new(self.model.clone(), self.trace.thinned(DRAWS_OF_A_SKETCH))
    }

    fn marginals_of_batch(&self, points: &[Vec<f64>]) -> Vec<Marginal> {
        // Welford's running mean and sum of squares, with the draws that each point has had.
        let mut sums = vec![(0.0, Marginal { mean: 0.0, variance: 0.0, noise: 0.0 }); points.len()];
        self.for_each_prediction(
            self.every_piece(points.len()),
            &self.matrix(points),
            |piece, kriging, prediction| {
                let (draws, variance) =
                    (piece.variances.len() as f64, piece.variances.iter().sum::<f64>());
                for (index, &row) in prediction.rows.iter().enumerate() {
                    let ((count, sum), mean) = (&mut sums[row], prediction.means[index]);
                    let surprise = draws * (mean - sum.mean);
                    *count += draws;
                    sum.mean += surprise / *count;
                    sum.variance += (surprise * (mean - sum.mean)).max(0.0)
                        + variance * prediction.variances[index];
                    sum.noise += variance * kriging.noise();
                }
            },
        );
        let unit = self.variance_unit();
        let in_output_units = |(_, sum): (f64, Marginal)| Marginal {
            mean: self.output(sum.mean),
            variance: unit * sum.variance,
            noise: unit * sum.noise,
        };
        sums.into_iter().map(in_output_units).collect()
    }

    fn means_of_batch(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let (mut sums, points) = (vec![0.0; points.len()], self.matrix(points));
        self.for_each_leaf(self.every_piece(sums.len()), &points, |piece, kriging, prediction| {
            kriging.predict_means(&self.model, prediction);
            for (&row, mean) in prediction.rows.iter().zip(&prediction.means) {
                sums[row] += mean * piece.variances.len() as f64;
            }
        });
        sums.into_iter().map(|sum| self.output(sum / self.trace.draws as f64)).collect()
    }

    fn predict_batch(&self, points: &[Vec<f64>]) -> Vec<Prediction> {
        let draws = self.trace.draws;
        let mut components = vec![Normal::default(); points.len() * draws];
        self.for_each_prediction(
            self.every_piece(points.len()),
            &self.matrix(points),
            |piece, _, prediction| {
                for (index, &row) in prediction.rows.iter().enumerate() {
                    for (draw, variance) in piece.draws() {
                        components[row * draws + draw] = Normal {
                            mean: prediction.means[index],
                            sd: (variance * prediction.variances[index]).sqrt(),
                        };
                    }
                }
            },
        );
        let summaries = components.chunks_exact(draws).map(mixture::summarise);
        let in_output_units = |scaled: Prediction| Prediction {
            mean: self.output(scaled.mean),
            sd: self.model.training.scale * scaled.sd,
            q05: self.output(scaled.q05),
            q95: self.output(scaled.q95),
        };
        summaries.map(in_output_units).collect()
    }

    fn moments<'a>(&self, pieces: &'a [Piece], points: &Matrix) -> Moments<'a> {
        let mut moments = Moments {
            means: Vec::new(),
            covariance: DMatrix::zeros(points.rows(), points.rows()),
            noise: DVector::zeros(points.rows()),
        };
        let mut block = Strips::default();
        self.for_each_prediction((pieces, None), points, |piece, kriging, prediction| {
            let variance: f64 = piece.variances.iter().sum();
            kriging.covariance(prediction, prediction, Part::Lower, &mut block);
            for (index, &point) in prediction.rows.iter().enumerate() {
                // Unlike the block's own diagonal, this cannot have been rounded below zero.
                block[(index, index)] = prediction.variances[index];
                let sums = &mut moments.covariance.as_mut_slice()[point * points.rows()..];
                for (other, &row) in (index..).zip(&prediction.rows[index..]) {
                    sums[row] += variance * block[(other, index)];
                }
                moments.noise[point] += variance * kriging.noise();
            }
            moments.means.push((piece, prediction.rows.clone(), prediction.means.clone()));
        });
        moments
    }

    /// Sums each candidate's reduction of variance over the draws and the reference points, which
    /// are the candidates themselves if `None`.
    fn reductions(
        &self,
        pieces: &[Piece],
        candidates: &Matrix,
        reference: Option<&Matrix>,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; candidates.rows()];
        let (mut others, mut block) = (Predicted::default(), Strips::default());
        self.for_each_prediction((pieces, None), candidates, |piece, kriging, prediction| {
            match reference {
                None => kriging.covariance(prediction, prediction, Part::Whole, &mut block),
                Some(reference) if others.select(piece, reference) => {
                    kriging.predict(&self.model, &mut others);
                    kriging.covariance(prediction, &others, Part::Whole, &mut block);
                }
                Some(_) => return,
            }
            let variance: f64 = piece.variances.iter().sum();
            for (index, squares) in block.squared_lengths().enumerate() {
                let of_result = prediction.variances[index] + kriging.noise();
                sums[prediction.rows[index]] += variance * squares / of_result;
            }
        });
        sums
    }

    /// Visits each piece that holds any of the points, with its prediction of those.
    fn for_each_prediction<'a>(
        &self,
        pieces: Pieces<'a>,
        points: &Matrix,
        mut visit: impl FnMut(&'a Piece, &Kriging, &Predicted),
    ) {
        self.for_each_leaf(pieces, points, |piece, kriging, prediction| {
            kriging.predict(&self.model, prediction);
            visit(piece, kriging, prediction);
        });
    }

    /// The same before the prediction, which has only selected its points.
    fn for_each_leaf<'a>(
        &self,
        (pieces, kept): Pieces<'a>,
        points: &Matrix,
        mut visit: impl FnMut(&'a Piece, &Kriging, &mut Predicted),
    ) {
        let (mut own, mut prediction) = (Kriging::default(), Predicted::default());
        for (index, piece) in pieces.iter().enumerate() {
            if prediction.select(piece, points) {
                if kept.is_none() {
                    own.condition(&self.model, piece);
                }
                visit(piece, kept.map_or(&own, |kept| &kept[index]), &mut prediction);
            }
        }
    }

    fn every_piece(&self, points: usize) -> Pieces<'_> {
        (&self.trace.pieces, self.kept.get(&self.model, &self.trace.pieces, points))
    }

    fn shares(&self) -> impl IndexedParallelIterator<Item = &[Piece]> {
        let pieces = &self.trace.pieces;
        pieces.par_chunks(pieces.len().div_ceil(SHARES))
    }

    fn matrix(&self, points: &[Vec<f64>]) -> Matrix {
        Matrix::of_rows(points, self.model.training.axes.len())
    }

    fn output(&self, scaled: f64) -> f64 {
        self.model.training.offset + self.model.training.scale * scaled
    }

    /// Turns a sum of scaled variances over the draws into their mean, in the output's unit.
    fn variance_unit(&self) -> f64 {
        self.model.training.scale.powi(2) / self.trace.draws as f64
    }
}
