//! What stays the same while a master runs.

use emcee_campaign::{Campaign, to_json};
use emcee_sampler::{Aim, Criterion, Named};
use emcee_space::{Input, Scale};
use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

/// The positions of a slider.
pub(crate) const STOPS: usize = 41;

/// A campaign's inputs, outputs and methods.
#[derive(Serialize, ToSchema)]
pub(crate) struct Description {
    name: String,
    /// The version of emcee.
    version: String,
    inputs: Vec<InputDescription>,
    outputs: Vec<OutputDescription>,
    constraints: Vec<String>,
    model: String,
    criterion: String,
    /// The output that the criterion is about, if one decides alone.
    subject: Option<String>,
    /// That output's value on the contour, under `contour`.
    level: Option<f64>,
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
}

#[derive(Serialize, ToSchema)]
struct OutputDescription {
    name: String,
    unit: Option<String>,
    /// Whether it has a log scale.
    log: bool,
}

impl Description {
    pub(crate) fn of(campaign: &Campaign) -> Self {
        let settings = &campaign.sampling.settings;
        let unit = |name: &str| campaign.unit(name).map(String::from);
        let input = |input: &Input| InputDescription {
            name: input.name().to_owned(),
            unit: unit(input.name()),
            log: input.scale() == Scale::Log,
            continuous: input.is_continuous(),
            categorical: input.categories().is_some(),
            domain: input.to_string(),
            stops: input.stops(STOPS).iter().map(to_json).collect(),
        };
        let output = |output: &emcee_campaign::Output| OutputDescription {
            name: output.name.clone(),
            unit: unit(&output.name),
            log: output.target.scale == Scale::Log,
        };
        Self {
            name: campaign.name.clone(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            inputs: campaign.space.inputs().iter().map(input).collect(),
            outputs: campaign.outputs.iter().map(output).collect(),
            constraints: campaign.space.constraints().iter().map(ToString::to_string).collect(),
            model: settings.model.name().to_owned(),
            criterion: settings.criterion.name().to_owned(),
            subject: campaign.subject().map(|output| output.name.clone()),
            level: (settings.criterion == Criterion::Contour).then_some(settings.aim.level),
            settings: keys(campaign),
        }
    }
}

/// The command and the pools are left out: a report is sent on, and they may name private things.
fn keys(campaign: &Campaign) -> Vec<(String, String)> {
    let (sampling, settings) = (&campaign.sampling, &campaign.sampling.settings);
    let treed = &settings.treed;
    let mcmc = treed
        .mcmc
        .map(|mcmc| format!("burn {}, total {}, thin {}", mcmc.burn, mcmc.total, mcmc.thin));
    let differs = |of: fn(Aim) -> f64| {
        (of(settings.aim) != of(Aim::default())).then(|| of(settings.aim).to_string())
    };
    let keys = [
        ("seed", Some(settings.seed.to_string())),
        ("initial_design", Some(settings.initial_design.name().to_owned())),
        ("initial_runs", Some(sampling.initial_runs.to_string())),
        ("candidates", Some(settings.candidates.name().to_owned())),
        ("candidate_count", Some(settings.candidate_count.to_string())),
        ("cost_aware", settings.cost_aware.then(|| true.to_string())),
        ("variance_ratio", settings.variance_ratio.map(|ratio| ratio.to_string())),
        ("local_weight", differs(|aim| aim.local_weight)),
        (
            "max_slope",
            (settings.criterion == Criterion::Lipschitz)
                .then(|| settings.aim.max_slope.to_string()),
        ),
        ("replicates", Some(sampling.replicates.to_string())),
        ("max_runs_per_fit", sampling.max_runs_per_fit.map(|runs| runs.to_string())),
        ("nugget", Some(treed.nugget.to_string())),
        ("trend_prior", Some(treed.trend_prior.name().to_owned())),
        ("ranges", Some(treed.ranges.name().to_owned())),
        ("linear_burn_in", Some(treed.linear_burn_in.to_string())),
        ("chains", Some(treed.chains.to_string())),
        ("mcmc", mcmc),
    ];
    keys.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}
