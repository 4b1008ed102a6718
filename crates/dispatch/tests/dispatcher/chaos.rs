//! Random histories of deaths, failures, late and repeated messages, and restarts.

use std::collections::HashSet;

use emcee_dispatch::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::rig::{Rig, candidates};

const BUDGET: usize = 40;

fn run_history(seed: u64) {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut rig = Rig::new(8, |settings| {
        settings.stop_runs = Some(BUDGET);
        settings.retries = rng.random_range(0..3);
        settings.failures_in_a_row = rng.random_range(2..11);
        settings.max_runs_per_fit = rng.random_bool(0.5).then_some(3);
    });
    rig.succeed_once("0");
    let failure_rate = rng.random_range(0.0..0.8);
    let mut acknowledged = HashSet::from([RunId(1)]);
    let (mut grants, mut ranking) = (Vec::new(), false);
    // Results for runs whose place in the budget had gone to another. They are kept too.
    let mut windfalls = 0;
    for step in 0.. {
        assert!(step < 100_000, "seed {seed}: the campaign stalled");
        if rig.dispatcher.finished().is_some() {
            break;
        }
        let grant = (!grants.is_empty()).then(|| rng.random_range(0..grants.len()));
        match (rng.random_range(0..20), grant) {
            (0..6, _) => grants
                .extend(rig.take_many(&rng.random_range(0..4).to_string(), rng.random_range(1..3))),
            (6..12, Some(at)) => {
                let grant: Grant<u32> = grants.swap_remove(at);
                let state = rig.dispatcher.run(grant.run).unwrap().state;
                if rng.random_bool(failure_rate) {
                    rig.fail(&grant);
                } else if rig.succeed(&grant) == Verdict::Accepted {
                    assert!(acknowledged.insert(grant.run), "seed {seed}: a result counted twice");
                    windfalls +=
                        usize::from(![RunState::Running, RunState::Waiting].contains(&state));
                }
                assert_eq!(rig.succeed(&grant), Verdict::Repeated);
            }
            (12, Some(at)) => drop(grants.swap_remove(at)),
            (13, Some(at)) => drop(rig.heartbeat(&grants[at])),
            (14, _) if rng.random_bool(0.2) => {
                rig.restart();
                ranking = false;
            }
            (15..18, _) if std::mem::take(&mut ranking) => {
                let points = candidates(Origin::Model, (0..10).map(|_| rng.random_range(0..300)));
                rig.dispatcher.end_ranking(rng.random_bool(0.8).then_some(points));
            }
            _ => rig.wait(rng.random_range(0..70)),
        }
        ranking |= rig.dispatcher.begin_ranking().is_some();
        let runs = rig.dispatcher.runs();
        let done: HashSet<_> =
            runs.iter().filter(|run| run.state == RunState::Done).map(|run| run.id).collect();
        assert_eq!(done, acknowledged, "seed {seed}");
        assert_eq!(rig.dispatcher.counts(), runs.iter().map(|run| run.state).collect());
    }
    let runs = rig.dispatcher.runs();
    assert_eq!(
        runs.iter().map(|run| run.point).collect::<HashSet<_>>().len(),
        runs.len(),
        "seed {seed}"
    );
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Runs), "seed {seed}");
    assert!((BUDGET..=BUDGET + windfalls).contains(&acknowledged.len()), "seed {seed}");
}

#[test]
fn every_history_ends_with_the_budget_and_every_result() {
    (0..300).for_each(run_history);
}
