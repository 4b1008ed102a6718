//! What a surface is of, and how it is fitted.

use emcee_array::Form;
use emcee_space::{Input, Point, Scale, Space};
use emcee_surrogate::{Axis, MultiFidelity, Smoother, Surrogate, TreedGpSettings};

use crate::Model;

/// All that a fit depends on, besides the results.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Definition {
    /// The campaign's name.
    pub name: String,
    /// The inputs and constraints.
    pub space: Space,
    /// The outputs, in the order of each result's.
    pub outputs: Vec<Output>,
    /// The inputs and outputs that have a unit, with that.
    pub units: Vec<(String, String)>,
    /// The surrogate of each output.
    pub model: Model,
    /// The priors and chains of a treed model. `model` decides its family.
    pub treed: TreedGpSettings,
    /// Decides every random choice.
    pub seed: u64,
}

/// One output of a [`Definition`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// Its name.
    pub name: String,
    /// The scale on which it is fitted.
    pub scale: Scale,
    /// Whether its values are all fitted, however far one is from the rest.
    pub keeps_outliers: bool,
    /// Whether it gets a full fit of its own, however many other outputs there are.
    pub has_own_fit: bool,
    /// If it is a curve or a field.
    pub form: Option<Form>,
}

impl Output {
    /// A number whose outliers are left out of the fit.
    pub fn new(name: &str, scale: Scale) -> Self {
        Self { name: name.to_owned(), scale, keeps_outliers: false, has_own_fit: false, form: None }
    }
}

impl Definition {
    /// With the default model and seed.
    pub fn new(space: Space, outputs: Vec<Output>) -> Self {
        Self {
            name: String::new(),
            space,
            outputs,
            units: Vec::new(),
            model: Model::default(),
            treed: TreedGpSettings::default(),
            seed: 1,
        }
    }

    /// The unit of an input or output.
    pub fn unit(&self, name: &str) -> Option<&str> {
        self.units.iter().find(|(of, _)| of == name).map(|(_, unit)| unit.as_str())
    }

    /// The index of every output.
    pub fn every_output(&self) -> Vec<usize> {
        (0..self.outputs.len()).collect()
    }

    /// Where each point lies in the unit cube.
    pub fn places(&self, points: &[Point]) -> Vec<Vec<f64>> {
        points.iter().map(|point| self.space.coordinates(point)).collect()
    }

    /// Whether both would fit an output to the same results in the same way.
    pub fn fits_like(&self, other: &Self) -> bool {
        self.space.inputs() == other.space.inputs()
            && (self.model, &self.treed, self.seed) == (other.model, &other.treed, other.seed)
    }

    pub(crate) fn new_model(&self) -> Box<dyn Surrogate> {
        self.at_each_level(|| self.model.instance(self.treed.clone()))
    }

    /// For what is too small a part of an output to be worth the campaign's own model.
    pub(crate) fn new_quick_model(&self) -> Box<dyn Surrogate> {
        self.at_each_level(|| Box::new(Smoother::default()))
    }

    fn at_each_level(&self, new_model: impl Fn() -> Box<dyn Surrogate>) -> Box<dyn Surrogate> {
        match self.space.fidelity() {
            Some(of) => Box::new(MultiFidelity::new(of.index(), of.levels().len(), new_model)),
            None => new_model(),
        }
    }

    /// How a model takes each input.
    pub fn axes(&self) -> Vec<Axis> {
        let axis = |input: &Input| if input.is_ordered() { Axis::Ordered } else { Axis::Unordered };
        self.space.inputs().iter().map(axis).collect()
    }
}
