//! Gives each run its own part of what the worker has: nodes, cores and GPUs.

mod hosts;
mod mpi;
mod slurm;

use std::env;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use emcee_machine::{BatchSystem, Cores, GpuShare, Gpus, Host, Job, runs_that_fit};
use emcee_protocol::{Description, Resources, host_name, template};
use tokio::time::sleep;

pub(crate) use self::hosts::Seat;
use self::hosts::Spot;
use self::mpi::Mpi;
pub(crate) use self::slurm::is_job_ending;
use crate::Error;

/// By default each `mpirun` of Open MPI 4 or 5 binds from the first core on, whatever it was given.
const NO_REBINDING: [&str; 2] =
    ["OMPI_MCA_hwloc_base_binding_policy", "PRTE_MCA_hwloc_default_binding_policy"];

/// What this worker has, and what a run needs of it.
pub(crate) struct Allocation {
    needs: Resources,
    /// What each of the worker's slots has room for. A run at a lower level of fidelity may need less.
    slot: Resources,
    job: Option<Job>,
    gpus: Gpus,
    /// Found only if the simulator has `{mpirun}`.
    mpi: Option<Mpi>,
}

/// What one run has, until this is dropped.
pub(crate) struct Share {
    spot: Spot,
    /// Whether it is launched onto the job's nodes, and not run where the worker is.
    is_launched: bool,
    cores: Option<Cores>,
    gpus: Option<GpuShare>,
}

impl Allocation {
    /// This runs other programs. `executable` is emcee's own, as other nodes see it.
    pub(crate) fn survey(description: &Description, executable: Option<PathBuf>) -> Self {
        let (needs, job) = (description.resources, Job::current());
        Self {
            gpus: if needs.gpus > 0 { Gpus::find() } else { Gpus::default() },
            mpi: description
                .mentions(template::MPIRUN)
                .then(|| Mpi::find(description, job.as_ref(), executable)),
            needs,
            slot: needs,
            job,
        }
    }

    pub(crate) fn within(self, slot: Resources) -> Self {
        Self { slot, ..self }
    }

    /// How many runs have room at once.
    pub(crate) fn capacity(&self) -> usize {
        let needs = &self.needs;
        match self.nodes().len() / needs.nodes {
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
    }

    /// How many runs can each have their own GPUs, if that is a limit here.
    pub(crate) fn most_runs(&self) -> Option<usize> {
        self.gpus
            .count()
            .checked_div(self.needs.gpus)
            .filter(|&runs| runs > 0 && self.nodes().is_empty())
    }

    /// Waits if other runs have the GPUs. If they have the cores, this run shares all of them.
    pub(crate) async fn share(&self, seat: Seat) -> Result<Share, Error> {
        let (Resources { cores, gpus, .. }, nodes) = (self.needs, self.nodes());
        if !nodes.is_empty() {
            let spot = hosts::spot(nodes, &self.slot, seat).narrowed_to(&self.needs);
            return Ok(Share { spot, is_launched: true, cores: None, gpus: None });
        }
        if self.gpus.count() < gpus {
            let found = self.gpus.count();
            return Err(Error::Resources(format!(
                "`simulator.gpus` is {gpus}, but the worker on host `{}` has {found}; it takes those that CUDA_VISIBLE_DEVICES lists, or else all of the host's",
                host_name()
            )));
        }
        let gpus = loop {
            match (gpus > 0).then(|| self.gpus.claim(gpus)) {
                Some(None) => sleep(Duration::from_millis(200)).await,
                claimed => break claimed.flatten(),
            }
        };
        let own = self.job.as_ref().map(|job| &job.hosts[..]).filter(|hosts| hosts.len() == 1);
        let name = own.map_or_else(host_name, |hosts| hosts[0].name.clone());
        let spot = Spot { hosts: Host::tally([(&*name, cores.unwrap_or(1))]), seat };
        Ok(Share { spot, is_launched: false, cores: cores.and_then(Cores::claim), gpus })
    }

    /// The words of `{mpirun}`.
    pub(crate) fn launcher(&self, share: &Share) -> Result<Vec<String>, Error> {
        let words = |mpi: &Mpi| mpi.launcher(share, &self.needs, self.job.as_ref());
        self.mpi.as_ref().map_or(Ok(Vec::new()), words)
    }

    /// Sets the variables that keep a run's own launchers and libraries to its share.
    pub(crate) fn apply(&self, share: &Share, command: &mut Command) {
        share.gpus.iter().for_each(|gpus| gpus.apply(command));
        for variable in NO_REBINDING.into_iter().filter(|_| self.needs.cores.is_some()) {
            command.env(variable, env::var_os(variable).unwrap_or("none".into()));
        }
        if let Some(job) = self.job.as_ref().filter(|job| job.system == BatchSystem::Slurm) {
            slurm::limit_steps(job, &share.spot, &self.needs, command);
        }
    }

    /// The job's nodes, if it has several and a run can be launched onto them.
    fn nodes(&self) -> &[Host] {
        let can_launch = self.needs.mpi || self.needs.nodes > 1;
        self.job
            .as_ref()
            .filter(|job| can_launch && job.hosts.len() > 1)
            .map_or(&[], |job| &job.hosts)
    }
}

impl Share {
    pub(crate) fn nodes(&self) -> usize {
        self.spot.hosts.len()
    }

    /// With commas between.
    pub(crate) fn host_names(&self) -> String {
        Vec::from_iter(self.spot.hosts.iter().map(|host| &*host.name)).join(",")
    }

    /// Keeps the processes that `start` starts to the run's cores.
    pub(crate) fn confine<T>(&self, start: impl FnOnce() -> T) -> T {
        match &self.cores {
            Some(cores) => cores.confine(start),
            None => start(),
        }
    }
}
