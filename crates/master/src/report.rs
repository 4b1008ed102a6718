//! What the master knows of a campaign, in the dashboard's terms: its description and its report.

use std::sync::Arc;

use emcee_array::Archive;
use emcee_campaign::Campaign;
use emcee_dashboard::{Description, Front, Posterior, Report};
use emcee_protocol::ExtendedStatus;
use emcee_sampler::{Aim, Criterion, Named, Sense};
use emcee_store::{RunQuery, Store};
use emcee_surface::{Dataset, Record};
use serde_json::json;

use crate::overview::{Overview, outcomes};
use crate::surfaces::Surfaces;
use crate::{Error, resume, threads};

/// The command and the pools are left out: a report is sent on, and they may name private things.
pub(crate) fn describe(campaign: &Campaign) -> Description {
    let (sampling, settings) = (&campaign.sampling, &campaign.sampling.settings);
    let differs = |of: fn(Aim) -> f64| {
        (of(settings.aim) != of(Aim::default())).then(|| of(settings.aim).to_string())
    };
    let is = |criterion| settings.criterion == criterion;
    let calibration = campaign.calibration().ok().map(|(of, _)| of);
    let objective = |(output, sense): &(usize, Sense)| {
        format!("{} {}", sense.name(), campaign.outputs[*output].name)
    };
    let keys = [
        ("initial_design", Some(settings.initial_design.name().to_owned())),
        ("initial_runs", Some(sampling.initial_runs.to_string())),
        ("candidates", Some(settings.candidates.name().to_owned())),
        ("candidate_count", Some(settings.candidate_count.to_string())),
        ("cost_aware", settings.cost_aware.then(|| true.to_string())),
        ("variance_ratio", settings.variance_ratio.map(|ratio| ratio.to_string())),
        ("objectives", listed(settings.objectives.iter().map(objective))),
        ("subject_to", listed(sampling.subject_to.iter().cloned())),
        ("discrepancy", calibration.map(|of| of.discrepancy.to_string())),
        ("local_weight", differs(|aim| aim.local_weight)),
        ("max_slope", is(Criterion::Lipschitz).then(|| settings.aim.max_slope.to_string())),
        ("replicates", Some(sampling.replicates.to_string())),
        ("repeats", settings.repeats.map(|repeats| repeats.to_string())),
        ("max_runs_per_fit", sampling.max_runs_per_fit.map(|runs| runs.to_string())),
    ];
    let subject = campaign.subject().map(|output| output.name.as_str());
    Description::of(&campaign.definition())
        .with_criterion(
            settings.criterion.name(),
            subject,
            is(Criterion::Contour).then_some(settings.aim.level),
        )
        .with_unknowns(
            settings
                .goal()
                .iter()
                .flat_map(|goal| &goal.objectives)
                .map(|&(output, _)| output)
                .collect(),
            calibration.map(|of| of.parameters.clone()).unwrap_or_default(),
        )
        .with_settings(keys)
}

fn listed(items: impl Iterator<Item = String>) -> Option<String> {
    items.reduce(|list, item| format!("{list}, {item}"))
}

pub(crate) async fn write(
    campaign: &Campaign,
    (store, archive): (&Store, &Archive),
    surfaces: Surfaces,
    status: ExtendedStatus,
) -> Result<String, Error> {
    let (results, failed) = resume::evidence(store, archive, campaign).await?;
    let (results, shared): (Vec<Record>, _) =
        (results.in_use().collect(), Arc::new(campaign.clone()));
    let pool = threads::yielding("report", campaign.sampling.threads, threads::OF_FITS)?;
    let report = threads::run_on(&pool, move || {
        let mut fitter = surfaces.fitter();
        let surface = match results.len() >= shared.space.dims() + 3 {
            true => fitter.fit_all(results, &failed),
            false => fitter.fit(Dataset::new(&shared.definition(), results), &[]),
        };
        let (surface, ranker) = (surface.map_err(|error| error.to_string())?, shared.ranker());
        let posterior = shared.calibration().ok().and_then(|(of, _)| Posterior::of(surface, of));
        let front = shared.sampling.settings.goal().map(|goal| Front::of(surface, &goal));
        let report =
            Report::new(describe(&shared), surface, |points| ranker.criterion(surface, points));
        Ok(report.with_answers(posterior, front))
    });
    let report = report.await.map_err(Error::Fit)?;
    let mut forecasts = Vec::new();
    for output in campaign.output_names() {
        forecasts.push(outcomes(store, output, &status).await?);
    }
    let runs = store.run_page(&RunQuery::latest()).await?;
    let overview = Overview::read(store, campaign, status).await?;
    Ok(report.with_history(json!(overview), json!(runs), json!(forecasts)).to_html())
}
