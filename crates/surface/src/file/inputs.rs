//! The inputs, and points, as a surface file holds them.

use emcee_space::{Distribution, Input, Point, Precision, Scale, Space, Value};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedInput {
    name: String,
    pub(super) unit: Option<String>,
    log: bool,
    integer: bool,
    domain: Domain,
    /// The most that the simulator is given of a continuous input.
    decimals: Option<usize>,
    digits: Option<usize>,
    /// The family, and each parameter with its name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    distribution: Option<(String, Vec<(String, f64)>)>,
    /// Whether the values are levels of fidelity, in their order.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    fidelity: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Domain {
    Interval { min: f64, max: f64 },
    Steps { min: f64, max: f64, step: f64 },
    Values(Vec<f64>),
    Categories(Vec<String>),
}

pub(super) fn scale(is_log: bool) -> Scale {
    if is_log { Scale::Log } else { Scale::Linear }
}

impl SavedInput {
    pub(super) fn of(input: &Input, unit: Option<&str>) -> Self {
        let ((min, max), (decimals, digits)) =
            (input.bounds(), input.precision().unwrap_or_default().limits());
        let domain = match (input.categories(), input.step()) {
            (Some(names), ..) => {
                Domain::Categories(names.iter().map(ToString::to_string).collect())
            }
            (_, Some(step)) => Domain::Steps { min, max, step },
            _ if input.is_continuous() => Domain::Interval { min, max },
            _ => {
                let stops = input.stops(usize::MAX);
                let values = input.levels().unwrap_or(&stops);
                Domain::Values(values.iter().filter_map(Value::as_number).collect())
            }
        };
        Self {
            name: input.name().to_owned(),
            unit: unit.map(String::from),
            log: input.scale() == Scale::Log,
            integer: input.is_whole(),
            domain,
            decimals,
            digits,
            distribution: input.distribution().map(|of| {
                let parameters = of.parameters().iter().map(|&(key, value)| (key.into(), value));
                (of.family().into(), parameters.collect())
            }),
            fidelity: input.levels().is_some(),
        }
    }

    fn with_distribution(&self, plain: Input) -> Result<Input, String> {
        let Some((family, parameters)) = &self.distribution else { return Ok(plain) };
        let parameters: Vec<_> =
            parameters.iter().map(|(key, value)| (key.as_str(), *value)).collect();
        let distribution = Distribution::new(family, &parameters).ok();
        distribution
            .and_then(|of| plain.with_distribution(of))
            .ok_or_else(|| format!("input `{}` has an impossible distribution", self.name))
    }

    pub(super) fn restore(&self) -> Result<Input, String> {
        let (name, scale) = (self.name.as_str(), scale(self.log));
        let input = match &self.domain {
            Domain::Interval { min, max } => Input::continuous(name, *min, *max, scale),
            // Half a step more, so that no rounding can lose the last level.
            Domain::Steps { min, max, step } => {
                Input::stepped(name, *min, max + step / 2.0, *step, scale)
            }
            Domain::Values(levels) => Input::listed(name, levels.clone(), scale),
            Domain::Categories(names) => {
                Input::categorical(name, &names.iter().map(String::as_str).collect::<Vec<_>>())
            }
        };
        let input = input.map_err(|error| format!("input `{name}` {error}"))?;
        let input = self.with_distribution(input)?;
        let input = if self.integer { input } else { input.real() };
        if self.fidelity {
            let levels = match &self.domain {
                Domain::Values(numbers) => {
                    numbers.iter().filter_map(|&at| input.number(at)).collect()
                }
                _ => input.stops(2),
            };
            return input
                .with_levels(levels)
                .ok_or_else(|| format!("input `{name}` has no levels"));
        }
        if self.decimals.or(self.digits).is_none() {
            return Ok(input);
        }
        // No float has more, and a damaged file must not ask for a string of any length.
        let [decimals, digits] =
            [self.decimals, self.digits].map(|most| most.map(|most| most.min(400)));
        let precision = decimals.into_iter().fold(Precision::default(), Precision::with_decimals);
        let precision = digits.into_iter().fold(precision, Precision::with_digits);
        input.with_precision(precision).ok_or_else(|| format!("input `{name}` has too few digits"))
    }
}

/// One input's value in each of some points.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Column {
    Numbers(Vec<f64>),
    Categories(Vec<String>),
}

pub(super) fn columns<'a>(
    space: &Space,
    points: impl Iterator<Item = &'a Point> + Clone,
) -> Vec<Column> {
    let column = |(index, input): (usize, &Input)| {
        let values = points.clone().map(|point| &point[index]);
        match input.categories() {
            Some(_) => Column::Categories(values.map(ToString::to_string).collect()),
            None => {
                Column::Numbers(values.map(|value| value.as_number().unwrap_or(f64::NAN)).collect())
            }
        }
    };
    space.inputs().iter().enumerate().map(column).collect()
}

pub(super) fn points(space: &Space, columns: &[Column]) -> Result<Vec<Point>, String> {
    let length = |column: &Column| match column {
        Column::Numbers(numbers) => numbers.len(),
        Column::Categories(names) => names.len(),
    };
    let count = columns.first().map_or(0, length);
    if columns.len() != space.dims() || columns.iter().any(|column| length(column) != count) {
        return Err("its points do not match its inputs".into());
    }
    let point = |row: usize| {
        let value = |(input, column): (&Input, &Column)| match column {
            Column::Numbers(numbers) => {
                input.number(numbers[row]).unwrap_or(Value::Real(numbers[row]))
            }
            Column::Categories(names) => Value::Category(names[row].as_str().into()),
        };
        space.inputs().iter().zip(columns).map(value).collect()
    };
    Ok((0..count).map(point).collect())
}
