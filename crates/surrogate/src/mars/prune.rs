//! The backward pass: drops the least useful term, again and again, and keeps the best set seen.

use nalgebra::DVector;

use super::Mars;
use super::basis::Basis;
use super::term::Term;

/// The constant, which is first, always stays.
pub(super) fn prune(mars: Mars, basis: &Basis<'_>) -> Vec<Term> {
    let results = basis.training.len();
    // A term's dual is the direction that it alone supplies. Dropping the term takes that out of
    // the fit, and out of the other duals.
    let mut left: Vec<_> = basis.terms.iter().zip(basis.duals()).collect();
    let projections = DVector::from_column_slice(&basis.projections);
    let loss = |dual: &DVector<f64>| dual.dot(&projections).powi(2) / dual.norm_squared();
    let mut squared_error = basis.squared_error();
    let (mut best, mut least_error) = (Vec::new(), f64::INFINITY);
    loop {
        let error = mars.error(squared_error, left.len(), results);
        if error <= least_error {
            (best, least_error) = (left.iter().map(|&(term, _)| term).collect(), error);
        }
        let losses = left.iter().map(|(_, dual)| loss(dual)).enumerate().skip(1);
        let Some((cheapest, loss)) = losses.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return best.into_iter().cloned().collect();
        };
        let dropped = left.remove(cheapest).1.normalize();
        left.iter_mut().for_each(|(_, dual)| dual.axpy(-dual.dot(&dropped), &dropped, 1.0));
        squared_error += loss;
    }
}
