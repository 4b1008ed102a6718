//! Finds the comparisons of a constraint that are linear in the inputs.

use nalgebra::DVector;

use super::{Condition, Number, Operator};
use crate::{Input, Scale};

const EQUAL: [bool; 3] = [false, true, false];

/// `coefficients · x + constant` is zero, or at most zero.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub(crate) coefficients: DVector<f64>,
    pub(crate) constant: f64,
    pub(crate) is_equation: bool,
}

/// A coefficient for each input, and a constant.
type Affine = (DVector<f64>, f64);

impl Condition {
    pub(super) fn linear_parts(&self, dims: usize) -> Vec<Linear> {
        match self {
            Self::All(parts) => parts.iter().flat_map(|part| part.linear_parts(dims)).collect(),
            Self::Compare { accepted: accepted @ [less, _, greater], sides, .. }
                if !(less & greater) =>
            {
                let sign = if *greater { -1.0 } else { 1.0 };
                let linear = |(coefficients, constant): Affine| Linear {
                    coefficients: sign * coefficients,
                    constant: sign * constant,
                    is_equation: *accepted == EQUAL,
                };
                difference(sides, dims).map(linear).into_iter().collect()
            }
            _ => Vec::new(),
        }
    }
}

/// How far rounding can move a linear comparison's sides apart, even where both are near zero. An
/// equation also allows for an input that is written with few digits.
pub(super) fn slack(accepted: [bool; 3], sides: &[Number; 2], inputs: &[Input]) -> f64 {
    const OF_A_FLOAT: f64 = 1e-13;

    let Some((coefficients, _)) = difference(sides, inputs.len()) else { return 0.0 };
    let (mut of_floats, mut of_digits) = (0.0, 0f64);
    for (input, coefficient) in inputs.iter().zip(coefficients.abs().iter()) {
        if input.scale() == Scale::Linear && !input.is_whole() {
            of_floats += coefficient * OF_A_FLOAT * input.magnitude();
        }
        if let Some(precision) = input.precision().filter(|_| accepted == EQUAL) {
            of_digits = of_digits.max(coefficient * precision.spacing(input.magnitude()) / 2.0);
        }
    }
    of_floats + of_digits
}

fn difference([left, right]: &[Number; 2], dims: usize) -> Option<Affine> {
    let ((left, a), (right, b)) = (affine(left, dims)?, affine(right, dims)?);
    Some((left - right, a - b)).filter(|(all, constant)| (all.sum() + constant).is_finite())
}

fn affine(number: &Number, dims: usize) -> Option<Affine> {
    let constant = |value| (DVector::zeros(dims), value);
    let is_constant = |coefficients: &DVector<f64>| coefficients.iter().all(|&of| of == 0.0);
    match number {
        Number::Constant(value) => Some(constant(*value)),
        Number::Input(index) => {
            Some((DVector::from_fn(dims, |at, _| f64::from(at == *index)), 0.0))
        }
        Number::Unary(apply, operand) => {
            let (coefficients, value) = affine(operand, dims)?;
            is_constant(&coefficients).then(|| constant(apply(value)))
        }
        Number::Binary(operator, sides) => {
            let ((left, a), (right, b)) = (affine(&sides[0], dims)?, affine(&sides[1], dims)?);
            let coefficients = match (operator, is_constant(&left), is_constant(&right)) {
                (_, true, true) => left,
                (Operator::Plus, ..) => left + right,
                (Operator::Minus, ..) => left - right,
                (Operator::Times, true, _) => right * a,
                (Operator::Times, _, true) => left * b,
                (Operator::Over, _, true) => left / b,
                _ => return None,
            };
            Some((coefficients, operator.apply(a, b)))
        }
    }
}
