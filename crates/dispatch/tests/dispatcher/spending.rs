//! The budget of cost, and the stop rules that the sampler feeds.

use std::time::Duration;

use emcee_dispatch::*;

use crate::rig::{Rig, candidates};

/// One run has cost 1 and taken 10 s. Then a ranking gives points that each cost their own number.
fn priced(points: &[u32], adjust: impl FnOnce(&mut Settings)) -> Rig {
    let mut rig = Rig::with_reserve(1, 0, adjust);
    let first = rig.take("w");
    rig.wait(10);
    finish(&mut rig, &first, 1.0);
    rank(&mut rig, points);
    rig
}

/// As [`priced`], after five more runs that show a unit of cost to take 10 s.
fn paced(points: &[u32], adjust: impl FnOnce(&mut Settings)) -> Rig {
    let mut rig = priced(&[3, 4, 5, 6, 7], adjust);
    let grants = rig.take_many("w", 5);
    rig.wait(20);
    for grant in &grants {
        rig.wait(10);
        finish(&mut rig, grant, grant.point.into());
    }
    rank(&mut rig, points);
    rig
}

fn rank(rig: &mut Rig, points: &[u32]) {
    rig.dispatcher.begin_ranking().unwrap();
    rig.dispatcher.end_ranking(Some(candidates(Origin::Model, points.iter().copied())));
    rig.dispatcher.set_prices(points.iter().map(|&point| (point, point.into())).collect());
}

fn finish(rig: &mut Rig, grant: &Grant<u32>, cost: f64) {
    rig.succeed(grant);
    rig.dispatcher.charge(cost, rig.now);
}

#[test]
fn running_points_hold_their_price_and_the_rest_goes_on_cheaper_ones() {
    for (spend_rest, expected) in [(true, &[5, 3][..]), (false, &[5])] {
        let mut rig = priced(&[5, 6, 3, 2], |settings| {
            (settings.stop_cost, settings.spend_rest) = (Some(10.0), spend_rest)
        });
        assert_eq!(rig.points(4), expected);
        assert_eq!(rig.dispatcher.committed(), expected.iter().sum::<u32>().into());
        assert_eq!(rig.dispatcher.finished(), None);
    }
}

#[test]
fn the_campaign_ends_just_before_the_budget_would_be_passed() {
    let mut rig = priced(&[5, 6], |settings| settings.stop_cost = Some(10.0));
    let grant = rig.take("w");
    finish(&mut rig, &grant, 5.0);
    assert_eq!(rig.dispatcher.finished(), None, "the next ranking may have a cheaper point");
    rank(&mut rig, &[6, 7]);
    rig.wait(1);
    assert_eq!(
        (rig.dispatcher.finished(), rig.dispatcher.spent().total),
        (Some(Finish::Cost), 6.0)
    );
}

#[test]
fn a_job_near_its_end_gets_a_run_that_is_predicted_to_fit() {
    let mut rig = paced(&[100, 2], |_| {});
    let mut ask =
        || rig.dispatcher.check_in(&"job".into(), 1, Some(Duration::from_secs(60)), rig.now);
    assert!(matches!(ask(), Offer::Runs(grants) if grants[0].point == 2));
    assert!(matches!(ask(), Offer::TooLate(_)));
    assert_eq!(rig.points(1), [100]);
}

#[test]
fn the_time_left_goes_by_the_predicted_costs() {
    let rig = paced(&[30, 31], |settings| settings.stop_runs = Some(7));
    assert_eq!(rig.dispatcher.time_left(rig.now), Some(Duration::from_secs(305)));
}

#[test]
fn an_accuracy_that_is_reached_lets_the_running_runs_finish() {
    let mut rig = priced(&[1, 2], |settings| settings.stop_error = Some(0.1));
    let grant = rig.take("w");
    rig.dispatcher.note_accuracy(Some(0.11), Some(0.0), rig.now);
    assert_eq!(rig.dispatcher.stopping(), None);
    rig.dispatcher.note_accuracy(Some(0.1), None, rig.now);
    assert_eq!((rig.try_take("other"), rig.dispatcher.finished()), (None, None));
    rig.succeed(&grant);
    assert_eq!(rig.dispatcher.finished(), Some(Finish::Error));
}
