//! A joint-distribution test after Geweke (2004).
//!
//! A state that was drawn from the prior is a draw from the posterior of the results that it gave.
//! A correct chain leaves it one, so no statistic of the state and the results may drift. Each
//! replicate starts afresh, which makes the drifts independent and their test exact.

use nalgebra::DVector;

use super::forward::{correlations, simulate, trend};
use crate::numeric::random::Random;
use crate::training::Training;
use crate::treed_gp::chain::Chain;
use crate::treed_gp::model::Model;
use crate::treed_gp::parameters::Parameters;
use crate::treed_gp::state::State;
use crate::treed_gp::tree::TreePrior;
use crate::{Axis, Data, Family, Ranges, TreedGpSettings, TrendPrior};

/// Standard errors. Chance exceeds this once in 15,000 statistics.
const LIMIT: f64 = 4.0;

#[test]
fn the_full_model_keeps_its_posterior() {
    assert_no_drift(Family::TreedGpLlm, Ranges::Separable, Axis::Ordered, 6000, 30);
}

#[test]
fn categories_and_a_shared_range_keep_it() {
    assert_no_drift(Family::TreedGp, Ranges::Isotropic, Axis::Unordered, 3000, 30);
}

/// Leaves without a kernel are cheap, and let the tree move most.
#[test]
fn a_tree_of_constants_keeps_it() {
    assert_no_drift(Family::Cart, Ranges::Separable, Axis::Ordered, 6000, 60);
}

fn assert_no_drift(family: Family, ranges: Ranges, second: Axis, replicates: u64, rounds: usize) {
    let trend_prior = TrendPrior::Hierarchical;
    let mut model =
        model(&TreedGpSettings { family, ranges, trend_prior, ..Default::default() }, second);
    let mut drifts = Vec::new();
    for replicate in 0..replicates {
        let mut random = Random::new(1, replicate);
        let start = simulate(&mut model, &mut random);
        let before = statistics(&model, &start);
        let mut chain = Chain::new(&model, start, random);
        (0..rounds).for_each(|_| chain.round());
        let after = statistics(&model, &chain.finish());

        drifts.resize(before.len(), ("", 0.0, 0.0));
        for (drift, ((name, before), (_, after))) in drifts.iter_mut().zip(before.iter().zip(after))
        {
            *drift = (name, drift.1 + after - before, drift.2 + (after - before).powi(2));
        }
    }
    let moved = drifts.into_iter().filter(|&(_, _, squares)| squares != 0.0);
    let scores: Vec<_> = moved.map(|(name, sum, squares)| (name, sum / squares.sqrt())).collect();
    assert!(scores.len() >= 15, "a chain that stands still proves nothing: {scores:.1?}");
    assert!(scores.iter().all(|(_, score)| score.abs() < LIMIT), "{scores:.1?}");
}

/// Few results and a prior that favours deep trees, so that every move is often accepted.
fn model(settings: &TreedGpSettings, second: Axis) -> Model {
    const RESULTS: usize = 12;

    let mut random = Random::new(0, 0);
    let point = |index: usize| {
        let other =
            if second == Axis::Ordered { random.uniform() } else { (index % 5).min(2) as f64 };
        // Uneven gaps and spans make the rules' densities differ.
        vec![0.4 * random.uniform().powi(2), other]
    };
    let points: Vec<_> = (0..RESULTS).map(point).collect();
    let data = Data { axes: &[Axis::Ordered, second], points: &points, values: &[0.0; RESULTS] };
    let tree = Some(TreePrior { root_split: 0.95, decay: 1, min_leaf: 1 });
    Model { tree, ..Model::new(settings, Training::new(data).unwrap()) }
}

fn statistics(model: &Model, State { tree, shared }: &State) -> Vec<(&'static str, f64)> {
    let (mut depth, mut misfit, mut rows) = (0, 0.0, Vec::new());
    tree.for_each_cell(|cell, leaf| {
        depth = depth.max(cell.0.len());
        cell.select(&model.training.points, &mut rows);
        let gaps = rows.iter().map(|&row| model.training.values[row] - trend(model, leaf, row));
        let gaps = DVector::from_iterator(rows.len(), gaps);
        let factor = correlations(model, &leaf.kernel, &rows).cholesky().unwrap();
        misfit += gaps.dot(&factor.solve(&gaps)) / leaf.variance;
    });
    let leaves = tree.leaves().count() as f64;
    let mean =
        |of: fn(&Parameters) -> f64| tree.leaves().map(|(_, leaf)| of(leaf)).sum::<f64>() / leaves;
    let inputs = || tree.leaves().flat_map(|(_, leaf)| &leaf.kernel.inputs);
    let root = tree.splits().next().map(|(_, rule)| rule);
    let hierarchy = shared.hierarchy.as_ref().unwrap();
    vec![
        ("leaves", leaves),
        ("twigs", tree.twigs().count() as f64),
        ("depth", depth as f64),
        ("first subtree", root.map_or(0.0, |_| tree.end(1) as f64 / leaves)),
        ("root column", root.map_or(0.5, |rule| rule.column as f64)),
        ("root value", root.map_or(0.0, |rule| rule.value)),
        (
            "splits of the second input",
            tree.splits().map(|(_, rule)| rule.column as f64).sum::<f64>() / leaves,
        ),
        ("ranges", inputs().map(|input| input.range.ln()).sum::<f64>() / leaves),
        ("long ranges", inputs().filter(|input| input.range > 0.4).count() as f64 / leaves),
        ("linear inputs", inputs().filter(|input| input.linear).count() as f64 / leaves),
        ("nugget", mean(|leaf| leaf.kernel.nugget.ln())),
        ("σ²", mean(|leaf| leaf.variance.ln())),
        ("τ²", mean(|leaf| leaf.spread.ln())),
        ("β", mean(|leaf| leaf.coefficients[0].abs().ln())),
        ("α of σ²", shared.variance.freedom.ln()),
        ("q of σ²", shared.variance.squares.ln()),
        ("α of τ²", hierarchy.spread.freedom.ln()),
        ("q of τ²", hierarchy.spread.squares.ln()),
        ("β₀", hierarchy.centre.norm_squared()),
        ("W", hierarchy.precision.trace()),
        ("ln |W|", hierarchy.ln_precision),
        ("misfit", misfit),
    ]
}
