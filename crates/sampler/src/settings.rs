//! The methods that a campaign can choose between.

use std::sync::Arc;

use emcee_analysis::{Calibration, Goal, Limit, Sense};
use emcee_space::Space;
use emcee_surface::{Definition, Model, Named, Output};
use emcee_surrogate::TreedGpSettings;

use crate::{Candidates, Criterion, InitialDesign};

/// Which way a monotone output goes as its inputs rise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// It never falls.
    Rising,
    /// It never rises.
    Falling,
}

impl Named for Direction {
    const NAMES: &'static [(&'static str, Self)] =
        &[("rising", Self::Rising), ("falling", Self::Falling)];
}

/// What some criteria must be told. Lengths and slopes are on the scales of the input and output.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Aim {
    /// The index of the output, for a criterion that [is about one](Criterion::is_about_one_output).
    pub output: usize,
    /// Of `eigf` and the slopes: the local term's share. The global term has the rest.
    pub local_weight: f64,
    /// Of `contour`: the output's value on it.
    pub level: f64,
    /// Of `monotone`. Without it, the results decide.
    pub direction: Option<Direction>,
    /// Of `single-minimum`: the minimum is located within less than this (`δ`). Without it, within
    /// a two-hundredth of the input's range.
    pub bracket: Option<f64>,
    /// Of `lipschitz`: the output is nowhere steeper than this (`d`).
    pub max_slope: f64,
}

impl Default for Aim {
    fn default() -> Self {
        Self {
            output: 0,
            local_weight: 0.5,
            level: 0.0,
            direction: None,
            bracket: None,
            max_slope: 1.0,
        }
    }
}

/// The sampler's part of a campaign file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Decides every random choice.
    pub seed: u64,
    /// How the first points are spread.
    pub initial_design: InitialDesign,
    /// The surrogate.
    pub model: Model,
    /// The priors and chains of a treed model. `model` decides its family.
    pub treed: TreedGpSettings,
    /// What ranks the candidates.
    pub criterion: Criterion,
    /// What that must be told.
    pub aim: Aim,
    /// Of `pareto`: each objective's output, by its index.
    pub objectives: Vec<(usize, Sense)>,
    /// Of a criterion that [is optimising](Criterion::is_optimising): what a design's outputs must keep to.
    pub limits: Vec<Limit>,
    /// Of `calibration`. Without it, that is `alc`.
    pub calibration: Option<Arc<Calibration>>,
    /// Whether the criterion is divided by a run's predicted cost.
    pub cost_aware: bool,
    /// A batch ends once it has brought the largest variance down to this share (`z`; Yu et al.
    /// 2012, section 2, remark 1).
    pub variance_ratio: Option<f64>,
    /// Whether the outputs are modelled even if the criterion has no use for that.
    pub always_models_outputs: bool,
    /// The same of the cost.
    pub always_models_cost: bool,
    /// How the candidates are spread.
    pub candidates: Candidates,
    /// How many there are, unless the ranking must be longer.
    pub candidate_count: usize,
    /// Whether each pick conditions the rest. It is turned off only to measure what that is worth.
    pub conditioning: bool,
    /// Whether a point that has a result may be ranked again. Unless this says, it may if an output
    /// comes with a standard error, or has much noise that varies over the space.
    pub repeats: Option<bool>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            initial_design: InitialDesign::default(),
            model: Model::default(),
            treed: TreedGpSettings::default(),
            criterion: Criterion::default(),
            aim: Aim::default(),
            objectives: Vec::new(),
            limits: Vec::new(),
            calibration: None,
            cost_aware: false,
            variance_ratio: None,
            always_models_outputs: false,
            always_models_cost: false,
            candidates: Candidates::default(),
            candidate_count: 400,
            conditioning: true,
            repeats: None,
        }
    }
}

impl Settings {
    /// Takes a model, with the candidates that go with it: for a treed one, those of its paper.
    pub fn set_model(&mut self, model: Model) {
        self.model = model;
        (self.candidates, self.candidate_count) = match model {
            Model::Treed(_) => (Candidates::TreedMaxEntropy, 100),
            _ => (Candidates::Uncertain, Self::default().candidate_count),
        };
    }

    /// What a criterion that [is optimising](Criterion::is_optimising) seeks.
    pub fn goal(&self) -> Option<Goal> {
        let objectives = match self.criterion {
            Criterion::Minimize => vec![(self.aim.output, Sense::Minimize)],
            Criterion::Maximize => vec![(self.aim.output, Sense::Maximize)],
            Criterion::Pareto => self.objectives.clone(),
            _ => return None,
        };
        Some(Goal::new(objectives, &self.limits))
    }

    /// The indices of the outputs that decide where runs go. `None` if all do, by their weights.
    pub fn subjects(&self) -> Option<Vec<usize>> {
        let measured = || Some(self.calibration.as_ref()?.outputs());
        Some(self.required()).filter(|required| !required.is_empty()).or_else(measured)
    }

    /// Those of them without which a run is as good as failed.
    pub(crate) fn required(&self) -> Vec<usize> {
        let only = self.criterion.is_about_one_output().then_some(self.aim.output);
        self.goal().map_or_else(|| only.into_iter().collect(), |goal| goal.outputs())
    }

    /// What a surface of these inputs and outputs is fitted by.
    pub fn definition(&self, space: Space, outputs: Vec<Output>) -> Definition {
        let mut definition = Definition::new(space, outputs);
        (definition.model, definition.seed) = (self.model, self.seed);
        definition.treed.clone_from(&self.treed);
        definition
    }
}
