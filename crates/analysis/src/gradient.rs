//! How fast an output's mean changes with each input.

use emcee_space::{Input, Point, Scale, Value};
use emcee_surface::{ArrayResponse, Prediction, Response};

/// In the unit cube. Rounding in a mean, some 1e-9 of its range at worst, then costs 1e-5 of a slope.
const STEP: f64 = 1e-4;
/// The offsets of the differences, in steps.
const STENCIL: [f64; 4] = [-2.0, -1.0, 1.0, 2.0];

/// The model is made of flat steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the model is flat between its steps, so it has no gradient")]
pub struct NoSlope;

/// At each point, the derivative of the mean in each input that is not categorical, in the user's
/// units, with the other inputs held.
pub fn gradient(response: &Response, points: &[Point]) -> Result<Vec<Vec<f64>>, NoSlope> {
    let (space, posterior) = (response.space(), response.posterior());
    if !posterior.has_slope() {
        return Err(NoSlope);
    }
    let mut places: Vec<_> = points.iter().map(|point| space.coordinates(point)).collect();
    let (centres, mut gradients) = (posterior.means(&places), vec![Vec::new(); points.len()]);
    let numeric = space.inputs().iter().enumerate().filter(|(_, input)| input.is_ordered());
    for (axis, input) in numeric {
        let origins: Vec<_> = places.iter().map(|place| place[axis]).collect();
        let mut move_by = |steps: f64| {
            places.iter_mut().zip(&origins).for_each(|(place, at)| place[axis] = at + steps * STEP);
            places.clone()
        };
        let means = posterior.means(&STENCIL.map(&mut move_by).concat());
        move_by(0.0);
        for (row, (gradient, &centre)) in gradients.iter_mut().zip(&centres).enumerate() {
            let around = std::array::from_fn(|offset| means[offset * points.len() + row] - centre);
            let of_output = if response.output().scale == Scale::Log { centre.exp() } else { 1.0 };
            gradient.push(of_output * slope(around) * coordinate_slope(input, &points[row][axis]));
        }
    }
    Ok(gradients)
}

/// The same for a curve or a field at one point: for each such input, the derivative at each position.
pub fn array_gradient(response: &ArrayResponse, point: &Point) -> Result<Vec<Vec<f64>>, NoSlope> {
    if !response.has_slope() {
        return Err(NoSlope);
    }
    let (space, scale) = (response.space(), response.output().scale);
    let numeric = space.inputs().iter().enumerate().filter(|(_, input)| input.is_ordered());
    let along = |(axis, input): (usize, &Input)| {
        let places = [0.0].into_iter().chain(STENCIL).map(|steps| {
            let mut place = space.coordinates(point);
            place[axis] += steps * STEP;
            place
        });
        let on_scale =
            |all: Vec<Prediction>| Vec::from_iter(all.iter().map(|at| scale.apply(at.mean)));
        let means: Vec<_> =
            response.predict_in_cube(&places.collect::<Vec<_>>()).map(on_scale).collect();
        let at_position = |(at, &centre): (usize, &f64)| {
            let of_output = if scale == Scale::Log { centre.exp() } else { 1.0 };
            let around = std::array::from_fn(|offset| means[offset + 1][at] - centre);
            of_output * slope(around) * coordinate_slope(input, &point[axis])
        };
        means[0].iter().enumerate().map(at_position).collect()
    };
    Ok(numeric.map(along).collect())
}

/// From the changes at the [`STENCIL`]: the central difference of fourth order. A treed model's mean
/// has small jumps, and where one is within the stencil, the side without it serves alone.
fn slope([far_left, left, right, far_right]: [f64; 4]) -> f64 {
    const LOPSIDED: f64 = 10.0;

    let [left_bend, right_bend] = [far_left - 2.0 * left, far_right - 2.0 * right].map(f64::abs);
    if left_bend > LOPSIDED * right_bend {
        (4.0 * right - far_right) / (2.0 * STEP)
    } else if right_bend > LOPSIDED * left_bend {
        (far_left - 4.0 * left) / (2.0 * STEP)
    } else {
        (8.0 * (right - left) - (far_right - far_left)) / (12.0 * STEP)
    }
}

/// The derivative of an input's coordinate in its value.
fn coordinate_slope(input: &Input, value: &Value) -> f64 {
    let [low, high] = [0.0, 1.0].map(|end| input.scale().apply(input.number_at(end)));
    let of_scale = match (input.scale(), value.as_number()) {
        (Scale::Log, Some(number)) => number.recip(),
        _ => 1.0,
    };
    of_scale / (high - low)
}
