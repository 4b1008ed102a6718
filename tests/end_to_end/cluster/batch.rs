//! One suite that every batch system passes. Slurm and Grid Engine are real, and the rest are mocks.

use super::*;

/// What differs between systems.
struct Dialect {
    kind: &'static str,
    /// Arguments that keep a job waiting, and a part of the reason that is then given.
    held: (&'static str, &'static str),
    /// Arguments that name a queue that does not exist.
    astray: &'static str,
    /// A command that cancels the first job that is accepted.
    cancel: &'static str,
    /// Of a mock: what a job of two runs, each of 8 cores, 2 GPUs and 4 GiB on 2 nodes, asks for in 90 minutes.
    request: &'static str,
}

const NO_NODES: &str = "not enough free nodes";
const SLURM_JOBS: Dialect = Dialect {
    kind: "slurm",
    held: ("'--begin=now+1hour'", "BeginTime"),
    astray: "'-pnowhere'",
    cancel: "scancel 1",
    request: "",
};
const GRID_ENGINE: Dialect = Dialect {
    kind: "grid-engine",
    held: ("'-pe', 'smp', '20'", "only offers 0 slots"),
    astray: "'-q', 'nowhere'",
    cancel: "qdel 2",
    request: "",
};
const PBS: Dialect = Dialect {
    kind: "pbs",
    held: ("'-h'", NO_NODES),
    astray: "'-q', 'nowhere'",
    cancel: "qdel 1.server",
    request: "-l select=2:ncpus=8:mpiprocs=8:ngpus=2:mem=4096mb:ompthreads=1 -l place=scatter -l walltime=01:30:00",
};
const TORQUE: Dialect = Dialect {
    kind: "torque",
    cancel: "qdel 1.server.example",
    request: "-l nodes=2:ppn=8:gpus=2 -l mem=8192mb -l walltime=01:30:00",
    ..PBS
};
const LSF: Dialect = Dialect {
    kind: "lsf",
    held: ("'-H'", NO_NODES),
    cancel: "bkill 1",
    request: "-n 16 -R span[ptile=8] -gpu num=2/host -R rusage[mem=4096MB/host] -W 90",
    ..PBS
};
const FLUX: Dialect = Dialect {
    kind: "flux",
    held: ("'--urgency=0'", NO_NODES),
    cancel: "flux cancel fM1",
    request: "-N 2 -n 2 -c 8 -g 2 -t 90m --signal=USR1@30s",
    ..PBS
};

impl Dialect {
    fn cluster(&self, simulator: &str, pool: &str) -> Cluster {
        let pools = format!("[[pools]]\nkind = '{}'\npoll = '500ms'\n{pool}", self.kind);
        let project = Project::new(
            GATED,
            &format!("retries = 0\n{simulator}\n[stop]\nruns = 5\n{SERVER}{pools}"),
        );
        project.write("hold", "");
        match self.kind {
            "slurm" => Cluster::new(project),
            "grid-engine" => Cluster::grid_engine(project),
            mock => Cluster::mock(project, mock),
        }
    }

    fn pass_the_suite(&self) {
        let cluster = self.cluster("", "");
        let campaign = cluster.read("c.toml");
        let configure = |keys: &str| cluster.write("c.toml", format!("{campaign}{keys}"));

        configure(&format!("submit_args = [{}]", self.astray));
        cluster.says("run c.toml", 1, &["nowhere", "no pool can start a worker"]);

        configure("max_jobs = 2\ntime = '1h'");
        self.jobs_outlive_a_master_and_a_cancelled_one_is_replaced(&cluster);

        cluster.succeeds("budget c.toml 6");
        configure(&format!("submit_args = [{}]", self.held.0));
        self.a_waiting_job_says_why_and_is_cancelled_even_with_no_master(&cluster);

        if !self.request.is_empty() {
            self.a_job_asks_for_what_its_runs_need();
        }
    }

    fn jobs_outlive_a_master_and_a_cancelled_one_is_replaced(&self, cluster: &Cluster) {
        let first = cluster.start_master("");
        cluster.held(2);
        drop(first);
        let mut master = cluster.start_master("");
        eventually("both jobs are adopted", || master.said().matches("adopted job").count() == 2);
        let held = cluster.held(2);
        cluster.shell(self.cancel);
        eventually("another job has the run", || {
            master.said().contains("submitted job")
                && cluster.held(2).iter().any(|run| !held.contains(run))
        });
        cluster.remove("hold");
        let said = master.ends_with(0);
        assert_eq!(said.matches("submitted job").count(), 1, "{said}");
        cluster.made_each_once(5);
        assert!(cluster.has_exactly(5).iter().all(|row| row["run_worker"].starts_with(self.kind)));
        eventually("no process is left", || cluster.processes().is_empty());
    }

    fn a_waiting_job_says_why_and_is_cancelled_even_with_no_master(&self, cluster: &Cluster) {
        let waits = |master: Process| {
            eventually("the reason shows", || {
                cluster.succeeds("status c.toml").contains(self.held.1)
            });
            master.said()
        };
        waits(cluster.start_master(""));
        cluster.succeeds("stop c.toml");
        assert!(!waits(cluster.start_master("")).contains("adopted"));
        cluster.succeeds("stop c.toml");
    }

    fn a_job_asks_for_what_its_runs_need(&self) {
        let needs = "nodes = 2\ncores = 8\ngpus = 2\nmemory = '4G'\nmpi = true";
        let cluster = self
            .cluster(needs, &format!("workers = 2\ntime = '90m'\nsubmit_args = [{}]", self.held.0));
        let master = cluster.start_master("");
        eventually("a job is submitted", || master.said().contains("submitted job"));
        let arguments = std::fs::read_to_string(cluster.folder.path().join("1.arguments")).unwrap();
        assert!(arguments.contains(self.request), "{arguments}");
    }
}

macro_rules! suite {
    ($($name:ident: $dialect:ident),*) => {$(
        #[test]
        #[ignore = "needs Slurm, Grid Engine or Python"]
        fn $name() {
            $dialect.pass_the_suite();
        }
    )*};
}

suite!(slurm: SLURM_JOBS, grid_engine: GRID_ENGINE, pbs: PBS, torque: TORQUE, lsf: LSF, flux: FLUX);

#[test]
#[ignore = "needs Grid Engine"]
fn a_grid_engine_job_that_cannot_start_is_cleared_and_explained() {
    let cluster = GRID_ENGINE.cluster("", "submit_args = ['-o', '/nowhere/log']");
    cluster.says("check c.toml --pools", 1, &["Eqw", "can't open output file"]);
    assert_eq!(cluster.shell("qstat"), "");
}
