//! The terms that one parent could have on one axis, and how far each would lower the error.
//!
//! A pair of hinges spans what the linear term `l` and the rising hinge `h` do. Their inner products
//! are kept with the basis projected out, so a new term costs one sweep over the results, however
//! many terms there are already.

use super::Mars;
use super::basis::{Basis, LEAST_NOVELTY};
use super::term::{Factor, Term};
use crate::Axis;

/// The chance that the spacing of the knots lets a run of noise be followed (`α`).
const RISK: f64 = 0.05;
const MOST_KNOTS: usize = 256;

/// Inner products of a column: with itself at first, and then without its part in the basis.
#[derive(Clone, Copy, Default)]
struct Products {
    whole: f64,
    own: f64,
    with_linear: f64,
    with_residuals: f64,
}

impl Products {
    /// Takes out a direction, given its products with this column, `l` and the residuals.
    fn project_out(&mut self, own: f64, linear: f64, residuals: f64) {
        self.own -= own * own;
        self.with_linear -= own * linear;
        self.with_residuals -= own * residuals;
    }

    fn is_new(&self) -> bool {
        // With a margin, so that the basis does not refuse what is chosen.
        self.own > 10.0 * LEAST_NOVELTY * self.whole
    }

    fn gain(&self) -> f64 {
        if self.is_new() { self.with_residuals.powi(2) / self.own } else { 0.0 }
    }
}

/// A knot, or a category.
struct Knot {
    place: f64,
    /// The number of rows above the knot, or up to the end of the category.
    end: usize,
    products: Products,
}

pub(super) struct Candidates {
    parent: usize,
    axis: usize,
    is_ordered: bool,
    /// Those in which the parent is not zero, from the highest coordinate down.
    rows: Vec<u32>,
    /// Stays zero on an unordered axis.
    linear: Products,
    knots: Vec<Knot>,
    /// How many of the basis's directions are projected out.
    projected: usize,
}

impl Candidates {
    /// `column` is the parent's, and `falling` has all rows from the highest coordinate down.
    pub(super) fn new(
        mars: Mars,
        basis: &Basis<'_>,
        (parent, column): (usize, &[f64]),
        axis: usize,
        falling: &[u32],
    ) -> Self {
        let training = basis.training;
        let rows: Vec<_> =
            falling.iter().copied().filter(|&row| column[row as usize] != 0.0).collect();
        let along = training.points.column(axis);
        let places: Vec<_> = rows.iter().map(|&row| along[row as usize]).collect();
        let is_ordered = training.axes[axis] == Axis::Ordered;
        let knots = if is_ordered {
            knots(&places, mars, training.axes.len(), parent > 0)
        } else {
            categories(&places)
        };
        let linear = Products::default();
        let mut this = Self { parent, axis, is_ordered, rows, linear, knots, projected: 0 };

        let squares = this.sweep(
            along,
            column,
            |row| column[row] * along[row],
            |products, sum| {
                products.with_linear = sum;
            },
        );
        this.sweep(along, column, |row| column[row], |products, sum| products.own = sum);
        for Knot { place, products, .. } in &mut this.knots {
            if is_ordered {
                // `h h = h l - knot h p`, where `p` is the parent.
                products.own = products.with_linear - *place * products.own;
            }
            // Rounding errors are of the size of the terms of that difference.
            products.whole = if is_ordered { products.with_linear.abs() } else { products.own };
        }
        (this.linear.whole, this.linear.own) = (squares, squares);
        let record = |products: &mut Products, sum| products.with_residuals = sum;
        this.linear.with_residuals = this.sweep(along, column, |row| basis.residuals[row], record);
        // The residuals are already orthogonal to the directions so far.
        this.project_out(basis, column, |_| 0.0);
        this
    }

    /// Takes in the directions that the basis has gained.
    pub(super) fn update(&mut self, basis: &Basis<'_>, columns: &[Vec<f64>]) {
        self.project_out(basis, &columns[self.parent], |index| basis.projections[index]);
    }

    fn project_out(&mut self, basis: &Basis<'_>, column: &[f64], share: impl Fn(usize) -> f64) {
        let along = basis.training.points.column(self.axis);
        let mut overlaps = Vec::with_capacity(self.knots.len());
        for (index, direction) in basis.directions.iter().enumerate().skip(self.projected) {
            let (direction, share) = (direction.as_slice(), share(index));
            overlaps.clear();
            let linear =
                self.sweep(along, column, |row| direction[row], |_, sum| overlaps.push(sum));
            self.linear.project_out(linear, linear, share);
            for (knot, &overlap) in self.knots.iter_mut().zip(&overlaps) {
                knot.products.project_out(overlap, linear, share);
            }
        }
        self.projected = basis.directions.len();
    }

