//! `GET /api/v1/simulator` in full: a [`Simulator`], and what its later forms add.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Fidelity, Program, Resources, Simulator, UmBridge, template};

/// All that a worker is told of a campaign's simulator.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[schema(as = SimulatorDescription)]
pub struct Description {
    /// What every form has.
    #[serde(flatten)]
    pub simulator: Simulator,
    /// More on how outputs are read, by their names.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub readings: IndexMap<String, Reading>,
    /// A Dakota driver's arguments are not followed by the names of its two files. Needs form 2.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub verbatim: bool,
    /// What a run needs. All but `cores` and `memory` need form 2.
    #[serde(default)]
    pub resources: Resources,
    /// The levels of fidelity. Needs form 4, if any has resources or a time limit of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fidelity: Option<Fidelity>,
    /// The model to ask, if the program is the builtin `umbridge`. Needs form 4.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub umbridge: Option<UmBridge>,
}

impl Description {
    /// The latest form that this version knows.
    pub const FORM: u32 = 4;

    /// The lowest form that a worker must know to run this rightly.
    pub fn least_form(&self) -> u32 {
        let mut levels = self.fidelity.iter().flat_map(|fidelity| &fidelity.levels);
        if self.umbridge.is_some()
            || levels
                .any(|of| (of.resources, of.timeout) != (self.resources, self.simulator.timeout))
        {
            return 4;
        }
        if self.readings.values().any(|reading| reading.array.is_some() || reading.optional) {
            return 3;
        }
        let has_column = self.readings.values().any(|reading| reading.column.is_some());
        let Resources { nodes, gpus, mpi, resume, .. } = self.resources;
        let has_resources = nodes > 1 || gpus > 0 || mpi || resume;
        let has_placeholder = template::OF_RESOURCES.iter().any(|name| self.mentions(name));
        if has_column || self.verbatim || has_resources || has_placeholder { 2 } else { 1 }
    }

    /// Whether an argument, a variable or a template seems to have this placeholder.
    pub fn mentions(&self, placeholder: &str) -> bool {
        let Program::Command(command) = &self.simulator.program else { return false };
        let has = |text: &String, open: &str| text.contains(&format!("{open}{placeholder}"));
        command.command.iter().chain(command.env.values()).any(|word| has(word, "{"))
            || command.templates.values().any(|file| has(&file.text, &command.delimiters[0]))
    }
}

impl From<Simulator> for Description {
    fn from(simulator: Simulator) -> Self {
        Self {
            simulator,
            readings: IndexMap::new(),
            verbatim: false,
            resources: Resources::default(),
            fidelity: None,
            umbridge: None,
        }
    }
}

/// What a worker knows of an output beside its [`Source`](crate::Source).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[serde(default)]
#[schema(as = OutputReading)]
pub struct Reading {
    /// The column of a history that has it. Needs form 2.
    pub column: Option<Column>,
    /// Its unit. A value that is written with another fails the run.
    pub unit: Option<String>,
    /// The values by which the simulator says that it failed.
    pub missing: Vec<f64>,
    /// Whether a run without it still has a result. Needs form 3.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub optional: bool,
    /// If it is a curve or a field. Needs form 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub array: Option<ArrayReading>,
}

/// Where a curve or a field is within its file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[serde(default)]
pub struct ArrayReading {
    /// A curve, or else a field.
    pub is_curve: bool,
    /// The column of a curve's abscissae.
    pub along: Option<Selector>,
    /// The column of its values. Without one, a field is all the numbers.
    pub column: Option<Selector>,
    /// A pattern such as `u_*`, for the headings of a field's columns.
    pub columns: Option<String>,
}

/// One column of a table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[serde(untagged)]
#[schema(as = ColumnSelector)]
pub enum Selector {
    /// By its place, counted from 1.
    Number(usize),
    /// By its heading.
    Heading(String),
}

impl Selector {
    /// Its heading, if it goes by that.
    pub fn heading(&self) -> Option<&str> {
        if let Self::Heading(heading) = self { Some(heading) } else { None }
    }

    /// Its number, if it goes by that.
    pub fn number(&self) -> Option<usize> {
        if let Self::Number(number @ 1..) = self { Some(*number) } else { None }
    }
}

impl std::fmt::Display for Selector {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Heading(heading) => write!(f, "`{heading}`"),
        }
    }
}

impl Reading {
    /// Whether `number` is one of [`missing`](Self::missing), in double or in single precision.
    pub fn is_missing(&self, number: f64) -> bool {
        let in_single = |value: f64| Some(value as f32).filter(|single| single.is_normal());
        self.missing
            .iter()
            .any(|&value| value == number || in_single(value).map(f64::from) == Some(number))
    }
}

/// The end of a column in a table that a solver writes as it goes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
#[schema(as = HistoryColumn)]
pub struct Column {
    /// Its heading.
    pub heading: String,
    /// How many of its last rows are averaged.
    pub last: usize,
}

impl Column {
    /// The mean of the `last` rows under `heading`.
    pub fn new(heading: String, last: usize) -> Self {
        Self { heading, last }
    }
}
