//! `models.json`: what the models have learnt that a fresh fit would not find again.
//!
//! A fit can do without it. So one that is missing, damaged, or made for other inputs or scales is
//! ignored, and failing to write it is no error.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use emcee_campaign::{Campaign, Output};
use emcee_protocol::{Member, ModelStatus, StateDir};
use emcee_sampler::Sampler;
use emcee_space::Scale;
use serde::{Deserialize, Serialize};

use crate::folder;

#[derive(Serialize, Deserialize)]
struct Stored {
    /// The output and the inputs that it is about.
    subject: String,
    status: ModelStatus,
    memory: serde_json::Value,
}

fn file(state: &StateDir) -> PathBuf {
    state.path().join("models.json")
}

#[derive(Clone)]
pub(crate) struct Memory {
    file: PathBuf,
    campaign: Arc<Campaign>,
}

impl Memory {
    pub(crate) fn of(campaign: Arc<Campaign>, state: &StateDir) -> Self {
        Self { file: file(state), campaign }
    }

    /// For when the results that it was learnt from have changed.
    pub(crate) fn erase(state: &StateDir) {
        let _ = fs::remove_file(file(state));
    }

    /// Keeps what `sampler` has learnt, and says which members carry the weight.
    pub(crate) fn keep(&self, sampler: &Sampler) -> Vec<ModelStatus> {
        let Some(surface) = sampler.surface() else { return Vec::new() };
        let stored = |(index, (output, memory)): (usize, (&Output, Option<_>))| {
            let members = surface.members(index).into_iter();
            let members =
                members.map(|(name, weight)| Member { name: name.into(), weight }).collect();
            let status = ModelStatus { output: output.name.clone(), members };
            Some(Stored { subject: self.subject(output), status, memory: memory? })
        };
        let all: Vec<_> = self
            .campaign
            .outputs
            .iter()
            .zip(sampler.memories())
            .enumerate()
            .filter_map(stored)
            .collect();
        if !all.is_empty() {
            let _ = folder::write_json(&self.file, &all);
        }
        all.into_iter().map(|stored| stored.status).collect()
    }

    pub(crate) fn recall(&self, sampler: &mut Sampler) {
        self.read().for_each(|(output, stored)| sampler.recall(output, &stored.memory));
    }

    pub(crate) fn statuses(&self) -> Vec<ModelStatus> {
        self.read().map(|(_, stored)| stored.status).collect()
    }

    /// Each with its output's index.
    fn read(&self) -> impl Iterator<Item = (usize, Stored)> {
        let all: Option<Vec<Stored>> =
            fs::read(&self.file).ok().and_then(|json| serde_json::from_slice(&json).ok());
        all.into_iter().flatten().filter_map(|stored| {
            let output = self
                .campaign
                .outputs
                .iter()
                .position(|output| self.subject(output) == stored.subject)?;
            Some((output, stored))
        })
    }

    fn subject(&self, output: &Output) -> String {
        let scaled = |name: &str, scale| {
            if scale == Scale::Log { format!("ln {name}") } else { name.to_owned() }
        };
        let inputs = self.campaign.space.inputs().iter();
        let inputs: Vec<_> = inputs
            .map(|input| format!("{}: {input}", scaled(input.name(), input.scale())))
            .collect();
        let model = emcee_sampler::Named::name(self.campaign.sampling.settings.model);
        format!("{model} of {} on {}", scaled(&output.name, output.target.scale), inputs.join("; "))
    }
}
