//! Campaigns on a real Slurm, sshd or Grid Engine. Each test starts its own, on loopback.

mod batch;
mod mpi;
mod network;
mod sites;
mod slurm;
mod ssh;

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::ops::Deref;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::project::*;

/// The tests' workers stay on loopback, and lose a lease soon.
const SERVER: &str = "[server]\nadvertise = \"127.0.0.1\"\nlease = 8\n";
const SLURM: &str = "[[pools]]\nkind = \"slurm\"\npoll = \"1s\"\n";
/// `Cluster::new` fills in the capitals.
const SSH: &str =
    "[[pools]]\nkind = \"ssh\"\nssh_args = ['-F', 'SSH_CONFIG']\ndir = \"REMOTE_DIR\"\n";

/// A project on a cluster of its own.
struct Cluster {
    project: Project,
    folder: TempDir,
    /// It lasts until its input closes.
    grid_engine: Option<Child>,
}

impl Cluster {
    fn new(project: Project) -> Self {
        Self::with(project, &[])
    }

    /// `settings` are variables of `tests/test-cluster`, without the start of their names.
    fn with(mut project: Project, settings: &[(&str, &str)]) -> Self {
        let folder = tempfile::Builder::new().prefix("cluster").tempdir_in("/tmp").unwrap();
        let started = Command::new(repository().join("tests/test-cluster"))
            .envs(settings.iter().map(|(name, value)| (format!("TEST_CLUSTER_{name}"), value)))
            .arg("start")
            .arg(folder.path())
            .output()
            .unwrap();
        assert!(started.status.success(), "{}", String::from_utf8_lossy(&started.stderr));
        let root = folder.path().display();
        project.environment.push(("SLURM_CONF".into(), format!("{root}/slurm/slurm.conf")));
        // A user's own settings must not hide the pool's jobs from it.
        project.environment.push(("SQUEUE_PARTITION".into(), "urgent".into()));
        let campaign =
            project.read("c.toml").replace("SSH_CONFIG", &format!("{root}/ssh/ssh_config"));
        project.write(
            "c.toml",
            campaign.replace("REMOTE_DIR", project.path("remote").to_str().unwrap()),
        );
        Self { project, folder, grid_engine: None }
    }

