//! A rough Gaussian process that cross-validates many columns of values at once.
//!
//! Leaving one run out is a linear map of the values (Dubrule 1983), so once that map is known each
//! further column costs one product. The pilot settles what is worth a real fit, and predicts nothing
//! that a user sees.

use emcee_surrogate::Axis;
use nalgebra::{DMatrix, DVector};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// It takes this many runs at most, and finds its length-scales from fewer.
const MOST_RUNS: usize = 300;
const MOST_RUNS_TO_TUNE: usize = 120;

/// The indices of `places` in an order that their own has no say in: each distinct place once, at
/// random, and then the repeats, which would give each other away. Also the number of the former.
pub(crate) fn deal(places: &[&[f64]], seed: u64) -> (Vec<usize>, usize) {
    let mut sorted: Vec<_> = (0..places.len()).collect();
    sorted.sort_by(|&a, &b| places[a].partial_cmp(places[b]).unwrap_or(std::cmp::Ordering::Equal));
    let groups = || sorted.chunk_by(|&a, &b| places[a] == places[b]);
    let mut order: Vec<_> = groups().map(|group| group[0]).collect();
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    let distinct = order.len();
    order.extend(groups().flat_map(|group| &group[1..]));
    (order, distinct)
}

#[derive(Clone)]
struct Kernel<'a> {
    axes: &'a [Axis],
    length_scales: Vec<f64>,
    /// Gaussian, or else Matérn 5/2.
    is_smooth: bool,
    nugget: f64,
}

impl Kernel<'_> {
    /// With a constant term, for the mean.
    fn covariance(&self, places: &[Vec<f64>]) -> DMatrix<f64> {
        let between = |a: &[f64], b: &[f64]| {
            let gap = |axis: usize| match self.axes[axis] {
                Axis::Ordered => a[axis] - b[axis],
                Axis::Unordered => f64::from(a[axis] != b[axis]),
            };
            let squared: f64 =
                (0..a.len()).map(|axis| (gap(axis) / self.length_scales[axis]).powi(2)).sum();
            let scaled = (5.0 * squared).sqrt();
            match self.is_smooth {
                true => (-squared / 2.0).exp(),
                false => (1.0 + scaled + scaled * scaled / 3.0) * (-scaled).exp(),
            }
        };
        let mut covariance = DMatrix::zeros(places.len(), places.len());
        for (row, place) in places.iter().enumerate() {
            for (column, other) in places[..row].iter().enumerate() {
                covariance[(row, column)] = 1.0 + between(place, other);
            }
            covariance[(row, row)] = 2.0 + self.nugget;
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        covariance
    }

    /// The map from values to their leave-one-out errors.
    fn leaving_one_out(&self, places: &[Vec<f64>]) -> Option<DMatrix<f64>> {
        let mut map = self.covariance(places).cholesky()?.inverse();
        let diagonal = map.diagonal();
        map.column_iter_mut().for_each(|mut column| column.component_div_assign(&diagonal));
        Some(map)
    }

    fn stretched(&self, axes: impl Iterator<Item = usize>, factor: f64) -> Self {
        let mut other = self.clone();
        axes.for_each(|axis| other.length_scales[axis] *= factor);
        other
    }

    /// A search along each axis in turn, for the least squared error over all columns.
    fn tuned(mut self, places: &[Vec<f64>], values: &DMatrix<f64>) -> Self {
        let loss = |kernel: &Self| {
            kernel
                .leaving_one_out(places)
                .map_or(f64::INFINITY, |map| (map * values).norm_squared())
        };
        let mut least = loss(&self);
        for step in [2.5, 2.5, 1.5] {
            for axis in 0..self.axes.len() {
                let trials = [step, 1.0 / step].map(|factor| self.stretched(axis..=axis, factor));
                let mut losses = trials.into_iter().map(|trial| (loss(&trial), trial));
                if let Some(better) = losses.find(|(loss, _)| *loss < least) {
                    (least, self) = better;
                }
            }
        }
        self
    }
}

pub(crate) struct Pilot<'a> {
    kernel: Kernel<'a>,
    runs: usize,
    /// One for each variant of the kernel. Each column of values takes the one that suits it.
    maps: Vec<DMatrix<f64>>,
}

impl<'a> Pilot<'a> {
    /// For the first of these distinct `places`, tuned to centred `values` with a row for each.
    pub(crate) fn new(axes: &'a [Axis], places: &[Vec<f64>], values: &DMatrix<f64>) -> Self {
        let (runs, few) = (places.len().min(MOST_RUNS), places.len().min(MOST_RUNS_TO_TUNE));
        let length_scales = vec![0.6 * (axes.len() as f64).sqrt(); axes.len()];
        let kernel = Kernel { axes, length_scales, is_smooth: false, nugget: 1e-5 };
        let kernel = kernel.tuned(&places[..few], &values.rows(0, few).into());
        let mut variants = Vec::new();
        for (is_smooth, nugget) in [(true, 1e-9), (true, 1e-4), (false, 1e-9), (false, 1e-2)] {
            let variant =
                |factor| Kernel { is_smooth, nugget, ..kernel.stretched(0..axes.len(), factor) };
            variants.extend([0.2, 0.45, 1.0, 2.5].map(variant));
        }
        let maps =
            variants.par_iter().filter_map(|of| of.leaving_one_out(&places[..runs])).collect();
        Self { kernel, runs, maps }
    }

    /// How many of the first runs it cross-validates.
    pub(crate) fn runs(&self) -> usize {
        self.runs
    }

    /// For each of those runs and each column of centred `values`, the value less its prediction
    /// from the other runs.
    pub(crate) fn errors(&self, values: &DMatrix<f64>) -> DMatrix<f64> {
        let values = values.rows(0, self.runs);
        let mut best = values.clone_owned();
        for errors in self.maps.iter().map(|map| map * values) {
            for (mut best, errors) in best.column_iter_mut().zip(errors.column_iter()) {
                if errors.norm_squared() < best.norm_squared() {
                    best.copy_from(&errors);
                }
            }
        }
        best
    }

    /// What predicts the later of `places` from the earlier. `None` if they are too many.
    pub(crate) fn completion(&self, places: &[Vec<f64>]) -> Option<Completion> {
        const MOST_PLACES: usize = 1500;

        let kernel =
            Kernel { nugget: 1e-7, ..self.kernel.stretched(0..self.kernel.axes.len(), 2.0) };
        let covariance = (places.len() <= MOST_PLACES).then(|| kernel.covariance(places))?;
        Some(Completion(covariance.cholesky()?.unpack()))
    }
}

/// The Cholesky factor of some places' covariance, which serves for any number of them that are known.
pub(crate) struct Completion(DMatrix<f64>);

impl Completion {
    /// The values at the places that follow those with these `known` values.
    pub(crate) fn rest(&self, known: &[f64]) -> Vec<f64> {
        let (count, all) = (known.len(), self.0.nrows());
        let mut weights = DVector::from_column_slice(known);
        let mean = weights.mean();
        weights.add_scalar_mut(-mean);
        self.0.view((0, 0), (count, count)).solve_lower_triangular_mut(&mut weights);
        let rest = self.0.view((count, 0), (all - count, count)) * weights;
        rest.iter().map(|value| mean + value).collect()
    }
}
