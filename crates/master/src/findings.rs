//! `findings.json`: how good the surface was at the latest ranking.
//!
//! With it, `status` needs no fit, and a campaign that has reached its accuracy stays finished. One
//! that is missing, damaged, or made under other settings or from other results is ignored: further runs find it out again.

use std::fs;
use std::path::PathBuf;

use emcee_campaign::Campaign;
use emcee_dispatch::RunId;
use emcee_protocol::{Bound, Contour, ErrorEstimate, Findings, Probability, StateDir};
use emcee_sampler::{self as sampler, Criterion, Named, Threshold};
use emcee_space::Point;
use serde::{Deserialize, Serialize};

use crate::folder;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Knowledge {
    /// The settings that it holds for.
    subject: String,
    /// The revision of the results that it holds for.
    #[serde(default)]
    revision: u64,
    /// The further settings that its estimates of the error hold for. Release 0.1.0 kept none.
    estimated_under: Option<Conditions>,
    /// Whether this process has estimated the errors.
    #[serde(skip)]
    has_estimated: bool,
    pub(crate) findings: Findings,
    pub(crate) probability: Option<Probability>,
    /// What `stop.error` and `stop.tolerance` are compared with.
    pub(crate) error: Option<f64>,
    pub(crate) bound: Option<f64>,
    /// `stop.cost`, as it was then.
    pub(crate) cost_budget: Option<f64>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Conditions {
    methods: String,
    target: Option<f64>,
}

impl Knowledge {
    /// Nothing, of this revision of the results.
    pub(crate) fn none(campaign: &Campaign, revision: u64) -> Self {
        let methods = format!("{:?} {:?}", campaign.sampling.settings, campaign.outputs);
        let estimated_under = Some(Conditions { methods, target: campaign.stop.error });
        Self { subject: subject(campaign), revision, estimated_under, ..Self::default() }
    }

    pub(crate) fn read(campaign: &Campaign, state: &StateDir, revision: u64) -> Self {
        let none = Self::none(campaign, revision);
        let stored =
            fs::read(file(state)).ok().and_then(|json| serde_json::from_slice::<Self>(&json).ok());
        let holds = |stored: &Self| stored.subject == none.subject && stored.revision == revision;
        let Some(mut stored) = stored.filter(holds) else { return none };
        let (same_methods, same_target) = match (&stored.estimated_under, &none.estimated_under) {
            (Some(then), Some(now)) => (then.methods == now.methods, then.target == now.target),
            // Release 0.1.0 took an output that had been constant for one without error.
            _ => (stored.findings.errors.iter().all(|estimate| estimate.error > 0.0), true),
        };
        if !same_methods {
            stored.findings.errors.clear();
        }
        let error = stored.error.filter(|_| same_methods && same_target);
        Self { error, estimated_under: none.estimated_under, ..stored }
    }

    /// Takes in what the sampler has found from this many results, and keeps it if it is news.
    pub(crate) fn update(
        &mut self,
        (campaign, state): (&Campaign, &StateDir),
        (found, results): (sampler::Findings, usize),
        run_at: impl Fn(&Point) -> Option<RunId>,
    ) {
        let (before, settings) = (self.clone(), &campaign.sampling.settings);
        let output = || campaign.outputs[settings.aim.output].name.clone();
        let estimates = campaign.output_names().zip(&found.errors);
        let errors: Vec<_> = estimates
            .filter_map(|(name, error)| {
                Some(ErrorEstimate { output: name.into(), error: (*error)? })
            })
            .collect();
        // After a restart the last estimates stand, until new predictions have been put to the test.
        self.has_estimated |= !errors.is_empty();
        if self.has_estimated {
            (self.findings.errors, self.error) = (errors, found.sustained_error);
        }
        let is_estimate = settings.criterion == Criterion::Spread;
        self.findings.bound = found.bound.map(|of| Bound {
            output: output(),
            value: of.value,
            is_estimate,
            bracket: of.bracket,
        });
        self.findings.contour = found.sides.map(|of| Contour {
            output: output(),
            level: settings.aim.level,
            above: of.above,
            unsure: of.unsure,
        });
        self.probability = found.odds.map(|odds| {
            let (mut probability, chance) = (Probability::default(), odds.probability);
            (probability.output, probability.level) = (output(), settings.aim.level);
            probability.is_above = matches!(odds.threshold, Threshold::Above(_));
            (probability.estimate, probability.doubt) =
                ((chance.value, chance.low, chance.high), odds.doubt);
            probability
        });
        let runs: Vec<_> =
            found.contradiction.iter().filter_map(run_at).map(|run| run.to_string()).collect();
        self.findings.contradiction = runs.split_last().map(|(last, others)| {
            let (others, name) = (others.join(", "), settings.criterion.name());
            format!(
                "runs {others} and {last} contradict `{name}` for `{}`, so the bound does not hold",
                output()
            )
        });
        (self.bound, self.cost_budget) = (found.conclusive_bound(), campaign.stop.cost);
        if *self != before {
            self.findings.results = results;
            let _ = folder::write_json(&file(state), self);
        }
    }
}

fn file(state: &StateDir) -> PathBuf {
    state.path().join("findings.json")
}

/// The settings on which findings and rankings depend.
pub(crate) fn subject(campaign: &Campaign) -> String {
    let settings = &campaign.sampling.settings;
    let inputs: Vec<_> = campaign
        .space
        .inputs()
        .iter()
        .map(|input| format!("{} {:?} {input}", input.name(), input.scale()))
        .collect();
    let constraints: Vec<_> =
        campaign.space.constraints().iter().map(ToString::to_string).collect();
    let outputs: Vec<_> =
        campaign.outputs.iter().map(|output| (&output.name, output.target)).collect();
    // Empty for a campaign of release 0.1.0, whose findings must go on holding.
    let question = settings.objectives.iter().map(|of| format!(" {of:?}"));
    let question = question.chain(settings.limits.iter().map(|of| format!(" {of:?}")));
    let question: String =
        question.chain(settings.calibration.iter().map(|of| format!(" {of:?}"))).collect();
    format!(
        "{inputs:?} {constraints:?} {outputs:?} {} {} {:?}{question}",
        settings.model.name(),
        settings.criterion.name(),
        settings.aim
    )
}
