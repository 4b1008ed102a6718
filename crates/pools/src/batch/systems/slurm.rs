//! Slurm: `sbatch`, `squeue` and `scancel`.

use std::sync::OnceLock;

use emcee_campaign::BatchPool;

use crate::batch::request::Request;
use crate::batch::shell::{Failure, Shell, is_number, job_id};
use crate::batch::system::{End, Listing, Query, State, System};

pub(crate) struct Slurm {
    /// The cluster that the jobs go to, if the user or a site's wrapper names one.
    cluster: OnceLock<String>,
}

impl Slurm {
    pub(crate) fn new(pool: &BatchPool) -> Self {
        let arguments = &pool.sbatch_args;
        let named =
            value(arguments, "--clusters", "-M").or_else(|| value(arguments, "--cluster", "-M"));
        Self { cluster: named.map_or_else(OnceLock::new, |name| name.to_owned().into()) }
    }

    async fn ask(
        &self,
        shell: &Shell,
        program: &str,
        mut arguments: Vec<String>,
    ) -> Result<String, Failure> {
        arguments.splice(..0, self.cluster.get().map(|name| format!("--clusters={name}")));
        shell.run(program, &arguments).await
    }

    /// Slurm's code says that a limit is passed, but not what the limit is.
    async fn explain(&self, shell: &Shell, code: &str, partition: &str) -> Option<String> {
        code.starts_with("Partition").then_some(())?;
        let question = vec![
            "--noheader".into(),
            format!("--partition={partition}"),
            "--format=%l|%s|%c|%m".into(),
        ];
        let limits = self.ask(shell, "sinfo", question).await.ok()?;
        let &[time, nodes, cpus, megabytes] =
            &Vec::from_iter(limits.lines().last()?.split('|'))[..]
        else {
            return None;
        };
        Some(format!(
            "{code}: partition {partition} allows a time of {time} and {nodes} nodes, each with {cpus} CPUs and {megabytes} MB"
        ))
    }
}

impl System for Slurm {
    const OWN_ID: &str = "$SLURM_JOB_ID";

    /// Sites use the exceptions to say where Slurm is and who pays.
    fn misleads(variable: &str) -> bool {
        const KEPT: [&str; 6] = [
            "SLURM_CONF",
            "SLURM_CONF_SERVER",
            "SLURM_JWT",
            "SBATCH_ACCOUNT",
            "SBATCH_PARTITION",
            "SBATCH_QOS",
        ];
        const PREFIXES: [&str; 6] = ["SLURM_", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_", "SINFO_"];
        PREFIXES.iter().any(|prefix| variable.starts_with(prefix)) && !KEPT.contains(&variable)
    }

    async fn submit(&self, shell: &Shell, job: &Request<'_>) -> Result<String, Failure> {
        let printed = shell.run("sbatch", &job.command_line(options(job))).await?;
        let receipt = job_id(&printed, receipt)?;
        let (id, cluster) = receipt.split_once(';').unwrap_or((&receipt, ""));
        if !cluster.is_empty() {
            self.cluster.get_or_init(|| cluster.to_owned());
        }
        Ok(id.to_owned())
    }

    async fn list(&self, shell: &Shell, wanted: &Query<'_>) -> Result<Vec<Listing>, Failure> {
        let mut arguments = Vec::from(
            ["--all", "--noheader", "--states=all", "--format=%i|%T|%P|%r"].map(String::from),
        );
        arguments.extend([
            format!("--user={}", rustix::process::getuid().as_raw()),
            format!("--name={}", wanted.name),
        ]);
        let printed = self.ask(shell, "squeue", arguments).await?;
        let (mut jobs, partitions): (Vec<_>, Vec<_>) = printed.lines().filter_map(listing).unzip();
        // The jobs are alike, so one explanation serves all.
        let stuck = jobs.iter().zip(partitions).find(|(job, _)| job.state == State::Stuck);
        if let Some((code, partition)) =
            stuck.and_then(|(job, partition)| Some((job.reason.clone()?, partition)))
            && let Some(reason) = self.explain(shell, &code, partition).await
        {
            let alike =
                jobs.iter_mut().filter_map(|job| job.reason.as_mut()).filter(|own| **own == code);
            alike.for_each(|own| own.clone_from(&reason));
        }
        Ok(jobs)
    }

    async fn cancel(&self, shell: &Shell, ids: &[String]) -> Result<(), Failure> {
        self.ask(shell, "scancel", ids.to_vec()).await.map(drop)
    }
}

fn options(job: &Request<'_>) -> Vec<String> {
    let has = |long, short| value(job.own_arguments(), long, short).is_some();
    let log = job.log_stem.to_string_lossy().replace('%', "%%");
    let mut options = vec![
        "--parsable".to_owned(),
        format!("--job-name={}", job.name),
        format!("--output={log}%j.log"),
        "--open-mode=append".into(),
        format!("--nodes={}", job.nodes),
    ];
    let mut add = |wanted: bool, option: String| options.extend(wanted.then_some(option));
    // A task for each core suits both threads and `mpirun`, unless the user makes tasks larger.
    let cpus =
        value(job.own_arguments(), "--cpus-per-task", "-c").and_then(|cpus| cpus.parse().ok());
    let tasks = job.cores_per_node.div_ceil(cpus.unwrap_or(1usize).max(1));
    let has_tasks =
        has("--ntasks", "-n") || job.user_sets(&["--ntasks-per-node", "--tasks-per-node"]);
    add(!has_tasks, format!("--ntasks={}", job.nodes * tasks));
    add(!has_tasks && job.nodes > 1 && !has("--nodes", "-N"), format!("--ntasks-per-node={tasks}"));
    let has_threads =
        job.user_sets(&["--hint", "--threads-per-core", "--ntasks-per-core", "--extra-node-info"]);
    add(job.pool.resources.cores.is_some() && !has_threads, "--threads-per-core=1".into());
    add(
        job.gpus_per_node > 0 && !job.user_sets(&["--gpus", "gpu:"]) && !has("--gpus", "-G"),
        format!("--gres=gpu:{}", job.gpus_per_node),
    );
    if let Some(megabytes) = job.megabytes_per_node {
        add(!job.user_sets(&["--mem-per-"]), format!("--mem={megabytes}M"));
    }
    if let Some(minutes) = job.minutes {
        options.extend([format!("--time={minutes}"), format!("--signal=B:USR1@{}", job.warning())]);
    }
    options
}

/// The last value that `arguments` give an option, in any of the ways that `sbatch` takes.
fn value<'a>(arguments: &'a [String], long: &str, short: &str) -> Option<&'a str> {
    let given = |(index, argument): (usize, &'a String)| {
        let of_long =
            argument.strip_prefix(long).filter(|rest| rest.is_empty() || rest.starts_with('='));
        match of_long.or_else(|| argument.strip_prefix(short))? {
            "" => arguments.get(index + 1).map(String::as_str),
            joined => Some(joined.trim_start_matches(['=', ' '])),
        }
    };
    arguments.iter().enumerate().rev().find_map(given)
}

