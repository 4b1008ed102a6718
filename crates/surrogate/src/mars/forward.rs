//! The forward pass: multiplies a term by the best pair of hinges, again and again.

use super::Mars;
use super::basis::Basis;
use super::candidates::Candidates;
use super::term::Term;

const MOST_TERMS: usize = 100;
/// The pass ends after so many steps that do not lower the cross-validated error.
const PATIENCE: usize = 5;
/// It also ends when the best step gains less than this share of the constant's squared error.
const LEAST_GAIN: f64 = 1e-12;

/// Fills an empty basis.
pub(super) fn grow(mars: Mars, mut basis: Basis<'_>) -> Basis<'_> {
    let training = basis.training;
    let (results, axes) = (training.len(), 0..training.axes.len());
    let most_terms = ((3.0 * (results as f64).sqrt()) as usize).min(MOST_TERMS);
    let orders: Vec<_> = axes.clone().map(|axis| falling(training.points.column(axis))).collect();
    basis.add(Term::default());
    let least_gain = LEAST_GAIN * basis.squared_error();

    let (mut columns, mut all) = (Vec::new(), Vec::<Candidates>::new());
    let (mut least_error, mut stalled) = (f64::INFINITY, 0);
    while basis.terms.len() < most_terms && stalled < PATIENCE {
        all.iter_mut().for_each(|candidates| candidates.update(&basis, &columns));
        for (parent, term) in basis.terms.iter().enumerate().skip(columns.len()) {
            let column = basis.column(term);
            if term.axes().count() < mars.degree {
                let unused = axes.clone().filter(|&axis| term.axes().all(|used| used != axis));
                let on =
                    |axis| Candidates::new(mars, &basis, (parent, &column), axis, &orders[axis]);
                all.extend(unused.map(on));
            }
            columns.push(column);
        }
        let offers = all.iter().map(|candidates| (candidates.best(), candidates));
        let best = offers.filter(|((gain, _), _)| *gain > least_gain);
        let Some(((_, knot), candidates)) = best.max_by(|a, b| a.0.0.total_cmp(&b.0.0)) else {
            break;
        };
        candidates.terms(&basis, knot).into_iter().for_each(|term| basis.add(term));
        let error = mars.error(basis.squared_error(), basis.terms.len(), results);
        (least_error, stalled) =
            if error < least_error { (error, 0) } else { (least_error, stalled + 1) };
    }
    basis
}

/// The rows, from the highest coordinate down.
pub(super) fn falling(along: &[f64]) -> Vec<u32> {
    let mut rows: Vec<_> = (0..along.len() as u32).collect();
    rows.sort_by(|&a, &b| along[b as usize].total_cmp(&along[a as usize]));
    rows
}
