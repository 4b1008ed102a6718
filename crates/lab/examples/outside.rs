//! A campaign on the default virtual cluster, whose simulator is the program that started this one.
//!
//! usage: outside CAMPAIGN STRATEGY POINTS PREDICTIONS [COST]...
//!
//! It prints each run's inputs on a line, and reads the result. At the end it writes, for each line of
//! POINTS, the mean, the 90% interval, and the campaign's estimate of its relative error. With a fidelity input,
//! each COST is that of a run at one level.

use std::error::Error;
use std::path::Path;
use std::{env, fs, io};

use emcee_campaign::Campaign;
use emcee_lab::{Cluster, Experiment, Strategy};
use emcee_problems::Problem;
use emcee_sampler::Named;
use emcee_space::{Point, Value};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, campaign, strategy, points, predictions, costs @ ..] = &Vec::from_iter(env::args())[..]
    else {
        return Err("usage: outside CAMPAIGN STRATEGY POINTS PREDICTIONS [COST]...".into());
    };
    let mut cluster = Cluster::default();
    let named = Strategy::NAMES.iter().find(|(name, _)| name == strategy);
    cluster.strategy = named.ok_or("no such strategy")?.1;
    let point = |line: &str| line.split(' ').map(|at| at.parse().map(Value::Real)).collect();
    let points: Vec<Point> =
        fs::read_to_string(points)?.lines().map(point).collect::<Result<_, _>>()?;

    let campaign = Campaign::load(Path::new(campaign))?;
    let seed = campaign.sampling.settings.seed;
    let cube = vec![(0.0, 1.0); campaign.space.dims()].leak();
    let costs = costs.iter().map(|cost| cost.parse()).collect::<Result<_, _>>()?;
    let experiment = Experiment::on(campaign, Problem::of(cube, ask))?.with_level_costs(costs);
    let history = experiment.run(cluster, seed)?;
    let runs = history.results().len();
    let estimate = history.after(runs).estimate.unwrap_or(f64::NAN);
    let predicted = experiment.predict(&history, runs, None, seed, &points)?;
    let lines =
        predicted.iter().map(|at| format!("{} {} {} {estimate}\n", at.mean, at.q05, at.q95));
    Ok(fs::write(predictions, String::from_iter(lines))?)
}

/// With no answer, the run has failed.
fn ask(inputs: &[f64]) -> f64 {
    println!("{}", Vec::from_iter(inputs.iter().map(f64::to_string)).join(" "));
    io::stdin().lines().next().and_then(|line| line.ok()?.parse().ok()).unwrap_or(f64::NAN)
}
