//! Equation 4, sampled from the top down. It shares no density with the chain.

use nalgebra::{DMatrix, DVector};

use crate::Axis;
use crate::numeric::random::Random;
use crate::treed_gp::hierarchy::Hierarchy;
use crate::treed_gp::kernel::{Input, Kernel, NUGGET_FLOOR};
use crate::treed_gp::model::Model;
use crate::treed_gp::parameters::Parameters;
use crate::treed_gp::rule::Rule;
use crate::treed_gp::state::{Shared, State};
use crate::treed_gp::tree::Tree;
use crate::treed_gp::variance::VariancePrior;

/// Draws a state from the prior, and replaces the model's results with a draw given that.
pub(super) fn simulate(model: &mut Model, random: &mut Random) -> State {
    let hierarchy = hierarchy(model.terms.len(), random);
    let variance = variance_prior(10.0, random);
    let shape = loop {
        let mut tree = Tree::new((0..model.training.len()).collect());
        if grow(&mut tree, 0, 0, model, random).is_some() {
            break tree;
        }
    };
    let tree = shape.map(|rows| {
        let (variance, spread) =
            (inverse_gamma(variance, random), inverse_gamma(hierarchy.spread, random));
        let root = hierarchy.precision.clone().cholesky().unwrap().l();
        let gap = root.tr_solve_lower_triangular(&normals(root.nrows(), random)).unwrap();
        let coefficients = (&hierarchy.centre + gap * (variance * spread).sqrt()).data.into();
        let leaf = Parameters { kernel: kernel(model, random), spread, variance, coefficients };

        let root = correlations(model, &leaf.kernel, rows).cholesky().unwrap().l();
        let deviations = root * normals(rows.len(), random) * variance.sqrt();
        for (&row, deviation) in rows.iter().zip(&deviations) {
            model.training.values[row] = trend(model, &leaf, row) + deviation;
        }
        leaf
    });
    State { tree, shared: Shared { variance, hierarchy: Some(hierarchy) } }
}

/// `K` of equations 2 and 3.
pub(super) fn correlations(model: &Model, kernel: &Kernel, rows: &[usize]) -> DMatrix<f64> {
    let training = &model.training;
    DMatrix::from_fn(rows.len(), rows.len(), |a, b| {
        let distances = training.axes.iter().enumerate().map(|(column, axis)| {
            let gap = training.points[(rows[a], column)] - training.points[(rows[b], column)];
            let squared =
                if *axis == Axis::Ordered { gap * gap } else { f64::from(gap != 0.0) / 6.0 };
            squared * kernel.weight(column)
        });
        let smooth =
            if kernel.is_linear() { f64::from(a == b) } else { (-distances.sum::<f64>()).exp() };
        smooth + kernel.nugget * f64::from(a == b)
    })
}

pub(super) fn trend(model: &Model, leaf: &Parameters, row: usize) -> f64 {
    let terms =
        model.terms.iter().map(|term| term.at(|column| model.training.points[(row, column)]));
    terms.zip(&leaf.coefficients).map(|(term, coefficient)| term * coefficient).sum()
}

/// Splits the leaf at `at`, and its children in turn. `None` if a leaf is left too small.
fn grow(
    tree: &mut Tree<Vec<usize>>,
    at: usize,
    depth: i32,
    model: &Model,
    random: &mut Random,
) -> Option<()> {
    let Some(prior) = model.tree else { return Some(()) };
    if !random.chance(prior.root_split * f64::from(1 + depth).powi(-prior.decay)) {
        return Some(());
    }
    let (_, rows) = tree.leaves().find(|&(node, _)| node == at)?;
    let rule = Rule::draw(&model.training, rows, random)?;
    let coordinates = model.training.points.column(rule.column);
    let (first, second): (Vec<_>, Vec<_>) =
        rows.iter().partition(|&&row| rule.holds(coordinates[row]));
    if first.len().min(second.len()) < prior.min_leaf {
        return None;
    }
    tree.grow(at, rule, [first, second]);
    grow(tree, at + 2, depth + 1, model, random)?;
    grow(tree, at + 1, depth + 1, model, random)
}

fn kernel(model: &Model, random: &mut Random) -> Kernel {
    let input = |_| {
        let (shape, rate) = if random.chance(0.5) { (1.0, 20.0) } else { (10.0, 10.0) };
        let range = random.gamma(shape, rate);
        let chance = 0.2 + 0.7 / (1.0 + (-10.0 * (range - 0.5)).exp());
        Input { range, linear: model.kernel.jumps && random.chance(chance) }
    };
    let inputs = (0..model.kernel.ranges).map(input).collect();
    let nugget = if model.kernel.nugget { random.exponential(1.0) } else { 0.0 };
    Kernel { inputs, nugget: NUGGET_FLOOR + nugget }
}

fn hierarchy(terms: usize, random: &mut Random) -> Hierarchy {
    let freedom = terms + 1;
    let root = DMatrix::from_fn(terms, freedom, |_, _| random.normal());
    let precision = &root * root.transpose() / freedom as f64;
    Hierarchy {
        centre: normals(terms, random),
        ln_precision: precision.clone().cholesky().unwrap().ln_determinant(),
        precision,
        spread: variance_prior(0.1, random),
    }
}

fn variance_prior(squares_rate: f64, random: &mut Random) -> VariancePrior {
    let freedom = 2.0 + random.exponential(0.2);
    VariancePrior { freedom, squares: random.exponential(squares_rate), squares_rate }
}

fn inverse_gamma(prior: VariancePrior, random: &mut Random) -> f64 {
    1.0 / random.gamma(0.5 * prior.freedom, 0.5 * prior.squares)
}

fn normals(count: usize, random: &mut Random) -> DVector<f64> {
    DVector::from_fn(count, |_, _| random.normal())
}
