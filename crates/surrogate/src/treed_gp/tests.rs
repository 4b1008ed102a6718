//! The closed forms of a leaf, against the equations as they are printed.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::chain::Chain;
use super::kernel::{Input, Kernel};
use super::leaf::{Context, Leaf, Workspace};
use super::model::Model;
use super::parameters::Parameters;
use super::posterior::Mixture;
use super::rule::Rule;
use super::state::{Shared, State};
use super::trace::Trace;
use super::tree::Tree;
use super::variance::VariancePrior;
use crate::numeric::random::Random;
use crate::training::Training;
use crate::{Axis, Data, Posterior, TreedGpSettings, TrendPrior};

fn random_points(count: usize, stream: u64) -> Vec<Vec<f64>> {
    let mut random = Random::new(1, stream);
    (0..count).map(|_| vec![random.uniform(), random.uniform()]).collect()
}

/// The values are not rescaled, so that parameters mean the same whatever the points.
fn model(points: &[Vec<f64>], trend_prior: TrendPrior) -> Model {
    let values: Vec<_> = points.iter().map(|x| (5.0 * x[0]).sin() * x[1]).collect();
    let mut training =
        Training::new(Data { axes: &[Axis::Ordered; 2], points, values: &values }).unwrap();
    training.values.iter_mut().for_each(|value| *value = training.offset + training.scale * *value);
    (training.offset, training.scale) = (0.0, 1.0);
    Model::new(&TreedGpSettings { trend_prior, ..Default::default() }, training)
}

fn parameters(linear: [bool; 2], spread: f64) -> Parameters {
    let inputs = [0.1, 0.4].into_iter().zip(linear).map(|(range, linear)| Input { range, linear });
    let kernel = Kernel { inputs: inputs.collect(), nugget: 0.01 };
    Parameters { kernel, spread, variance: 0.3, coefficients: Vec::new() }
}

fn shared(model: &Model) -> Shared {
    State::start(model).shared
}

/// The posterior of one draw.
fn mixture(model: Model, tree: &Tree<Parameters>) -> Mixture {
    let mut trace = Trace::default();
    trace.push(&tree.map(|leaf| leaf), &shared(&model), 0.0);
    Mixture::new(Arc::new(model), trace)
}

/// `κ` of equation 7 without its nugget, for `W = I`.
fn kappa(leaf: &Parameters, left: &[Vec<f64>], right: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(left.len(), right.len(), |row, column| {
        let (x, y) = (&left[row], &right[column]);
        let distance: f64 = (0..2).map(|i| leaf.kernel.weight(i) * (x[i] - y[i]).powi(2)).sum();
        let smooth = if leaf.kernel.is_linear() { 0.0 } else { (-distance).exp() };
        smooth + leaf.spread * (1.0 + x[0] * y[0] + x[1] * y[1])
    })
}

/// The model's points and values, and their covariance `C` of equation 7.
fn printed(model: &Model, leaf: &Parameters) -> (Vec<Vec<f64>>, DVector<f64>, DMatrix<f64>) {
    let Training { points, values, .. } = &model.training;
    let points: Vec<_> =
        (0..values.len()).map(|row| vec![points[(row, 0)], points[(row, 1)]]).collect();
    let noise = leaf.kernel.nugget + f64::from(leaf.kernel.is_linear());
    let covariance =
        kappa(leaf, &points, &points) + DMatrix::identity(values.len(), values.len()) * noise;
    (points, DVector::from_column_slice(values), covariance)
}

const KERNELS: [[bool; 2]; 3] = [[false, false], [false, true], [true, true]];

/// Each prior with its `τ²`. The flat one is the limit of a wide one.
const PRIORS: [(TrendPrior, f64); 2] = [(TrendPrior::Hierarchical, 0.7), (TrendPrior::Flat, 1e6)];

#[test]
fn predictions_are_equations_5_to_7() {
    for (linear, (prior, spread)) in
        KERNELS.into_iter().flat_map(|kernel| PRIORS.map(|prior| (kernel, prior)))
    {
        let (model, leaf) = (model(&random_points(21, 0), prior), parameters(linear, spread));
        let ((points, values, covariance), places) = (printed(&model, &leaf), random_points(11, 1));
        let cross = kappa(&leaf, &points, &places);
        let weights = covariance.cholesky().unwrap().solve(&cross).transpose();
        let expected = (kappa(&leaf, &places, &places) - &weights * cross) * leaf.variance;

        let joint = mixture(model, &Tree::new(leaf)).joint(&places);
        assert!((joint.mean - weights * values).amax() < 1e-6, "{linear:?} {prior:?}");
        assert!((joint.covariance - expected).amax() < 1e-6, "{linear:?} {prior:?}");
    }
}

