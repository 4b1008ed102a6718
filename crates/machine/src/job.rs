//! The batch job that this process is in, as its environment tells.

use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs, iter};

use crate::hostlist;

/// A batch system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BatchSystem {
    /// Slurm.
    #[default]
    Slurm,
    /// PBS Professional, or OpenPBS.
    Pbs,
    /// Torque. From within a job it looks like PBS.
    Torque,
    /// IBM Spectrum LSF.
    Lsf,
    /// Grid Engine, of any descent.
    GridEngine,
    /// Flux.
    Flux,
}

impl BatchSystem {
    /// Each one, with its `kind` in the campaign file and its own name.
    pub const ALL: &[(Self, &str, &str)] = &[
        (Self::Slurm, "slurm", "Slurm"),
        (Self::Pbs, "pbs", "PBS"),
        (Self::Torque, "torque", "Torque"),
        (Self::Lsf, "lsf", "LSF"),
        (Self::GridEngine, "grid-engine", "Grid Engine"),
        (Self::Flux, "flux", "Flux"),
    ];

    /// Its `kind` in the campaign file.
    pub fn kind(self) -> &'static str {
        Self::ALL.iter().find(|of| of.0 == self).map_or("", |of| of.1)
    }

    /// Its own name.
    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|of| of.0 == self).map_or("", |of| of.2)
    }
}

/// One of a job's nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Host {
    /// As the batch system calls it.
    pub name: String,
    /// How many of its cores.
    pub cores: usize,
}

impl Host {
    /// One for each distinct name, in order, with the sum of that name's cores.
    pub fn tally<'a>(parts: impl IntoIterator<Item = (&'a str, usize)>) -> Vec<Self> {
        let mut hosts: Vec<Self> = Vec::new();
        for (name, cores) in parts {
            match hosts.iter_mut().rfind(|host| host.name == name) {
                Some(host) => host.cores += cores,
                None => hosts.push(Self { name: name.to_owned(), cores }),
            }
        }
        hosts
    }
}

/// A batch job, seen from within.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// Whose it is.
    pub system: BatchSystem,
    /// Its id.
    pub id: String,
    /// Its nodes. A task of a Slurm step has only its own, since the other tasks have the rest.
    pub hosts: Vec<Host>,
    /// Its bytes on each node, if that is known.
    pub memory: Option<u64>,
    /// Whether this process is a task of a Slurm step, which holds the CPUs that it runs on.
    pub is_step: bool,
}

impl Job {
    /// `None` outside a job.
    pub fn current() -> Option<Self> {
        static CURRENT: LazyLock<Option<Job>> =
            LazyLock::new(|| Job::of(&|name| env::var(name).ok()));
        CURRENT.clone()
    }

    fn of(variable: &dyn Fn(&str) -> Option<String>) -> Option<Self> {
        let text = |name| variable(name).unwrap_or_default();
        let file = |name| fs::read_to_string(text(name)).unwrap_or_default();
        let job =
            |system, id, hosts| Some(Self { system, id, hosts, memory: None, is_step: false });
        // First, since Flux may itself run in another system's job.
        if variable("FLUX_URI").is_some()
            && let Some(id) = variable("FLUX_ENCLOSING_ID").or_else(|| flux("jobid"))
        {
            let names = hostlist::expand(&flux("hostlist").unwrap_or_default());
            let cores = crate::cores::physical_cores();
            job(BatchSystem::Flux, id, Host::tally(names.iter().map(|name| (&**name, cores))))
        } else if let Some(id) = variable("SLURM_JOB_ID") {
            Some(Self::of_slurm(id, variable))
        } else if let Some(id) = variable("PBS_JOBID") {
            job(
                BatchSystem::Pbs,
                id,
                Host::tally(file("PBS_NODEFILE").split_whitespace().zip(iter::repeat(1))),
            )
        } else if let Some(id) = variable("LSB_JOBID") {
            let words = text("LSB_MCPU_HOSTS");
            let words: Vec<_> = words.split_whitespace().collect();
            job(BatchSystem::Lsf, id, Host::tally(words.chunks(2).filter_map(name_and_count)))
        } else {
            let id = variable("JOB_ID").filter(|_| variable("SGE_JOB_SPOOL_DIR").is_some())?;
            let table = file("PE_HOSTFILE");
            let rows = table
                .lines()
                .filter_map(|row| name_and_count(&Vec::from_iter(row.split_whitespace())));
            job(BatchSystem::GridEngine, id, Host::tally(rows))
        }
    }

