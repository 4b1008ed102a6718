//! All that a surface file holds. A released name or meaning here never changes.

use std::sync::Arc;

use emcee_array::Form;
use emcee_space::{Constraint, Scale, Space};
use emcee_surrogate::{Mcmc, PointTable, Posterior, SavedModel};
use serde::{Deserialize, Serialize};

use super::arrays::SavedEmulator;
use super::inputs::{self, Column, SavedInput};
use super::results::SavedResults;
use super::sharing::SavedFollower;
use crate::cost::LevelCosts;
use crate::sharing::Leader;
use crate::{
    ArrayResponse, CostMap, Definition, FailureMap, Named, Output, Response, Surface, Validation,
};

#[derive(Serialize, Deserialize)]
pub(super) struct Body {
    /// The version of emcee that fitted it.
    emcee: String,
    name: String,
    inputs: Vec<SavedInput>,
    constraints: Vec<String>,
    outputs: Vec<SavedOutput>,
    settings: Settings,
    results: SavedResults,
    cost: Option<SavedCost>,
    failures: Option<SavedFailures>,
    points: PointTable,
    /// The models that several outputs share.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    leaders: Vec<SavedModel>,
}

#[derive(Serialize, Deserialize)]
struct SavedOutput {
    name: String,
    unit: Option<String>,
    log: bool,
    keep_outliers: bool,
    validation: Option<SavedValidation>,
    model: Option<SavedModel>,
    warm_start: Option<Arc<str>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    own_fit: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    form: Option<Form>,
    /// Either of these stands in place of `model`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    emulator: Option<SavedEmulator>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    follower: Option<SavedFollower>,
}

impl SavedOutput {
    /// Adds the models that it shares to `leaders`. `None` if a model cannot be saved.
    fn of(
        surface: &Surface,
        index: usize,
        leaders: &mut Vec<Arc<Leader>>,
        points: &mut PointTable,
    ) -> Option<Self> {
        let (output, response) = (&surface.definition.outputs[index], surface.response(index));
        let mut saved = Self {
            name: output.name.clone(),
            unit: surface.definition.unit(&output.name).map(String::from),
            log: output.scale == Scale::Log,
            keep_outliers: output.keeps_outliers,
            validation: surface.validation(index).map(SavedValidation::of),
            model: None,
            warm_start: response.and_then(|response| response.warm_start.clone()),
            own_fit: output.has_own_fit,
            form: output.form.clone(),
            emulator: None,
            follower: None,
        };
        match (response, surface.array(index)) {
            (Some(Response { follower: Some(follower), .. }), _) => {
                saved.follower = Some(SavedFollower::of(follower, leaders, points)?);
            }
            (Some(response), _) => saved.model = Some(response.posterior.save(points)?),
            (_, Some(array)) => saved.emulator = Some(SavedEmulator::of(array, points)?),
            (None, None) => {}
        }
        Some(saved)
    }

