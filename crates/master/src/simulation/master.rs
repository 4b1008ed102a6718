//! What the engine does with the dispatcher and the store, without its tasks and timers.

use std::collections::HashMap;
use std::mem;

use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, Grant, LeaseId, RunId, Time, Verdict};
use emcee_protocol::Report;
use emcee_space::Point;
use emcee_store::{Batch, Reported, Store};

use crate::plan;
use crate::resume::Resumed;

pub(super) struct Master {
    pub(super) dispatcher: Dispatcher<Point>,
    reports: Vec<Reported>,
}

impl Master {
    /// Also gives the results that the store has.
    pub(super) async fn start(
        store: &Store,
        campaign: &Campaign,
        first_lease: LeaseId,
        now: Time,
    ) -> (Self, HashMap<RunId, f64>) {
        let Resumed { mut saved, results } = Resumed::read(store, campaign).await.unwrap();
        plan::initial_design(campaign, &mut campaign.sampler(), &mut saved, &results);
        let results =
            results.in_use().map(|of| (RunId(of.run), of.observation.outputs[0])).collect();
        let settings = plan::settings(campaign, campaign.stop.runs);
        let dispatcher =
            Dispatcher::new(settings, saved, campaign.sampler().reserve(), first_lease, now);
        (Self { dispatcher, reports: Vec::new() }, results)
    }

    /// Takes a result, or with `None` a failure. Says whether it is its run's result.
    pub(super) fn report(
        &mut self,
        campaign: &Campaign,
        &Grant { run, lease, .. }: &Grant<Point>,
        value: Option<f64>,
        now: Time,
    ) -> bool {
        let verdict = match value {
            Some(_) => self.dispatcher.succeed(run, lease, now),
            None => self.dispatcher.fail(run, lease, now),
        };
        let verdict = verdict.expect("a lease that a worker was given is known");
        let counts = value.is_some() && verdict == Verdict::Accepted;
        if verdict != Verdict::Repeated {
            let outputs = value.map(|value| campaign.named_outputs(&[value]));
            let report = Report { outputs, ..Report::default() };
            self.reports.push(Reported::new(run, lease, report, counts));
        }
        counts
    }

    pub(super) async fn commit(&mut self, store: &Store, campaign: &Campaign, now: Time) {
        let batch =
            Batch::of(&mut self.dispatcher, mem::take(&mut self.reports), Vec::new(), None, now);
        if !batch.is_empty() {
            store.commit(&batch, |point| campaign.named_inputs(point)).await.unwrap();
        }
    }
}