    /// Hands `record` a vector's product with each knot's column, and gives that with `l`.
    fn sweep(
        &mut self,
        along: &[f64],
        parent: &[f64],
        vector: impl Fn(usize) -> f64,
        mut record: impl FnMut(&mut Products, f64),
    ) -> f64 {
        let add = |(sum, moment): (f64, f64), &row: &u32| {
            let product = parent[row as usize] * vector(row as usize);
            (sum + product, moment + product * along[row as usize])
        };
        let (mut start, mut sums) = (0, (0.0, 0.0));
        for knot in &mut self.knots {
            let (sum, moment) = self.rows[start..knot.end].iter().fold(sums, add);
            start = knot.end;
            if self.is_ordered {
                sums = (sum, moment);
                record(&mut knot.products, moment - knot.place * sum);
            } else {
                record(&mut knot.products, sum);
            }
        }
        self.rows[start..].iter().fold(sums, add).1
    }

    /// The greatest fall of the squared error, and its knot. With none it is the linear term's.
    pub(super) fn best(&self) -> (f64, Option<f64>) {
        let Products { own, with_residuals, .. } = self.linear;
        let unit = if self.linear.is_new() { own.sqrt().recip() } else { 0.0 };
        // A knot must do more than rounding could.
        let (mut most, mut place) = (1e-9 * self.linear.gain(), None);
        for knot in &self.knots {
            let mut products = knot.products;
            products.project_out(unit * products.with_linear, 0.0, unit * with_residuals);
            if products.gain() > most {
                (most, place) = (products.gain(), Some(knot.place));
            }
        }
        (self.linear.gain() + most, place)
    }

    pub(super) fn terms(&self, basis: &Basis<'_>, knot: Option<f64>) -> Vec<Term> {
        let factors = match knot {
            None => vec![Factor::Linear],
            Some(knot) if self.is_ordered => {
                vec![Factor::hinge(1.0, knot), Factor::hinge(-1.0, knot)]
            }
            Some(label) => vec![Factor::Category(label)],
        };
        factors.into_iter().map(|factor| basis.terms[self.parent].with(self.axis, factor)).collect()
    }
}

/// The knots among falling places, spaced by Friedman's rules unless they are free.
fn knots(places: &[f64], mars: Mars, inputs: usize, is_interaction: bool) -> Vec<Knot> {
    let (count, inputs) = (places.len(), inputs as f64);
    let (spacing, margin) = if mars.has_free_knots {
        (1, 1)
    } else {
        let spacing = (inputs * count as f64 / -(-RISK).ln_1p()).log2() / 2.5;
        // Few results support a product near its corner, where it can overshoot widely.
        let margin = (3.0 + (inputs / RISK).log2()) * if is_interaction { 2.0 } else { 1.0 };
        (spacing as usize, margin as usize)
    };
    let spacing = spacing.max(count.div_ceil(MOST_KNOTS)).max(1);
    let margin = margin.min(count.saturating_sub(1) / 2).max(1);
    let knot = |at: usize| Knot {
        place: places[at],
        end: places.partition_point(|&place| place > places[at]),
        products: Products::default(),
    };
    let mut knots: Vec<_> =
        (margin..count.saturating_sub(margin)).step_by(spacing).map(knot).collect();
    knots.dedup_by_key(|knot| knot.end);
    knots
}

fn categories(places: &[f64]) -> Vec<Knot> {
    let mut end = 0;
    let category = |same: &[f64]| {
        end += same.len();
        Knot { place: same[0], end, products: Products::default() }
    };
    places.chunk_by(|a, b| a == b).map(category).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Data;
    use crate::numeric::random::Random;
    use crate::training::Training;

    #[test]
    fn the_promised_gain_is_that_of_least_squares() {
        let random = &mut Random::new(1, 0);
        let point = |row| vec![random.uniform(), random.uniform(), f64::from(row % 3)];
        let points: Vec<_> = (0..80).map(point).collect();
        let values: Vec<_> = points.iter().map(|x| (5.0 * x[0] * x[1] + x[2]).sin()).collect();
        let axes = [Axis::Ordered, Axis::Ordered, Axis::Unordered];
        let training =
            Training::new(Data { axes: &axes, points: &points, values: &values }).unwrap();
        let weights: Vec<_> = (0..80).map(|row| f64::from(1 + row % 4)).collect();
        for axis in [1, 2] {
            let mut basis = Basis::new(&training, &weights);
            basis.add(Term::default());
            basis.add(Term::default().with(0, Factor::hinge(1.0, 0.3)));
            let columns: Vec<_> = basis.terms.iter().map(|term| basis.column(term)).collect();
            let falling = crate::mars::forward::falling(training.points.column(axis));
            let mars = Mars { degree: 2, has_free_knots: true };
            let mut candidates = Candidates::new(mars, &basis, (1, &columns[1]), axis, &falling);
            for _ in 0..2 {
                let ((gain, knot), before) = (candidates.best(), basis.squared_error());
                candidates.terms(&basis, knot).into_iter().for_each(|term| basis.add(term));
                assert!(((before - basis.squared_error()) / gain - 1.0).abs() < 1e-8);
                candidates.update(&basis, &columns);
            }
        }
    }
}