    /// Puts its fit into a surface, if it has one.
    fn restore(
        self,
        (surface, index): (&mut Surface, usize),
        leaders: &[Arc<Leader>],
        model: impl Fn(SavedModel) -> Result<Arc<dyn Posterior>, String> + Copy,
    ) -> Result<(), String> {
        let (definition, validation) =
            (surface.definition.clone(), self.validation.map(SavedValidation::restore));
        if let Some(form) = self.form {
            let fitted = self.emulator.map(|saved| saved.restore(model)).transpose()?;
            surface.arrays[index] = fitted.map(|(layout, emulator)| ArrayResponse {
                definition,
                index,
                form,
                layout,
                emulator: emulator.into(),
                validation,
            });
            return Ok(());
        }
        let follower = self.follower.map(|saved| saved.restore(leaders, model)).transpose()?;
        let posterior = self.model.map(model).transpose()?.or(follower.clone().map(|of| of as _));
        let values = surface.dataset.training(&definition, index).values;
        surface.responses[index] = posterior.map(|posterior| Response {
            follower,
            warm_start: self.warm_start,
            validation,
            ..Response::new(definition, index, posterior, values)
        });
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct SavedValidation {
    results: usize,
    rmse: f64,
    max_error: f64,
    r_squared: f64,
    coverage: f64,
}

/// By their names in the campaign file.
#[derive(Serialize, Deserialize)]
struct Settings {
    seed: u64,
    model: String,
    trend_prior: String,
    ranges: String,
    nugget: bool,
    linear_burn_in: bool,
    chains: usize,
    /// `burn`, `total` and `thin`.
    mcmc: Option<[usize; 3]>,
}

#[derive(Serialize, Deserialize)]
struct SavedCost {
    least: f64,
    greatest: f64,
    /// Of the logarithm.
    model: Option<SavedModel>,
}

#[derive(Serialize, Deserialize)]
struct SavedFailures {
    inputs: Vec<Column>,
    model: SavedModel,
}

impl Body {
    /// `None` if a model cannot be saved.
    pub(super) fn of(surface: &Surface) -> Option<Self> {
        let (definition, mut points) = (surface.definition(), PointTable::default());
        let mut leaders = Vec::new();
        let output = |index| SavedOutput::of(surface, index, &mut leaders, &mut points);
        let outputs = (0..definition.outputs.len()).map(output).collect::<Option<_>>()?;
        let leaders =
            leaders.iter().map(|of| of.posterior.save(&mut points)).collect::<Option<_>>()?;
        let cost = match surface.cost_map() {
            Some(CostMap { posterior, range: (least, greatest), .. }) => Some(SavedCost {
                least: *least,
                greatest: *greatest,
                model: match posterior {
                    Some(posterior) => Some(posterior.save(&mut points)?),
                    None => None,
                },
            }),
            None => None,
        };
        let failures = surface.failure_map().map(|map| SavedFailures {
            inputs: inputs::columns(&definition.space, map.failed.iter()),
            model: map.classifier.save(&mut points),
        });
        let input = |input| SavedInput::of(input, definition.unit(input.name()));
        Some(Self {
            emcee: surface.made_by().to_owned(),
            name: definition.name.clone(),
            inputs: definition.space.inputs().iter().map(input).collect(),
            constraints: definition.space.constraints().iter().map(ToString::to_string).collect(),
            outputs,
            settings: Settings::of(definition),
            results: SavedResults::of(definition, surface.dataset()),
            cost,
            failures,
            points,
            leaders,
        })
    }

    /// Fails with what is wrong.
    pub(super) fn into_surface(self) -> Result<Surface, String> {
        let definition = Arc::new(self.definition()?);
        let (dataset, axes) = (self.results.restore(&definition)?, definition.axes());
        let results = dataset.records().len();
        let restore = |model: SavedModel| -> Result<Arc<dyn Posterior>, String> {
            Ok(model.restore(&axes, &self.points).map_err(|error| error.to_string())?.into())
        };
        let cost = |SavedCost { least, greatest, model }| match (0.0..=greatest).contains(&least) {
            true => Ok(CostMap {
                posterior: model.map(restore).transpose()?,
                range: (least, greatest),
                results,
                levels: LevelCosts::of(&definition.space, &dataset),
            }),
            false => Err("its costs are out of order".to_owned()),
        };
        let failures = |SavedFailures { inputs, model }| {
            let classifier =
                model.restore_classifier(&axes, &self.points).map_err(|error| error.to_string())?;
            let failed = inputs::points(&definition.space, &inputs)?.into();
            Ok::<_, String>(FailureMap { classifier: Arc::new(classifier), failed, results })
        };
        let mut surface = Surface {
            costs: self.cost.map(cost).transpose()?,
            failures: self.failures.map(failures).transpose()?,
            made_by: self.emcee.into(),
            dataset: Arc::new(dataset),
            ..Surface::empty(definition.clone())
        };
        let leaders = self.leaders.into_iter().map(|saved| restore(saved).map(Leader::new));
        let leaders: Vec<_> = leaders.collect::<Result<_, _>>()?;
        for (index, saved) in self.outputs.into_iter().enumerate() {
            saved.restore((&mut surface, index), &leaders, restore)?;
        }
        Ok(surface)
    }

    fn definition(&self) -> Result<Definition, String> {
        let inputs = self.inputs.iter().map(SavedInput::restore).collect::<Result<_, _>>()?;
        let space = Space::new(inputs).ok_or("it has no inputs, or too many")?;
        let constraint = |text: &String| {
            Constraint::parse(text, space.inputs()).map_err(|error| format!("in `{text}`, {error}"))
        };
        let constraints = self.constraints.iter().map(constraint).collect::<Result<_, _>>()?;
        let space = space.constrained(constraints).map_err(|_| "its constraints leave no room")?;
        let output = |saved: &SavedOutput| Output {
            keeps_outliers: saved.keep_outliers,
            has_own_fit: saved.own_fit,
            form: saved.form.clone(),
            ..Output::new(&saved.name, inputs::scale(saved.log))
        };
        let mut definition = Definition::new(space, self.outputs.iter().map(output).collect());
        let of_inputs = definition.space.inputs().iter().zip(&self.inputs);
        let units = of_inputs
            .map(|(input, saved)| (input.name(), &saved.unit))
            .chain(self.outputs.iter().map(|saved| (saved.name.as_str(), &saved.unit)));
        definition.units =
            units.filter_map(|(name, unit)| Some((name.to_owned(), unit.clone()?))).collect();
        definition.name.clone_from(&self.name);
        self.settings.apply(&mut definition).map(|()| definition)
    }
}

impl Settings {
    fn of(Definition { seed, model, treed, .. }: &Definition) -> Self {
        Self {
            seed: *seed,
            model: model.name().into(),
            trend_prior: treed.trend_prior.name().into(),
            ranges: treed.ranges.name().into(),
            nugget: treed.nugget,
            linear_burn_in: treed.linear_burn_in,
            chains: treed.chains,
            mcmc: treed.mcmc.map(|Mcmc { burn, total, thin }| [burn, total, thin]),
        }
    }

    fn apply(&self, Definition { seed, model, treed, .. }: &mut Definition) -> Result<(), String> {
        fn named<T: Named>(name: &str) -> Result<T, String> {
            let known = T::NAMES.iter().find(|(known, _)| *known == name);
            known
                .map(|&(_, choice)| choice)
                .ok_or_else(|| format!("it names `{name}`, which is unknown"))
        }

        (*seed, *model) = (self.seed, named(&self.model)?);
        (treed.trend_prior, treed.ranges) = (named(&self.trend_prior)?, named(&self.ranges)?);
        (treed.nugget, treed.linear_burn_in, treed.chains) =
            (self.nugget, self.linear_burn_in, self.chains);
        treed.mcmc = self.mcmc.map(|[burn, total, thin]| Mcmc { burn, total, thin });
        Ok(())
    }
}

impl SavedValidation {
    fn of(Validation { results, rmse, max_error, r_squared, coverage }: Validation) -> Self {
        Self { results, rmse, max_error, r_squared, coverage }
    }

    fn restore(self) -> Validation {
        let Self { results, rmse, max_error, r_squared, coverage } = self;
        Validation { results, rmse, max_error, r_squared, coverage }
    }
}
