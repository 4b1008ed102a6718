//! A point that destroys its workers fails, and takes no other with it.

use std::time::Duration;

use emcee_dispatch::*;

use crate::rig::Rig;

const POISON: u32 = 2;

/// Workers with so many slots come one after another. Each that gets the poison ends by `die`.
fn run_to_the_end(slots: usize, mut die: impl FnMut(&mut Rig, &str)) -> Rig {
    let mut rig = Rig::new(30, |settings| settings.stop_runs = Some(20));
    for worker in (0..100).map(|number| format!("w{number}")) {
        let grants = rig.take_many(&worker, slots);
        rig.wait(1);
        if grants.iter().any(|grant| grant.point == POISON) {
            die(&mut rig, &worker);
        } else {
            grants.iter().for_each(|grant| _ = rig.succeed(grant));
        }
    }
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Runs));
    rig
}

fn failed(rig: &Rig) -> Vec<u32> {
    rig.dispatcher.failed().copied().collect()
}

#[test]
fn it_alone_is_blamed_however_many_runs_share_its_worker() {
    for slots in [1, 4, 16] {
        let mut crashes = 0;
        let mut rig = run_to_the_end(slots, |rig, worker| {
            crashes += 1;
            rig.dispatcher.worker_crashed(worker, rig.now);
        });
        assert!(failed(&rig) == [POISON] && crashes <= 8, "{slots} slots, {crashes} crashes");
        assert!(matches!(rig.dispatcher.take_blamed()[..], [(_, Loss::Crash)]));
    }
}

#[test]
fn a_restart_forgets_no_crash() {
    let rig = run_to_the_end(4, |rig, worker| {
        rig.dispatcher.worker_crashed(worker, rig.now);
        rig.restart();
    });
    assert_eq!(failed(&rig), [POISON]);
}

#[test]
fn so_it_is_if_its_workers_only_fall_silent() {
    assert_eq!(failed(&run_to_the_end(4, |rig, _| rig.wait(121))), [POISON]);
}

#[test]
fn preemption_is_never_held_against_a_run() {
    let mut rig = Rig::new(9, |_| {});
    for _ in 0..50 {
        assert_eq!(rig.take("w").run, RunId(1));
        rig.dispatcher.worker_gone("w", rig.now);
    }
}

#[test]
fn time_without_a_master_is_not_time_that_a_run_took() {
    let mut rig = Rig::new(9, |_| {});
    let quick = rig.take("w");
    rig.wait(10);
    rig.succeed(&quick);
    let grant = rig.take("w");
    rig.restart();
    rig.now = rig.now + Duration::from_secs(86_400);
    rig.dispatcher.extend_leases(rig.now);
    rig.succeed(&grant);
    let offer = rig.dispatcher.check_in(&"w".into(), 1, Some(Duration::from_secs(60)), rig.now);
    assert!(matches!(offer, Offer::Runs(grants) if grants.len() == 1));
}

#[test]
fn a_lost_worker_has_used_the_time_of_its_slots_and_not_of_the_runs_that_it_took_ahead() {
    let mut rig = Rig::new(9, |settings| settings.lease = Duration::from_secs(100));
    rig.dispatcher.state_slots(&"w".into(), 2, rig.now);
    let mut grants = vec![rig.take("w")];
    rig.wait(30);
    grants.extend(rig.take_many("w", 5));
    assert_eq!(rig.dispatcher.slots(), 2);
    rig.now = rig.now + Duration::from_secs(10);
    rig.dispatcher.worker_gone("w", rig.now);
    rig.restart();
    let seconds = |grant: &Grant<u32>| {
        let attempt = rig.dispatcher.attempt(grant.lease).unwrap();
        (attempt.ended.unwrap().1 - attempt.started).as_secs()
    };
    assert_eq!(Vec::from_iter(grants.iter().map(seconds)), [40, 10, 0, 0, 0, 0]);
}
