//! What `{mpirun}` stands for.
//!
//! On the worker's own host, MPI's launcher forks the ranks, which inherit the run's cores and GPUs.
//! On other nodes the batch system places them if it can. If not, MPI's launcher starts each rank
//! through `emcee rank`, which claims a core there.

use std::env;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use emcee_machine::{BatchSystem, Job};
use emcee_protocol::{Description, Program, Resources};

use super::Share;
use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flavour {
    OpenMpi,
    /// MPICH and its kin, whose launcher is Hydra.
    Mpich,
    Intel,
    Unknown,
}

#[derive(Debug, Default)]
pub(super) struct Mpi {
    /// The launcher on the `PATH`.
    own: Option<(&'static str, Flavour)>,
    /// The options with which `srun` can start this MPI's ranks, if it can.
    srun_options: Option<Vec<String>>,
    /// The variables that ranks on other nodes need.
    exported: Vec<String>,
    executable: Option<PathBuf>,
}

impl Mpi {
    pub(super) fn find(
        description: &Description,
        job: Option<&Job>,
        executable: Option<PathBuf>,
    ) -> Self {
        let variables = match &description.simulator.program {
            Program::Command(command) => command.env.clone(),
            Program::Builtin(_) => Default::default(),
        };
        let ask = |program: &str, option: &str| {
            let mut command = Command::new(program);
            command.arg(option).envs(variables.get_key_value("PATH")).stdin(Stdio::null());
            let output = command.output().ok()?;
            Some(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
        };
        let own = ["mpirun", "mpiexec"]
            .into_iter()
            .find_map(|name| Some((name, Flavour::of(&ask(name, "--version")?))));
        let is_slurm = job.is_some_and(|job| job.system == BatchSystem::Slurm);
        let is_chosen =
            env::var_os("SLURM_MPI_TYPE").is_some() || variables.contains_key("SLURM_MPI_TYPE");
        // With the wrong interface each rank would think itself alone, so none is guessed at.
        let with = |interface: &str| {
            let offered = ask("srun", "--mpi=list")?;
            offered
                .split_whitespace()
                .any(|name| name == interface)
                .then(|| vec![format!("--mpi={interface}")])
        };
        let srun_options = match own.map(|(_, flavour)| flavour) {
            _ if !is_slurm => None,
            _ if is_chosen => Some(Vec::new()),
            // As on a Cray, where the site's default is the only way.
            None => Some(Vec::new()),
            Some(Flavour::OpenMpi) => with("pmix"),
            Some(Flavour::Mpich) => with("pmi2"),
            Some(Flavour::Intel | Flavour::Unknown) => None,
        };
        let inherited =
            ["PATH", "LD_LIBRARY_PATH"].into_iter().filter(|name| env::var_os(name).is_some());
        let exported = inherited.map(String::from).chain(variables.keys().cloned()).collect();
        Self { own, srun_options, exported, executable }
    }

    pub(super) fn launcher(
        &self,
        share: &Share,
        needs: &Resources,
        job: Option<&Job>,
    ) -> Result<Vec<String>, Error> {
        let (ranks, nodes, names) = (needs.cores.unwrap_or(1), share.nodes(), share.host_names());
        let is_forked = !share.is_launched && self.own.is_some();
        let words = |text: String| text.split(' ').map(String::from).collect::<Vec<_>>();
        if !is_forked && job.is_some_and(|job| job.system == BatchSystem::Flux) {
            let shape = match needs.gpus {
                0 => format!("--ntasks={ranks}"),
                _ => format!(
                    "--tasks-per-node={} --gpus-per-node={}",
                    ranks / nodes,
                    needs.gpus_per_node()
                ),
            };
            return Ok(words(format!("flux run --nodes={nodes} {shape} --requires=host:{names}")));
        }
        if let Some(options) = self.srun_options.as_ref().filter(|_| !is_forked) {
            let is_even = share.spot.hosts.iter().all(|host| host.cores * nodes == ranks);
            let spread = if is_even {
                format!(" --ntasks-per-node={}", ranks / nodes)
            } else {
                String::new()
            };
            let step = format!(
                "--nodes={nodes} --nodelist={names} --ntasks={ranks}{spread} --cpus-per-task=1"
            );
            return Ok([words(format!("srun --exact --kill-on-bad-exit {step}")), options.clone()]
                .concat());
        }
        let (program, flavour) = self.own.ok_or_else(|| {
            Error::Resources("`{mpirun}` needs mpirun or mpiexec on the worker's PATH; load MPI in the pool's `setup`".into())
        })?;
        let mut all = words(format!("{program} -n {ranks}"));
        let hosts = Vec::from_iter(
            share.spot.hosts.iter().map(|host| format!("{}:{}", host.name, host.cores)),
        )
        .join(",");
        let mut add = |text: &str| all.extend(words(text.into()));
        match (flavour, share.is_launched) {
            // Told nothing of the job, it can only fork.
            (Flavour::OpenMpi, false) if job.is_some() => {
                add("--mca ras ^slurm,gridengine,tm,pbs,lsf --mca plm ^slurm,tm,lsf")
            }
            (Flavour::Mpich, false) => add("-launcher fork -hosts localhost"),
            (Flavour::Intel, false) => add("-bootstrap fork -hosts localhost"),
            (Flavour::OpenMpi | Flavour::Unknown, false) => {}
            (Flavour::OpenMpi, true) => {
                add(&format!("--host {hosts}"));
                self.exported.iter().for_each(|name| add(&format!("-x {name}")));
            }
            (Flavour::Intel, true) => {
                add(&format!("-hosts {names} -ppn {} -genv I_MPI_PIN off", ranks.div_ceil(nodes)))
            }
            (Flavour::Mpich | Flavour::Unknown, true) => add(&format!("-hosts {hosts}")),
        }
        if flavour == Flavour::OpenMpi {
            add("--bind-to none --oversubscribe");
            // As in most containers. Whoever runs the campaign as root runs its simulator so too.
            if rustix::process::geteuid().is_root() {
                add("--allow-run-as-root");
            }
        }
        if let Some(emcee) = self.executable.as_ref().filter(|_| share.is_launched) {
            all.push(emcee.to_string_lossy().into_owned());
            all.extend(words(format!(
                "rank --seat {} --gpus {} --",
                share.spot.seat.index,
                needs.gpus_per_node()
            )));
        }
        Ok(all)
    }
}

impl Flavour {
    fn of(version: &str) -> Self {
        let has = |words: &[&str]| words.iter().any(|word| version.contains(word));
        match () {
            () if has(&["Open MPI", "OpenRTE", "Spectrum MPI"]) => Self::OpenMpi,
            () if has(&["Intel(R) MPI"]) => Self::Intel,
            () if has(&["HYDRA"]) => Self::Mpich,
            () => Self::Unknown,
        }
    }
}

#[cfg(test)]
mod tests {
    use emcee_machine::Host;

