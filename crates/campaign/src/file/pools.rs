//! `[[pools]]`.

use std::time::Duration;

use emcee_machine::{BatchSystem, Job, runs_that_fit};
use emcee_protocol::Resources;

use super::entry::{Entry, Section};
use super::{keys, levels};
use crate::{BatchPool, Error, Pool, Simulator, SshPool};

const MOST_WORKERS: u64 = 4096;

#[derive(Clone, Copy)]
enum Kind {
    Local,
    Ssh,
    Batch(BatchSystem),
}

/// Each pool, with the only levels of fidelity that it runs.
pub(super) fn read(
    list: &Entry<'_>,
    simulator: &Simulator,
) -> Result<Vec<(Pool, Vec<String>)>, Error> {
    let pools = list.items().map_err(|error| error.help("start each pool with `[[pools]]`"))?;
    let mut kinds = vec![("local", Kind::Local), ("ssh", Kind::Ssh)];
    kinds.extend(BatchSystem::ALL.iter().map(|&(system, kind, _)| (kind, Kind::Batch(system))));
    let pool = |pool: &Entry<'_>| {
        let Some(kind) = pool.entries()?.into_iter().find(|entry| entry.key == "kind") else {
            return Err(pool
                .error("the pool has no `kind`")
                .help(r#"add `kind = "local"`, `"ssh"`, or a batch system such as `"slurm"`"#));
        };
        let levels = levels::of_pool(pool, simulator.fidelity.as_ref())?;
        let needs = &simulator.room_for(&levels);
        let pool = match kind.one_of(&kinds)? {
            Kind::Local => local(pool, needs),
            Kind::Ssh => ssh(pool),
            Kind::Batch(system) => batch(pool, system, needs),
        };
        Ok((pool?, levels))
    };
    pools.iter().map(pool).collect()
}

/// Says so if a run needs several nodes, and some pool has only one to give.
pub(super) fn caution(pools: &[(Pool, Vec<String>)], simulator: &Simulator) -> Option<String> {
    let has_one_node = |pool: &Pool| match pool {
        Pool::Local(_) => Job::current().is_none(),
        Pool::Ssh(_) => true,
        Pool::Slurm(_) => false,
    };
    let on_one_node = pools.iter().filter(|(pool, _)| has_one_node(pool));
    let nodes = on_one_node.map(|(_, levels)| simulator.room_for(levels).nodes).max()?;
    (nodes > 1).then(|| {
        format!("a run needs {nodes} nodes, which only a batch job has; a local or SSH worker outside one puts all of a run on its own host")
    })
}

fn local(pool: &Entry<'_>, needs: &Resources) -> Result<Pool, Error> {
    let that_fit = || {
        // Inside a job, MPI runs also go to its other nodes.
        let nodes = Job::current()
            .filter(|_| needs.mpi || needs.nodes > 1)
            .map_or(1, |job| job.hosts.len());
        match nodes / needs.nodes {
            0 => runs_that_fit(needs.cores.unwrap_or(1), needs.gpus, needs.memory),
            groups => {
                groups
                    * runs_that_fit(
                        needs.cores_per_node(),
                        needs.gpus_per_node(),
                        needs.memory_per_node(),
                    )
            }
        }
    };
    Ok(Pool::Local(workers(&pool.section(keys::LOCAL)?)?.unwrap_or_else(that_fit)))
}

fn ssh(pool: &Entry<'_>) -> Result<Pool, Error> {
    let table = pool.section(keys::SSH)?;
    let mut hosts = Vec::new();
    for item in table.read("hosts", Entry::items)?.unwrap_or_default() {
        let host = item.text()?;
        if host.is_empty() || host.starts_with('-') || host.contains(char::is_whitespace) {
            return Err(item.expected("host names").help("options of ssh go in `ssh_args`"));
        }
        if hosts.contains(&host) {
            let message = format!("host `{host}` is listed twice");
            return Err(item.error(message).help("`workers` says how many runs it makes at once"));
        }
        hosts.push(host);
    }
    if hosts.is_empty() {
        return Err(pool
            .error("the pool has no hosts")
            .help(r#"add `hosts = ["node1", "node2"]`"#));
    }
    Ok(Pool::Ssh(SshPool {
        hosts,
        workers: workers(&table)?.unwrap_or(1),
        ssh_args: table.read("ssh_args", Entry::texts)?.unwrap_or_default(),
        setup: table.read("setup", Entry::texts)?.unwrap_or_default(),
        stage: table.read("stage", Entry::flag)?.unwrap_or(false),
        tunnel: table.read("tunnel", Entry::flag)?.unwrap_or(true),
        dir: table.read("dir", Entry::text)?.map_or_else(
            || ".emcee".to_owned(),
            |dir| dir.strip_prefix("~/").unwrap_or(&dir).to_owned(),
        ),
    }))
}

fn batch(pool: &Entry<'_>, system: BatchSystem, needs: &Resources) -> Result<Pool, Error> {
    let table = pool.section(keys::BATCH)?;
    for (key, owner) in [
        ("sbatch_args", BatchSystem::Slurm),
        ("parallel_environment", BatchSystem::GridEngine),
        ("script_on_stdin", BatchSystem::Lsf),
    ] {
        if system != owner {
            table.forbid(
                &[key],
                &format!("is for {}; further options go in `submit_args`", owner.name()),
            )?;
        }
    }
    if table.get("submit_args").is_some() {
        table.forbid(&["sbatch_args"], "is another name for `submit_args`")?;
    }
    let arguments = table.get("submit_args").or(table.get("sbatch_args"));
    Ok(Pool::Slurm(BatchPool {
        system,
        resources: *needs,
        parallel_environment: table.read("parallel_environment", Entry::text)?,
        script_on_stdin: table.read("script_on_stdin", Entry::flag)?.unwrap_or(true),
        max_jobs: table.read("max_jobs", Entry::positive)?.unwrap_or(1),
        workers: workers(&table)?.unwrap_or(1),
        time: table.read("time", Entry::duration)?,
        runs_per_job: table.read("runs_per_job", Entry::positive)?,
        sbatch_args: arguments
            .map(|list| submit_args(list, system))
            .transpose()?
            .unwrap_or_default(),
        setup: table.read("setup", Entry::texts)?.unwrap_or_default(),
        poll: table.read("poll", Entry::duration)?.unwrap_or(Duration::from_secs(30)),
    }))
}

/// Refuses the options that would hide a job from its pool, multiply it, or wait for it.
fn submit_args(list: &Entry<'_>, system: BatchSystem) -> Result<Vec<String>, Error> {
    let ours: &[&str] = match system {
        BatchSystem::Slurm => &["--job-name", "-J", "--array", "-a", "--wrap", "--wait", "-W"],
        BatchSystem::Pbs | BatchSystem::Torque => &["-N", "-J", "-t", "-I", "-z"],
        BatchSystem::Lsf => &["-J", "-I", "-Is", "-Ip", "-K"],
        BatchSystem::GridEngine => &["-N", "-t", "-sync", "-b"],
        _ => &["--job-name", "--wrap", "--cc", "--bcc"],
    };
    // These two have options of a whole word behind one dash.
    let joins_values = !matches!(system, BatchSystem::Lsf | BatchSystem::GridEngine);
    let argument = |item: &Entry<'_>| {
        let text = item.text()?;
        let option = match text.starts_with("--") || !joins_values {
            true => text.split(['=', ' ']).next(),
            false => text.get(..2),
        };
        match option.filter(|option| ours.contains(option)) {
            Some(option) => Err(item
                .error(format!("the pool could not keep track of jobs submitted with `{option}`"))
                .help("remove it")),
            None => Ok(text),
        }
    };
    list.items()?.iter().map(argument).collect()
}

fn workers(table: &Section<'_>) -> Result<Option<usize>, Error> {
    table.read("workers", |workers| workers.between(1, MOST_WORKERS))
}
