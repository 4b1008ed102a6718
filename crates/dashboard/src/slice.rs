//! The surface over one or two inputs, with the rest held.

use emcee_space::{Input, Point, Space, Value};
use emcee_surface::{Extent, Prediction, Region, Surface};
use serde::Serialize;
use utoipa::ToSchema;

use crate::description::{STOPS, starts};
use crate::results::to_json;

const POINTS_OF_A_CURVE: usize = 241;
const POINTS_OF_A_SIDE: usize = 51;
/// No fit has results in more.
const MOST_CATEGORIES: usize = 256;

/// Where the space is cut.
pub struct Cut {
    /// The one or two inputs that vary.
    along: Vec<usize>,
    through: Vec<Value>,
}

impl Cut {
    /// `stops` has an index into each input's stops. Without it they are held at their starts.
    pub fn new(
        space: &Space,
        along: Vec<usize>,
        stops: Option<&[usize]>,
    ) -> Result<Self, &'static str> {
        if along.iter().any(|&input| input >= space.dims()) || along.first() == along.get(1) {
            return Err("`x` and `y` must be the indices of two different inputs");
        }
        Ok(Self { along, through: held(space, stops)? })
    }

    /// The point at these `stops`, whose inputs give way where an equation demands it.
    pub fn point(space: &Space, stops: Option<&[usize]>) -> Result<Point, &'static str> {
        Ok(space.balanced(held(space, stops)?, |_| false))
    }

    /// The values along each input that varies.
    fn axes(&self, space: &Space) -> Vec<Vec<Value>> {
        let most = if self.along.len() == 1 { POINTS_OF_A_CURVE } else { POINTS_OF_A_SIDE };
        let axis = |&input: &usize| {
            space.inputs()[input].stops(most).into_iter().take(MOST_CATEGORIES).collect()
        };
        self.along.iter().map(axis).collect()
    }

    /// Every combination of those, the first input changing fastest. The inputs that are held give
    /// way where an equation demands it.
    pub fn points(&self, space: &Space) -> Vec<Point> {
        let axes = self.axes(space);
        let point = |mut index: usize| {
            let mut point = self.through.clone();
            for (&input, axis) in self.along.iter().zip(&axes) {
                point[input] = axis[index % axis.len()].clone();
                index /= axis.len();
            }
            space.balanced(point, |input| self.along.contains(&input))
        };
        (0..axes.iter().map(Vec::len).product()).map(point).collect()
    }

    /// The boxes that the cut makes of a region: none if it misses it.
    fn cells(&self, space: &Space, region: &Region) -> Vec<Vec<(f64, f64)>> {
        let place = space.coordinates(&self.through);
        if (0..space.dims())
            .any(|input| !self.along.contains(&input) && !covers(&region[input], place[input]))
        {
            return Vec::new();
        }
        self.along.iter().fold(vec![Vec::new()], |cells, &input| {
            let sides = intervals(&space.inputs()[input], &region[input]);
            let extend =
                |cell: Vec<_>| sides.iter().map(move |&side| [&cell[..], &[side]].concat());
            cells.into_iter().flat_map(extend).collect()
        })
    }
}

/// Predictions on a grid. Each list has a number for each point, the first axis changing fastest.
/// It is null at a point that breaks a constraint.
#[derive(Serialize, ToSchema)]
pub struct Slice {
    /// How many results the surrogate had.
    results: usize,
    /// The indices of the inputs that vary.
    along: Vec<usize>,
    /// The values of each.
    axes: Vec<Vec<serde_json::Value>>,
    mean: Vec<Option<f64>>,
    sd: Vec<Option<f64>>,
    /// With `q95`, a 90% interval without the simulator's noise. Both are empty over two inputs.
    q05: Vec<Option<f64>>,
    q95: Vec<Option<f64>>,
    /// Over all outputs, and blind to running points. Null if it has no value at a single point.
    criterion: Option<Vec<Option<f64>>>,
    /// What a run would cost. Null if too few costs are known.
    cost: Option<Vec<Option<f64>>>,
    /// The chance that a run fails. Null if none has.
    failure: Option<Vec<f64>>,
    /// The model's partition: for each cell, its ends on each axis. Categories count from 0.
    cells: Vec<Vec<(f64, f64)>>,
}

