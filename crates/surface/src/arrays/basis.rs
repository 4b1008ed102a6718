//! Principal components: a few patterns, of which every run's array is nearly a sum.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::snapshots::Snapshots;
use crate::Error;

const MOST_COMPONENTS: usize = 48;
/// Over all the patterns of a basis. At a million positions that leaves 16.
const MOST_VALUES: usize = 1 << 24;
/// A variance below this share of the largest is rounding error.
const RESOLUTION: f64 = 1e-14;

/// The leading principal components, in the runs' terms.
pub(super) struct Components {
    /// A row for each run. Each column has the mean 0 and the variance 1.
    pub(super) scores: DMatrix<f64>,
    /// What each explains, and what there is in all, on average over the positions.
    pub(super) variances: Vec<f64>,
    pub(super) total_variance: f64,
}

impl Components {
    /// By randomised subspace iteration (Halko, Martinsson and Tropp 2011, algorithm 4.4), which takes
    /// a few passes over the runs, and never holds them all.
    pub(super) fn of(snapshots: &Snapshots<'_>) -> Result<Self, Error> {
        const OVERSAMPLING: usize = 10;

        let (positions, runs) = snapshots.shape();
        let most = MOST_COMPONENTS.min(MOST_VALUES / positions).min(positions).min(runs - 1);
        let (width, mut rng) = ((most + OVERSAMPLING).min(runs), ChaCha8Rng::seed_from_u64(0));
        let mut image = DMatrix::from_fn(runs, width, |_, _| rng.random::<f64>() - 0.5);
        let (mut subspace, mut squares) = (DMatrix::zeros(0, 0), 0.0);
        for _ in 0..if width == runs { 1 } else { 3 } {
            (subspace, image, squares) = (image.qr().q(), DMatrix::zeros(runs, width), 0.0);
            snapshots.each_block(|_, block| {
                image += ((&block * &subspace).transpose() * &block).transpose();
                squares += block.norm_squared();
            })?;
        }
        if !squares.is_finite() {
            return Err(emcee_surrogate::FitError::NotFinite.into());
        }
        let (eigen, count) = (subspace.tr_mul(&image).symmetric_eigen(), (positions * runs) as f64);
        let mut order: Vec<_> = (0..width).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        order.retain(|&at| eigen.eigenvalues[at] > RESOLUTION * squares);
        order.truncate(most);
        Ok(Self {
            scores: subspace * eigen.eigenvectors.select_columns(&order) * (runs as f64).sqrt(),
            variances: order.iter().map(|&at| eigen.eigenvalues[at] / count).collect(),
            total_variance: squares / count,
        })
    }

    /// The scores, each scaled to the variance that it explains.
    pub(super) fn weighted_scores(&self) -> DMatrix<f64> {
        let mut scores = self.scores.clone();
        scores.column_iter_mut().zip(&self.variances).for_each(|(mut of, at)| of *= at.sqrt());
        scores
    }

    /// The fewest components whose cross-validated error is within a `tolerance` of the least. `errors`
    /// has the mean square error of each one's score.
    pub(super) fn enough(&self, errors: &[f64], tolerance: f64) -> usize {
        /// The best of several kernels seems to predict this much even of noise.
        const BY_CHANCE: f64 = 0.1;

        let gain = |(variance, error): (&f64, &f64)| variance * (1.0 - error).max(0.0);
        let real = |of: (&f64, &f64)| if *of.1 < 1.0 - BY_CHANCE { gain(of) } else { 0.0 };
        let gains: Vec<_> = self.variances.iter().zip(errors).map(real).collect();
        let least = (self.total_variance - gains.iter().sum::<f64>()).max(0.0);
        let is_enough = |&size: &usize| gains[size..].iter().sum::<f64>() <= tolerance * least;
        (1..gains.len()).find(is_enough).unwrap_or(gains.len())
    }
}

/// `mean + Σ score pattern`, with the variance of what that leaves out.
#[derive(Clone)]
pub(crate) struct Basis {
    pub(crate) mean: Vec<f64>,
    /// Single precision halves the bulk of a surface, and errs by 1e-7 of what the runs vary by.
    pub(crate) patterns: Vec<Vec<f32>>,
    pub(crate) left_out: Vec<f64>,
}

impl Basis {
    /// Regresses each position on orthogonal `scores`. What is left out is measured on each run as if
    /// the patterns had been found without it.
    pub(super) fn of(snapshots: &Snapshots<'_>, scores: &DMatrix<f64>) -> Result<Self, Error> {
        /// A run that has a pattern to itself would otherwise count without bound.
        const MOST_LEVERAGE: f64 = 0.8;

        let ((positions, runs), size) = (snapshots.shape(), scores.ncols());
        let leverages = scores.row_iter().map(|run| (1.0 + run.norm_squared()) / runs as f64);
        let inflations: Vec<_> =
            leverages.map(|of| (1.0 - of.min(MOST_LEVERAGE)).recip()).collect();
        let mut this = Self {
            mean: Vec::with_capacity(positions),
            patterns: (0..size).map(|_| Vec::with_capacity(positions)).collect(),
            left_out: Vec::with_capacity(positions),
        };
        snapshots.each_block(|mean, mut block| {
            let patterns = (&block * scores / runs as f64).map(|value| value as f32);
            block.gemm(-1.0, &patterns.map(f64::from), &scores.transpose(), 1.0);
            block.column_iter_mut().zip(&inflations).for_each(|(mut run, by)| run *= *by);
            block.apply(|residual| *residual *= *residual);
            this.mean.extend(mean);
            this.left_out.extend(&block.column_mean());
            this.patterns
                .iter_mut()
                .zip(patterns.column_iter())
                .for_each(|(all, of)| all.extend(of));
        })?;
        Ok(this)
    }

    /// The array that has these scores.
    pub(super) fn values(&self, scores: &[f64]) -> Vec<f64> {
        self.sum(&self.mean, scores, |pattern| pattern)
    }

    /// Its variance at each position, if the scores are independent and have these.
    pub(super) fn variances(&self, of_scores: &[f64]) -> Vec<f64> {
        self.sum(&self.left_out, of_scores, |pattern| pattern * pattern)
    }

    /// At each position, the mean square of what each of `changes` in the scores does there.
    pub(super) fn mean_squares(&self, changes: &[Vec<f64>]) -> Vec<f64> {
        let size = self.patterns.len();
        // The triangle of a QR decomposition has the same sums of squares in far fewer rows.
        let triangle = DMatrix::from_fn(changes.len(), size, |row, at| changes[row][at]).qr().r();
        let (zeros, mut squares) = (vec![0.0; self.mean.len()], vec![0.0; self.mean.len()]);
        for row in triangle.row_iter() {
            let effects = self.sum(&zeros, row.transpose().as_slice(), |pattern| pattern);
            for (square, effect) in squares.iter_mut().zip(effects) {
                *square += effect * effect / changes.len() as f64;
            }
        }
        squares
    }

    fn sum(&self, start: &[f64], weights: &[f64], term: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut sums = start.to_vec();
        for (pattern, weight) in self.patterns.iter().zip(weights) {
            sums.iter_mut().zip(pattern).for_each(|(sum, &at)| *sum += weight * term(at.into()));
        }
        sums
    }
}
