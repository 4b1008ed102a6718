//! The region that linear constraints leave, for when it is too thin to be hit by chance.
//!
//! It is over the inputs that those constraints name. Each is measured as a share of its range, on a
//! linear scale whatever its own, since only there are the constraints linear.

mod centre;
mod equations;
mod walk;

use nalgebra::{DMatrix, DVector};

use self::equations::Equations;
pub(crate) use self::walk::Walk;
use crate::constraint::Linear;
use crate::{Input, Precision, Scale, Value};

/// A coefficient this small, beside one of 1, is what rounding has left of a zero.
const NEGLIGIBLE: f64 = 1e-12;

#[derive(Debug, PartialEq)]
pub(crate) struct Polytope {
    axes: Vec<Axis>,
    equations: Equations,
    /// It is where `limits - faces * z` has no negative entry, `z` being the shares that the equations
    /// leave free. The first entries of that are the shares of all axes.
    faces: DMatrix<f64>,
    limits: DVector<f64>,
    /// Its analytic centre, as `z`.
    centre: DVector<f64>,
    /// How `faces * z` changes along the axes of an ellipsoid that has its shape.
    ellipsoid: DMatrix<f64>,
}

#[derive(Debug, PartialEq)]
struct Axis {
    /// Its index in the space.
    index: usize,
    input: Input,
    /// A discrete input's range goes half a step beyond its values, so that all get an equal share.
    low: f64,
    width: f64,
}

impl Polytope {
    /// `None` if no input is constrained linearly, or the inequalities leave no interior.
    pub(crate) fn new(inputs: &[Input], constraints: &[Linear]) -> Option<Self> {
        let is_named = |&index: &usize| constraints.iter().any(|of| of.coefficients[index] != 0.0);
        let axes: Vec<_> =
            (0..inputs.len()).filter(is_named).map(|at| Axis::new(at, inputs)).collect();
        let count = Some(axes.len()).filter(|&count| count > 0)?;
        let rows = |is_equation| {
            let of_kind = constraints.iter().filter(move |of| of.is_equation == is_equation);
            of_kind.map(|linear| in_shares(&axes, linear))
        };
        let equations =
            Equations::new(rows(true), &axes.iter().map(Axis::fineness).collect::<Vec<_>>());

        let bound = |sign: f64, limit: f64| {
            (0..count).map(move |axis| {
                (DVector::from_fn(count, |at, _| sign * f64::from(at == axis)), limit)
            })
        };
        let (normals, limits): (Vec<_>, Vec<_>) =
            bound(-1.0, 0.0).chain(bound(1.0, 1.0)).chain(rows(false)).unzip();
        let (normals, (origin, basis)) = (DMatrix::from_columns(&normals), equations.solutions());
        let faces =
            normals.tr_mul(&basis).map(|entry| if entry.abs() < NEGLIGIBLE { 0.0 } else { entry });
        let limits = DVector::from(limits) - normals.tr_mul(&origin);
        let (centre, shape) = centre::find(&faces, &limits)?;
        Some(Self { ellipsoid: &faces * shape, axes, equations, faces, limits, centre })
    }

