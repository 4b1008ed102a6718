//! How much better than the best runs the surface allows a design to be.

use emcee_space::Point;
use emcee_surface::{Response, Surface, variance};
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Best, Goal, Limit, Sense};
use crate::draws;
use crate::statistics::{INTERVAL, quantiles};

/// So many points are spread over the space, and as many again around the best runs.
const SAMPLE: usize = 4096;
/// The most promising of them are drawn jointly, so many times.
const DRAWN: (usize, usize) = (300, 200);
/// A point is promising by its outputs at this many standard deviations on the hopeful side.
const HOPE: f64 = 2.0;

/// For each objective, the 90% interval of the amount by which a feasible design could beat the best
/// runs, on the objective's scale. With several it is the additive ε-indicator, in standard deviations
/// of the results: moved by that much in every objective, the runs would match every design.
///
/// `None` without a feasible run, or unless the goal's outputs are fitted.
pub fn headroom(surface: &Surface, goal: &Goal, best: &Best) -> Option<Vec<(f64, f64)>> {
    let (definition, width) = (surface.definition(), surface.definition().outputs.len());
    let fitted = |output: usize| Some((output, surface.response(output)?));
    let responses: Vec<(_, &Response)> =
        goal.outputs().into_iter().map(fitted).collect::<Option<_>>()?;
    let scale = |output: usize| definition.outputs[output].scale;
    let limits: Vec<_> = goal.limits.iter().map(|of| of.on(scale(of.output))).collect();
    let unit =
        |&(output, _): &(usize, _)| Some(variance(surface.response(output)?.values()).sqrt());
    let units: Vec<_> = goal.objectives.iter().map(unit).collect::<Option<_>>()?;
    if best.rows.is_empty() || !units.iter().all(|unit| unit.is_normal()) {
        return None;
    }
    let on_scales = |(_, outputs): &(usize, Vec<f64>)| {
        goal.losses(&Vec::from_iter((0..width).map(|at| scale(at).apply(outputs[at]))))
    };
    let front = best.contenders.iter().filter(|(row, _)| best.rows.contains(row));
    let front: Vec<_> = front.map(on_scales).collect();
    let lead = |losses: Vec<f64>| {
        let over = |run: &Vec<f64>| {
            (0..units.len()).map(|at| (run[at] - losses[at]) / units[at]).fold(f64::MIN, f64::max)
        };
        front.iter().map(over).fold(f64::MAX, f64::min)
    };

    let rng = &mut ChaCha8Rng::seed_from_u64(definition.seed);
    let places = definition.places(&sample(surface, best, rng));
    let mut marginals = vec![Vec::new(); width];
    responses
        .iter()
        .for_each(|(output, of)| marginals[*output] = of.posterior().marginals(&places));
    let promise = |row: usize| {
        let range = |output: usize| {
            let (mean, doubt) =
                (marginals[output][row].mean, marginals[output][row].variance.sqrt());
            [mean - HOPE * doubt, mean + HOPE * doubt]
        };
        let may_hold = |of: &Limit| range(of.output)[0] <= of.max && range(of.output)[1] >= of.min;
        let least = |&(output, sense): &(usize, Sense)| {
            let [low, high] = range(output).map(|end| sense.sign() * end);
            low.min(high)
        };
        limits
            .iter()
            .all(may_hold)
            .then(|| (lead(goal.objectives.iter().map(least).collect()), row))
    };
    let mut promising: Vec<_> = (0..places.len()).filter_map(promise).collect();
    promising.sort_by(|a, b| b.0.total_cmp(&a.0));
    let chosen: Vec<_> =
        promising.iter().take(DRAWN.0).map(|&(_, row)| places[row].clone()).collect();

    let mut drawn = vec![vec![vec![f64::NAN; width]; chosen.len()]; DRAWN.1];
    for (output, response) in responses {
        let values = draws::scaled(&**response.posterior(), &chosen, DRAWN.1, rng);
        for (draw, designs) in drawn.iter_mut().enumerate() {
            (0..chosen.len()).for_each(|at| designs[at][output] = values[(at, draw)]);
        }
    }
    let greatest_lead = |designs: &Vec<Vec<f64>>| {
        let feasible = designs.iter().filter(|of| limits.iter().all(|it| it.admits(of[it.output])));
        feasible.map(|outputs| lead(goal.losses(outputs))).fold(0.0, f64::max)
    };
    let [low, high] = quantiles(drawn.iter().map(greatest_lead).collect(), INTERVAL);
    Some(units.iter().map(|unit| (low * unit, high * unit)).collect())
}

fn sample(surface: &Surface, best: &Best, rng: &mut impl Rng) -> Vec<Point> {
    let (space, records) = (&surface.definition().space, surface.dataset().records());
    let mut points: Vec<_> = space.spread(rng).take(SAMPLE).collect();
    let nearby = (0..SAMPLE).filter_map(|_| {
        let around = space.coordinates(&records[*best.rows.choose(rng)?].result.point);
        let reach = 10f64.powf(rng.random_range(-3.0..-0.5));
        Some(around.iter().map(|at| at + rng.random_range(-reach..reach)).collect())
    });
    points.extend(space.feasible_at(nearby));
    points
}
