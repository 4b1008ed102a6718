//! `minimize` and `contour`, on the virtual cluster's five asynchronous workers.

use std::time::Duration;

use emcee_lab::{Cluster, Experiment};
use rayon::prelude::*;

use crate::Outcome;
use crate::study::*;

const NEAR_BRANINS_MINIMUM: f64 = 1.01 * 0.397_887;

fn experiment(name: &str, runs: usize, sampler: &str) -> Outcome<Experiment> {
    let rest = format!(
        "outputs.y = {{}}\nsimulator.builtin = '{name}'\nstop.runs = {runs}\nsampler = {{ {sampler} }}"
    );
    Ok(Experiment::new(load(&between(problem(name)?.bounds), &rest, 0)?)?)
}

pub(crate) fn minimum(seeds: u64) -> Outcome {
    // The peer's fits take no time either, and it also starts with ten points.
    let mut cluster = Cluster::default();
    cluster.fit_time = Duration::ZERO;
    let minimize = experiment("branin", 60, "criterion = 'minimize', initial_runs = 10")?;
    let needed = |seed| {
        let history = minimize.run(cluster, seed)?;
        let early = history.results().iter().take_while(|of| of.outputs[0] > NEAR_BRANINS_MINIMUM);
        Ok(early.count() as f64 + 1.0)
    };
    let runs = (1..=seeds).into_par_iter().map(needed).collect::<Outcome<Vec<_>>>()?;
    let worst = runs.iter().copied().fold(0.0, f64::max);
    println!("`minimize`: {} runs, {worst} at worst", median(runs));
    Ok(())
}

pub(crate) fn contour(seeds: u64) -> Outcome {
    /// The share on the wrong side falls below one in a thousand.
    const TEST_POINTS: usize = 32_768;

    heading("Problem, level | Criterion | Wrong side early | Midway | Late");
    for (name, level, steps) in [
        ("branin", 50.0, [20, 30, 40]),
        ("lehman", 0.1, [60, 80, 100]),
        ("shock", 1.2, [60, 80, 100]),
        ("crease", 0.7, [60, 80, 100]),
    ] {
        let problem = problem(name)?;
        let points =
            spread(&load(&between(problem.bounds), "outputs.y = {}", 0)?.space, TEST_POINTS);
        let contour = format!("criterion = 'contour', level = {level:?}");
        for (criterion, sampler) in [("contour", &contour[..]), ("alc", "")] {
            let experiment = experiment(name, steps[2], sampler)?;
            row(format!("`{name}`, {level}, at {steps:?} runs | `{criterion}`"), seeds, |seed| {
                let history = experiment.run(Cluster::default(), seed)?;
                let wrong = |runs| {
                    let predicted = experiment.predict(&history, runs, None, seed, &points)?;
                    Ok(mean(predicted.iter().zip(&points).map(|(at, point)| {
                        ((at.mean > level) != (problem.truth(&numbers(point)) > level)).into()
                    })))
                };
                steps.into_iter().map(wrong).collect()
            })?;
        }
    }
    Ok(())
}