impl Slice {
    /// `criterion` has a value for each of the cut's points. `None` if the output is not fitted.
    pub fn of(
        surface: &Surface,
        output: usize,
        cut: &Cut,
        criterion: Option<Vec<f64>>,
    ) -> Option<Self> {
        let (space, response) = (&surface.definition().space, surface.response(output)?);
        let points = cut.points(space);
        let predictions = response.predict(&points);
        let masked = |numbers: Vec<f64>| {
            points
                .iter()
                .zip(numbers)
                .map(|(point, at)| space.surrounds(point).then_some(at))
                .collect()
        };
        let each = |part: fn(&Prediction) -> f64| masked(predictions.iter().map(part).collect());
        let of_curve = |part| if cut.along.len() == 1 { each(part) } else { Vec::new() };
        Some(Self {
            results: surface.dataset().fitted().len(),
            along: cut.along.clone(),
            axes: cut.axes(space).iter().map(|axis| axis.iter().map(to_json).collect()).collect(),
            mean: each(|at| at.mean),
            sd: each(|at| at.sd),
            q05: of_curve(|at| at.q05),
            q95: of_curve(|at| at.q95),
            criterion: criterion.map(masked),
            cost: surface.cost(&points).map(masked),
            failure: surface.failure(&points),
            cells: response.regions().iter().flat_map(|region| cut.cells(space, region)).collect(),
        })
    }

    /// Without the parts that are the same for every output.
    pub(crate) fn own_parts(self) -> Self {
        Self { criterion: None, cost: None, failure: None, ..self }
    }
}

fn held(space: &Space, stops: Option<&[usize]>) -> Result<Vec<Value>, &'static str> {
    let stops = stops.map_or_else(|| starts(space), Vec::from);
    let value =
        |(index, input): (usize, &Input)| input.stops(STOPS).get(*stops.get(index)?).cloned();
    let values: Option<_> = space.inputs().iter().enumerate().map(value).collect();
    values.ok_or("`at` must have the index of a stop for each input")
}

fn covers(extent: &Extent, coordinate: f64) -> bool {
    let is = |label: &f64| (label - coordinate).abs() < 1e-9;
    match extent {
        Extent::Between(low, high) => (*low..=*high).contains(&coordinate),
        Extent::Only(label) => is(label),
        Extent::Except(labels) => !labels.iter().any(is),
    }
}

/// An extent in the input's own numbers. Neighbouring categories share an interval.
fn intervals(input: &Input, extent: &Extent) -> Vec<(f64, f64)> {
    if let Extent::Between(low, high) = extent {
        return vec![(input.number_at(low.max(0.0)), input.number_at(high.min(1.0)))];
    }
    let count = input.categories().map_or(0, <[_]>::len);
    let is_covered = |index: &usize| covers(extent, (*index as f64 + 0.5) / count as f64);
    let covered: Vec<_> = (0..count).filter(is_covered).collect();
    let interval = |run: &[usize]| (run[0] as f64 - 0.5, (run[0] + run.len()) as f64 - 0.5);
    covered.chunk_by(|a, b| a + 1 == *b).map(interval).collect()
}

#[cfg(test)]
mod tests {
    use emcee_space::Scale;

    use super::*;

    #[test]
    fn a_cut_shows_the_regions_that_it_passes_through() {
        let space = Space::new(vec![
            Input::continuous("a", 10.0, 20.0, Scale::Linear).unwrap(),
            Input::categorical("b", &["p", "q", "r", "s"]).unwrap(),
            Input::continuous("c", 0.0, 1.0, Scale::Linear).unwrap(),
        ])
        .unwrap();
        let region = vec![
            Extent::Between(0.0, 0.25),
            Extent::Except(vec![0.375]),
            Extent::Between(0.6, 1.0),
        ];
        let cells = |stop| {
            Cut::new(&space, vec![0, 1], Some(&[0, 0, stop])).unwrap().cells(&space, &region)
        };
        assert_eq!(cells(30), [[(10.0, 12.5), (-0.5, 0.5)], [(10.0, 12.5), (1.5, 3.5)]]);
        assert!(cells(20).is_empty());
    }
}