    use super::super::hosts::{Seat, Spot};
    use super::*;

    fn on_two_nodes(mpi: &Mpi) -> Result<String, Error> {
        let spot =
            Spot { hosts: Host::tally([("a", 2), ("b", 2)]), seat: Seat { index: 1, among: 2 } };
        let mut needs = Resources::default();
        (needs.nodes, needs.cores, needs.gpus) = (2, Some(4), 2);
        let share = Share { spot, is_launched: true, cores: None, gpus: None };
        Ok(mpi.launcher(&share, &needs, None)?.join(" "))
    }

    #[test]
    fn ranks_on_other_nodes_claim_their_cores_there() {
        let with = |flavour| Mpi {
            own: Some(("mpirun", flavour)),
            exported: vec!["PATH".into()],
            executable: Some("/e".into()),
            ..Mpi::default()
        };
        for (flavour, start) in [
            (Flavour::OpenMpi, "mpirun -n 4 --host a:2,b:2 -x PATH --bind-to none"),
            (Flavour::Mpich, "mpirun -n 4 -hosts a:2,b:2"),
            (Flavour::Intel, "mpirun -n 4 -hosts a,b -ppn 2"),
        ] {
            let words = on_two_nodes(&with(flavour)).unwrap();
            assert!(
                words.starts_with(start) && words.ends_with("/e rank --seat 1 --gpus 1 --"),
                "{words}"
            );
        }
        assert!(on_two_nodes(&Mpi::default()).unwrap_err().to_string().contains("`setup`"));
    }
}