/// The joint-distribution test needs a proper prior, so this ties the flat one to it.
#[test]
fn flat_evidence_is_the_limit_of_a_wide_prior() {
    const SPREAD: f64 = 1e6;

    for linear in KERNELS {
        let model = model(&random_points(21, 0), TrendPrior::Flat);
        let mut leaf = Leaf::default();
        leaf.parameters = parameters(linear, SPREAD);
        let (_, values, covariance) = printed(&model, &leaf.parameters);
        let factor = covariance.cholesky().unwrap();
        let squares = values.dot(&factor.solve(&values));

        // The integral over `σ²`, by the midpoint rule in its logarithm.
        let VariancePrior { freedom, squares: prior_squares, .. } = shared(&model).variance;
        let (terms, step) = (model.terms.len() as f64, 0.01);
        let density = |ln_variance: f64| {
            let ln_tau = std::f64::consts::TAU.ln();
            let results = -0.5 * (21.0 * (ln_tau + ln_variance) + factor.ln_determinant());
            let flattening = 0.5 * terms * (ln_tau + ln_variance + SPREAD.ln());
            let prior = 0.5 * freedom * ((0.5 * prior_squares).ln() - ln_variance)
                - libm::lgamma(0.5 * freedom);
            (results + flattening + prior - 0.5 * (squares + prior_squares) / ln_variance.exp())
                .exp()
        };
        let expected =
            (-1000..1000).map(|at| step * density(step * f64::from(at))).sum::<f64>().ln();

        let (workspace, random) = (Workspace::default(), Random::new(0, 0));
        let context = &mut Context { model: &model, shared: shared(&model), workspace, random };
        leaf.assign(&(0..21).collect::<Vec<_>>(), context);
        assert!(
            (leaf.ln_evidence - expected).abs() < 1e-4,
            "{} against {expected}",
            leaf.ln_evidence
        );
    }
}

#[test]
fn alc_is_the_fall_in_variance_after_a_refit() {
    let (points, candidates) = (random_points(40, 0), random_points(9, 1));
    for (linear, (prior, spread)) in
        KERNELS.into_iter().flat_map(|kernel| PRIORS.map(|prior| (kernel, prior)))
    {
        let mut tree = Tree::new(Parameters::default());
        let rule = Rule { column: 0, axis: Axis::Ordered, value: 0.5 };
        tree.grow(0, rule, [parameters([false; 2], spread), parameters(linear, spread)]);
        let refit = |extra: &[Vec<f64>]| mixture(model(&[&points, extra].concat(), prior), &tree);

        for reference in [&candidates, &random_points(25, 2)] {
            let variance = |posterior: Mixture| {
                let total: f64 = posterior.predict(reference).iter().map(|at| at.sd.powi(2)).sum();
                total / reference.len() as f64
            };
            let reductions = refit(&[]).variance_reduction(&candidates, reference);
            for (candidate, reduction) in candidates.chunks(1).zip(reductions) {
                let fall = variance(refit(&[])) - variance(refit(candidate));
                assert!((reduction / fall - 1.0).abs() < 1e-6, "{reduction} against {fall}");
            }
        }
    }
}

#[test]
fn a_trace_that_shares_leaves_predicts_as_its_draws_do_apart() {
    let places = random_points(10, 1);
    let fitted = || model(&random_points(40, 0), TrendPrior::Flat);
    let model = fitted();
    let chain = || Chain::new(&model, State::start(&model), Random::new(3, 0));
    let whole = chain().sample(200, 1);
    let (mut stepper, mut apart) = (chain(), Trace::default());
    (0..200).for_each(|_| apart.append(stepper.sample(1, 1)));
    assert!(whole.pieces.len() < apart.pieces.len());

    let [whole, apart] =
        [whole, apart].map(|trace| Mixture::new(Arc::new(fitted()), trace).joint(&places));
    assert!((whole.mean - apart.mean).amax() < 1e-12);
    assert!((whole.covariance - apart.covariance).amax() < 1e-12);
}

#[test]
fn a_point_that_is_asked_about_again_and_again_gets_the_same_answer() {
    use crate::{Axis, Data, Surrogate, TreedGp};

    let points: Vec<_> = (0..30).map(|i| vec![f64::from(i) / 29.0]).collect();
    let values: Vec<_> = points.iter().map(|x| (9.0 * x[0]).sin().max(0.0)).collect();
    let data = Data { axes: &[Axis::Ordered], points: &points, values: &values };
    let mut model = TreedGp::new(Default::default());
    for posterior in [model.fit(data, 1).unwrap(), model.refine(2).unwrap()] {
        let places = [vec![0.21], vec![0.77]];
        let ask = || (posterior.predict(&places), posterior.means(&places));
        let first = ask();
        assert!((0..20).all(|_| ask() == first));
    }
}
