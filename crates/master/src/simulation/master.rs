//! What the engine does with the dispatcher and the store, without its tasks and timers.

use std::collections::HashMap;
use std::mem;

use emcee_campaign::Campaign;
use emcee_dispatch::{Dispatcher, Grant, LeaseId, RunId, Time, Verdict};
use emcee_protocol::Report;
use emcee_space::Point;

use crate::store::{Batch, Reported, Store};
use crate::{plan, summary};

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
        let (mut saved, results) = store.resume(campaign).await.unwrap();
        assert_eq!(summary::done(&saved.runs).count(), results.len(), "a done run has no result");
        let results =
            summary::done(&saved.runs).zip(results.iter().map(|of| of.outputs[0])).collect();
        plan::initial_design(campaign, &mut campaign.sampler(), &mut saved);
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
            self.reports.push(Reported {
                run,
                lease,
                report: Report { outputs, ..Report::default() },
                counts,
            });
        }
        counts
    }

    pub(super) async fn commit(&mut self, store: &Store, campaign: &Campaign, now: Time) {
        let batch = Batch::of(&mut self.dispatcher, mem::take(&mut self.reports), Vec::new(), now);
        if !batch.changes.is_empty() {
            store.commit(&batch, campaign).await.unwrap();
        }
    }
}