    fn of_slurm(id: String, variable: &dyn Fn(&str) -> Option<String>) -> Self {
        /// The ids from here up are those of a job's script and of its interactive shell.
        const FIRST_SPECIAL_STEP: u64 = 0xffff_fff0;

        let number = |name| variable(name)?.parse::<u64>().ok();
        let text = |name| variable(name).unwrap_or_default();
        // As in `72(x2),36`.
        let counts = text("SLURM_JOB_CPUS_PER_NODE");
        let counts = counts.split(',').flat_map(|run| {
            let (cpus, nodes) = run.trim_end_matches(')').split_once("(x").unwrap_or((run, "1"));
            iter::repeat_n(cpus.parse().unwrap_or(1), nodes.parse().unwrap_or(1))
        });
        let names = hostlist::expand(&text("SLURM_JOB_NODELIST"));
        let mut hosts =
            Host::tally(names.iter().map(String::as_str).zip(counts.chain(iter::repeat(1))));
        let is_step = number("SLURM_STEP_ID").is_some_and(|step| step < FIRST_SPECIAL_STEP);
        hosts.retain(|host| !is_step || host.name == text("SLURMD_NODENAME"));
        let memory = number("SLURM_MEM_PER_NODE").filter(|&megabytes| megabytes > 0);
        Self {
            system: BatchSystem::Slurm,
            id,
            hosts,
            memory: memory.map(|megabytes| megabytes << 20),
            is_step,
        }
    }
}

fn name_and_count<'a>(words: &[&'a str]) -> Option<(&'a str, usize)> {
    Some((words.first()?, words.get(1)?.parse().ok()?))
}

fn flux(attribute: &str) -> Option<String> {
    let output =
        Command::new("flux").args(["getattr", attribute]).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hosts(variables: &[(&str, &str)]) -> Option<String> {
        let job =
            Job::of(&|name| variables.iter().find(|of| of.0 == name).map(|of| of.1.to_owned()))?;
        Some(job.hosts.iter().fold(job.system.kind().to_owned(), |all, host| {
            format!("{all} {}:{}", host.name, host.cores)
        }))
    }

    #[test]
    fn each_system_names_its_nodes_in_its_own_way() {
        let mut slurm = vec![
            ("SLURM_JOB_ID", "7"),
            ("SLURM_JOB_NODELIST", "n[1-3]"),
            ("SLURM_JOB_CPUS_PER_NODE", "72(x2),36"),
        ];
        assert_eq!(hosts(&slurm).unwrap(), "slurm n1:72 n2:72 n3:36");
        slurm.extend([("SLURM_STEP_ID", "0"), ("SLURMD_NODENAME", "n2")]);
        assert_eq!(hosts(&slurm).unwrap(), "slurm n2:72");
        assert_eq!(
            hosts(&[("LSB_JOBID", "7"), ("LSB_MCPU_HOSTS", "a 8 b 4 ")]).unwrap(),
            "lsf a:8 b:4"
        );
        assert_eq!(hosts(&[("JOB_ID", "of a CI server")]), None);

        let file = tempfile::NamedTempFile::new().unwrap();
        let path = file.path().to_str().unwrap();
        fs::write(path, "a\nb\na\n").unwrap();
        assert_eq!(hosts(&[("PBS_JOBID", "7.s"), ("PBS_NODEFILE", path)]).unwrap(), "pbs a:2 b:1");
        fs::write(path, "a 2 all.q@a UNDEFINED\nb 6 all.q@b UNDEFINED\n").unwrap();
        let grid = [("JOB_ID", "7"), ("SGE_JOB_SPOOL_DIR", "/"), ("PE_HOSTFILE", path)];
        assert_eq!(hosts(&grid).unwrap(), "grid-engine a:2 b:6");
    }
}
