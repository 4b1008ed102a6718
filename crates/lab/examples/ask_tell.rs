//! A campaign's fits and rankings, for a program that makes the runs itself.
//!
//! usage: ask_tell CAMPAIGN
//!
//! It answers each line of its input with one. `ask N` gives the inputs of N new points, which are then
//! running. `tell INPUTS… OUTPUTS…` takes a result. `bound` gives what `stop.tolerance` is compared with.

use std::error::Error;
use std::path::Path;
use std::{env, io};

use emcee_campaign::Campaign;
use emcee_sampler::{Observation, Unfinished};
use emcee_space::{Point, Value};

fn main() -> Result<(), Box<dyn Error>> {
    let campaign = Campaign::load(Path::new(&env::args().nth(1).ok_or("name a campaign file")?))?;
    let mut sampler = campaign.sampler();
    let mut design = sampler.initial_design([], campaign.sampling.initial_points());
    let (mut results, mut fitted, mut unfinished) = (Vec::new(), 0, Unfinished::default());
    for line in io::stdin().lines() {
        let line = line?;
        let mut words = line.split(' ');
        let (request, numbers) = (words.next(), words.map(str::parse));
        let numbers: Vec<f64> = numbers.collect::<Result<_, _>>()?;
        design.truncate(campaign.sampling.initial_points().saturating_sub(results.len()));
        if request != Some("tell") && design.is_empty() && fitted < results.len() {
            sampler.learn(&results)?;
            fitted = results.len();
        }
        match (request, &numbers[..]) {
            (Some("ask"), &[count]) => {
                let count = count as usize;
                let mut points: Vec<_> = design.drain(..count.min(design.len())).collect();
                if points.is_empty() {
                    let ranking = sampler.rank(&unfinished, count);
                    points.extend(ranking.picks().iter().map(|pick| pick.point.clone()));
                }
                points.iter().flat_map(|point| &**point).for_each(|value| print!("{value} "));
                unfinished.running.extend(points);
            }
            (Some("tell"), _) => {
                let (inputs, outputs) = numbers.split_at(campaign.space.dims());
                let point: Point = inputs.iter().copied().map(Value::Real).collect();
                unfinished.running.retain(|running| *running != point);
                results.push(Observation { point, outputs: outputs.into(), cost: None });
            }
            (Some("bound"), _) => {
                print!("{}", sampler.findings(&unfinished).conclusive_bound().unwrap_or(f64::NAN));
            }
            _ => return Err(format!("cannot follow `{line}`").into()),
        }
        println!();
    }
    Ok(())
}
