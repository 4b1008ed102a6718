//! Joint draws of a surface: whole functions that the results leave possible.

use emcee_space::Point;
use emcee_surface::{ArrayResponse, Posterior, Response};
use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// `count` draws of an output, each with a value at every point, in the user's units and without the
/// simulator's noise. They are normal on the output's scale, with the model's covariance, so they take
/// memory as the square of the points.
pub fn draws(response: &Response, points: &[Point], count: usize, seed: u64) -> Vec<Vec<f64>> {
    let places: Vec<_> = points.iter().map(|point| response.space().coordinates(point)).collect();
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (all, scale) =
        (scaled(&**response.posterior(), &places, count, rng), response.output().scale);
    (0..count).map(|draw| all.column(draw).iter().map(|&at| scale.invert(at)).collect()).collect()
}

/// The same for a curve or a field, by draws of its coefficients. A draw has all of one point's
/// positions, and then the next point's.
pub fn array_draws(
    response: &ArrayResponse,
    points: &[Point],
    count: usize,
    seed: u64,
) -> Vec<Vec<f64>> {
    let places: Vec<_> = points.iter().map(|point| response.space().coordinates(point)).collect();
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let means: Vec<_> = response.coefficients().map(|of| of.means(&places)).collect();
    let drawn: Vec<_> = response.coefficients().map(|of| scaled(of, &places, count, rng)).collect();
    let mut array = |draw: usize, place: usize| {
        let centres: Vec<_> = means.iter().map(|of| of[place]).collect();
        let coefficients: Vec<_> = drawn.iter().map(|of| of[(place, draw)]).collect();
        response.compose(&centres, &coefficients, || rng.sample(StandardNormal))
    };
    (0..count)
        .map(|draw| (0..places.len()).flat_map(|place| array(draw, place)).collect())
        .collect()
}

/// A column for each draw and a row for each place, on the output's scale.
pub(crate) fn scaled(
    posterior: &dyn Posterior,
    places: &[Vec<f64>],
    count: usize,
    rng: &mut impl Rng,
) -> DMatrix<f64> {
    if places.is_empty() {
        return DMatrix::zeros(0, count);
    }
    let joint = posterior.joint(places);
    let root = square_root(&joint.covariance);
    let mut all = &root * DMatrix::from_fn(root.ncols(), count, |_, _| rng.sample(StandardNormal));
    all.column_iter_mut().for_each(|mut draw| draw += &joint.mean);
    all
}

/// `L` with `L Lᵀ = covariance`, by Cholesky's method with pivots. A smooth surface's covariance is
/// singular to rounding, which ends this early where the plain method would fail.
fn square_root(covariance: &DMatrix<f64>) -> DMatrix<f64> {
    /// A place is done with when this share of its variance is left.
    const NEGLIGIBLE: f64 = 1e-6;

    let (size, whole) = (covariance.nrows(), covariance.diagonal().map(|of| of.max(0.0)));
    let (mut root, mut left) = (DMatrix::zeros(size, 0), whole.clone());
    let is_open = |at: usize, left: &DVector<f64>| left[at] > NEGLIGIBLE * whole[at];
    while let Some(pivot) =
        (0..size).filter(|&at| is_open(at, &left)).max_by(|&a, &b| left[a].total_cmp(&left[b]))
    {
        let mut column = covariance.column(pivot).clone_owned();
        column.gemv(-1.0, &root, &root.row(pivot).transpose(), 1.0);
        column /= left[pivot].sqrt();
        // Rounding in the covariance must not give a place more than its own variance.
        column.zip_apply(&left, |entry, left| *entry = entry.clamp(-left.sqrt(), left.sqrt()));
        left.zip_apply(&column, |left, entry| *left = (*left - entry * entry).max(0.0));
        left[pivot] = 0.0;
        root.extend(column.iter().copied());
    }
    root
}
