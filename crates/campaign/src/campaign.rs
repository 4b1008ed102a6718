//! A validated campaign.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use emcee_analysis::Calibration;
use emcee_array::Form;
use emcee_machine::BatchSystem;
use emcee_protocol::{self as protocol, Fidelity, Keep, Reading, Resources, Source};
use emcee_sampler::{Criterion, Settings, Target};
use emcee_space::{Space, Value};

use crate::Error;
use crate::cost::TimeUnit;
use crate::declared::DeclaredProgram;

type WithWarnings<T> = (T, Vec<String>);

/// A campaign file. docs/campaign-file.md describes each key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Campaign {
    /// The file, as the user named it.
    pub path: PathBuf,
    /// The absolute path of its folder.
    pub folder: PathBuf,
    /// `name`, or else the file's.
    pub name: String,
    /// `[inputs]`.
    pub space: Space,
    /// For each input that has `previously`, its value in the runs that lack it.
    pub previously: protocol::Values,
    /// `[outputs]`.
    pub outputs: Vec<Output>,
    /// The inputs and outputs that have a `unit`, with that.
    pub(crate) units: Vec<(String, String)>,
    /// `[simulator]`.
    pub simulator: Simulator,
    /// `[sampler]`.
    pub sampling: Sampling,
    /// `[calibration]`, or why its table cannot be read.
    pub(crate) calibration: Option<Result<WithWarnings<Arc<Calibration>>, Error>>,
    /// `[stop]`.
    pub stop: Stop,
    /// `[server]`.
    pub server: Server,
    /// `notify.command`, whose program is found from any folder.
    pub notify: Option<Vec<String>>,
    /// `[[pools]]`.
    pub pools: Vec<Pool>,
    /// For each of those, the only levels of fidelity that it runs. One with none here runs all.
    pub pool_levels: Vec<Vec<String>>,
    /// What the user should know of how the file was read.
    pub warnings: Vec<String>,
    /// What the user should know before anything is run, such as a placeholder that names no input.
    pub cautions: Vec<String>,
}

/// One of `[outputs]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// Its name.
    pub name: String,
    /// How it is modelled.
    pub target: Target,
    /// Where it is found.
    pub source: Source,
    /// Its `column`, `along`, `unit`, `missing` and `optional`.
    pub reading: Reading,
    /// Whether its values are all fitted, however far one is from the rest.
    pub keeps_outliers: bool,
    /// Whether it gets a full fit of its own, however many other outputs there are.
    pub has_own_fit: bool,
    /// The name under which its standard error comes.
    pub noise: Option<String>,
    /// If it is a curve or a field.
    pub form: Option<Form>,
    /// Of a curve that turns back, which stretch between turns counts, from 1.
    pub branch: Option<usize>,
}

/// `[simulator]`. What it runs is given by [`Campaign::runnable`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulator {
    pub(crate) program: Option<DeclaredProgram>,
    /// A run is ended after this long.
    pub timeout: Option<Duration>,
    /// How many failures of a run are followed by another attempt.
    pub retries: u32,
    /// This many failures in a row are an outage.
    pub failures_in_a_row: usize,
    /// The cores that one run uses.
    pub cores: usize,
    /// All that one run needs.
    pub resources: Resources,
    /// What differs at each level, if there is a fidelity input.
    pub fidelity: Option<Fidelity>,
    /// Where run folders go.
    pub workdir: Option<PathBuf>,
    /// What stays of them.
    pub keep: Keep,
    /// The unit of the cost that the simulator reports.
    pub cost_unit: Option<String>,
}

impl Simulator {
    /// What has room for a run at any of these levels of fidelity. With none, for any run.
    pub fn room_for(&self, levels: &[String]) -> Resources {
        self.fidelity.as_ref().and_then(|of| of.room_for(levels)).unwrap_or(self.resources)
    }
}

/// `[sampler]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sampling {
    /// The methods.
    pub settings: Settings,
    /// The limits on outputs, as they were written.
    pub subject_to: Vec<String>,
    /// The runs of the initial design.
    pub initial_runs: usize,
    /// The threads that fit the models.
    pub threads: usize,
    /// After this many runs, workers wait for a new fit.
    pub max_runs_per_fit: Option<usize>,
    /// How many runs each point gets.
    pub replicates: u32,
    /// Whether a master ends with a fit of every output to every result.
    pub final_fit: bool,
}

impl Sampling {
    /// The points of the initial design.
    pub fn initial_points(&self) -> usize {
        self.initial_runs.div_ceil(self.replicates as usize)
    }
}

/// `[stop]`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Successful runs.
    pub runs: Option<usize>,
    /// Time with a master running.
    pub time: Option<Duration>,
    /// Runs that failed for good.
    pub failures: Option<usize>,
    /// What all runs may cost.
    pub cost: Option<f64>,
    /// What that was written in, unless it was a bare number.
    pub(crate) cost_unit: Option<TimeUnit>,
    /// Whether the last of that goes on cheaper points than the best.
    pub spend_rest: bool,
    /// The estimated RMSE over the output's standard deviation.
    pub error: Option<f64>,
    /// The bound of a criterion that splits regions, or the relative error of the probability of `contour`.
    pub tolerance: Option<f64>,
}

/// `[server]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Server {
    /// Where to listen. An address that is not loopback is served with TLS.
    pub listen: SocketAddr,
    /// The name under which other hosts reach the master.
    pub advertise: Option<String>,
    /// The port that they reach it on, if a relay makes that another than it listens on.
    pub advertised_port: Option<u16>,
    /// How long a lease lasts without a heartbeat.
    pub lease: Duration,
}

