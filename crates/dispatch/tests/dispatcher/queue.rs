//! The queue, the budget and the stop rules.

use std::time::Duration;

use emcee_dispatch::*;

use crate::rig::{RESERVE, Rig, candidates};

#[test]
fn the_reserve_serves_while_a_ranking_is_being_made() {
    let mut rig = Rig::new(2, |_| {});
    assert_eq!(rig.points(2), [0, 1]);
    assert!(rig.dispatcher.begin_ranking().unwrap() > 2 * rig.dispatcher.slots());
    assert_eq!(rig.points(2), [RESERVE, RESERVE + 1]);
    assert_eq!(rig.dispatcher.begin_ranking(), None);
}

#[test]
fn a_ranking_keeps_the_initial_design_and_repeats_no_point() {
    let mut rig = Rig::new(3, |_| {});
    rig.points(2);
    rig.dispatcher.begin_ranking().unwrap();
    rig.dispatcher.end_ranking(Some(candidates(Origin::Model, [1, 7, 2, 7, 8])));
    rig.restart();
    assert_eq!(rig.points(4), [2, 7, 8, RESERVE]);
}

#[test]
fn results_during_a_fit_start_the_next_one_and_then_the_sampler_rests() {
    let mut rig = Rig::new(1, |_| {});
    rig.succeed_once("a");
    rig.dispatcher.begin_ranking().unwrap();
    rig.succeed_once("a");
    for expected in [true, false] {
        rig.dispatcher.end_ranking(Some(candidates(Origin::Model, 10..20)));
        assert_eq!(rig.dispatcher.begin_ranking().is_some(), expected);
    }
}

#[test]
fn replicates_follow_each_other_across_rankings_and_restarts() {
    let mut rig = Rig::new(1, |settings| settings.replicates = 3);
    assert_eq!(rig.points(2), [0, 0]);
    rig.dispatcher.end_ranking(Some(candidates(Origin::Model, [5])));
    rig.restart();
    assert_eq!(rig.points(5), [0, 5, 5, 5, RESERVE]);
}

#[test]
fn the_allowance_is_renewed_by_a_fit_by_a_failed_fit_and_by_idleness() {
    let mut rig =
        Rig::new(3, |settings| (settings.max_runs_per_fit, settings.retries) = (Some(2), 0));
    let mut running = rig.take_many("w", 9);
    assert_eq!(running.len(), 3);
    for ranking in [Some(candidates(Origin::Model, 10..90)), None] {
        rig.succeed(&running.pop().unwrap());
        assert_eq!(rig.points(1), []);
        rig.dispatcher.begin_ranking().unwrap();
        rig.dispatcher.end_ranking(ranking);
        let granted = rig.take_many("w", 9);
        assert_eq!(granted.len(), 2);
        running.extend(granted);
    }
    for grant in running {
        assert_eq!(rig.points(1), []);
        rig.fail(&grant);
    }
    assert_eq!(rig.points(9).len(), 2);
}

#[test]
fn running_runs_hold_a_place_and_failed_ones_do_not() {
    let mut rig = Rig::new(9, |settings| (settings.stop_runs, settings.retries) = (Some(2), 0));
    let grants = rig.take_many("w", 5);
    assert_eq!(grants.len(), 2);
    rig.succeed(&grants[0]);
    rig.fail(&grants[1]);
    assert_eq!(rig.dispatcher.finished(), None);
    rig.succeed_once("w");
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Runs));
}

#[test]
fn time_counts_over_restarts_and_running_runs_may_finish() {
    let mut rig = Rig::new(9, |settings| settings.stop_time = Some(Duration::from_secs(100)));
    let grant = rig.take("a");
    rig.wait(60);
    rig.restart();
    rig.wait(60);
    assert_eq!((rig.try_take("b"), rig.dispatcher.finished()), (None, None));
    rig.succeed(&grant);
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Time));
}

#[test]
fn failed_runs_stop_a_campaign() {
    let mut rig = Rig::new(9, |settings| settings.stop_failures = Some(2));
    rig.succeed_once("w");
    rig.fail_times("w", 4);
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Failures));
}

#[test]
fn a_discrete_space_ends_when_every_point_has_run() {
    let mut rig = Rig::with_reserve(0, 3, |settings| settings.stop_runs = Some(50));
    for grant in rig.take_many("w", 9) {
        assert_eq!(rig.dispatcher.finished(), None);
        rig.succeed(&grant);
    }
    assert_eq!(
        (rig.dispatcher.finished(), rig.count(RunState::Done)),
        (Some(Finish::Exhausted), 3)
    );
}

#[test]
fn a_stop_cancels_running_runs_but_keeps_a_result_that_crosses_it() {
    let mut rig = Rig::new(9, |_| {});
    let grant = rig.take("w");
    rig.dispatcher.stop(rig.now);
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Stopped));
    assert_eq!(rig.heartbeat(&grant), Heartbeat::Cancel);
    assert_eq!(rig.succeed(&grant), Verdict::Accepted);
}

#[test]
fn a_worker_gets_no_run_that_it_cannot_expect_to_finish() {
    let mut rig = Rig::new(9, |_| {});
    let grant = rig.take("a");
    rig.wait(100);
    rig.succeed(&grant);
    // With nothing running, even a doubtful try would be better than none.
    rig.take("a");
    let mut offer = |seconds| {
        rig.dispatcher.check_in(&"b".into(), 1, Some(Duration::from_secs(seconds)), rig.now)
    };
    assert!(matches!(offer(105), Offer::TooLate(_)));
    assert!(matches!(offer(115), Offer::Runs(grants) if grants.len() == 1));
}
