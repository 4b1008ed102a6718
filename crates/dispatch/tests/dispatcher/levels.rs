//! Workers that run only some levels of fidelity. An odd point is at the top level here.

use std::time::Duration;

use emcee_dispatch::*;

use crate::rig::*;

const CHEAP: usize = 0;
const TOP: usize = 1;

fn rig(queue: impl IntoIterator<Item = u32>) -> Rig {
    let (mut rig, level_of) = (Rig::new(0, |_| {}), |point: &u32| *point as usize % 2);
    let saved = Saved { queue: candidates(Origin::Model, queue), ..Saved::default() };
    rig.dispatcher = Dispatcher::with_levels(
        Settings::default(),
        (saved, Notes::default()),
        RESERVE..,
        level_of,
        LeaseId(0),
        Time(0),
    );
    rig
}

fn ask(rig: &mut Rig, level: usize, seconds_left: Option<u64>) -> Offer<u32> {
    let (worker, left) = (format!("of {level}").into(), seconds_left.map(Duration::from_secs));
    rig.dispatcher.check_in_at([level].into_iter().collect(), &worker, 1, left, rig.now)
}

fn take(rig: &mut Rig, level: usize) -> Option<Grant<u32>> {
    let Offer::Runs(mut grants) = ask(rig, level, None) else {
        unreachable!("it has no time limit")
    };
    grants.pop()
}

fn point(rig: &mut Rig, level: usize) -> Option<u32> {
    take(rig, level).map(|grant| grant.point)
}

#[test]
fn a_worker_finds_its_level_however_far_back_and_waits_if_the_queue_has_none() {
    let mut rig = rig((0..200).map(|at| 2 * at).chain([7]));
    let wanted = |rig: &Rig| {
        [CHEAP, TOP].map(|at| rig.dispatcher.runs_wanted_at([at].into_iter().collect()))
    };
    assert_eq!(wanted(&rig), [200, 1]);
    assert_eq!([TOP, TOP, CHEAP].map(|level| point(&mut rig, level)), [Some(7), None, Some(0)]);
    assert_eq!(wanted(&rig), [199, 0]);
}

#[test]
fn neither_a_retry_nor_the_reserve_gives_a_worker_another_level() {
    let mut rig = rig([1]);
    let first = take(&mut rig, TOP).unwrap();
    rig.fail(&first);
    let points = [CHEAP, CHEAP, TOP, TOP].map(|level| point(&mut rig, level));
    assert_eq!(points, [Some(RESERVE), None, Some(1), Some(RESERVE + 1)]);
}

#[test]
fn each_level_keeps_its_own_run_time() {
    let mut rig = rig(0..400);
    for (level, runs, seconds) in [(TOP, 1, 100), (CHEAP, 150, 1)] {
        for _ in 0..runs {
            let grant = take(&mut rig, level).unwrap();
            rig.wait(seconds);
            rig.succeed(&grant);
        }
    }
    let first = take(&mut rig, CHEAP);
    assert!(first.is_some(), "something is running, so no try is made");
    assert!(
        matches!(ask(&mut rig, TOP, Some(50)), Offer::TooLate(needed) if needed.as_secs() == 110)
    );
    assert!(matches!(ask(&mut rig, CHEAP, Some(2)), Offer::Runs(grants) if grants.len() == 1));
}
