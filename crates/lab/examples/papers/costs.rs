//! Sampling by cost (Zhang et al. 2019), tables 1, 5 and 6.

use emcee_problems::COSTS;
use emcee_space::Point;

use crate::Outcome;
use crate::study::*;

/// What had been spent at each fit, and that fit's errors.
pub(crate) type Course = Vec<(f64, Errors)>;

pub(crate) fn keys(is_aware: bool) -> String {
    format!(
        "model = 'kriging', criterion = 'alm', initial_design = 'maximin-lhs', cost_aware = {is_aware}"
    )
}

/// Adds the best of `grid` until that would pass the budget, by its true cost as in the paper.
pub(crate) fn spend(serial: &mut Serial<'_>, budget: f64, grid: &[Point]) -> Outcome<Course> {
    let (mut course, cost) = (Vec::new(), serial.cost.ok_or("it has no cost")?);
    loop {
        course.push((serial.spent(), serial.errors(grid)?));
        let next = serial.choose(Some(grid), 1);
        if next.first().is_none_or(|point| serial.spent() + cost(&numbers(point)) > budget) {
            return Ok(course);
        }
        serial.run(next)?;
    }
}

pub(crate) fn algebraic(seeds: u64) -> Outcome {
    let (forrester, branin) = (problem("forrester")?, problem("branin")?);
    heading("Forrester | Runs | Cost | Largest error");
    for (name, is_aware) in [("AS", false), ("AS-C", true)] {
        row(name, 1, |seed| {
            let truth = |x: &[f64]| forrester.truth(x);
            let mut serial =
                Serial::new(&between(forrester.bounds), &truth, &keys(is_aware), seed)?;
            serial.cost = Some(&|x| x[0] + 0.1);
            serial.run(grid(&serial.space, 3))?;
            let all = grid(&serial.space, 101);
            let course = spend(&mut serial, 4.5, &all)?;
            Ok(vec![
                serial.results.len() as f64,
                serial.spent(),
                course[course.len() - 1].1.largest,
            ])
        })?;
    }
    heading("Cost | Ahead in R², % | Ahead in largest error, % | Runs of AS | Of AS-C");
    for (name, cost) in COSTS {
        row(name, seeds, |seed| {
            let truth = |x: &[f64]| branin.truth(&[15.0 * x[0] - 5.0, 15.0 * x[1]]);
            let course = |is_aware| {
                let mut serial =
                    Serial::new(&between(&[(0.0, 1.0); 2]), &truth, &keys(is_aware), seed)?;
                serial.cost = Some(&cost);
                serial.run_design(6)?;
                let all = grid(&serial.space, 100);
                spend(&mut serial, 10.0, &all)
            };
            let (plain, aware) = (course(false)?, course(true)?);
            let ahead = |merit| 100.0 * share_ahead(&aware, &plain, merit);
            Ok(vec![
                ahead(|of| of.r_squared),
                ahead(|of| -of.largest),
                plain.len() as f64 + 5.0,
                aware.len() as f64 + 5.0,
            ])
        })?;
    }
    Ok(())
}

/// Equations 15 and 16, over the costs that both campaigns reached.
fn share_ahead(first: &Course, second: &Course, merit: fn(&Errors) -> f64) -> f64 {
    const STEPS: u32 = 1000;

    let merit_at = |course: &Course, cost: f64| {
        let next = course.partition_point(|fit| fit.0 < cost).clamp(1, course.len() - 1);
        let ((from, before), (to, after)) = (course[next - 1], course[next]);
        merit(&before) + (merit(&after) - merit(&before)) * (cost - from) / (to - from)
    };
    let (start, end) = (first[0].0, first[first.len() - 1].0.min(second[second.len() - 1].0));
    let costs =
        (0..STEPS).map(|step| start + (end - start) * (f64::from(step) + 0.5) / f64::from(STEPS));
    mean(costs.map(|cost| (merit_at(first, cost) > merit_at(second, cost)).into()))
}