/// One of `[[pools]]`.
#[derive(Clone, Debug)]
pub enum Pool {
    /// This many workers on the master's host.
    Local(usize),
    /// Workers on hosts that `ssh` reaches.
    Ssh(SshPool),
    /// Workers in the jobs of any [batch system](SlurmPool::system).
    Slurm(SlurmPool),
}

impl Pool {
    /// The most runs that it makes at once.
    pub fn slots(&self) -> usize {
        match self {
            Self::Local(workers) => *workers,
            Self::Ssh(pool) => pool.hosts.len() * pool.workers,
            Self::Slurm(pool) => pool.max_jobs * pool.workers,
        }
    }
}

/// A pool of kind `ssh`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SshPool {
    /// As `ssh` takes them.
    pub hosts: Vec<String>,
    /// The slots on each host.
    pub workers: usize,
    /// Further arguments of `ssh`.
    pub ssh_args: Vec<String>,
    /// Shell lines to run on a host before its worker.
    pub setup: Vec<String>,
    /// The folder on each host for the binary, staged files and runs. If it is relative, it is in
    /// the home folder.
    pub dir: String,
    /// Whether to stage the simulator's files even on a host that sees the campaign's folder.
    pub stage: bool,
    /// Whether workers reach the master through the SSH connection, and not at its public address.
    pub tunnel: bool,
}

/// A pool of batch jobs.
pub type BatchPool = SlurmPool;

/// A pool of kind `slurm`, or of any other batch system.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SlurmPool {
    /// Whose jobs they are.
    pub system: BatchSystem,
    /// What each run in them needs.
    pub resources: Resources,
    /// Of Grid Engine: the parallel environment for jobs of several cores.
    pub parallel_environment: Option<String>,
    /// Of LSF: whether `bsub` gets the script on its standard input, and not as an argument.
    pub script_on_stdin: bool,
    /// The most jobs, pending and running together.
    pub max_jobs: usize,
    /// The slots in each job.
    pub workers: usize,
    /// Each job's time limit.
    pub time: Option<Duration>,
    /// A job ends after this many runs.
    pub runs_per_job: Option<usize>,
    /// Further arguments of the command that submits a job.
    pub sbatch_args: Vec<String>,
    /// Shell lines to run in a job before its worker.
    pub setup: Vec<String>,
    /// The time between two listings of the jobs.
    pub poll: Duration,
}

impl Campaign {
    /// Each pool, with the only levels of fidelity that it runs. One with none runs all.
    pub fn pools_with_levels(&self) -> impl Iterator<Item = (&Pool, &[String])> {
        let levels = self.pool_levels.iter().map(Vec::as_slice);
        self.pools.iter().zip(levels.chain(std::iter::repeat(&[][..])))
    }

    /// What a second of a run at this point costs, unless the simulator reports a cost. It is less than 1 at a
    /// level of fidelity that has fewer cores than `[simulator]`.
    pub fn cost_of_a_second(&self, point: &[Value]) -> f64 {
        let level = self.space.fidelity().and_then(|fidelity| fidelity.of(point));
        let level = level.and_then(|at| self.simulator.fidelity.as_ref()?.levels.get(at));
        level.map_or(1.0, |level| level.resources.share_of(&self.simulator.resources))
    }

    /// Whether it says what to run.
    pub fn has_simulator(&self) -> bool {
        self.simulator.program.is_some()
    }

    /// The name of its test problem, if it has one in place of a command.
    pub fn builtin(&self) -> Option<&str> {
        match &self.simulator.program {
            Some(DeclaredProgram::Builtin(problem)) => Some(&problem.builtin),
            _ => None,
        }
    }

    /// Its UM-Bridge model, if it has one in place of a command.
    pub fn umbridge(&self) -> Option<&protocol::UmBridge> {
        match &self.simulator.program {
            Some(DeclaredProgram::UmBridge(model)) => Some(model),
            _ => None,
        }
    }

    /// The output that decides where runs go, if one does so alone.
    pub fn subject(&self) -> Option<&Output> {
        let settings = &self.sampling.settings;
        self.outputs.get(settings.aim.output).filter(|_| settings.criterion.is_about_one_output())
    }

    /// `[calibration]`, and what the user should know of how its table was read.
    pub fn calibration(&self) -> Result<(&Calibration, &[String]), Error> {
        match &self.calibration {
            Some(Ok((calibration, warnings))) => Ok((calibration, warnings)),
            Some(Err(error)) => Err(error.clone()),
            None => Err(Error::new(format!(
                "{} has no `[calibration]` table",
                self.path.display()
            ))
            .help(r#"add one, with `observed = "measured.csv"` and `parameters = ["roughness"]`"#)),
        }
    }

    /// Whether it has a `[calibration]` table, though the measurements may be unreadable.
    pub fn has_calibration(&self) -> bool {
        self.calibration.is_some()
    }

    /// Fails if the criterion needs measurements that cannot be read.
    pub fn check_criterion(&self) -> Result<(), Error> {
        match self.sampling.settings.criterion {
            Criterion::Calibration => self.calibration().map(drop),
            _ => Ok(()),
        }
    }

    /// Where the state is kept unless the user moves it.
    pub fn default_state(&self) -> PathBuf {
        self.path.with_extension("emcee")
    }

    /// The unit of an input or output.
    pub fn unit(&self, name: &str) -> Option<&str> {
        self.units.iter().find(|(of, _)| of == name).map(|(_, unit)| unit.as_str())
    }

    /// The names of the inputs, in order.
    pub fn input_names(&self) -> impl Iterator<Item = &str> {
        self.space.inputs().iter().map(|input| input.name())
    }

    /// The names of the outputs, in order.
    pub fn output_names(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(|output| output.name.as_str())
    }
}
