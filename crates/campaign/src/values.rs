//! Points and results by name, as the API and the database hold them.

use emcee_protocol::{Values, parse_number};
use emcee_space::{Input, Point, Scale, Value};
use serde_json::Value as Json;

use crate::{Campaign, Output};

/// An input's value as the API gives it.
pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Real(real) => Json::from(*real),
        Value::Integer(integer) => Json::from(*integer),
        Value::Category(name) => Json::from(&**name),
    }
}

impl Campaign {
    /// A point's values by name.
    pub fn named_inputs(&self, point: &[Value]) -> Values {
        self.input_names().map(String::from).zip(point.iter().map(to_json)).collect()
    }

    /// A result's values by name.
    pub fn named_outputs(&self, outputs: &[f64]) -> Values {
        self.output_names().map(String::from).zip(outputs.iter().copied().map(Json::from)).collect()
    }

    /// The point that a person asks for, or why it cannot be run. Numbers may be given as text,
    /// and are rounded as the simulator's formats would round them. Without its fidelity, it is at the top level.
    pub fn chosen_point(&self, values: &Values) -> Result<Point, String> {
        if let Some(name) = values.keys().find(|name| self.input_names().all(|own| own != *name)) {
            let names = self.input_names().collect::<Vec<_>>().join("`, `");
            return Err(format!("there is no input `{name}`; the inputs are `{names}`"));
        }
        let value = |input: &Input| {
            let name = input.name();
            let Some(given) = values.get(name) else {
                let top = input.levels().and_then(<[_]>::last);
                return top.cloned().ok_or_else(|| format!("input `{name}` needs a value"));
            };
            let text = given.as_str().map_or_else(|| given.to_string(), String::from);
            let value = input
                .category(&text)
                .or_else(|| input.number(input.round(parse_number(text.trim())?)));
            let value = value.filter(|value| input.takes(value));
            value.ok_or_else(|| format!("input `{name}` takes {input}, not `{text}`"))
        };
        let point: Point = self.space.inputs().iter().map(value).collect::<Result<_, _>>()?;
        match self.space.broken_by(&point) {
            Some(constraint) => Err(format!("the point breaks the constraint `{constraint}`")),
            None => Ok(point),
        }
    }

    /// The point of stored values, which may be outside today's space. Fails with the first input
    /// whose value is missing and has no `previously`, or is of the other kind.
    pub fn point(&self, values: &Values) -> Result<Point, &Input> {
        let stored = |name: &str| values.get(name).or(self.previously.get(name));
        let value = |input: &Input| match (stored(input.name())?, input.categories()) {
            (Json::String(name), Some(_)) => {
                input.category(name).or_else(|| Some(Value::Category(name.as_str().into())))
            }
            (other, None) => other.as_f64().map(|at| input.number(at).unwrap_or(Value::Real(at))),
            _ => None,
        };
        self.space.inputs().iter().map(|input| value(input).ok_or(input)).collect()
    }

    /// Whether stored outputs have a value that the file declares `missing`. They are then on
    /// record, but no result.
    pub fn declares_missing(&self, values: &Values) -> bool {
        self.outputs.iter().any(|Output { name, reading, .. }| {
            values.get(name).and_then(Json::as_f64).is_some_and(|value| reading.is_missing(value))
        })
    }
}

impl Output {
    pub(crate) fn usable(&self, number: f64) -> Result<f64, String> {
        let name = &self.name;
        match self.target.scale {
            _ if !number.is_finite() => Err(format!("output `{name}` is {number}")),
            _ if self.reading.is_missing(number) => {
                Err(format!("output `{name}` is {number:?}, which `missing` declares a failure"))
            }
            Scale::Log if number <= 0.0 => {
                Err(format!("output `{name}` is {number}, but has a log scale"))
            }
            _ => Ok(number),
        }
    }
}
