//! What stays the same while a master runs.

use emcee_space::{Input, Scale, Space};
use emcee_surface::{Definition, Named, Output};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::results::to_json;

/// The positions of a slider.
pub(crate) const STOPS: usize = 41;

/// A campaign's inputs, outputs and methods.
#[derive(Serialize, ToSchema)]
pub struct Description {
    name: String,
    /// The version of emcee.
    version: String,
    inputs: Vec<InputDescription>,
    outputs: Vec<OutputDescription>,
    constraints: Vec<String>,
    model: String,
    /// Empty for a surface without its campaign.
    criterion: String,
    /// The output that the criterion is about, if one decides alone.
    subject: Option<String>,
    /// That output's value on the contour, under `contour`.
    level: Option<f64>,
    /// Whether any input has a distribution.
    pub(crate) uncertain: bool,
    /// The indices of the outputs that are to be least or greatest.
    objectives: Vec<usize>,
    /// The indices of the inputs that `[calibration]` is to find.
    parameters: Vec<usize>,
    /// The other keys of the campaign file that bear on the results, with the values in force.
    settings: Vec<(String, String)>,
}

#[derive(Serialize, ToSchema)]
struct InputDescription {
    name: String,
    unit: Option<String>,
    /// Whether it has a log scale.
    log: bool,
    continuous: bool,
    categorical: bool,
    /// The values that it takes, in words.
    domain: String,
    /// Some of those, in order. A slice holds an input at one of them.
    stops: Vec<Value>,
    /// The index of the one at which it does so at first.
    start: usize,
    /// Whether an equation ties it to other inputs, so that it cannot change alone.
    tied: bool,
    /// Of the fidelity input, from the cheapest to the truth, which is its only stop. Of any other, none.
    levels: Vec<Value>,
}

#[derive(Serialize, ToSchema)]
struct OutputDescription {
    name: String,
    unit: Option<String>,
    /// Whether it has a log scale.
    log: bool,
    /// `scalar`, `curve` or `field`.
    kind: String,
    /// The name of a curve's abscissa.
    along: Option<String>,
}

impl Description {
    /// Of a surface alone.
    pub fn of(definition: &Definition) -> Self {
        let Definition { space, treed, .. } = definition;
        let (starts, tied) = (starts(space), space.tied_inputs());
        let unit = |name: &str| definition.unit(name).map(String::from);
        let input = |(index, input): (usize, &Input)| InputDescription {
            name: input.name().to_owned(),
            unit: unit(input.name()),
            log: input.scale() == Scale::Log,
            continuous: input.is_continuous(),
            categorical: input.categories().is_some(),
            domain: input.to_string(),
            stops: input.stops(STOPS).iter().map(to_json).collect(),
            start: starts[index],
            tied: tied.contains(&index),
            levels: input.levels().unwrap_or_default().iter().map(to_json).collect(),
        };
        let output = |output: &Output| OutputDescription {
            name: output.name.clone(),
            unit: unit(&output.name),
            log: output.scale == Scale::Log,
            kind: output
                .form
                .as_ref()
                .map_or_else(|| "scalar".into(), |form| form.kind.to_string()),
            along: output.form.as_ref().and_then(|form| form.along.clone()),
        };
        let description = Self {
            name: definition.name.clone(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            inputs: space.inputs().iter().enumerate().map(input).collect(),
            outputs: definition.outputs.iter().map(output).collect(),
            constraints: space.constraints().iter().map(ToString::to_string).collect(),
            model: definition.model.name().to_owned(),
            criterion: String::new(),
            subject: None,
            level: None,
            uncertain: space.is_uncertain(),
            objectives: Vec::new(),
            parameters: Vec::new(),
            settings: Vec::new(),
        };
        let mcmc =
            treed.mcmc.map(|of| format!("burn {}, total {}, thin {}", of.burn, of.total, of.thin));
        description.with_settings([
            ("seed", Some(definition.seed.to_string())),
            ("nugget", Some(treed.nugget.to_string())),
            ("trend_prior", Some(treed.trend_prior.name().to_owned())),
            ("ranges", Some(treed.ranges.name().to_owned())),
            ("linear_burn_in", Some(treed.linear_burn_in.to_string())),
            ("chains", Some(treed.chains.to_string())),
            ("mcmc", mcmc),
        ])
    }

    /// Adds what chose the points, with the output that it is about and the contour's level, if any.
    #[must_use]
    pub fn with_criterion(self, name: &str, subject: Option<&str>, level: Option<f64>) -> Self {
        Self { criterion: name.to_owned(), subject: subject.map(String::from), level, ..self }
    }

    /// Adds the indices of the outputs that are objectives, and of the inputs that are calibrated.
    #[must_use]
    pub fn with_unknowns(self, objectives: Vec<usize>, parameters: Vec<usize>) -> Self {
        Self { objectives, parameters, ..self }
    }

    /// The contour's level, if it is of this output.
    pub fn level_of(&self, output: usize) -> Option<f64> {
        self.level.filter(|_| self.subject.as_ref() == self.outputs.get(output).map(|of| &of.name))
    }

    /// Adds those of these keys that have a value.
    #[must_use]
    pub fn with_settings<'a>(
        mut self,
        keys: impl IntoIterator<Item = (&'a str, Option<String>)>,
    ) -> Self {
        self.settings
            .extend(keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))));
        self
    }
}

/// For each input its middle stop or, if those are not feasible together, the stop that is nearest to
/// the middle of the feasible region.
pub(crate) fn starts(space: &Space) -> Vec<usize> {
    let stops: Vec<_> = space.inputs().iter().map(|input| input.stops(STOPS)).collect();
    let middles: Vec<_> = stops.iter().map(|all| all[all.len() / 2].clone()).collect();
    if space.allows(&middles) && !space.is_thin() {
        return stops.iter().map(|all| all.len() / 2).collect();
    }
    let nearest = |((input, stops), middle): ((&Input, &Vec<_>), f64)| {
        let gap = |&at: &usize| (input.coordinate(&stops[at]) - middle).abs();
        (0..stops.len()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0)
    };
    space.inputs().iter().zip(&stops).zip(space.coordinates(&space.middle())).map(nearest).collect()
}
