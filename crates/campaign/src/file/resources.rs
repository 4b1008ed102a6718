//! The keys of `[simulator]` that say what one run needs.

use emcee_protocol::Resources;

use super::entry::{Entry, Section};
use crate::cost::TimeUnit;
use crate::{Error, Simulator};

const MOST: u64 = 1_000_000;

/// `has_launcher` says whether the command has `{mpirun}`.
pub(super) fn read(table: &Section<'_>, has_launcher: bool) -> Result<Resources, Error> {
    let mpi = table.read("mpi", |entry| match entry.flag()? {
        false if has_launcher => Err(entry
            .error("the command has `{mpirun}`, but `mpi` is false")
            .help("remove one of the two")),
        mpi => Ok(mpi),
    })?;
    let mut resources = Resources::default();
    resources.mpi = mpi.unwrap_or(has_launcher);
    resources.resume = table.read("resume", Entry::flag)?.unwrap_or(false);
    of_level(table, resources)
}

/// What `table` says of nodes, cores, GPUs and memory. For each that it leaves out, a node has what it has in a
/// `usual` run.
pub(super) fn of_level(table: &Section<'_>, usual: Resources) -> Result<Resources, Error> {
    let nodes = table.read("nodes", |nodes| nodes.between(1, MOST))?.unwrap_or(usual.nodes);
    let per_run = |key, least| {
        table.read(key, |entry| match entry.between::<usize>(least, MOST)? {
            count if count.is_multiple_of(nodes) => Ok(count),
            count => Err(entry
                .error(format!("{count} {key} cannot be shared equally between {nodes} nodes"))
                .help(format!(
                    "`{key}` counts those of a whole run, so for {count} on each node write {}",
                    count * nodes
                ))),
        })
    };
    let has_cores = usual.cores.is_some() || usual.mpi || nodes > 1;
    let mut resources = usual;
    resources.nodes = nodes;
    resources.cores = per_run("cores", 1)?.or(has_cores.then(|| nodes * usual.cores_per_node()));
    resources.gpus = per_run("gpus", 0)?.unwrap_or(nodes * usual.gpus_per_node());
    let inherited = usual.memory_per_node().map(|bytes| bytes.saturating_mul(nodes as u64));
    resources.memory = table.read("memory", memory)?.or(inherited);
    Ok(resources)
}

/// As batch systems mean them, the units are powers of 1,024. A bare number means something else to each.
fn memory(entry: &Entry<'_>) -> Result<u64, Error> {
    let bytes = |text: String| {
        let text = text.trim().to_uppercase();
        let (number, unit) = text.split_at(text.find(['K', 'M', 'G', 'T', 'P'])?);
        let power = "KMGTP".find(&unit[..1]).filter(|_| ["", "B", "IB"].contains(&&unit[1..]))?;
        let bytes = number.trim().parse::<f64>().ok()? * 1024f64.powi(power as i32 + 1);
        (1.0..1e18).contains(&bytes).then_some(bytes as u64)
    };
    entry
        .text()
        .ok()
        .and_then(bytes)
        .ok_or_else(|| entry.expected(r#"an amount with its unit, such as "500M" or "32G""#))
}

/// `stop.cost`. One with a unit becomes the seconds of runs that it pays for.
pub(super) fn budget(
    entry: &Entry<'_>,
    simulator: &Simulator,
) -> Result<(f64, Option<TimeUnit>), Error> {
    if !entry.value().is_str() {
        return Ok((entry.above_zero()?, None));
    }
    if let Some(unit) = &simulator.cost_unit {
        return Err(entry
            .error(format!("the budget is a time, but the simulator reports its cost in {unit}"))
            .help("give it as a number in that unit, without quotes"));
    }
    let time = || Ok((entry.duration()?.as_secs_f64(), TimeUnit::Seconds));
    let (seconds, unit) = hours(entry, simulator).unwrap_or_else(time)?;
    Ok((seconds, Some(unit)))
}

/// A budget such as `"5000 core-hours"`. `None` if it has no such unit.
fn hours(entry: &Entry<'_>, simulator: &Simulator) -> Option<Result<(f64, TimeUnit), Error>> {
    let resources = &simulator.resources;
    let text = entry.text().ok()?.to_lowercase();
    let amount = text
        .trim_end_matches('s')
        .strip_suffix("hour")
        .or_else(|| text.strip_suffix('h'))?
        .trim_end_matches(['-', ' ']);
    let of_cores = amount.strip_suffix("core").map(|hours| (hours, resources.cores.unwrap_or(1)));
    let unit = if of_cores.is_some() { TimeUnit::CoreHours } else { TimeUnit::GpuHours };
    let (hours, count) =
        of_cores.or_else(|| Some((amount.strip_suffix("gpu")?, resources.gpus)))?;
    let hours = hours.trim().parse::<f64>().ok().filter(|&hours| hours > 0.0 && hours < 1e15);
    Some(match hours {
        None => Err(entry.expected(r#"a positive amount, such as "5000 core-hours""#)),
        Some(_) if count == 0 => Err(entry
            .error("the budget is in GPU-hours, but a run has no GPU")
            .help("set `simulator.gpus`")),
        Some(_) if unit == TimeUnit::GpuHours && !gpus_follow_cores(simulator) => Err(entry
            .error("the budget is in GPU-hours, but the levels differ in their GPUs for each core")
            .help("give it in core-hours, or have the simulator report a `run_cost`")),
        Some(hours) => Ok((3600.0 * hours / count as f64, unit)),
    })
}

/// A level's time is charged by its cores, which gives its GPU-hours only if this holds.
fn gpus_follow_cores(Simulator { resources: usual, fidelity, .. }: &Simulator) -> bool {
    let follows =
        |own: Resources| own.gpus * usual.cores.unwrap_or(1) == usual.gpus * own.cores.unwrap_or(1);
    fidelity.iter().flat_map(|of| &of.levels).all(|level| follows(level.resources))
}
