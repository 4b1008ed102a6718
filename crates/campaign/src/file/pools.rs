//! `[[pools]]`.

use std::num::NonZero;
use std::time::Duration;

use super::entry::{Entry, Section};
use super::keys;
use crate::{Error, Pool, SlurmPool, SshPool};

const MOST_WORKERS: u64 = 4096;

type Reader = fn(&Entry<'_>, usize) -> Result<Pool, Error>;
const KINDS: [(&str, Reader); 3] = [("local", local), ("ssh", ssh), ("slurm", slurm)];

pub(super) fn read(list: &Entry<'_>, cores: usize) -> Result<Vec<Pool>, Error> {
    let pools = list.items().map_err(|error| error.help("start each pool with `[[pools]]`"))?;
    let pool = |pool: &Entry<'_>| {
        let Some(kind) = pool.entries()?.into_iter().find(|entry| entry.key == "kind") else {
            return Err(pool
                .error("the pool has no `kind`")
                .help(r#"add `kind = "local"`, `"ssh"` or `"slurm"`"#));
        };
        kind.one_of(&KINDS)?(pool, cores)
    };
    pools.iter().map(pool).collect()
}

fn local(pool: &Entry<'_>, cores: usize) -> Result<Pool, Error> {
    let that_fit = || std::thread::available_parallelism().map_or(1, NonZero::get) / cores;
    let workers = workers(&pool.section(keys::LOCAL)?)?;
    Ok(Pool::Local(workers.unwrap_or_else(|| that_fit().max(1))))
}

fn ssh(pool: &Entry<'_>, _cores: usize) -> Result<Pool, Error> {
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
        dir: table.read("dir", Entry::text)?.map_or_else(
            || ".emcee".to_owned(),
            |dir| dir.strip_prefix("~/").unwrap_or(&dir).to_owned(),
        ),
    }))
}

fn slurm(pool: &Entry<'_>, _cores: usize) -> Result<Pool, Error> {
    let table = pool.section(keys::SLURM)?;
    Ok(Pool::Slurm(SlurmPool {
        max_jobs: table.read("max_jobs", Entry::positive)?.unwrap_or(1),
        workers: workers(&table)?.unwrap_or(1),
        time: table.read("time", Entry::duration)?,
        runs_per_job: table.read("runs_per_job", Entry::positive)?,
        sbatch_args: table.read("sbatch_args", sbatch_args)?.unwrap_or_default(),
        setup: table.read("setup", Entry::texts)?.unwrap_or_default(),
        poll: table.read("poll", Entry::duration)?.unwrap_or(Duration::from_secs(30)),
    }))
}

/// Refuses the options that would hide a job from its pool, or multiply it.
fn sbatch_args(list: &Entry<'_>) -> Result<Vec<String>, Error> {
    const OURS: [&str; 9] =
        ["--job-name", "-J", "--array", "-a", "--wrap", "--wait", "-W", "--clusters", "-M"];
    let argument = |item: &Entry<'_>| {
        let text = item.text()?;
        let option = match text.strip_prefix("--") {
            Some(_) => text.split('=').next(),
            None => text.get(..2),
        };
        match option.filter(|option| OURS.contains(option)) {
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