/// `123`, or `123;cluster`.
fn receipt(line: &str) -> Option<&str> {
    let word = line.trim_start_matches("Submitted batch job ").split(' ').next()?;
    word.split(';').next().is_some_and(is_number).then_some(word)
}

/// With its partition.
fn listing(line: &str) -> Option<(Listing, &str)> {
    /// Parts of the reasons that no wait will mend.
    const LASTING: &[&str] = &[
        "PartitionTimeLimit",
        "PartitionNodeLimit",
        "PartitionConfig",
        "BadConstraints",
        "Invalid",
        "NotAllowed",
        "PerJob",
        "NeverSatisfied",
        "JobHeldAdmin",
    ];

    let &[id, word, partition, reason] = &Vec::from_iter(line.splitn(4, '|').map(str::trim))[..]
    else {
        return None;
    };
    let state = match word {
        "PENDING" if LASTING.iter().any(|part| reason.contains(part)) => State::Stuck,
        "PENDING" | "REQUEUED" | "REQUEUE_FED" | "REQUEUE_HOLD" => State::Waiting,
        "COMPLETING" => State::Ending,
        "COMPLETED" => State::Ended(End::Completed),
        "FAILED" | "OUT_OF_MEMORY" => State::Ended(End::Crashed),
        "TIMEOUT" | "DEADLINE" => State::Ended(End::OutOfTime),
        "CANCELLED" | "PREEMPTED" | "NODE_FAIL" | "BOOT_FAIL" | "REVOKED" => {
            State::Ended(End::ByOthers)
        }
        _ => State::Running,
    };
    is_number(id).then(|| (Listing::new(id, state, word, Some(reason)), partition))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn ids_and_listings_are_found_among_other_lines() {
        for printed in ["123\n", "Charged to a-12\n123\n", "Submitted batch job 123"] {
            assert_eq!(job_id(printed, receipt).unwrap(), "123");
        }
        assert_eq!(listing("CLUSTER: a"), None);
        let (job, _) = listing("7|SOMETHING_NEW|main|a|b").unwrap();
        assert_eq!((job.state, job.reason.unwrap().as_str()), (State::Running, "a|b"));
    }

    #[test]
    fn an_option_is_found_however_it_is_written() {
        let cpus = |line: &str| {
            let arguments: Vec<_> = line.split(' ').map(String::from).collect();
            value(&arguments, "--cpus-per-task", "-c").map(String::from)
        };
        for line in ["--cpus-per-task=8", "--cpus-per-task 8", "-c8", "-c 2 -p a -c 8"] {
            assert_eq!(cpus(line).unwrap(), "8");
        }
        assert_eq!(cpus("--cpus-per-gpu=8 --constraint=a"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_banner_hides_an_id_or_upsets_a_listing(id: u64, banner in r"[a-z]\PC*", line in r"[0-9|;A-Z é]*") {
            prop_assert_eq!(job_id(&format!("{banner}\n{id};cluster\n{banner}"), receipt), Ok(format!("{id};cluster")));
            prop_assert!(listing(&line).is_none() || line.contains('|'));
        }
    }
}
