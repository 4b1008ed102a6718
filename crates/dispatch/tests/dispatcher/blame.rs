//! Lost workers, bad workers and outages are not bad inputs.

use emcee_dispatch::*;

use crate::rig::{RESERVE, Rig};

#[test]
fn lost_and_released_runs_keep_their_id_and_their_retries() {
    let mut rig = Rig::new(9, |settings| settings.retries = 0);
    let first = rig.take("a");
    rig.wait(121);
    let second = rig.take("b");
    rig.dispatcher.release(second.run, second.lease, rig.now).unwrap();
    let third = rig.take("c");
    rig.dispatcher.worker_gone("c", rig.now);
    assert_eq!([second.run, third.run, rig.take("d").run], [first.run; 3]);
    assert_eq!(rig.dispatcher.runs()[0].failures, 0);
}

#[test]
fn heartbeats_keep_a_lease_and_write_nothing() {
    let mut rig = Rig::new(9, |_| {});
    let grant = rig.take("a");
    rig.dispatcher.take_changes();
    for _ in 0..5 {
        rig.wait(100);
        assert_eq!(rig.heartbeat(&grant), Heartbeat::Continue);
    }
    assert_eq!(rig.dispatcher.take_changes(), []);
}

#[test]
fn a_worker_that_comes_back_takes_its_run_up_again() {
    let mut rig = Rig::new(9, |_| {});
    let grant = rig.take("a");
    rig.wait(121);
    assert_eq!(rig.heartbeat(&grant), Heartbeat::Continue);
    assert_ne!(rig.take("b").run, grant.run);
}

#[test]
fn a_late_result_wins_and_cancels_the_other_attempt() {
    let mut rig = Rig::new(9, |_| {});
    let slow = rig.take("a");
    rig.wait(121);
    let second = rig.take("b");
    assert_eq!(rig.succeed(&slow), Verdict::Accepted);
    assert_eq!(rig.succeed(&slow), Verdict::Repeated);
    assert_eq!(rig.heartbeat(&second), Heartbeat::Cancel);
    assert_eq!(rig.succeed(&second), Verdict::Superseded);
    assert_eq!(rig.count(RunState::Done), 1);
}

#[test]
fn a_lease_opens_only_its_own_run() {
    let mut rig = Rig::new(9, |_| {});
    let grants = rig.take_many("w", 2);
    assert_eq!(rig.dispatcher.succeed(grants[0].run, grants[1].lease, rig.now), Err(UnknownLease));
    assert_eq!(rig.dispatcher.succeed(RunId(0), LeaseId(77), rig.now), Err(UnknownLease));
}

#[test]
fn failures_count_against_retries() {
    let mut rig = Rig::new(9, |settings| settings.retries = 2);
    rig.fail_times("w", 3);
    assert_eq!((rig.dispatcher.runs().len(), rig.count(RunState::Failed)), (1, 1));
}

#[test]
fn a_worker_that_fails_while_others_succeed_is_set_aside_until_it_recovers() {
    let mut rig = Rig::new(50, |settings| settings.retries = 0);
    for _ in 0..4 {
        rig.fail_times("bad", 1);
        rig.succeed_once("good");
    }
    assert_eq!(rig.try_take("bad"), None);
    assert_eq!(rig.count(RunState::Failed), 0);
    rig.wait(10);
    rig.succeed_once("bad");
    assert_eq!(rig.take_many("bad", 3).len(), 3);
    let notices = [Notice::WorkerSetAside("bad".into()), Notice::WorkerRestored("bad".into())];
    assert_eq!(rig.dispatcher.take_notices(), notices);
}

#[test]
fn one_bad_worker_does_not_condemn_a_set_up_whose_first_runs_are_slow() {
    let mut rig = Rig::new(50, |_| {});
    let slow = rig.take("good");
    rig.fail_times("bad", 10);
    assert_eq!((rig.try_take("bad"), rig.dispatcher.outage()), (None, None));
    rig.succeed(&slow);
    assert_eq!((rig.dispatcher.finished(), rig.count(RunState::Failed)), (None, 0));
}

#[test]
fn an_outage_slows_to_single_trials_and_blames_no_point() {
    let mut rig =
        Rig::new(50, |settings| (settings.retries, settings.stop_failures) = (0, Some(12)));
    rig.succeed_once("a");
    rig.fail_times("a", 5);
    rig.fail_times("b", 5);
    assert!(rig.dispatcher.outage().is_some());
    for pause in [1, 2, 4, 8, 16, 32] {
        rig.wait(pause - 1);
        assert_eq!(rig.take_many("a", 9), []);
        rig.wait(1);
        let trial = rig.take_many("a", 9);
        assert_eq!((trial.len(), rig.try_take("b")), (1, None));
        rig.fail(&trial[0]);
    }
    rig.wait(64);
    rig.succeed_once("a");
    assert_eq!(rig.dispatcher.outage(), None);
    assert_eq!(rig.count(RunState::Failed) + rig.count(RunState::Held), 0);
    assert_eq!(rig.take("b").run, RunId(2));
}

#[test]
fn a_failing_region_is_not_taken_for_an_endless_outage() {
    let mut rig = Rig::new(30, |settings| settings.stop_runs = Some(40));
    for _ in 0..1000 {
        rig.wait(1);
        match rig.try_take("w") {
            Some(grant) if (1..RESERVE).contains(&grant.point) => drop(rig.fail(&grant)),
            Some(grant) => drop(rig.succeed(&grant)),
            None => {}
        }
    }
    assert_eq!((rig.dispatcher.finished(), rig.count(RunState::Failed)), (Some(Finish::Runs), 29));
}

#[test]
fn a_set_up_that_never_worked_ends_and_resumes_without_blame() {
    let mut rig = Rig::new(50, |_| {});
    let last_hope = rig.take("w");
    rig.fail_times("w", 10);
    assert_eq!(rig.dispatcher.finished(), None);
    rig.fail(&last_hope);
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Broken));
    rig.restart();
    assert_eq!((rig.take("w").run, rig.count(RunState::Failed)), (RunId(1), 0));
}
