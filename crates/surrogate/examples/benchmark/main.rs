//! Our side of `benchmarks/tgp/run`, which says what is measured. Tables go to standard output.

mod campaign;
mod clock;
mod refit;
mod trial;

use std::error::Error;
use std::fmt::Display;

use emcee_problems::Problem;

use crate::trial::Trial;

const USAGE: &str = "usage: benchmark results|candidates|cold|warm|campaign PROBLEM RUNS SEED";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [task, problem, runs, seed] = arguments.as_slice() else {
        return Err(USAGE.into());
    };
    let trial = Trial {
        problem: Problem::named(problem).ok_or(format!("no problem is named {problem}"))?,
        runs: runs.parse()?,
        seed: seed.parse()?,
    };
    match task.as_str() {
        "results" => refit::print_results(trial),
        "candidates" => refit::print_candidates(trial),
        "cold" => refit::cold(trial)?,
        "warm" => refit::warm(trial)?,
        "campaign" => campaign::run(trial)?,
        _ => return Err(USAGE.into()),
    }
    Ok(())
}

fn print_row(cells: impl IntoIterator<Item: Display>) {
    println!("{}", cells.into_iter().map(|cell| cell.to_string()).collect::<Vec<_>>().join(","));
}
