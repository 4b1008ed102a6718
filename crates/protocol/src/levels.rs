//! Levels of fidelity: what a run needs at each, and what each has used.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::{Description, Resources, Usage, Values};

/// A campaign's fidelity input.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Fidelity {
    /// Its name.
    pub input: String,
    /// From the cheapest to the truth.
    pub levels: Vec<Level>,
}

/// What a run needs at one level of fidelity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Level {
    /// The fidelity input's value.
    pub value: Value,
    /// In place of the simulator's own.
    pub resources: Resources,
    /// The seconds after which a run is ended.
    pub timeout: Option<f64>,
}

impl Level {
    /// That of this value.
    pub fn new(value: Value, resources: Resources, timeout: Option<f64>) -> Self {
        Self { value, resources, timeout }
    }

    /// Its value, as a person writes it.
    pub fn name(&self) -> String {
        self.value.as_str().map_or_else(|| self.value.to_string(), String::from)
    }

    /// Whether that is `name`. A number may be written in any notation.
    pub fn is_called(&self, name: &str) -> bool {
        self.value.as_f64().map_or(self.value == name, |number| name.parse() == Ok(number))
    }
}

impl Fidelity {
    /// That of this input.
    pub fn new(input: &str, levels: Vec<Level>) -> Self {
        Self { input: input.to_owned(), levels }
    }

    /// The index of the level of a run with these inputs.
    pub fn level_of(&self, inputs: &Values) -> Option<usize> {
        let value = inputs.get(&self.input)?;
        self.levels.iter().position(|level| level.value == *value)
    }

    /// The index of the level that a person calls so, or what to tell them.
    pub fn named(&self, name: &str) -> Result<usize, String> {
        self.levels.iter().position(|level| level.is_called(name)).ok_or_else(|| {
            let names: Vec<_> = self.levels.iter().map(Level::name).collect();
            format!(
                "`{}` has no level `{name}`; its levels are `{}`",
                self.input,
                names.join("`, `")
            )
        })
    }

    /// What has room for a run at any of the levels that are `named`. With no name, at any level at all.
    pub fn room_for(&self, named: &[String]) -> Option<Resources> {
        let is_named =
            |level: &&Level| named.is_empty() || named.iter().any(|of| level.is_called(of));
        self.levels.iter().filter(is_named).map(|level| level.resources).reduce(Resources::covering)
    }
}

impl Description {
    /// The simulator as it is at one level.
    #[must_use]
    pub fn at_level(&self, level: &Level) -> Self {
        let mut this = Self { resources: level.resources, fidelity: None, ..self.clone() };
        this.simulator.timeout = level.timeout;
        this.simulator.cores = level.resources.cores.unwrap_or(1);
        this
    }
}

/// How far one level of fidelity has come.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[non_exhaustive]
pub struct LevelStatus {
    /// The fidelity input's value.
    pub level: Value,
    /// Its results, less those that are excluded.
    pub done: usize,
    /// Its runs that are running.
    pub running: usize,
    /// What its attempts and its imported runs have cost, in the unit of `stop.cost`.
    pub cost: f64,
    /// What its attempts have held.
    pub usage: Usage,
}
