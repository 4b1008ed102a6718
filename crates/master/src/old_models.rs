//! `models.json`, in which release 0.1.0 kept what its models had learnt. It warms the first fit of such
//! a campaign, and goes once a surface is saved.

use std::fs;
use std::path::PathBuf;

use emcee_campaign::{Campaign, Output};
use emcee_protocol::{ModelStatus, StateDir};
use emcee_space::Scale;
use emcee_surface::{Fitter, Named};
use serde::Deserialize;

#[derive(Deserialize)]
struct Stored {
    /// The output and the inputs that it is about.
    subject: String,
    status: ModelStatus,
    memory: serde_json::Value,
}

fn file(state: &StateDir) -> PathBuf {
    state.path().join("models.json")
}

pub(crate) fn erase(state: &StateDir) {
    let _ = fs::remove_file(file(state));
}

pub(crate) fn recall(campaign: &Campaign, state: &StateDir, fitter: &mut Fitter) {
    read(campaign, state).for_each(|(output, stored)| fitter.recall(output, &stored.memory));
}

pub(crate) fn statuses(campaign: &Campaign, state: &StateDir) -> Vec<ModelStatus> {
    read(campaign, state).map(|(_, stored)| stored.status).collect()
}

/// A file that is missing, damaged, or made for other inputs or scales gives nothing.
fn read(campaign: &Campaign, state: &StateDir) -> impl Iterator<Item = (usize, Stored)> {
    let all: Option<Vec<Stored>> =
        fs::read(file(state)).ok().and_then(|json| serde_json::from_slice(&json).ok());
    all.into_iter().flatten().filter_map(|stored| {
        let is_its = |output| subject(campaign, output) == stored.subject;
        Some((campaign.outputs.iter().position(is_its)?, stored))
    })
}

fn subject(campaign: &Campaign, output: &Output) -> String {
    let scaled = |name: &str, scale| {
        if scale == Scale::Log { format!("ln {name}") } else { name.to_owned() }
    };
    let inputs = campaign.space.inputs().iter();
    let inputs: Vec<_> =
        inputs.map(|input| format!("{}: {input}", scaled(input.name(), input.scale()))).collect();
    let model = campaign.sampling.settings.model.name();
    format!("{model} of {} on {}", scaled(&output.name, output.target.scale), inputs.join("; "))
}
