//! The report: the dashboard's pictures in one file, with their data beside them.

use std::sync::Arc;

use emcee_campaign::Campaign;
use emcee_protocol::ExtendedStatus;
use emcee_sampler::Surface;
use emcee_space::Space;
use emcee_store::{Outcome, RunPage, RunQuery, Store};
use serde::Serialize;
use tokio::sync::watch;

use crate::analyst::Analyst;
use crate::memory::Memory;
use crate::views::description::Description;
use crate::views::learning::Sensitivity;
use crate::views::overview::Overview;
use crate::views::slice::{Cut, Slice};
use crate::{Error, page};

/// The most influential inputs get a curve each, and fewer of them a map for each pair.
const INPUTS_WITH_CURVES: usize = 12;
const INPUTS_WITH_MAPS: usize = 3;

#[derive(Serialize)]
struct Report {
    campaign: Description,
    overview: Overview,
    runs: RunPage,
    /// For each output.
    outcomes: Vec<Vec<Outcome>>,
    /// `None` with too few results for a fit.
    analysis: Option<Analysis>,
}

/// Each list has an entry for each output.
#[derive(Serialize)]
struct Analysis {
    sensitivities: Vec<Sensitivity>,
    slices: Vec<Vec<Slice>>,
}

pub(crate) async fn write(
    campaign: &Campaign,
    store: &Store,
    memory: Memory,
    mut status: ExtendedStatus,
) -> Result<String, Error> {
    let (shared, no_fit) = (Arc::new(campaign.clone()), watch::channel(None).1);
    let analyst =
        Analyst::new(shared.clone(), store.clone(), memory, no_fit, campaign.sampling.threads)?;
    let question = move |surface: &Surface, results| analyse(&shared, surface, results);
    status.status.fitting = false;
    let analysis = analyst.ask(&status, question).await?;
    let mut outcomes = Vec::new();
    for output in &campaign.outputs {
        outcomes.push(store.outcomes(&output.name).await?);
    }
    Ok(page::standalone(&serde_json::json!(Report {
        campaign: Description::of(campaign),
        overview: Overview::read(store, campaign, status).await?,
        runs: store.run_page(&RunQuery::latest()).await?,
        outcomes,
        analysis,
    })))
}

fn analyse(campaign: &Campaign, surface: &Surface, results: usize) -> Analysis {
    let (space, outputs) = (&campaign.space, 0..campaign.outputs.len());
    let sensitivities: Vec<_> =
        outputs.clone().map(|output| Sensitivity::of(surface, results, output)).collect();
    let with_criterion = |cut: Cut| (surface.criterion(&cut.points(space)), cut);
    let cuts: Vec<_> = cuts(space, &sensitivities).map(with_criterion).collect();
    let slices = |output| {
        let slice = |(criterion, cut): &(Option<_>, _)| {
            Slice::of(surface, results, space, output, cut, criterion.clone())
        };
        cuts.iter().map(slice).collect()
    };
    Analysis { slices: outputs.map(slices).collect(), sensitivities }
}

fn cuts(space: &Space, sensitivities: &[Sensitivity]) -> impl Iterator<Item = Cut> {
    let influence =
        |&input: &usize| sensitivities.iter().map(|of| of.inputs[input].total).sum::<f64>();
    let mut inputs: Vec<_> = (0..space.dims()).collect();
    inputs.sort_by(|a, b| influence(b).total_cmp(&influence(a)));
    let mut alongs = Vec::new();
    for (rank, &second) in inputs.iter().enumerate().take(INPUTS_WITH_MAPS) {
        alongs
            .extend(inputs[..rank].iter().map(|&first| vec![first.min(second), first.max(second)]));
    }
    alongs.extend(inputs.iter().take(INPUTS_WITH_CURVES).map(|&input| vec![input]));
    alongs.into_iter().filter_map(|along| Cut::new(space, along, None).ok())
}
