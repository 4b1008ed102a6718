//! A surface as a function from one vector to several.

use std::slice;
use std::sync::Once;

use emcee_analysis::{array_gradient, gradient};
use emcee_space::{Input, Point, Space, Value};
use emcee_surface::{ArrayResponse, Response, Surface};
use serde_json::{Map, Value as Json};
use tracing::warn;

use crate::refusal::Refusal;

pub(crate) struct Forward {
    space: Space,
    outputs: Vec<Output>,
    strayed: Once,
}

/// One of the output vectors.
pub(crate) enum Output {
    Number(Response),
    Array(Box<ArrayResponse>),
}

impl Forward {
    pub(crate) fn new(surface: Surface) -> Self {
        let output = |index| match surface.array(index) {
            Some(array) => Some(Output::Array(array.clone().into())),
            None => surface.response(index).cloned().map(Output::Number),
        };
        Self {
            space: surface.definition().space.clone(),
            outputs: surface.fitted_outputs().into_iter().filter_map(output).collect(),
            strayed: Once::new(),
        }
    }

    pub(crate) fn input_size(&self) -> usize {
        self.numeric_inputs().count()
    }

    pub(crate) fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// The point that a request asks about.
    pub(crate) fn point(
        &self,
        vectors: &[Vec<f64>],
        config: &Map<String, Json>,
    ) -> Result<Point, Refusal> {
        let mut numbers = match vectors {
            [numbers] if numbers.len() == self.input_size() => numbers.iter(),
            _ => {
                let names = Vec::from_iter(self.numeric_inputs().map(Input::name)).join(", ");
                return Err(Refusal::invalid_input(format!("`input` must be [[{names}]]")));
            }
        };
        // Left unread, it would give the answer for another value than the caller meant.
        if let Some(input) = self.numeric_inputs().find(|input| config.contains_key(input.name())) {
            let message = format!("`{}` belongs in `input`, and not in `config`", input.name());
            return Err(Refusal::invalid_input(message));
        }
        let value = |input: &Input| match input.is_ordered() {
            false => choice(input, config),
            true => numbers.next().and_then(|&number| input.number(number)).ok_or_else(|| {
                format!("input `{}` has a log scale, so it must be above 0", input.name())
            }),
        };
        let point: Result<Point, _> = self.space.inputs().iter().map(value).collect();
        let point = point.map_err(Refusal::invalid_input)?;
        if !self.space.surrounds(&point) {
            let values = Vec::from_iter(point.iter().map(Value::to_string)).join(", ");
            self.strayed.call_once(|| {
                warn!(
                    "({values}) is outside the campaign's space. It and any others are extrapolated"
                );
            });
        }
        Ok(point)
    }

    fn numeric_inputs(&self) -> impl Iterator<Item = &Input> {
        self.space.inputs().iter().filter(|input| input.is_ordered())
    }
}

/// The value of an input that has categories, or levels of fidelity. Without one it is the top level.
fn choice(input: &Input, config: &Map<String, Json>) -> Result<Value, String> {
    let value = match config.get(input.name()) {
        None => input.levels().and_then(<[_]>::last).cloned(),
        Some(Json::String(name)) => input.category(name),
        Some(other) => input.category(&other.to_string()).or_else(|| input.number(other.as_f64()?)),
    };
    let value = value.filter(|value| input.takes(value));
    value.ok_or_else(|| format!("`config` must give `{}` as {input}", input.name()))
}

impl Output {
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Number(_) => 1,
            Self::Array(response) => response.layout().len(),
        }
    }

    pub(crate) fn has_slope(&self) -> bool {
        match self {
            Self::Number(response) => response.posterior().has_slope(),
            Self::Array(response) => response.has_slope(),
        }
    }

    pub(crate) fn mean(&self, point: &Point) -> Vec<f64> {
        let points = slice::from_ref(point);
        let predictions = match self {
            Self::Number(response) => response.predict(points),
            Self::Array(response) => response.predict(points).flatten().collect(),
        };
        predictions.iter().map(|prediction| prediction.mean).collect()
    }

    /// For each numeric input, the derivative of each of its numbers.
    pub(crate) fn slopes(&self, point: &Point) -> Result<Vec<Vec<f64>>, Refusal> {
        let slopes = match self {
            Self::Number(response) => gradient(response, slice::from_ref(point))
                .map(|slopes| slopes.concat().into_iter().map(|slope| vec![slope]).collect()),
            Self::Array(response) => array_gradient(response, point),
        };
        slopes.map_err(Refusal::unsupported)
    }
}