    fn grid_engine(mut project: Project) -> Self {
        let folder = tempfile::Builder::new().prefix("grid").tempdir_in("/tmp").unwrap();
        let mut server = Command::new(repository().join("tests/test-grid-engine"));
        let mut server =
            server.arg(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let ready = BufReader::new(server.stdout.take().unwrap()).lines().next();
        assert!(ready.is_some(), "{:?}", std::fs::read_to_string(folder.path().join("log")));
        project.wrapper =
            format!("nsenter -n -u -t {}", server.id()).split(' ').map(String::from).collect();
        let settings = [
            ("SGE_ROOT", folder.path().to_str().unwrap()),
            ("SGE_QMASTER_PORT", "6444"),
            ("SGE_EXECD_PORT", "6445"),
        ];
        project.environment.extend(settings.map(|(name, value)| (name.into(), value.into())));
        Self { project, folder, grid_engine: Some(server) }
    }

    /// With `tests/mock_batch.py` for a batch system of this `kind`.
    fn mock(mut project: Project, kind: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for command in ["qsub", "qstat", "qdel", "bsub", "bjobs", "bkill", "flux"] {
            std::os::unix::fs::symlink(
                repository().join("tests/mock_batch.py"),
                folder.path().join(command),
            )
            .unwrap();
        }
        let root = folder.path().to_str().unwrap();
        let path = format!("{root}:{}", std::env::var("PATH").unwrap());
        let settings = [("MOCK_SYSTEM", kind), ("MOCK_DIR", root), ("PATH", &path)];
        project.environment.extend(settings.map(|(name, value)| (name.into(), value.into())));
        Self { project, folder, grid_engine: None }
    }

    /// A campaign of [`GATED`] runs, which are held from the start.
    fn holding(budget: usize, pools: &str) -> Self {
        let project =
            Project::new(GATED, &format!("retries = 0\n[stop]\nruns = {budget}\n{SERVER}{pools}"));
        project.write("hold", "");
        Self::new(project)
    }

    /// Runs a shell command as the user, and gives what it printed.
    fn shell(&self, line: &str) -> String {
        let output =
            self.command("sh").args(["-c", line]).env_remove("SQUEUE_PARTITION").output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    /// Puts a script before the real program of this name, as a site's wrapper is.
    fn wrap(&mut self, program: &str, body: &str) {
        let real = self.shell(&format!("command -v {program}"));
        self.script(&format!("bin/{program}"), &format!("real={real}\n{body}"));
        let path = format!("{}:{}", self.path("bin").display(), std::env::var("PATH").unwrap());
        self.project.environment.push(("PATH".into(), path));
    }

    fn jobs_submitted(&self) -> usize {
        self.shell("squeue -h -t all -p main").lines().count()
    }

    #[track_caller]
    fn assert_nothing_is_left(&self) {
        assert_eq!(self.shell("squeue -h"), "");
        eventually("no process is left", || self.processes().is_empty());
    }

    /// Lets the held runs go, and checks that the campaign ends whole and clean.
    #[track_caller]
    fn finishes(&self, master: &mut Process, budget: usize) -> Vec<Row> {
        let _ = std::fs::remove_file(self.path("hold"));
        master.ends_with(0);
        self.assert_nothing_is_left();
        self.made_each_once(budget);
        self.has_exactly(budget)
    }
}

impl Deref for Cluster {
    type Target = Project;

    fn deref(&self) -> &Project {
        &self.project
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Some(server) = &mut self.grid_engine {
            // This closes its input.
            let _ = server.wait();
        }
        let _ = Command::new(repository().join("tests/test-cluster"))
            .arg("stop")
            .arg(self.folder.path())
            .output();
    }
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn one_campaign_uses_all_three_pools_and_shows_no_token() {
    let pools = format!("{}{SSH}hosts = ['node2']\nworkers = 2\n{SLURM}max_jobs = 2", local(1));
    let cluster = Cluster::holding(30, &pools);
    let mut master = cluster.start_master("");
    cluster.held(5);
    eventually("the jobs show", || {
        cluster.succeeds("status c.toml").contains("pool slurm  2 running")
    });
    assert!(cluster.succeeds("status c.toml").contains("pool ssh    1 up"));

    let slurm_files = cluster.folder.path().join("slurm");
    let exposed = cluster.shell(&format!(
        "{{ cat /proc/[0-9]*/cmdline /proc/[0-9]*/environ; find {} c.emcee/logs -type f -exec cat {{}} +; \
         cat remote/*/*/worker.log; }} 2>/dev/null | tr -cd '[:alnum:]'",
        slurm_files.display()
    ));
    assert!(exposed.contains("attached") && exposed.contains("joined"));
    assert!(!(exposed + &master.said()).contains(cluster.read("c.emcee/worker.token").trim()));

    let rows = cluster.finishes(&mut master, 30);
    let workers: HashSet<_> = rows.iter().map(|row| row["run_worker"].as_str()).collect();
    assert_eq!(workers, ["local-1", "node2", "slurm-1", "slurm-2"].into());
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn remote_runs_outlive_a_killed_master_and_their_results_arrive() {
    let cluster = Cluster::holding(12, &format!("{SSH}hosts = ['node1']\n{SLURM}max_jobs = 2"));
    let master = cluster.start_master("");
    cluster.held(3);
    drop(master);
    cluster.remove("hold");
    eventually("the runs have ended", || cluster.read("ended").lines().count() == 3);
    cluster.finishes(&mut cluster.start_master(""), 12);
    assert_eq!(cluster.jobs_submitted(), 2);
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn awkward_text_passes_through_both_pools() {
    for pool in [format!("{SSH}hosts = ['node2']\nstage = true"), SLURM.to_owned()] {
        let cluster = Cluster::new(crate::simulators::awkward_project(&format!(
            "[stop]\nruns = 8\n{SERVER}{pool}"
        )));
        cluster.succeeds("run c.toml");
        crate::simulators::assert_all_arrived_as_text(&cluster);
    }
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn stop_ends_jobs_and_remote_runs() {
    let cluster = Cluster::holding(9, &format!("{SSH}hosts = ['node1']\n{SLURM}max_jobs = 2"));
    let mut master = cluster.start_master("");
    cluster.held(3);
    cluster.succeeds("stop c.toml");
    master.ends_with(0);
    cluster.assert_nothing_is_left();
}

#[test]
#[ignore = "needs Slurm and sshd"]
fn the_examples_run() {
    let mut cluster = Cluster::new(Project::examples());
    let config = cluster.folder.path().join("ssh/ssh_config");
    cluster.wrap("ssh", &format!("exec $real -F {} \"$@\"", config.display()));
    cluster.edit("booster/booster.toml", "runs = 780", "runs = 100");
    for example in ["ssh.toml", "slurm.toml", "booster/booster.toml"] {
        let faster =
            cluster.read(example).replace("kind = \"slurm\"", "kind = \"slurm\"\npoll = \"1s\"");
        cluster.write(example, faster + SERVER);
        cluster.says(&format!("run {example}"), 0, &["100 runs done and 0 failed"]);
    }
    cluster.assert_nothing_is_left();
}
