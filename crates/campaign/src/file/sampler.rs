//! `[sampler]`.

use emcee_sampler::{Criterion, InitialDesign, Mcmc, Model, Named, Settings};
use emcee_space::Space;

use super::entry::{Entry, Section};
use super::{aim, fidelity, goal, keys};
use crate::{Error, Output, Sampling, Stop};

/// A ranking holds a covariance between every two candidates.
const MOST_CANDIDATES: u64 = 5000;
const MOST_INITIAL_RUNS: u64 = 1_000_000;
/// The most runs of a batch that `variance_ratio` sizes, unless `max_runs_per_fit` says.
const LARGEST_BATCH: usize = 100;

pub(super) fn read(
    root: &Section<'_>,
    seed: u64,
    (space, outputs): (&Space, &[Output]),
    stop: Stop,
) -> Result<Sampling, Error> {
    let table = root.section("sampler", keys::SAMPLER)?;
    let mut settings = Settings::default();
    settings.seed = seed;
    settings.set_model(table.read("model", Entry::choice)?.unwrap_or_default());
    set(&mut settings.criterion, table.read("criterion", Entry::choice)?);
    settings.aim = aim::read(root, &table, settings.criterion, (space, outputs))?;
    fidelity::check_sampler(&table, settings.criterion, space)?;
    set(&mut settings.objectives, table.read("objectives", |of| goal::objectives(of, outputs))?);
    set(&mut settings.limits, table.read("subject_to", |list| goal::limits(list, outputs))?);
    set(&mut settings.cost_aware, table.read("cost_aware", Entry::flag)?);
    settings.variance_ratio = table.read("variance_ratio", Entry::share)?;
    (settings.always_models_outputs, settings.always_models_cost) =
        (stop.error.is_some(), stop.cost.is_some());
    set(&mut settings.candidates, table.read("candidates", Entry::choice)?);
    let count = table.read("candidate_count", |count| count.between(1, MOST_CANDIDATES))?;
    set(&mut settings.candidate_count, count);

    check_model_keys(&table, settings.model)?;
    check_noise(&table, settings.model, outputs)?;
    let treed = &mut settings.treed;
    treed.mcmc = table.read("mcmc", mcmc)?;
    set(&mut treed.trend_prior, table.read("trend_prior", Entry::choice)?);
    set(&mut treed.ranges, table.read("ranges", Entry::choice)?);
    set(&mut treed.nugget, table.read("nugget", Entry::flag)?);
    set(&mut treed.linear_burn_in, table.read("linear_burn_in", Entry::flag)?);
    set(&mut treed.chains, table.read("chains", |chains| chains.between(1, 64))?);

    let replicates = table.read("replicates", Entry::positive)?.unwrap_or(1);
    if replicates > 1 {
        table
            .forbid(&["repeats"], "does not go with `replicates`, which runs every point again")?;
    }
    settings.repeats = table.read("repeats", Entry::flag)?.or((replicates > 1).then_some(false));
    let initial_runs = initial_runs(&table, &mut settings, space, replicates as usize, stop)?;
    let max_runs_per_fit =
        table.read("max_runs_per_fit", |runs| runs.between(1, MOST_CANDIDATES))?;
    Ok(Sampling {
        max_runs_per_fit: max_runs_per_fit.or(settings.variance_ratio.map(|_| LARGEST_BATCH)),
        settings,
        subject_to: table.read("subject_to", Entry::texts)?.unwrap_or_default(),
        initial_runs,
        threads: table.read("threads", |threads| threads.between(1, 1024))?.unwrap_or(2),
        replicates,
        final_fit: table.read("final_fit", Entry::flag)?.unwrap_or(true),
    })
}

/// Also settles the design, which must exist at that size.
fn initial_runs(
    table: &Section<'_>,
    settings: &mut Settings,
    space: &Space,
    replicates: usize,
    stop: Stop,
) -> Result<usize, Error> {
    let budget = stop.runs.unwrap_or(usize::MAX);
    let usual = match settings.criterion.is_declared_shape() {
        true => replicates << space.dims(),
        // How much a cheap level is worth is not known yet, so the model decides sooner how many runs it gets.
        false if space.fidelity().is_some() => {
            (5 * space.dims() * replicates).min((budget / 3).max(space.dims() + 3))
        }
        // Ten points an input is the usual rule; a small budget keeps most of itself for the model.
        false => (10 * space.dims() * replicates).min((budget / 3).max(space.dims() + 3)),
    };
    let runs = table
        .read("initial_runs", |runs| runs.between(0, MOST_INITIAL_RUNS))?
        .unwrap_or(usual)
        .min(budget);
    let fit = |design: InitialDesign| design.check_size(space, runs.div_ceil(replicates));
    let Some(choice) = table.get("initial_design") else {
        if settings.criterion == Criterion::Spread || fit(settings.initial_design).is_err() {
            settings.initial_design = InitialDesign::Sobol;
        }
        return Ok(runs);
    };
    settings.initial_design = choice.choice()?;
    let Err(misfit) = fit(settings.initial_design) else { return Ok(runs) };
    let nearest = misfit.nearest().map(|points| points.saturating_mul(replicates));
    let may_differ = |&runs: &usize| {
        table.get("initial_runs").is_none() && runs <= budget.min(MOST_INITIAL_RUNS as usize)
    };
    nearest.filter(may_differ).ok_or_else(|| {
        table.get("initial_runs").unwrap_or(choice).error(misfit.to_string()).help(misfit.advice())
    })
}

/// A key that the model would ignore is a mistake.
fn check_model_keys(table: &Section<'_>, model: Model) -> Result<(), Error> {
    const OF_TREES: [&str; 6] =
        ["mcmc", "trend_prior", "ranges", "nugget", "linear_burn_in", "chains"];

    let unused = match model {
        Model::Auto | Model::Treed(_) => &[][..],
        Model::Bart => &OF_TREES[1..],
        _ => &OF_TREES,
    };
    table.forbid(unused, &format!("does not go with model `{}`", model.name()))
}

/// A standard error that the model would ignore is a mistake too.
fn check_noise(table: &Section<'_>, model: Model, outputs: &[Output]) -> Result<(), Error> {
    let noisy = outputs.iter().find(|output| output.noise.is_some());
    let Some((output, entry)) = noisy.zip(table.get("model")).filter(|_| !model.takes_noise())
    else {
        return Ok(());
    };
    let able: Vec<_> =
        Model::NAMES.iter().filter(|(_, of)| of.takes_noise()).map(|&(name, _)| name).collect();
    Err(entry
        .error(format!(
            "model `{}` cannot use the standard errors of output `{}`",
            model.name(),
            output.name
        ))
        .help(format!("use model `{}`, or remove `noise`", able.join("` or `"))))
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
