//! `[sampler]`.

use emcee_sampler::{Mcmc, Settings};
use emcee_space::Space;

use super::entry::{Entry, Section};
use super::keys;
use crate::{Error, Sampling, Stop};

/// A ranking holds a covariance between every two candidates.
const MOST_CANDIDATES: u64 = 5000;
const MOST_INITIAL_RUNS: u64 = 1_000_000;

pub(super) fn read(
    root: &Section<'_>,
    seed: u64,
    space: &Space,
    stop: Stop,
) -> Result<Sampling, Error> {
    let table = root.section("sampler", keys::SAMPLER)?;
    let mut settings = Settings::default();
    settings.seed = seed;
    set(&mut settings.initial_design, table.read("initial_design", Entry::choice)?);
    settings.set_model(table.read("model", Entry::choice)?.unwrap_or_default());
    set(&mut settings.criterion, table.read("criterion", Entry::choice)?);
    set(&mut settings.candidates, table.read("candidates", Entry::choice)?);
    let count = table.read("candidate_count", |count| count.between(1, MOST_CANDIDATES))?;
    set(&mut settings.candidate_count, count);

    let treed = &mut settings.treed;
    treed.mcmc = table.read("mcmc", mcmc)?;
    set(&mut treed.trend_prior, table.read("trend_prior", Entry::choice)?);
    set(&mut treed.ranges, table.read("ranges", Entry::choice)?);
    set(&mut treed.nugget, table.read("nugget", Entry::flag)?);
    set(&mut treed.linear_burn_in, table.read("linear_burn_in", Entry::flag)?);
    set(&mut treed.chains, table.read("chains", |chains| chains.between(1, 64))?);

    let replicates = table.read("replicates", Entry::positive)?.unwrap_or(1);
    let budget = stop.runs.unwrap_or(usize::MAX);
    // Ten points an input is the usual rule; a small budget keeps most of itself for the model.
    let usual = (10 * space.dims() * replicates as usize).min((budget / 3).max(space.dims() + 3));
    let initial_runs = table.read("initial_runs", |runs| runs.between(0, MOST_INITIAL_RUNS))?;
    Ok(Sampling {
        settings,
        initial_runs: initial_runs.unwrap_or(usual).min(budget),
        threads: table.read("threads", |threads| threads.between(1, 1024))?.unwrap_or(2),
        max_runs_per_fit: table
            .read("max_runs_per_fit", |runs| runs.between(1, MOST_CANDIDATES))?,
        replicates,
    })
}

fn set<T>(setting: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *setting = value;
    }
}

fn mcmc(entry: &Entry<'_>) -> Result<Mcmc, Error> {
    let table = entry.section(keys::MCMC)?;
    let total = table.read("total", Entry::positive)?;
    let burn = table.read("burn", Entry::count)?;
    let burn = burn.unwrap_or_else(|| total.map_or(2000, |total: usize| total * 2 / 7));
    let total = total.unwrap_or(burn + 5000);
    let thin = table.read("thin", Entry::positive)?.unwrap_or(2);
    if burn + thin > total {
        return Err(entry
            .error(format!("the chain keeps no draw: it burns {burn} of {total} rounds"))
            .help("`total` includes the burn-in; raise it"));
    }
    Ok(Mcmc { burn, total, thin })
}
