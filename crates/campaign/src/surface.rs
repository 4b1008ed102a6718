//! A campaign in the terms of its surface and its sampler, and back.

use std::path::Path;

use emcee_sampler::{Ranker, Sampler, Target};
use emcee_surface::{Definition, Fitter};

use crate::{Campaign, Error, Output, file};

impl Campaign {
    /// All that a fit of its results depends on.
    pub fn definition(&self) -> Definition {
        let mut subjects = self.sampling.settings.subjects().unwrap_or_default();
        subjects.extend(self.calibration().iter().flat_map(|(of, _)| of.outputs()));
        let output = |(index, own): (usize, &Output)| {
            let mut output = emcee_surface::Output::new(&own.name, own.target.scale);
            (output.keeps_outliers, output.form) = (own.keeps_outliers, own.form.clone());
            output.has_own_fit =
                own.has_own_fit || (subjects.contains(&index) && own.form.is_none());
            output
        };
        let outputs = self.outputs.iter().enumerate().map(output).collect();
        let mut definition = self.sampling.settings.definition(self.space.clone(), outputs);
        (definition.name, definition.units) = (self.name.clone(), self.units.clone());
        definition
    }

    /// What chooses its points. It has no surface yet.
    pub fn ranker(&self) -> Ranker {
        let targets = self.outputs.iter().map(|output| output.target).collect();
        Ranker::new(self.space.clone(), targets, self.sampling.settings.clone())
    }

    /// That and a fitter in one, which know no results yet.
    pub fn sampler(&self) -> Sampler {
        Sampler::from_parts(Fitter::new(self.definition()), self.ranker())
    }

    /// The campaign that has the surface in `path`, as far as that says. It can read tables, and has
    /// nothing to run.
    pub fn of_surface(path: &Path, definition: &Definition) -> Result<Self, Error> {
        let output = |saved: &emcee_surface::Output| Output {
            name: saved.name.clone(),
            target: Target { scale: saved.scale, weight: 1.0 },
            source: Default::default(),
            reading: Default::default(),
            keeps_outliers: saved.keeps_outliers,
            has_own_fit: saved.has_own_fit,
            noise: None,
            form: saved.form.clone(),
            branch: None,
        };
        let mut campaign = Self {
            name: definition.name.clone(),
            space: definition.space.clone(),
            outputs: definition.outputs.iter().map(output).collect(),
            units: definition.units.clone(),
            ..file::defaults(path)?
        };
        let settings = &mut campaign.sampling.settings;
        settings.set_model(definition.model);
        (settings.treed, settings.seed) = (definition.treed.clone(), definition.seed);
        Ok(campaign)
    }
}
