//! Whether `stop.error` ends campaigns at their target, on the virtual cluster.

use emcee_dispatch::Finish;
use emcee_lab::{Cluster, Experiment};
use emcee_problems::{PROBLEMS, Problem};
use rayon::prelude::*;

use crate::Outcome;
use crate::study::*;

const TARGETS: [f64; 3] = [0.2, 0.1, 0.03];
const MOST_RUNS: usize = 200;
/// No lower seed is used here, so those are free for work on the estimate.
const FIRST_SEED: u64 = 101;

/// A campaign that `stop.error` ended.
struct Ending {
    /// The true error over the target.
    error: f64,
    /// Its runs, over the fewest at which the true error had met the target. 1 if it never had.
    runs: f64,
}

pub(crate) fn stopping(seeds: u64) -> Outcome {
    heading(
        "Problem | Ended by the rule | Within 1.5 of the target | Worst | Median runs over need",
    );
    let mut all = Vec::new();
    for problem in PROBLEMS {
        let cases: Vec<_> =
            (0..seeds).flat_map(|seed| TARGETS.map(|target| (FIRST_SEED + seed, target))).collect();
        let endings = cases.into_par_iter().map(|(seed, target)| ending(problem, target, seed));
        let endings = endings.collect::<Outcome<Vec<_>>>()?;
        summarise(problem.name, &endings);
        all.extend(endings);
    }
    summarise("All", &all);
    Ok(())
}

fn ending(problem: &Problem, target: f64, seed: u64) -> Outcome<Option<Ending>> {
    let rest = format!(
        "outputs.y = {{}}\nsimulator.builtin = '{}'\nstop = {{ error = {target}, runs = {MOST_RUNS} }}",
        problem.name
    );
    let experiment = Experiment::new(load(&between(problem.bounds), &rest, seed)?)?;
    let mut cluster = Cluster::default();
    cluster.fit_time = cluster.least_run_time;
    let history = experiment.run(cluster, seed)?;
    if history.finish() != Some(Finish::Error) {
        return Ok(None);
    }
    let (runs, error_at) =
        (history.results().len(), |runs| experiment.score(&history, runs, None, seed));
    let (mut needed, error) = (runs, error_at(runs)?.error);
    while let fewer = needed - needed.div_ceil(12)
        && fewer > 3
        && error_at(fewer)?.error <= target
    {
        needed = fewer;
    }
    Ok(Some(Ending { error: error / target, runs: runs as f64 / needed as f64 }))
}

fn summarise(name: &str, endings: &[Option<Ending>]) {
    let ended = || endings.iter().flatten();
    println!(
        "| {name} | {} of {} | {} | {:.2} | {:.2} |",
        ended().count(),
        endings.len(),
        ended().filter(|ending| ending.error <= 1.5).count(),
        ended().map(|ending| ending.error).fold(f64::NAN, f64::max),
        median(ended().map(|ending| ending.runs).collect()),
    );
}
