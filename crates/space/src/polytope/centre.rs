//! A point deep inside a polytope, and the polytope's shape, by Newton's method on the logarithmic
//! barrier `-Σ ln(limit - face · z)`.

use nalgebra::{DMatrix, DVector};

/// A polytope with no point this far from every face has no interior.
const LEAST_DEPTH: f64 = 1e-12;
const MOST_STEPS: usize = 100;

/// The analytic centre of `faces * z <= limits`, which must be bounded, and the axes of the barrier's
/// Hessian ellipsoid there. `None` if it has no interior.
pub(super) fn find(
    faces: &DMatrix<f64>,
    limits: &DVector<f64>,
) -> Option<(DVector<f64>, DMatrix<f64>)> {
    let dims = faces.ncols();
    if dims == 0 {
        return Some((DVector::zeros(0), DMatrix::zeros(0, 0)));
    }
    // Whether a face that no move can reach is kept does not depend on the point.
    let reachable: Vec<_> = (0..faces.nrows()).filter(|&row| faces.row(row).amax() > 0.0).collect();
    let (faces, limits) = (faces.select_rows(&reachable), limits.select_rows(&reachable));
    let mut centre = inside(&faces, &limits)?;
    let root = minimise(&faces, &limits, &DVector::zeros(dims), &mut centre)?;
    Some((centre, root.solve_upper_triangular(&DMatrix::identity(dims, dims))?))
}

/// Adds the depth below all faces as a variable, and pulls ever harder on it until it is positive.
fn inside(faces: &DMatrix<f64>, limits: &DVector<f64>) -> Option<DVector<f64>> {
    let dims = faces.ncols();
    let (lifted, mut point) =
        (faces.clone().insert_column(dims, 1.0), DVector::repeat(dims + 1, 0.5));
    point[dims] += (limits - &lifted * &point).min() - 1.0;
    let mut pull = DVector::zeros(dims + 1);
    pull[dims] = faces.nrows() as f64;
    while point[dims] <= 0.0 {
        // On the central path, the greatest depth is at most this much more than the point's.
        let gap = faces.nrows() as f64 / pull[dims];
        minimise(&lifted, limits, &pull, &mut point)?;
        if point[dims] + 2.0 * gap < LEAST_DEPTH || gap < LEAST_DEPTH {
            return None;
        }
        pull *= 8.0;
    }
    Some(point.remove_row(dims))
}

/// Moves an interior `point` to the minimum of the barrier less `pull · point`. Gives `R`, where the
/// Hessian is `RᵀR`; forming the Hessian itself would lose a thin polytope to rounding.
fn minimise(
    faces: &DMatrix<f64>,
    limits: &DVector<f64>,
    pull: &DVector<f64>,
    point: &mut DVector<f64>,
) -> Option<DMatrix<f64>> {
    let mut steps = 0..MOST_STEPS;
    loop {
        let slacks = limits - faces * &*point;
        let scaled = DMatrix::from_fn(faces.nrows(), faces.ncols(), |row, at| {
            faces[(row, at)] / slacks[row]
        });
        let (descent, root) = (pull - scaled.row_sum_tr(), scaled.clone().qr().r());
        let whitened = root.tr_solve_upper_triangular(&descent)?;
        let decrement = Some(whitened.norm()).filter(|decrement| decrement.is_finite())?;
        if decrement < 0.05 || steps.next().is_none() {
            return Some(root);
        }
        let step = root.solve_upper_triangular(&whitened)?;
        let (used, pulled) = (&scaled * &step, pull.dot(&step));
        // Beyond a face a logarithm is NaN, which fails the comparison.
        let gains = |&length: &f64| {
            let barrier: f64 = used.iter().map(|used| (1.0 - length * used).ln()).sum();
            barrier + length * pulled > 0.1 * length * decrement * decrement
        };
        let length = (0..60).map(|halvings| 0.5f64.powi(halvings)).find(gains)?;
        point.axpy(length, &step, 1.0);
    }
}
