//! What the operator may do.

use std::time::Duration;

use emcee_dispatch::*;

use crate::rig::{RESERVE, Rig, candidates};

#[test]
fn a_pause_starts_nothing_keeps_results_and_survives_a_restart() {
    let mut rig = Rig::new(5, |_| {});
    let running = rig.take("a");
    rig.dispatcher.set_paused(true);
    rig.restart();
    assert_eq!((rig.try_take("b"), rig.dispatcher.runs_wanted()), (None, 0));
    assert_eq!(rig.succeed(&running), Verdict::Accepted);
    rig.dispatcher.set_paused(false);
    assert_eq!(rig.take("b").point, 1);
}

#[test]
fn added_points_lead_in_order_and_may_repeat_a_run() {
    let mut rig = Rig::new(2, |_| {});
    rig.succeed_once("a");
    for point in [70, 0] {
        rig.dispatcher.add(point, rig.now).unwrap();
    }
    rig.dispatcher.end_ranking(Some(candidates(Origin::Model, [70, 80])));
    rig.restart();
    assert_eq!(rig.points(5), [70, 0, 1, 80, RESERVE]);
}

#[test]
fn nothing_is_promised_beyond_the_budget() {
    let mut rig = Rig::new(2, |settings| settings.stop_runs = Some(2));
    let cancelled = rig.take("a");
    rig.dispatcher.cancel(cancelled.run, rig.now).unwrap();
    assert_eq!(rig.heartbeat(&cancelled), Heartbeat::Cancel);
    rig.succeed_once("a");
    rig.dispatcher.add(70, rig.now).unwrap();
    assert_eq!(rig.dispatcher.add(71, rig.now), Err(Refusal::BudgetFull));
    assert_eq!(rig.dispatcher.retry(cancelled.run, rig.now), Err(Refusal::BudgetFull));
    rig.succeed_once("a");
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Runs));

    rig.dispatcher.set_budget(3, rig.now);
    rig.dispatcher.retry(cancelled.run, rig.now).unwrap();
    assert_eq!(rig.points(2), [cancelled.point]);
}

#[test]
fn a_smaller_budget_lets_running_runs_finish() {
    let mut rig = Rig::new(5, |settings| settings.stop_runs = Some(5));
    rig.succeed_once("a");
    let running = rig.take("a");
    rig.dispatcher.set_budget(1, rig.now);
    assert_eq!((rig.try_take("b"), rig.dispatcher.finished()), (None, None));
    rig.succeed(&running);
    assert_eq!((rig.count(RunState::Done), rig.dispatcher.finished()), (2, Some(Finish::Runs)));
}

#[test]
fn a_retry_takes_up_a_space_that_was_used_up() {
    let mut rig = Rig::with_reserve(2, 0, |settings| settings.retries = 0);
    rig.succeed_once("a");
    rig.fail_times("a", 1);
    assert_eq!((rig.try_take("a"), rig.dispatcher.finished()), (None, Some(Finish::Exhausted)));
    let (done, failed, now) = (RunId(1), RunId(2), rig.now);
    assert_eq!(rig.dispatcher.retry(done, now), Err(Refusal::WrongState(RunState::Done)));
    assert_eq!(rig.dispatcher.cancel(RunId(3), now), Err(Refusal::UnknownRun));
    rig.dispatcher.retry(failed, now).unwrap();
    assert_eq!(rig.take("a").run, failed);
}

#[test]
fn time_after_the_end_does_not_count_against_a_larger_budget() {
    let mut rig = Rig::new(2, |settings| {
        (settings.stop_runs, settings.stop_time) = (Some(1), Some(Duration::from_secs(60)));
    });
    rig.wait(10);
    rig.succeed_once("a");
    rig.wait(1000);
    rig.restart();
    rig.wait(1000);
    rig.dispatcher.set_budget(2, rig.now);
    rig.wait(5);
    assert_eq!(rig.dispatcher.elapsed(rig.now), Duration::from_secs(15));
    assert_eq!(rig.take("a").point, 1);
}

#[test]
fn imported_runs_fill_the_budget_and_are_not_run_again_but_prove_no_set_up() {
    let mut rig = Rig::new(9, |settings| settings.stop_runs = Some(4));
    assert_eq!(rig.dispatcher.import([0, 2], rig.now), RunId(1));
    rig.restart();
    let grants = rig.take_many("w", 9);
    assert_eq!(grants.iter().map(|grant| grant.point).collect::<Vec<_>>(), [1, 3]);
    for grant in &grants {
        rig.fail(grant);
    }
    rig.fail_times("w", 8);
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Broken));
}

#[test]
fn a_point_that_has_left_the_space_may_finish_but_never_starts_again() {
    let mut rig = Rig::new(4, |_| {});
    let grants = rig.take_many("w", 3);
    rig.fail(&grants[0]);
    rig.dispatcher.retire(|&point| point < 3, rig.now);
    rig.fail(&grants[1]);
    assert_eq!(rig.succeed(&grants[2]), Verdict::Accepted);
    assert_eq!((rig.count(RunState::Cancelled), rig.take("w").point), (2, 3));
    assert_eq!(rig.dispatcher.retry(grants[0].run, rig.now), Err(Refusal::Retired));
}