    /// The indices of the inputs that it is over.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|axis| axis.index)
    }

    /// The indices of the inputs that the equations work out from the others.
    pub(crate) fn dependent_inputs(&self) -> impl Iterator<Item = usize> {
        self.equations.dependent().iter().map(|&axis| self.axes[axis].index)
    }

    /// The indices of all the inputs that an equation names.
    pub(crate) fn tied_inputs(&self) -> impl Iterator<Item = usize> {
        let tied = self.axes.iter().enumerate().filter(|(axis, _)| self.equations.names(*axis));
        tied.map(|(_, axis)| axis.index)
    }

    /// Changes `point`, which is at `place`, into the nearest that meets the equations. If that is
    /// beyond a bound, it stops there and does not meet them.
    pub(crate) fn settle(&self, point: &mut [Value], place: &[f64]) {
        if self.equations.dependent().is_empty() {
            return;
        }
        let mut shares = self.each(|axis| axis.share(axis.input.number_at(place[axis.index])));
        self.equations.project(&mut shares, &self.each(|_| 1.0));
        for (axis, share) in self.axes.iter().zip(&mut shares) {
            point[axis.index] = axis.nearest(axis.low + *share * axis.width);
            *share = axis.share_of(point);
        }
        for (axis, share) in self.equations.solve(&shares) {
            let axis = &self.axes[axis];
            point[axis.index] = axis.nearest(axis.tidy_number(share));
        }
    }

    /// Meets the equations by changing the inputs that are not held, each in proportion to its height
    /// above its lower bound. For a mixture, that keeps their ratios (Cox 1971).
    pub(crate) fn balance(&self, point: &mut [Value], is_held: impl Fn(usize) -> bool) {
        const LEAST_WEIGHT: f64 = 1e-3;

        let mut shares = self.each(|axis| axis.share_of(point));
        let weight = |axis: &Axis| {
            if is_held(axis.index) { 0.0 } else { axis.share_of(point).max(LEAST_WEIGHT) }
        };
        self.equations.project(&mut shares, &self.each(weight));
        for (axis, &share) in self.axes.iter().zip(&shares).filter(|(axis, _)| !is_held(axis.index))
        {
            let number = axis.tidy_number(share);
            point[axis.index] = axis.input.number(number).unwrap_or(Value::Real(number));
        }
    }

    fn each(&self, of: impl Fn(&Axis) -> f64) -> DVector<f64> {
        DVector::from_iterator(self.axes.len(), self.axes.iter().map(of))
    }
}

/// A constraint as a normal and a limit, the normal's largest entry being 1 in size.
fn in_shares(axes: &[Axis], Linear { coefficients, constant, .. }: &Linear) -> (DVector<f64>, f64) {
    let normal = axes.iter().map(|axis| coefficients[axis.index] * axis.width);
    let normal = DVector::from_iterator(axes.len(), normal);
    let at_origin: f64 = axes.iter().map(|axis| coefficients[axis.index] * axis.low).sum();
    let size = Some(normal.amax()).filter(|&size| size > 0.0).unwrap_or(1.0);
    (normal / size, -(at_origin + constant) / size)
}

impl Axis {
    fn new(index: usize, inputs: &[Input]) -> Self {
        let input = inputs[index].clone();
        let (low, high) = match input.is_continuous() {
            true => input.bounds(),
            false => (input.number_at(0.0), input.number_at(1.0)),
        };
        Self { index, input, low, width: high - low }
    }

    /// How well it can take whatever number an equation leaves for it.
    fn fineness(&self) -> u8 {
        let input = &self.input;
        4 * u8::from(input.is_continuous())
            + 2 * u8::from(input.precision().is_none())
            + u8::from(input.scale() == Scale::Linear)
    }

    fn share(&self, number: f64) -> f64 {
        (number - self.low) / self.width
    }

    fn share_of(&self, point: &[Value]) -> f64 {
        self.share(point[self.index].as_number().unwrap_or(f64::NAN))
    }

    /// Without its last bits, so that `1 - 0.7 - 0.3` is 0.
    fn tidy_number(&self, share: f64) -> f64 {
        let precision = match self.input.scale() {
            Scale::Linear => Precision::default()
                .with_decimals((14.0 - self.input.magnitude().log10().ceil()) as usize),
            Scale::Log => Precision::default().with_digits(15),
        };
        precision.round(self.low + share * self.width)
    }

    fn coordinate(&self, number: f64) -> f64 {
        self.input.coordinate(&Value::Real(number.clamp(self.low, self.low + self.width)))
    }

    fn nearest(&self, number: f64) -> Value {
        let (min, max) = self.input.bounds();
        match self.input.is_continuous() {
            true => Value::Real(self.input.round(number.clamp(min, max)) + 0.0),
            false => self.input.value_at(self.coordinate(number)),
        }
    }
}
