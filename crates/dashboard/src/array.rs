//! A curve or a field at one point, beside the nearest run's.

use emcee_protocol::Values;
use emcee_space::{Point, Value};
use emcee_surface::{ArrayResponse, Prediction, Surface};
use serde::Serialize;
use utoipa::ToSchema;

use crate::results::{run_of, to_json};

/// The most positions that are drawn along a line, and along each side of a map.
const MOST_OF_A_LINE: usize = 1000;
const MOST_OF_A_SIDE: usize = 100;

/// The positions of an array that are drawn.
#[derive(Serialize, ToSchema)]
pub(crate) struct Positions {
    /// A curve's abscissae or a field's indices; for a map, those of the rows and of the columns.
    axes: Vec<Vec<f64>>,
    /// The names of a short list's components.
    names: Option<Vec<String>>,
    /// Whether the abscissa is best drawn on a log scale.
    log: bool,
    /// Of a field with more than two axes, the indices at which the first are held.
    held: Vec<usize>,
    #[serde(skip)]
    indices: Vec<usize>,
}

impl Positions {
    /// With `coarseness` times fewer along each axis than a screen has room for.
    pub(crate) fn of(response: &ArrayResponse, coarseness: usize) -> Self {
        const MOST_NAMES: usize = 30;

        let (layout, shape) = (response.layout(), response.layout().shape());
        let (outer, drawn) = shape.split_at(shape.len().saturating_sub(2));
        let most = if drawn.len() == 1 { MOST_OF_A_LINE } else { MOST_OF_A_SIDE } / coarseness;
        let sample = |&length: &usize| Vec::from_iter((0..length).step_by(length.div_ceil(most)));
        let (held, samples): (Vec<_>, Vec<_>) =
            (outer.iter().map(|of| of / 2).collect(), drawn.iter().map(sample).collect());
        let choices =
            held.iter().map(std::slice::from_ref).chain(samples.iter().map(Vec::as_slice));
        let indices = shape.iter().zip(choices).fold(vec![0], |starts, (length, own)| {
            starts
                .iter()
                .flat_map(|start| own.iter().map(move |index| start * length + index))
                .collect()
        });
        let coordinate =
            |&index: &usize| layout.grid().map_or(index as f64, |grid| grid.points()[index]);
        Self {
            axes: samples.iter().map(|sample| sample.iter().map(coordinate).collect()).collect(),
            names: (layout.grid().is_none() && shape.len() == 1 && layout.len() <= MOST_NAMES)
                .then(|| response.labels()),
            log: layout.grid().is_some_and(|grid| grid.looks_logarithmic()),
            held,
            indices,
        }
    }

    /// The value at each, with no more digits than a picture can show.
    pub(crate) fn pick(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let values: Vec<_> = self.indices.iter().map(|&index| value(index)).collect();
        let [least, most] =
            [f64::min, f64::max].map(|of| values.iter().copied().reduce(of).unwrap_or(0.0));
        let digits = 4 + ((most.abs() / (most - least)).log10().ceil() as usize).min(12);
        values.iter().map(|value| format!("{value:.digits$e}").parse().unwrap_or(*value)).collect()
    }
}

/// What the surface predicts of a curve or a field at one point. Each list has a number for each
/// position, the last axis changing fastest.
#[derive(Serialize, ToSchema)]
pub struct ArrayView {
    /// How many results the surrogate had.
    results: usize,
    /// The size of its basis, and the number of landmarks on which the curves are aligned.
    components: usize,
    landmarks: usize,
    /// The point.
    #[schema(value_type = Object)]
    inputs: Values,
    /// Whether that meets the constraints.
    feasible: bool,
    positions: Positions,
    mean: Vec<f64>,
    /// With `q95`, a 90% interval.
    q05: Vec<f64>,
    q95: Vec<f64>,
    /// Null if no run's values are to be had.
    nearest: Option<NearestRun>,
}

#[derive(Serialize, ToSchema)]
struct NearestRun {
    run: u64,
    #[schema(value_type = Object)]
    inputs: Values,
    values: Vec<f64>,
}

impl ArrayView {
    /// `None` if the output is not a fitted curve or field.
    pub fn of(surface: &Surface, output: usize, point: &Point) -> Option<Self> {
        Self::with_coarseness(surface, output, point, 1)
    }

    pub(crate) fn with_coarseness(
        surface: &Surface,
        output: usize,
        point: &Point,
        coarseness: usize,
    ) -> Option<Self> {
        let (response, dataset) = (surface.array(output)?, surface.dataset());
        let (space, positions) = (response.space(), Positions::of(response, coarseness));
        let named = |point: &[Value]| {
            space
                .inputs()
                .iter()
                .map(|input| input.name().to_owned())
                .zip(point.iter().map(to_json))
                .collect()
        };
        let place = space.coordinates(point);
        let runs = dataset
            .fitted()
            .iter()
            .zip(dataset.places())
            .filter(|&(&row, _)| dataset.records()[row].has(output))
            .filter(|&(&row, _)| space.is_top_level(&dataset.records()[row].result.point));
        let gaps = runs.map(|(&row, at)| (space.distance_squared(&place, at), row));
        let nearest = gaps.min_by(|a, b| a.0.total_cmp(&b.0)).and_then(|(_, row)| {
            let record = &dataset.records()[row];
            let values = response.values_of(record).ok()??;
            let values = positions.pick(|at| values[at]);
            Some(NearestRun {
                run: run_of(dataset, row),
                inputs: named(&record.result.point),
                values,
            })
        });
        let predictions = response.predict(std::slice::from_ref(point)).next()?;
        let each = |part: fn(&Prediction) -> f64| positions.pick(|at| part(&predictions[at]));
        let (components, landmarks) = response.sizes();
        Some(Self {
            results: dataset.fitted().len(),
            components,
            landmarks,
            inputs: named(point),
            feasible: space.surrounds(point),
            mean: each(|at| at.mean),
            q05: each(|at| at.q05),
            q95: each(|at| at.q95),
            positions,
            nearest,
        })
    }
}
